"""The sites whose best ball gathers the most weight for its cost.

A site's value is the least, over its balls, of the ball's cost less the weight inside.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.geometry import halves, in_blocks, leader_and_spread, separations

# Groups of sites pay off with this many sites, in this few dimensions.
MIN_SITES_FOR_GROUPS = 2000
MAX_DIMENSION_FOR_GROUPS = 6
GROUP_SIZE = 16


@dataclass(frozen=True)
class Market:
    """Weights on some points, and the price `opening + (scale * radius) ** exponent` of a ball."""

    weights: Floats
    exponent: float = 1.0
    scale: float = 1.0
    opening: PerItem = 0.0
    max_radius: PerItem = np.inf
    min_size: PerItem = 0.0
    of_diameters: bool = False

    def values(self, distances: Floats, opening: Floats, max_radius: Floats) -> Floats:
        """The value of each row of `distances`, or 0 if that is less."""
        radii = np.sort(distances, axis=1)
        gathered = np.cumsum(self.weights[np.argsort(distances, axis=1)], axis=1)
        allowed = (radii <= max_radius[:, None]) & (radii < np.inf)
        with np.errstate(over="ignore", invalid="ignore"):
            values = (self.scale * radii) ** self.exponent - gathered
        return np.minimum(np.min(values, axis=1, where=allowed, initial=np.inf) + opening, 0.0)


def least(values: Floats, how_many: int) -> Floats:
    """The most negative values, in rising order; at most `how_many`."""
    return np.sort(values[values < 0])[:how_many]


def best_values(space: Space, points: Indices, market: Market, k: int, run: Run) -> Floats:
    """The values of the at most `k` sites that are most negative."""
    if not space.in_memory:
        task = partial(_best_in_block, market, k)
        blocks = space.map_site_blocks(task, points, run)  # type: ignore[attr-defined]
        return least(np.concatenate(blocks), k)
    if (
        isinstance(space, VectorSpace)
        and space.n_sites >= MIN_SITES_FOR_GROUPS
        and space.dimension <= MAX_DIMENSION_FOR_GROUPS
    ):
        return _best_by_groups(space, points, market, k, run)
    return least(values_at(space, np.arange(space.n_sites), points, market, run), k)


def values_at(space: Space, sites: Indices, points: Indices, market: Market, run: Run) -> Floats:
    # A graph is searched from the side that is prepared, which should be the smaller.
    if len(points) <= len(sites):
        space.prepare(run, points=points)
    else:
        space.prepare(run, sites=sites)
    blocks = in_blocks(sites, len(points))
    return np.concatenate(run.map(partial(_site_values, space, points, market), blocks))


def _best_in_block(market: Market, k: int, space: VectorSpace) -> Floats:
    if not space.n_sites:
        return np.zeros(0)
    return best_values(space, np.arange(space.n_points), market, k, Run(n_jobs=1))


def _site_values(space: Space, points: Indices, market: Market, sites: Indices) -> Floats:
    if market.of_diameters:
        distances = separations(space, sites, points)
    else:
        distances = space.distances(sites, points)
    terms = take(market.opening, sites), take(market.max_radius, sites)
    values = market.values(distances, *terms)
    if np.any(market.min_size) and (gaining := np.flatnonzero(values < 0)).size:
        floors = _min_radii(space, sites[gaining], market.min_size)
        distances[gaining] = np.maximum(distances[gaining], floors[:, None])
        values = market.values(distances, *terms)
    return values


def _min_radii(space: Space, sites: Indices, min_size: PerItem) -> Floats:
    """The least radius at which each site holds its `min_size` points."""
    radii = []
    for block in in_blocks(sites, space.n_points):
        table = space.distances(block, np.arange(space.n_points))
        for row, size in zip(table, take(min_size, block), strict=True):
            if size > len(row):
                radii.append(np.inf)
            else:
                radii.append(np.partition(row, int(size) - 1)[int(size) - 1] if size else 0.0)
    return np.array(radii)


def _best_by_groups(
    space: VectorSpace, points: Indices, market: Market, k: int, run: Run
) -> Floats:
    """Open the most promising group of sites, until none can hold one of the `k` best."""
    among_sites = space if space.sites_are_points else VectorSpace(space.sites, space.metric)
    best, serial = np.zeros(0), count()
    groups = [(-np.inf, next(serial), np.arange(space.n_sites))]
    while groups and groups[0][0] < (best[-1] if len(best) == k else 0.0):
        run.check()
        sites = heapq.heappop(groups)[2]
        if len(sites) <= GROUP_SIZE:
            best = least(np.r_[best, _site_values(space, points, market, sites)], k)
            continue
        for half in halves(among_sites, sites):
            leader, spread = leader_and_spread(among_sites, half)
            distances = space.distances(np.array([leader]), points)
            heapq.heappush(groups, (_limit(market, half, distances, spread), next(serial), half))
    return best


def _limit(market: Market, sites: Indices, distances: Floats, spread: float) -> float:
    """No site within `net` of a leader does better than it does with distances that much
    shorter, at the group's lowest opening cost and longest range.
    """
    if spread:
        distances = np.maximum(distances * (1 - ROUNDING_MARGIN) - spread, 0.0)
    opening = take(market.opening, sites).min(keepdims=True)
    max_radius = take(market.max_radius, sites).max(keepdims=True)
    return float(market.values(distances, opening, max_radius)[0])
