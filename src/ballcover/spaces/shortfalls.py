"""The pass over all points: which does a cover, whole or fractional, miss."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, smallest, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.spaces.near import NearTask

# Missed points are hashed to this many gaps between the balls, and one stands for each gap.
GAPS = 4093


class Shortfalls(NamedTuple):
    """Some of the missed points, and the `total`, `penalties` and `weight` of all of them."""

    points: Indices
    lack: Floats  # how much more cover each needs
    depth: Floats  # how far outside the nearest ball that misses it
    gaps: Indices
    total: int
    penalties: float
    weight: float

    def pick(self, chosen: Indices) -> Shortfalls:
        points, lack, depth, gaps, *totals = self
        return Shortfalls(points[chosen], lack[chosen], depth[chosen], gaps[chosen], *totals)  # type: ignore[arg-type]


@kernel
def _examine(
    balls: Indices, distances: Floats, radii: Floats, amounts: Floats, coverage: Floats
) -> tuple[Indices, Floats, Floats, Indices]:
    """Positions of the missed points, with their lack, depth and gap.

    A gap is known by the balls that hold the point and the two that miss it least.
    """
    n_balls, n_points = distances.shape
    lack = coverage.copy()
    for ball in range(n_balls):
        row, radius, amount = distances[ball], radii[ball], amounts[ball]
        for point in range(n_points):
            lack[point] -= amount if row[point] <= radius else 0.0
    missed, gaps = np.empty(n_points, np.int64), np.empty(n_points, np.int64)
    depth = np.empty(n_points)
    count = 0
    for point in range(n_points):
        if lack[point] <= 10 * INTEGRAL:
            continue
        gap, first, second, least, next_least = 0, 0, 0, np.inf, np.inf
        for ball in range(n_balls):
            excess = distances[ball, point] - radii[ball]
            if excess <= 0:
                gap = (gap * 1000003 + balls[ball] + 1) & 0xFFFFFFFF
            elif excess < least:
                first, second, least, next_least = balls[ball], first, excess, least
            elif excess < next_least:
                second, next_least = balls[ball], excess
        missed[count], lack[count], depth[count] = point, lack[point], least
        gaps[count] = (gap + first * 1000003 + second * 7919) % GAPS
        count += 1
    return missed[:count], lack[:count], depth[:count], gaps[:count]


def deepest_per_gap(found: Shortfalls) -> Indices:
    deepest, chosen = np.zeros(GAPS), np.full(GAPS, -1)
    np.maximum.at(deepest, found.gaps, found.depth)
    leading = np.flatnonzero(found.depth == deepest[found.gaps])
    np.maximum.at(chosen, found.gaps[leading], leading)
    return chosen[chosen >= 0]


def _thin(found: Shortfalls, deepest: int) -> Shortfalls:
    if len(found.points) <= deepest:
        return found
    return found.pick(np.union1d(deepest_per_gap(found), smallest(-found.depth, deepest)))


def _in_block(
    radii: Floats,
    amounts: Floats,
    coverage: PerItem,
    penalty: PerItem,
    weights: PerItem,
    deepest: int,
    near: Indices,
    distances: Floats,
    points: Indices,
) -> Shortfalls:
    missed, lack, depth, gaps = _examine(
        near, distances, radii[near], amounts[near], take(coverage, points)
    )
    missed = points[missed]
    penalties, weight = (float(take(values, missed).sum()) for values in (penalty, weights))
    return _thin(Shortfalls(missed, lack, depth, gaps, len(missed), penalties, weight), deepest)


def _merge(deepest: int, parts: list[Shortfalls]) -> Shortfalls:
    points, lack, depth, gaps, totals, penalties, weights = zip(*parts, strict=True)
    joined = Shortfalls(
        np.concatenate(points),
        np.concatenate(lack),
        np.concatenate(depth),
        np.concatenate(gaps),
        sum(totals),
        sum(penalties),
        sum(weights),
    )
    return _thin(joined, deepest)


def shortfalls(
    space: Space,
    balls: Balls,
    run: Run,
    *,
    deepest: int,
    amounts: Floats | None = None,
    coverage: PerItem = 1.0,
    penalty: PerItem = 0.0,
    weights: PerItem = 1.0,
    among: Indices | None = None,
) -> Shortfalls:
    """The points that `amounts` of the balls miss: the `deepest` many, and the deepest per gap.

    With `among`, only those points are looked at.
    """
    amounts = np.ones(len(balls.sites)) if amounts is None else amounts
    in_block = partial(_in_block, balls.radii, amounts, coverage, penalty, weights, deepest)
    task = NearTask(balls.radii, in_block)
    if among is not None:
        return task(space.table(balls.sites, among, run), among)
    return space.scan(balls.sites, task, partial(_merge, deepest), run)
