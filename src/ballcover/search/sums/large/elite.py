"""A few good covers that differ in their large balls.

Annealing seldom moves a large ball far, so where it starts decides much. Many short coolings from
parts of the best covers find cheaper ones than a few long coolings do.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import Floats, smallest
from ballcover.search.sums.incumbent import Cover

SIZE = 4
# A ball has a twin whose centre and radius differ by at most this share of its radius, in all.
# Covers are alike if this share of the area of the largest so many balls has twins.
TWIN, ALIKE, COMPARED = 0.2, 0.8, 100
# A part lacks a share of the balls in this range.
REPLACED = 0.15, 0.6


class Elite:
    """The cheapest of the `members` is first. Sites lie about as their `vectors` do, in `unit`s."""

    def __init__(self, vectors: Floats, unit: float) -> None:
        self._vectors, self._unit = vectors, unit
        self.members: list[Cover] = []

    def add(self, cover: Cover) -> None:
        """Of covers that are alike, only the cheapest stays."""
        others = [cover] if len(cover.balls.sites) else []
        for member in self.members:
            if not self._are_alike(cover.balls, member.balls):
                others.append(member)
            elif member.cost <= cover.cost:
                return
        self.members = sorted(others, key=lambda member: member.cost)[:SIZE] or self.members

    def _are_alike(self, first: Balls, second: Balls) -> bool:
        mine, theirs = smallest(-first.radii, COMPARED), smallest(-second.radii, 2 * COMPARED)
        centers = self._vectors[first.sites[mine]], self._vectors[second.sites[theirs]]
        radii = first.radii[mine]
        apart = self._unit * cdist(*centers) + np.abs(radii[:, None] - second.radii[theirs])
        areas = (radii / (radii.max(initial=0.0) or 1.0)) ** 2
        return bool(areas[apart.min(axis=1) <= TWIN * radii].sum() >= ALIKE * areas.sum())

    def part(self, rng: np.random.Generator) -> Balls:
        """A member, more likely a cheap one, without the balls around one, often a large one."""
        balls = self.members[int(len(self.members) * rng.random() ** 2)].balls
        sizes = balls.radii if rng.random() < 0.5 else 1.0
        centers = self._vectors[balls.sites]
        away = cdist(centers[[np.argmax(sizes * rng.random(len(centers)) ** 2)]], centers)[0]
        kept = away > np.quantile(away, rng.uniform(*REPLACED))
        return balls.at(kept)
