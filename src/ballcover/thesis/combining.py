"""From a bi-point to the two final solutions, and the cheaper of them (§2.1.3)."""

from __future__ import annotations

from typing import NamedTuple

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import Mask
from ballcover.thesis.choosing import choose
from ballcover.thesis.covers import Cover, cover_from, each_alone
from ballcover.thesis.grouping import Group, form_groups
from ballcover.thesis.instance import Bipoint, Instance, tripled
from ballcover.thesis.merging import Merge, merge


class Combination(NamedTuple):
    """All that was worked out for one guess. Both covers include the guessed balls."""

    guessed: Balls
    bipoint: Bipoint
    groups: list[Group]
    merges: list[Merge]
    chosen: Mask
    merged: Cover
    tripled: Cover

    @property
    def winner(self) -> Cover:
        return self.merged if self.merged.cost <= self.tripled.cost else self.tripled


def combine(instance: Instance, guessed: Balls, bipoint: Bipoint, best_center: bool) -> Combination:
    """B₁ tripled with the chosen groups merged, and B₂ tripled. Guessed balls keep their radii."""
    groups = form_groups(instance, bipoint)
    merges = [merge(instance, bipoint, group, best_center) for group in groups]
    chosen = choose(merges, instance.k) > 0
    clusters: list[Balls] = []
    for option, is_chosen in zip(merges, chosen, strict=True):
        clusters += [option.merged] if is_chosen else each_alone(option.apart)
    merged, simple = (
        cover_from(instance.problem, each_alone(guessed) + rest, instance.run)
        for rest in (clusters, each_alone(tripled(bipoint.few)))
    )
    return Combination(guessed, bipoint, groups, merges, chosen, merged, simple)
