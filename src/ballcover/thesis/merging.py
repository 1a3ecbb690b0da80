"""One cluster in place of a group's tripled balls (§2.1.3, §2.2)."""

from __future__ import annotations

from typing import NamedTuple

from ballcover.model.balls import Balls
from ballcover.spaces.spans.measure import diameter
from ballcover.thesis.grouping import Group
from ballcover.thesis.instance import Bipoint, Instance, ball, count, tripled
from ballcover.thesis.polish import least_ball


class Merge(NamedTuple):
    """A group's two options. Apart, each ball is a cluster; merged, all of them are one."""

    apart: Balls
    apart_cost: float
    merged: Balls
    merged_cost: float

    @property
    def saved(self) -> int:
        """How many clusters fewer the merged option has."""
        return count(self.apart) - 1


def merge(instance: Instance, bipoint: Bipoint, group: Group, best_center: bool) -> Merge:
    """Cover the points of the group's tripled balls with one cluster.

    Charikar and Panigrahy centre a ball on the group's ball of B₂. With `best_center`, it stands
    wherever it is smallest, so it is no larger than at any of the three centres of Theorem 19:
    11/8 of that ball's radius plus 3 times the group's. A diameter needs no centre at all.
    """
    space, run = instance.problem.space, instance.run
    apart = tripled(bipoint.many.at(group.members))
    inside = instance.union(apart)
    points = instance.points[inside]
    of_diameters = instance.problem.objective == "diameters"
    width = 2 if of_diameters else 1  # a ball's diameter is at most twice its radius
    apart_cost = width * instance.cost(apart)
    if best_center and of_diameters:
        return Merge(apart, apart_cost, apart, diameter(space, points, run))

    site = bipoint.few.sites[group.anchor]
    if best_center:
        merged = ball(*least_ball(space, site, points, run))
    else:
        merged = ball(site, instance.distances(site)[inside].max())
    return Merge(apart, apart_cost, merged, width * instance.cost(merged))
