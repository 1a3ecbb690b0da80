"""Each site's points from near to far. A ball is a site and a size: so many of the first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.runs import Runs
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.runtime.jit import inlined, kernel
from ballcover.spaces.ball_values import sort_pairs
from ballcover.spaces.pairs import Pairs


class Lists(NamedTuple):
    """Site j has the entries `starts[j]:starts[j + 1]`, each with the least ball that holds it.

    Points are known by their places in the `order`.
    """

    starts: Indices
    points: NDArray[np.int32]
    radii: Floats
    costs: Floats
    is_required: Mask
    empty_costs: Floats  # of size 0, which is no ball unless the site is required
    order: Indices

    def sizes_of(self, balls: Balls) -> Indices:
        """Per site, the size of its ball."""
        radii = np.full(len(self.is_required), -1.0)
        radii[balls.sites] = balls.radii
        held = np.flatnonzero(self.radii <= np.repeat(radii, np.diff(self.starts)))
        return indices(np.diff(np.searchsorted(held, self.starts)))

    def last_entries(self, sizes: Indices) -> Indices:
        """A ball that is not empty is also known by its last entry."""
        return (self.starts[:-1] + sizes - 1)[sizes > 0]

    def sites_of(self, entries: Indices) -> Indices:
        return np.searchsorted(self.starts, entries, "right") - 1

    def runs(self, entries: Indices) -> Runs:
        """The balls that end at `entries`."""
        firsts = self.starts[self.sites_of(entries)]
        return Runs(*_runs(self.points.view(np.uint32), firsts, entries + 1, len(self.order)))


def sorted_lists(problem: Problem, pairs: Pairs, order: Indices) -> Lists:
    """Takes over the arrays of `pairs`, which are with the points in this `order`."""
    _sort(*pairs)
    return lists_of(problem, pairs, order)


def lists_of(problem: Problem, pairs: Pairs, order: Indices) -> Lists:
    """The same, where each site's nearest points come first already."""
    ball_cost, sites = problem.ball_cost, np.arange(problem.space.n_sites)
    (starts, points, radii), lengths = pairs, np.diff(pairs.starts)
    opening, floors = take(ball_cost.opening, sites), take(ball_cost.min_radius, sites)
    is_required = np.isin(sites, problem.required)
    np.maximum(radii, np.repeat(floors, lengths), out=radii)
    with np.errstate(over="ignore"):
        costs = np.repeat(opening, lengths) + radii**ball_cost.exponent
        empty_costs = np.where(is_required, opening + floors**ball_cost.exponent, 0.0)
    return Lists(starts, points, radii, costs, is_required, empty_costs, order)


@kernel
def _sort(starts: Indices, points: NDArray[np.int32], distances: Floats) -> None:
    for site in range(len(starts) - 1):
        first, count = starts[site], starts[site + 1] - starts[site]
        sort_pairs(distances[first:], points[first:], count)  # type: ignore[arg-type]


@kernel
def _runs(
    points: NDArray[np.uint32], firsts: Indices, stops: Indices, n_points: int
) -> tuple[Indices, NDArray[np.uint32]]:
    starts, edges = (
        np.zeros(len(firsts) + 1, np.int64),
        np.empty(2 * (stops - firsts).sum(), np.uint32),
    )
    holders, count = np.full(n_points + 1, -1, np.int32), 0
    for ball in range(len(firsts)):
        held = points[firsts[ball] : stops[ball]]
        for point in held:
            holders[point] = ball
        for point in held:
            if holders[np.int64(point) - 1] != ball:
                stop = np.int64(point) + 1
                while holders[stop] == ball:
                    stop += 1
                edges[count], edges[count + 1], count = point, stop, count + 2
        starts[ball + 1] = count
    return starts, edges[:count].copy()


@inlined
def cost_of(lists: Lists, site: int, size: int) -> float:
    return lists.costs[lists.starts[site] + size - 1] if size else lists.empty_costs[site]


@kernel
def best_sizes(lists: Lists, weights: Floats) -> tuple[Floats, Indices]:
    """Per site, the least cost less weight of a ball that is not empty; and that ball's size."""
    n_sites = len(lists.is_required)
    values, sizes = np.empty(n_sites), np.empty(n_sites, np.int64)
    for site in range(n_sites):
        first, stop = lists.starts[site], lists.starts[site + 1]
        points, costs = lists.points[first:stop], lists.costs[first:stop]
        best, size, gathered = np.inf, 0, 0.0
        for rank in range(len(points)):
            gathered += weights[np.uint64(points[rank])]
            if costs[rank] - gathered < best:
                best, size = costs[rank] - gathered, rank + 1
        values[site], sizes[site] = best, size
    return values, sizes
