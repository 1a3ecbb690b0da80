"""Covers at one radius: a local search on the working set, whose finds are tried on all points."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run
from ballcover.search.cover.dominance import Reduced, reduced
from ballcover.search.cover.local_search import LocalSearch
from ballcover.search.cover.sampling import leaves_many_out
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.working import WorkingSet
from ballcover.search.turns import Job


class Covering:
    """Seeks, from the `start` sites, balls of at most `radius` that cost no more than `enough`.

    Its jobs may run beside other work, for they only read the working set. If it is `safe`, balls
    must hold whole cells. With `by_size`, every point weighs 1.
    """

    def __init__(
        self,
        working: WorkingSet,
        goal: Goal,
        radius: float,
        start: Indices,
        enough: float,
        *,
        safe: bool = False,
        by_size: bool = False,
    ) -> None:
        self.radius, self.goal, self.enough = radius, goal, enough
        self.question: Reduced | None = None
        self.search: LocalSearch | None = None
        self.size, self.work, self.offered = working.size, 0.0, np.inf
        self._working, self._start, self._safe, self._by_size = working, start, safe, by_size

    def jobs(self, count: int, steps: float) -> list[Job]:
        """Up to `count` jobs. Call `merge` after them."""
        count = count if self.search else 1
        self.work += steps
        return [partial(self._explore, number, count, steps) for number in range(count)]

    def _explore(self, number: int, count: int, steps: float, run: Run) -> None:
        goal, working = self.goal, self._working
        if self.question is None:
            grouped = self._safe or leaves_many_out(working.problem)
            cover = working.cover(self.radius, run, grouped=grouped, safe=self._safe)
            self.question, self.size = (
                reduced(cover, run, drop_rows=not goal.is_partial),
                working.size,
            )
        if self.search is None:
            cover, start = self.question.cover, self.question.sets_for(self._start)
            if self._by_size:
                cover = replace(cover, rows=cover.rows._replace(weights=cover.rows.sizes))
            self.search = LocalSearch(cover, goal, start, run, self.enough)
        self.search.explore(number, count, steps, run)

    def merge(self, run: Run) -> float:
        """The cost of the best cover of the working set so far."""
        if self.search is None:
            return np.inf
        self.search.merge(run)
        return self.search.plan.cost

    @property
    def sites(self) -> Indices:
        """Those of the best cover, with the required ones."""
        if self.search is None:
            return self._start
        return np.r_[
            self._working.problem.required, self.search.cover.sites[self.search.plan.chosen]
        ]
