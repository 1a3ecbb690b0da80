"""The points that the first-order steps cover: all of a few thousand, or those that matter."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Indices, distinct, smallest
from ballcover.runtime.run import Run
from ballcover.spaces.shortfalls import deepest_per_gap, shortfalls

# Steps to work out the reach from a pool of sites to the sample: all of it, or a renewal.
WHOLE_STEPS = 1e9
WHOLE_POINTS = 5500
NET_SIZE = 500
NEW_POINTS = 400
# The net and each batch of new points grow by one per ball, up to this many.
MOST_BALLS = 1000
LARGEST_SAMPLE = 6000
# Missed points are sought among about this many pairs of a ball and a point.
SEARCHED_PAIRS = 2e7
# A point that has nearly enough cover may only show that the steps are inexact.
TOLERATED_LACK = 0.01
# Renewals for which a point without weight is kept.
MEMORY = 3


class Sample:
    def __init__(self, problem: Problem, weighted: Indices, run: Run) -> None:
        self.problem, self.run = problem, run
        space = problem.space
        per_point = min(space.n_sites, 3000) * space.steps_per_distance + space.steps_per_source / 4
        self.is_whole = space.n_points <= min(WHOLE_POINTS, WHOLE_STEPS / per_point)
        self._most = min(LARGEST_SAMPLE, space.most_sources * 2 // 3 + 1)
        balls = min(problem.k, MOST_BALLS)
        # Where distances are dear, the sample grows more slowly.
        self._batch = int(np.clip(WHOLE_STEPS / 4 / per_point, 20, NEW_POINTS + balls))
        size = space.n_points if self.is_whole else min(NET_SIZE + balls, self._batch)
        self.points = distinct(np.r_[weighted, space.net(size, run)])
        self.newcomers = np.setdiff1d(self.points, weighted)
        self._recent = [self.points]

    def renew(self, rows: Rows, solution: Solution) -> None:
        """Add points that `solution` misses, and drop those that have long had no weight."""
        if self.is_whole:
            return
        (keys, duals), room = solution.duals, max(self._most - self._batch, self._most // 2)
        weighted = keys[duals > 0][smallest(-duals[duals > 0], room)]
        self.newcomers = missed = self._missed(rows, solution)
        self._recent = [np.r_[weighted, missed], *self._recent][:MEMORY]
        self.points = distinct(np.concatenate(self._recent))[: self._most]

    def _missed(self, rows: Rows, solution: Solution) -> Indices:
        problem, space = self.problem, self.problem.space
        size = max(2000, int(SEARCHED_PAIRS // max(len(solution.sites), 1)))
        among = None
        if size < space.n_points and space.in_memory and not space.steps_per_source:
            among = space.net(int(size * self.run.rng.uniform(0.5, 1.0)), self.run)
        found = shortfalls(
            space,
            Balls(rows.sites[solution.sites], solution.radii),
            self.run,
            deepest=len(solution.waived) + self._batch,
            amounts=solution.amounts,
            coverage=problem.coverage,
            among=among,
        )
        fresh = (found.lack > TOLERATED_LACK) & ~np.isin(found.points, self.points)
        found = found.pick(np.flatnonzero(fresh))
        leading = deepest_per_gap(found)
        urgency = found.lack[leading] * self.run.rng.uniform(0.3, 1.0, len(leading))
        return found.points[leading[smallest(-urgency, self._batch)]]
