"""The working set: some points, a pool of sites, and the pairs of them that are within a horizon.

What a ball at a site needs for a point is their distance, or the site's least radius if that is
more. Arrays are replaced and never changed, so a `SetCover` made from them stays as it was.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, distinct, indices, take
from ballcover.runtime.run import Run
from ballcover.search.cover.cells import Cells
from ballcover.search.cover.lists import Lists
from ballcover.search.cover.setcover import Goal, Rows, SetCover
from ballcover.spaces.pairs import Pairs, joined, pairs_within

# At 12 bytes each, and 16 more in the set covers made from them, this bounds the search's memory.
MAX_PAIRS = 30_000_000
# As a radius, it lets every site have its own largest.
WIDEST = float(np.finfo(float).max)


def goal_of(problem: Problem) -> Goal:
    """What the balls other than the required ones must achieve."""
    outliers = problem.outliers if problem.outliers < problem.space.n_points else np.inf
    fixed = len(problem.required)
    counts_sets = problem.objective != "uncovered"
    return Goal(problem.k - fixed, outliers, problem.spare_weight, counts_sets, fixed)


def reach_of(problem: Problem, radius: float) -> PerItem:
    """How far a ball of at most this radius reaches from each site; -1 if it cannot stand there."""
    ball_cost = problem.ball_cost
    limits = np.minimum(ball_cost.max_radius, min(radius, np.finfo(float).max))
    reach = np.where(ball_cost.min_radius <= limits, limits, -1.0)
    return reach if reach.ndim else float(reach)


def rows_for(problem: Problem, points: Indices) -> Rows:
    coverage = indices(np.minimum(take(problem.coverage, points), 2.0**53))
    return Rows(points, coverage, coverage, take(problem.weights, points), np.ones(len(points)))


def cover_from(problem: Problem, pairs: Pairs, sites: Indices, rows: Rows) -> SetCover:
    """The set cover that is left once the required sites, which are among `sites`, have balls."""
    cover = SetCover(Lists(pairs.starts, pairs.points.view(np.uint32)), sites, rows)
    return cover.after(np.flatnonzero(np.isin(sites, problem.required)))


class WorkingSet:
    """`rows` may each stand for many points: those of their `cells`, or of a sample."""

    def __init__(
        self,
        problem: Problem,
        horizon: float,
        sites: Indices,
        rows: Rows,
        run: Run,
        cells: Cells | None = None,
    ) -> None:
        self.problem, self.horizon, self.rows, self.cells = problem, horizon, rows, cells
        self.sites = np.r_[sites, np.setdiff1d(problem.required, sites)]
        began, pairs = run.work, self._measure(self.sites, rows.points, run)
        assert pairs is not None
        self.pairs, self.listing_steps = pairs, run.work - began
        self.budget = 0.0  # the pairs up to this horizon that its cells were cut for

    @property
    def has_every_point(self) -> bool:
        return len(self.rows.points) == self.problem.space.n_points

    @property
    def is_sample(self) -> bool:
        return self.cells is None and not self.has_every_point

    @property
    def has_every_site(self) -> bool:
        return len(self.sites) == self.problem.space.n_sites

    @property
    def is_complete(self) -> bool:
        return self.has_every_point and self.has_every_site

    @property
    def size(self) -> tuple[int, int]:
        """It only ever grows, so this tells whether anything was added."""
        return len(self.rows.points), len(self.sites)

    def _measure(
        self, sites: Indices, points: Indices, run: Run, most: float = np.inf
    ) -> Pairs | None:
        problem = self.problem
        reach = reach_of(problem, self.horizon)
        pairs = pairs_within(problem.space, reach, run, sites, points, most)
        if pairs is not None and np.any(problem.ball_cost.min_radius):
            floors = np.repeat(take(problem.ball_cost.min_radius, sites), np.diff(pairs.starts))
            return pairs._replace(distances=np.maximum(pairs.distances, floors))
        return pairs

    def add_points(self, points: Indices, run: Run) -> bool:
        """Take in those that are new, if there is room. Returns whether any were."""
        points, old = distinct(points[~np.isin(points, self.rows.points)]), self.pairs
        if not len(points):
            return False
        if (new := self._measure(self.sites, points, run, MAX_PAIRS - len(old.points))) is None:
            return False
        count, added = len(self.rows.points), rows_for(self.problem, points)
        self.pairs = old.beside(new, (count, len(points)))
        self.rows = Rows._make(map(np.concatenate, zip(self.rows, added, strict=True)))
        if self.cells is not None:
            _, slack, of_items = self.cells
            np.subtract.at(self.rows.sizes, of_items[points], 1.0)
            np.subtract.at(self.rows.weights, of_items[points], added.weights)
            np.maximum(self.rows.weights, 0.0, out=self.rows.weights)
            of_items = of_items.copy()
            of_items[points] = count + np.arange(len(points))
            self.cells = Cells(self.rows.points, np.r_[slack, np.zeros(len(points))], of_items)
        run.spend(2e5 + 6 * len(old.points) + 20 * count)
        return True

    def add_sites(self, sites: Indices, run: Run, *, must: bool = False) -> bool:
        """Take in those that are new, if there is room or it `must`. Returns whether any were."""
        sites = distinct(sites[~np.isin(sites, self.sites)])
        room = np.inf if must else MAX_PAIRS - len(self.pairs.points)
        if not len(sites) or (new := self._measure(sites, self.rows.points, run, room)) is None:
            return False
        self.pairs, self.sites = joined([self.pairs, new]), np.r_[self.sites, sites]
        run.spend(2e5 + 3 * len(self.pairs.points))
        return True

    def narrow(self, horizon: float, run: Run) -> None:
        self.pairs, self.horizon = self.pairs.where(self.pairs.distances <= horizon), horizon
        self.budget = 0.0
        run.spend(6 * len(self.pairs.points))

    def least_from(self, radius: float, run: Run) -> float:
        """The least that a ball of the pool can need, from `radius` up to the horizon."""
        distances = self.pairs.distances
        run.spend(2 * len(distances))
        return float(np.where(distances >= radius, distances, np.inf).min(initial=np.inf))

    def least_affordable(self, run: Run) -> float:
        """A radius at which there is room for a site more for each row that the pool misses."""
        (n_rows, n_sites), pairs = self.size, self.pairs
        room = int(MAX_PAIRS / 4 * n_sites / (len(pairs.points) + 1))
        if room >= n_rows or self.cells is not None or self.has_every_site:
            return 0.0
        nearest = np.full(n_rows, self.horizon)
        np.minimum.at(nearest, pairs.points, pairs.distances)
        run.spend(4 * len(pairs.points))
        return float(np.sort(nearest)[-room - 1])

    def cover(
        self, radius: float, run: Run, *, grouped: bool = False, safe: bool = False
    ) -> SetCover:
        """The set cover by balls of at most `radius`, whose rows are single points or `grouped`.

        Without `grouped`, whatever bounds it bounds the problem on this pool. If it is `safe`, a
        ball holds a row only with the whole cell, wherever enough balls can.
        """
        pairs, rows = self.pairs, self.rows if grouped else rows_for(self.problem, self.rows.points)
        run.spend(1e5 + 6 * len(pairs.points) * (1 + safe))
        is_within: np.ndarray | None = pairs.distances <= radius if radius < self.horizon else None
        if safe and self.cells is not None:
            reach = take(reach_of(self.problem, radius), self.sites)
            margins = np.repeat(reach, np.diff(pairs.starts)) - pairs.distances
            is_whole = margins >= self.cells.slack[pairs.points]
            is_lost = np.bincount(pairs.points[is_whole], minlength=len(rows.points)) < rows.needs
            is_within = is_whole | (is_lost[pairs.points] & (margins >= 0))
        if is_within is not None:
            entries = np.flatnonzero(is_within)
            pairs = Pairs(
                np.searchsorted(entries, pairs.starts), pairs.points[entries], np.zeros(0)
            )
        return cover_from(self.problem, pairs, self.sites, rows)

    def needed_radii(self, sites: Indices, run: Run) -> Floats:
        """Per row, the radius at which enough of `sites` hold it; infinite beyond the horizon."""
        starts, chosen = self.pairs.starts, np.flatnonzero(np.isin(self.sites, sites))
        entries = Lists(starts, self.pairs.points.view(np.uint32)).entries(chosen)
        rows, distances = self.pairs.points[entries], self.pairs.distances[entries]
        order, coverage = np.lexsort((distances, rows)), self.rows.coverage
        counts = np.bincount(rows, minlength=len(coverage))
        places = np.where(counts >= coverage, np.cumsum(counts) - counts + coverage - 1, -1)
        run.spend(5e4 + 150 * len(entries))
        return np.append(distances[order], np.inf)[places]
