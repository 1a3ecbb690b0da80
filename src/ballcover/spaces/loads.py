"""The weight that each ball gathers, without keeping its pairs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, inverse, slices, take
from ballcover.runtime.jit import kernel, lean_kernel
from ballcover.runtime.run import Run
from ballcover.spaces.in_range import most_within
from ballcover.spaces.kdtree import padded, per_node
from ballcover.spaces.mutual_loads import mutual_loads
from ballcover.spaces.pair_blocks import pair_blocks
from ballcover.spaces.pairs import (
    CENTERS_PER_BLOCK,
    STEPS_PER_WALK,
    Pairs,
    is_indexed,
    suits_a_tree,
    totals_within,
    tree_of,
)
from ballcover.spaces.screening import (
    STEPS_TO_GATHER,
    can_screen,
    screened,
    steps_by_halves,
    steps_to_screen,
)
from ballcover.spaces.triangle import Block
from ballcover.spaces.vectors import VectorSpace

# A sum in so many parts can use SIMD.
LANES = 256
# A ball should hold so many of the points that are tried, within these limits and steps.
TRIED_HELD, TRIED, TRIED_STEPS = 10, (1000, 10_000), 1.5e8


class Loads(NamedTuple):
    """By site; and by point, the site of the largest positive load that may reach it, or -1."""

    of_sites: Floats
    heaviest: Indices

    def around_points(self, otherwise: float) -> Floats:
        return np.append(self.of_sites, otherwise)[self.heaviest]


def loads_in_reach(
    space: Space,
    radius: PerItem,
    points: Indices,
    weights: Floats,
    run: Run,
    sites: Indices | None = None,
) -> Loads:
    """Of the balls at `sites`, or at all. The space must be in memory."""
    loads, heaviest = np.zeros(space.n_sites), np.full(len(points), -1)
    if is_indexed(space):
        found = weight_within(space, radius, points, weights, run, sites)
        if found is not None:
            loads[slice(None) if sites is None else sites] = found
            return Loads(loads, _heaviest(space, float(np.max(radius)), loads, points, run))
    sites, tops = np.arange(space.n_sites) if sites is None else sites, np.zeros(len(points))
    balls = Balls(sites, take(radius, sites))
    if can_screen(space, len(sites) * len(points)):
        return _by_screening(space, balls, points, weights, run)
    for block, pairs in pair_blocks(space, balls, points, run):
        _gather(pairs, sites[block], weights, Loads(loads, heaviest), tops)
        run.spend(2 * len(pairs.points))
    return Loads(loads, heaviest)


def radius_that_holds(space: Space, share: float, run: Run) -> float:
    """One below which the busiest of some sites holds about this `share` of the points."""
    points = random_subset(space.n_points, int(np.clip(TRIED_HELD / (share + 1e-9), *TRIED)), run)
    count = TRIED_STEPS / (len(points) * space.steps_per_distance + space.steps_per_source)
    sites = random_subset(space.n_sites, int(min(count, space.n_sites / 30)) + 8, run)
    table = space.table(sites, points, run)
    table[table == 0] = np.inf  # no radius is too small for those
    rank = min(int(share * len(points)), len(points) - 1)
    radius = float(np.partition(table, rank, axis=1)[:, rank].min())
    return radius if radius < np.inf else 0.0


@lean_kernel
def _gather(pairs: Pairs, sites: Indices, weights: Floats, found: Loads, tops: Floats) -> None:
    for line in range(len(sites)):
        held, load = pairs.points[pairs.starts[line] : pairs.starts[line + 1]], 0.0
        for point in held:
            load += weights[np.uint32(point)]
        found.of_sites[sites[line]] = load
        for point in held:
            if load > tops[np.uint32(point)]:
                tops[point], found.heaviest[point] = load, sites[line]


def _by_screening(
    space: VectorSpace, balls: Balls, points: Indices, weights: Floats, run: Run
) -> Loads:
    steps = len(balls.sites) * len(points) * (steps_to_screen(space) + STEPS_TO_GATHER)
    if steps_by_halves(space, balls.radii) < steps:
        every = np.bincount(points, weights, space.n_points).astype(float)
        is_site = np.bincount(balls.sites, minlength=space.n_sites) > 0
        loads, heaviest = mutual_loads(space, balls.radii[0], every, is_site, run)
        return Loads(loads, heaviest[points])

    def gather(block: Block, is_held: Mask) -> tuple[Floats, Floats, Indices]:
        return _gather_held(is_held, weights[block.columns])

    found, tops = Loads(np.zeros(space.n_sites), np.full(len(points), -1)), np.zeros(len(points))
    for (rows, columns, _), (loads, most, best) in screened(space, balls, points, gather, run):
        sites, better = balls.sites[rows], np.flatnonzero(most > tops[columns])
        found.of_sites[sites], tops[columns[better]] = loads, most[better]
        found.heaviest[columns[better]] = sites[best[better]]
        run.spend(STEPS_TO_GATHER * len(rows) * len(columns))
    return found


@kernel
def _gather_held(is_held: Mask, weights: Floats) -> tuple[Floats, Floats, Indices]:
    """Each row's load; and by column, the largest load of a row that holds it, and that row."""
    loads, tops = np.empty(len(is_held)), np.zeros(len(weights))
    best, lanes = np.zeros(len(weights), np.int64), np.empty(LANES)
    for row in range(len(is_held)):
        line, lanes[:] = is_held[row], 0.0
        for start in range(0, len(line), LANES):
            part, gains = line[start : start + LANES], weights[start:]
            for lane in range(len(part)):
                lanes[lane] += gains[lane] * part[lane]
        loads[row] = load = lanes.sum()
        for column in range(len(line)):
            own = load * line[column]
            best[column] = row if own > tops[column] else best[column]
            tops[column] = max(own, tops[column])
    return loads, tops, best


def weight_within(
    space: VectorSpace,
    radius: PerItem,
    points: Indices,
    weights: Floats,
    run: Run,
    sites: Indices | None = None,
) -> Floats | None:
    """Per site, the weight of `points` within its radius; or None where a k-d tree cannot tell."""
    order = space.site_tree().order if sites is None else sites  # neighbours share the cache
    radii = np.minimum(take(radius, order), np.finfo(float).max)
    if not suits_a_tree(space, radii, points):
        return None
    if len(points) == space.n_points:
        tree, weights = space.point_tree(), weights[inverse(points)]
    else:
        tree = tree_of(space, points, run)
    totals = totals_within(space, tree, weights, order, radii, run)
    return totals[inverse(order)] if sites is None else totals


def _heaviest(
    space: VectorSpace, radius: float, loads: Floats, points: Indices, run: Run
) -> Indices:
    tree, places = space.site_tree(), np.full(len(points), -1)
    loads, centers = loads[tree.order], padded(space.vectors[points])
    tops = per_node(tree, loads, np.maximum)

    def search(block: slice) -> None:
        most_within(tree, loads, tops, centers[block], radius, places[block])

    run.map(search, slices(len(points), CENTERS_PER_BLOCK))
    run.spend(STEPS_PER_WALK * len(points) + 20 * len(loads))
    return np.append(tree.order, -1)[places]
