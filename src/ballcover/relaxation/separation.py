"""Rows that the LP's solution breaks: points that it misses, and sites that it uses twice."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.master import Master
from ballcover.relaxation.rows import Solution
from ballcover.runtime.arrays import Indices, indices, smallest
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.spaces.shortfalls import Shortfalls, deepest_per_gap, shortfalls

# Of more points than this, most rounds look only at a reservoir of likely ones.
RESERVOIR_SIZE = 8000
FEWEST_NEW_ROWS = 10
# Other work per step spent on passes over all the points.
SCAN_PATIENCE = 4.0


class Separator:
    def __init__(self, master: Master) -> None:
        self.master, self.problem, self.run = master, master.problem, master.run
        self._net = self._reservoir = self.problem.space.net(RESERVOIR_SIZE, self.run)
        self.sees_all = len(self._net) == self.problem.space.n_points
        self._next_scan = 0.0

    def add_rows(self, solution: Solution, *, surely: bool) -> int:
        """Add some broken rows and count them. With `surely`, none added means none broken."""
        added = self._limit_sites(solution) if self.problem.has_backups else 0
        if self.sees_all or self.run.work < self._next_scan:
            added += self._add_points(solution, self._missed(solution, self._reservoir))
        if not self.sees_all and (self.run.work >= self._next_scan or (surely and not added)):
            began = self.run.work
            missed = self._missed(solution, None)
            self._next_scan = self.run.work + SCAN_PATIENCE * (self.run.work - began)
            recent = np.r_[missed.points, self._reservoir[len(self._net) :]][:RESERVOIR_SIZE]
            self._reservoir = np.r_[self._net, recent]
            added += self._add_points(solution, missed)
        return added

    def _missed(self, solution: Solution, among: Indices | None) -> Shortfalls:
        return shortfalls(
            self.problem.space,
            Balls(self.master.sites[solution.sites], solution.radii),
            self.run,
            deepest=len(solution.waived) + 2 * self._batch(),
            amounts=solution.amounts,
            coverage=self.problem.coverage,
            among=among,
        )

    def _batch(self) -> int:
        return max(FEWEST_NEW_ROWS, len(self.master.keys) // 12)

    def _add_points(self, solution: Solution, missed: Shortfalls) -> int:
        missed = missed.pick(np.flatnonzero(~np.isin(missed.points, self.master.keys)))
        leading = deepest_per_gap(missed)
        urgency = missed.lack[leading] * missed.depth[leading]
        chosen = leading[smallest(-urgency, self._batch())]
        if self.problem.outliers:  # a lone point in a gap would only be left out
            chosen = np.r_[chosen, smallest(-missed.depth, self._batch() // 2)]
        return self.master.add_points(missed.points[chosen])

    def _limit_sites(self, solution: Solution) -> int:
        """Without backups a second ball at a site is useless, so only they need these rows."""
        use = np.bincount(solution.sites, solution.amounts)
        crowded = indices(np.flatnonzero(use > 1 + INTEGRAL))
        self.master.limit_sites(crowded)
        return len(crowded)
