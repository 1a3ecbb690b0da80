"""Where every pair of a site and a point must be measured, a bound on more and more of the points.

A bound counts only the points that it weighs, and each takes a pass over the sites. So their pairs
are kept, and those that few sites reach come first: they can weigh most, and have fewest pairs.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, inverse, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.cover.bound import Bound
from ballcover.search.cover.pricing import relaxed
from ballcover.search.cover.sampling import steps_to_price
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.working import MAX_PAIRS, WorkingSet, rows_for

# The steps that a batch takes.
LEAST_BATCH, FIRST_BATCH, LARGEST_BATCH = 2e7, 8e8, 4e9
# A batch plans on this share of the work that is left, and of the room for pairs.
SHARE = 0.7
SWEEPS, RIVALS = 40, 300


class Listing:
    """`listed` has every site, and the points so far."""

    def __init__(self, problem: Problem, goal: Goal, radius: float, run: Run) -> None:
        sites, rows = np.arange(problem.space.n_sites), rows_for(problem, indices())
        self.listed, self._goal = WorkingSet(problem, radius, sites, rows, run), goal
        self._steps, self._steps_per_row = FIRST_BATCH, steps_to_price(problem, 1000) / 1000

    def add_all(self, run: Run) -> None:
        """If there is room."""
        self.listed.add_points(np.arange(self.listed.problem.space.n_points), run)

    def grow(self, working: WorkingSet, run: Run) -> Bound | None:
        """By rows of `working`, whose pool gains their best sites. None if no more fit."""
        listed, began = self.listed, run.work
        n_rows, n_pairs = listed.size[0], len(listed.pairs.points)
        steps = min(self._steps, max(SHARE * run.steps_left, LEAST_BATCH))
        room = SHARE * (MAX_PAIRS - n_pairs) * (n_rows + 1) / (n_pairs + 1)
        points = self._next(working, int(min(steps / self._steps_per_row + 1, room)), run)
        if room < n_rows / 20 or not listed.add_points(points, run):
            return None
        bound, rivals = relaxed(listed.cover(listed.horizon, run), self._goal, SWEEPS, run)
        self._steps_per_row = (run.work - began) / len(points)
        self._steps = min(2 * self._steps, LARGEST_BATCH)
        working.add_sites(np.r_[rivals[:RIVALS], self._busiest()], run)
        return bound

    def _next(self, working: WorkingSet, count: int, run: Run) -> Indices:
        """By chance, so that they do not all lie where one ball could hold them."""
        points = working.rows.points
        held = np.bincount(working.pairs.points, minlength=len(points))
        chances = take(working.problem.weights, points) / (held + 1.0) ** 2 + 1e-300
        turns = np.log(run.rng.exponential(size=len(points))) - np.log(chances)
        new = np.flatnonzero(~np.isin(points, self.listed.rows.points))
        return np.sort(points[new[smallest(turns[new], min(count, len(new)))]])

    def _busiest(self) -> Indices:
        """Of the sites that hold most among those that hold some row."""
        pairs = self.listed.pairs
        sizes, best = np.diff(pairs.starts), np.zeros(self.listed.size[0], np.int64)
        order = np.argsort(sizes, kind="stable")
        np.maximum.at(best, pairs.points, np.repeat(inverse(order), sizes))
        return order[np.unique(best)[-RIVALS:]]
