"""The pass over all points: how far some centres must reach, and whom they serve worst."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, distinct, smallest, take
from ballcover.runtime.run import Run

# Missed points are grouped by their nearest ball and, into this many sides, by the next nearest.
SIDES = 4
# Distances computed at a time in a survey of some points only.
SCREEN_BLOCK = 500_000


class Needs(NamedTuple):
    """Points, the radius at which each is covered, and where each lies among the balls."""

    points: Indices
    radii: Floats
    sides: Indices

    def at(self, positions: Indices) -> Needs:
        return Needs(self.points[positions], self.radii[positions], self.sides[positions])

    def worst(self, count: int) -> Needs:
        return self.at(smallest(-self.radii, count))

    def worst_per_side(self) -> Needs:
        order = np.argsort(-self.radii, kind="stable")
        return self.at(order[np.sort(np.unique(self.sides[order], return_index=True)[1])])


class Survey(NamedTuple):
    """`missed` holds enough points beyond the cut to rule these centres out, if there are any."""

    cost: float
    missed: Indices


def within_limits(distances: Floats, limits: Floats) -> Floats:
    """`distances`, with infinity where a site may not reach so far."""
    if (limits < np.finfo(float).max).any():
        return np.where(distances <= limits[:, None], distances, np.inf)
    return distances


def needed_radii(distances: Floats, coverage: Floats) -> Floats:
    """Per point, the distance to the last of the `coverage` nearest centres."""
    if coverage.max() == 1:
        return distances.min(axis=0)
    radii = np.full(len(coverage), np.inf)
    enough = np.flatnonzero(coverage <= len(distances))
    radii[enough] = np.sort(distances, axis=0)[coverage[enough].astype(int) - 1, enough]
    return radii


def _sides(distances: Floats) -> Indices:
    """Overwrites `distances`."""
    nearest = distances.argmin(axis=0)
    distances[nearest, np.arange(len(nearest))] = np.inf
    return nearest * SIDES + distances.argmin(axis=0) % SIDES


def _survey_block(
    limits: Floats,
    coverage: PerItem,
    count: int,
    floor: float,
    cut: float,
    known: Indices,
    distances: Floats,
    points: Indices,
) -> tuple[Needs, Needs]:
    radii = needed_radii(within_limits(distances, limits), take(coverage, points))
    worst = np.flatnonzero(radii >= floor)
    missed = np.flatnonzero(radii >= cut)
    if len(known):
        missed = missed[
            known.take(np.searchsorted(known, points[missed]), mode="clip") != points[missed]
        ]
    return (
        Needs(points[worst], radii[worst], np.zeros_like(worst)).worst(count),
        Needs(points[missed], radii[missed], _sides(distances[:, missed])).worst_per_side(),
    )


def _merge(count: int, blocks: list[tuple[Needs, Needs]]) -> tuple[Needs, Needs]:
    worst, missed = (
        Needs(*map(np.concatenate, zip(*parts, strict=True))) for parts in zip(*blocks, strict=True)
    )
    return worst.worst(count), missed.worst_per_side()


def survey(
    problem: Problem,
    sites: Indices,
    floor: float,
    cut: float,
    known: Indices,
    run: Run,
    among: Indices | None = None,
) -> Survey:
    """The cost of `sites`, or `floor` if that is more, and the points they miss below `cut`.

    The points that a caller has `known` do not hide the others on their side of a ball. A survey
    `among` some points only may understate the cost.
    """
    space, count = problem.space, problem.outliers + 1
    limits = problem.ball_cost.limits(sites)
    task = partial(_survey_block, limits, problem.coverage, count, floor, cut, np.sort(known))
    if among is None:
        worst, missed = space.scan(sites, task, partial(_merge, count), run)
    else:
        blocks = np.array_split(among, min(1 + len(among) * len(sites) // SCREEN_BLOCK, len(among)))
        worst, missed = _merge(count, [task(space.table(sites, b, run), b) for b in blocks])
    cost = float(worst.radii[-1]) if len(worst.radii) == count else floor
    return Survey(cost, distinct(np.r_[missed.points, worst.points[worst.radii >= cut]]))
