"""The pass over all points: how far some centres must reach, and whom they serve worst."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, distinct, smallest, take
from ballcover.runtime.run import Run
from ballcover.spaces.near import NearTask

# Missed points are grouped by their nearest ball and, into this many sides, by the next nearest.
SIDES = 4


class Needs(NamedTuple):
    """Points, the radius at which each is covered, its weight, and its side of a ball."""

    points: Indices
    radii: Floats
    weights: Floats
    sides: Indices

    def at(self, positions: Indices) -> Needs:
        return Needs._make(column[positions] for column in self)

    def worst(self, outliers: int, spare_weight: float) -> Needs:
        """Those that are best left out, farthest first, and then the one that sets the cost."""
        order = smallest(-self.radii, outliers + 1)
        return self.at(order[: np.count_nonzero(self.weights[order].cumsum() <= spare_weight) + 1])

    def cost(self, outliers: int, spare_weight: float) -> float:
        """The radius that leaves out no more than is allowed."""
        worst = self.worst(outliers, spare_weight)
        is_needed = len(worst.points) > outliers or worst.weights.sum() > spare_weight
        return float(worst.radii[-1]) if is_needed else 0.0

    def worst_per_side(self) -> Needs:
        order = np.argsort(-self.radii, kind="stable")
        return self.at(order[np.sort(np.unique(self.sides[order], return_index=True)[1])])


def radii_for(distances: Floats, floors: Floats, limits: Floats) -> Floats:
    """The radius at which each site holds each point: infinite where it may not reach so far."""
    if floors.any():
        distances = np.maximum(distances, floors[:, None])
    if (limits < np.finfo(float).max).any():
        return np.where(distances <= limits[:, None], distances, np.inf)
    return distances


def _needed_radii(radii: Floats, coverage: Floats) -> Floats:
    """Per point, the radius of the last of its `coverage` nearest balls."""
    if coverage.max() == 1:
        return radii.min(axis=0)
    needed = np.full(len(coverage), np.inf)
    enough = np.flatnonzero(coverage <= len(radii))
    needed[enough] = np.sort(radii, axis=0)[coverage[enough].astype(int) - 1, enough]
    return needed


def _in_block(
    floors: Floats,
    limits: Floats,
    coverage: PerItem,
    weights: PerItem,
    allowance: tuple[int, float],
    floor: float,
    cut: float,
    known: Indices,
    near: Indices,
    distances: Floats,
    points: Indices,
) -> tuple[Needs, Needs]:
    table = radii_for(distances, floors[near], limits[near])
    radii = _needed_radii(table, take(coverage, points))
    worst, missed = np.flatnonzero(radii >= floor), np.flatnonzero(radii > cut)
    if len(known):
        places = np.searchsorted(known, points[missed])
        missed = missed[known.take(places, mode="clip") != points[missed]]
    table = distances[:, missed]
    nearest = table.argmin(axis=0)
    table[nearest, np.arange(len(nearest))] = np.inf
    sides = near[nearest] * SIDES + near[table.argmin(axis=0)] % SIDES
    return (
        Needs(points[worst], radii[worst], take(weights, points[worst]), worst).worst(*allowance),
        Needs(points[missed], radii[missed], radii[missed], sides).worst_per_side(),
    )


def _merge(allowance: tuple[int, float], blocks: list[tuple[Needs, Needs]]) -> tuple[Needs, Needs]:
    worst, missed = (
        Needs(*map(np.concatenate, zip(*parts, strict=True))) for parts in zip(*blocks, strict=True)
    )
    return worst.worst(*allowance), missed.worst_per_side()


def measure(
    problem: Problem,
    sites: Indices,
    span: tuple[float, float, float],
    known: Indices,
    run: Run,
    among: Indices | None = None,
) -> tuple[float, Indices]:
    """The cost of `sites`, and enough of the points that they miss to rule them out.

    `span` has three radii. A cost below the first counts as that; points beyond the second are
    missed; and a cost beyond the third may be overstated. The points that are `known` do not hide
    the others on their side of a ball. A look `among` some points may understate the cost.
    """
    (floor, cut, horizon), ball_cost = span, problem.ball_cost
    allowance = problem.outliers, problem.spare_weight
    by_site = take(ball_cost.min_radius, sites), ball_cost.limits(sites)
    by_point = problem.coverage, problem.weights
    in_block = partial(_in_block, *by_site, *by_point, allowance, floor, cut, np.sort(known))
    task = NearTask(np.minimum(by_site[1], horizon), in_block)
    if among is None:
        worst, missed = problem.space.scan(sites, task, partial(_merge, allowance), run)
    else:
        worst, missed = task(problem.space.table(sites, among, run), among)
    beyond = worst.points[worst.radii > cut]
    return max(worst.cost(*allowance), floor), distinct(np.r_[missed.points, beyond])
