"""The points and sites that the local search sees, with the table of costs between them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import (
    Floats,
    Indices,
    distinct,
    indices,
    positions,
    smallest,
    take,
    total,
)
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.search.sums.local.chain import BLOCK, UNREACHABLE, Levels, Table
from ballcover.spaces.ordering import points_together, sites_together

# The level of the reference cover's cost: fine enough to tell optima apart, with room above.
REFERENCE_LEVEL = 2**26
TOP_LEVEL = UNREACHABLE // 2

# A problem whose table takes no more than this many steps, and points, is seen whole.
WHOLE_STEPS = 2.5e8
WHOLE_POINTS = 6000
# Otherwise the search starts on a net of at most this size, and has this room to add to it.
NET_SIZE = 1200
NET_STEPS = 4e8
ROOM = 2000
# With more outliers than this they can't all be seen, and a sample stands for the points.
MOST_OUTLIERS_SEEN = 600
SAMPLE_SIZE = 4000

STEPS_PER_ENTRY = 10


def padded(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


class Draft(NamedTuple):
    """Balls in the table's terms: a site, and the level that it pays."""

    sites: Indices
    levels: Indices


class Choice(NamedTuple):
    """The sites and points that stay, neighbours together; and the room for more of each."""

    sites: Indices
    points: Indices
    site_room: int
    point_room: int


def small_choice(problem: Problem, n_balls: int, run: Run) -> Choice:
    """All of a small problem, or nets over a large one."""
    space = problem.space
    per_entry = space.steps_per_distance + STEPS_PER_ENTRY
    steps = space.n_points * (space.n_sites * per_entry + space.steps_per_source / 4)
    if steps <= WHOLE_STEPS and max(space.n_points, space.n_sites) <= WHOLE_POINTS:
        sites, points = np.arange(space.n_sites), np.arange(space.n_points)
    else:
        size = min(NET_SIZE, int(math.sqrt(NET_STEPS / per_entry)))
        sites = space.site_net(size, run)
        affordable = max(1, int(NET_STEPS // (len(sites) * per_entry + space.steps_per_source / 4)))
        if has_many_outliers(problem):
            points = random_subset(space.n_points, min(SAMPLE_SIZE, affordable), run)
        else:
            points = space.net(min(size, affordable), run)
    sites = sites_together(space, distinct(np.r_[sites, problem.required]), points, run)
    return Choice(sites, points_together(space, sites, points, run), ROOM + 2 * n_balls, ROOM)


class _Ring:
    """Items in numbered places. The first ones stay; later ones make way, oldest first."""

    def __init__(self, lasting: Indices, capacity: int) -> None:
        self.items, self.capacity = lasting, capacity
        self._lasting = self._next = len(lasting)

    def add(self, items: Indices) -> Indices:
        """Make sure of as many of `items` as fit, and return the places that changed."""
        fresh = distinct(items[~np.isin(items, self.items)])
        turns = np.roll(np.arange(self._lasting, self.capacity), self._lasting - self._next)
        places = turns[~np.isin(turns, np.flatnonzero(np.isin(self.items, items)))][: len(fresh)]
        if len(places):
            self.items = np.resize(self.items, max(len(self.items), places.max() + 1))
            self.items[places], self._next = fresh[: len(places)], places[-1] + 1
        return places


class WorkingSet:
    """A `choice`, and whatever has turned out to matter. `cost` is that of the `reference`."""

    def __init__(
        self, problem: Problem, choice: Choice, reference: Balls, cost: float, run: Run
    ) -> None:
        self.problem, self.run = problem, run
        self.unit = cost / REFERENCE_LEVEL
        self._ball_cost = cost / max(len(reference.sites), 1)
        space, (sites, points, site_room, point_room) = problem.space, choice
        sites = distinct(np.r_[sites, problem.required])
        self.is_whole = len(sites) == space.n_sites and len(points) == space.n_points
        self.is_sample = len(points) < space.n_points and has_many_outliers(problem)
        self._sites = _Ring(sites, min(space.n_sites, len(sites) + site_room))
        self._points = _Ring(points, min(space.n_points, len(points) + point_room))
        height, width = padded(self._sites.capacity), padded(self._points.capacity)
        self._by_site, self._by_point, self._least_by_site, self._least_by_point = (
            np.full(shape, UNREACHABLE, np.int32)
            for shape in [
                (height, width),
                (width, height),
                (height, width // BLOCK),
                (width, height // BLOCK),
            ]
        )
        self._net_size = len(points)
        self._fill(np.arange(len(sites)), np.arange(len(points)))

    @property
    def points(self) -> Indices:
        return self._points.items

    @property
    def sites(self) -> Indices:
        return self._sites.items

    def add_points(self, points: Indices) -> int:
        places = self._points.add(points) if not self.is_sample else indices()
        self._fill(np.arange(len(self.sites)), places)
        return len(places)

    def add_sites(self, sites: Indices) -> int:
        places = self._sites.add(sites)
        self._fill(places, np.arange(len(self.points)))
        return len(places)

    def _fill(self, site_places: Indices, point_places: Indices) -> None:
        if not len(site_places) or not len(point_places):
            return
        space, points = self.problem.space, self.points[point_places]
        space.prepare(self.run, self.sites[site_places], points)

        def fill(block: slice) -> None:
            sites = self.sites[site_places[block]]
            levels = self._levels(sites, space.distances(sites, points))
            _write(levels, site_places[block], point_places, self._by_site, self._by_point)

        self.run.map(fill, space.blocks(len(site_places), len(points)))
        _least_per_block(self._by_site, site_places, point_places, self._least_by_site)
        _least_per_block(self._by_point, point_places, site_places, self._least_by_point)
        per_entry = space.steps_per_distance + STEPS_PER_ENTRY
        self.run.spend(len(site_places) * len(points) * per_entry)

    def _levels(self, sites: Indices, distances: Floats) -> Levels:
        """Past a site's largest radius the level rises faster still, to cover the search back."""
        ball_cost = self.problem.ball_cost
        limits = ball_cost.limits(sites)[:, None]
        if not (beyond := distances > limits).any():
            return self._rounded(ball_cost.costs(sites, distances))
        costs = replace(ball_cost, max_radius=np.inf).costs(sites, distances)
        with np.errstate(all="ignore"):
            costs += np.where(beyond, self._ball_cost * (2 * distances / limits - 1.98), 0.0)
        levels = self._rounded(costs) + beyond
        levels[np.isinf(distances)] = UNREACHABLE
        return levels

    def _rounded(self, costs: Floats) -> Levels:
        with np.errstate(over="ignore"):
            return np.minimum(costs / self.unit, TOP_LEVEL).astype(np.int32)

    def table(self) -> Table:
        problem, sites, points = self.problem, self.sites, self.points
        limits = problem.ball_cost.limits(sites)[:, None]
        highest = problem.ball_cost.costs(sites, limits)[:, 0]
        # A site whose least radius is above its largest allows nothing.
        closed = take(problem.ball_cost.min_radius, sites) > limits[:, 0]
        ceilings = np.where(closed, -1, self._rounded(highest)).astype(np.int32)
        penalties, outliers = take(problem.penalty, points), problem.outliers
        weights = take(problem.weights, points)
        if has_many_outliers(problem) or outliers == problem.space.n_points:
            stands_for = problem.space.n_points / self._net_size
            penalties[: self._net_size] *= stands_for
            weights[: self._net_size] *= stands_for
            outliers = int(outliers / stands_for) if self.is_sample else outliers
        # A power of two keeps whole weights exact, so that `serve` can be met to the last one.
        whole = total(problem.weights, problem.space.n_points)
        scale = 2.0 ** (40 - math.frexp(whole)[1])
        required = problem.required
        return Table(
            self._by_site,
            self._by_point,
            self._least_by_site,
            self._least_by_point,
            ceilings,
            self._rounded(penalties),
            self._levels(required, np.zeros((len(required), 1)))[:, 0].copy(),
            indices(weights * scale),
            int(min(problem.spare_weight * scale, 2**62)),
            len(sites),
            len(points),
            min(outliers, len(points)),
        )

    def places(self, draft: Draft) -> tuple[Indices, Indices]:
        """Where those of the draft's sites that are in the table stand, and their levels.

        The required sites come first, whether the draft has them or not.
        """
        required = self.problem.required
        levels = dict.fromkeys(required.tolist(), 0)
        present = np.isin(draft.sites, self.sites)
        levels.update(zip(draft.sites[present].tolist(), draft.levels[present], strict=True))
        sites, k = indices(list(levels)), self.problem.k
        return positions(sites[:k], self.sites), indices(list(levels.values()))[:k]

    def rims(self, balls: Balls, chosen: Indices, count: int) -> list[Indices]:
        """For each of the `chosen` balls, the farthest of the points that cannot do without it."""
        distances = self.problem.space.table(balls.sites, self.points, self.run)
        held = distances <= balls.radii[:, None]
        loads = held & (held.sum(axis=0) == take(self.problem.coverage, self.points))
        return [
            self.points[loads[ball]][smallest(-distances[ball, loads[ball]], count)]
            for ball in chosen
        ]

    def draft(self, balls: Balls) -> Draft:
        return Draft(balls.sites, indices(self._levels(balls.sites, balls.radii[:, None])[:, 0]))

    def balls(self, draft: Draft) -> Balls:
        """The least balls that hold the same working points."""
        distances = self.problem.space.table(draft.sites, self.points, self.run)
        held = self._levels(draft.sites, distances) <= draft.levels[:, None]
        radii = np.where(held, distances, 0.0).max(axis=1)
        ball_cost = self.problem.ball_cost
        radii = np.maximum(radii, take(ball_cost.min_radius, draft.sites))
        return Balls(draft.sites, np.minimum(radii, ball_cost.limits(draft.sites)))


@kernel
def _write(
    levels: Levels, sites: Indices, points: Indices, by_site: Levels, by_point: Levels
) -> None:
    for point in range(len(points)):
        for site in range(len(sites)):
            level = levels[site, point]
            by_site[sites[site], points[point]] = by_point[points[point], sites[site]] = level


def _least_per_block(table: Levels, rows: Indices, columns: Indices, least: Levels) -> None:
    """Bring `least` up to date where these rows and columns of `table` have changed."""
    lines = slice(rows.min(), rows.max() + 1)
    first, last = columns.min() // BLOCK, columns.max() // BLOCK + 1
    part = table[lines, first * BLOCK : last * BLOCK]
    least[lines, first:last] = np.minimum.reduceat(part, np.arange(0, part.shape[1], BLOCK), axis=1)


def has_many_outliers(problem: Problem) -> bool:
    if problem.outliers < problem.space.n_points:
        return problem.outliers > MOST_OUTLIERS_SEEN
    return problem.spare_weight < np.inf
