"""Keeps a patchwork going in the background, and in step with the incumbent."""

from __future__ import annotations

from concurrent.futures import Future
from functools import partial

from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.patchwork import FEWEST_BALLS, Patchwork
from ballcover.search.sums.repair import repair
from ballcover.search.sums.starts import farthest_first_balls

# Patches per ball after which a patchwork that is still behind starts again from the incumbent.
TRIAL_PATCHES = 1.0
BEHIND = 1.002
SHORTEST_JOB = 2e7
# The patchwork's share of the local search grows with k, up to the most. It halves when behind.
SHARE_PER_BALL, MOST_SHARE = 1 / 400, 0.85


class Patcher:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem, self.run = incumbent, incumbent.problem, incumbent.run
        self._patchwork: Patchwork | None = None
        self._job: Future[None] | None = None
        self._offered, self._next_offer = incumbent.cost, 0.0

    @property
    def share(self) -> float:
        if self.run.work < SHORTEST_JOB:  # an easy problem is solved by then
            return 0.0
        patchwork, share = self._patchwork, min(SHARE_PER_BALL * self.problem.k, MOST_SHARE)
        if patchwork is None or not self._has_had_its_trial(patchwork):
            return share
        if len(patchwork.balls.sites) < FEWEST_BALLS // 2:
            return 0.0
        return share / 2 if self._is_behind(patchwork) else share

    def _is_behind(self, patchwork: Patchwork) -> bool:
        return patchwork.cost > BEHIND * self.incumbent.cost

    def _has_had_its_trial(self, patchwork: Patchwork) -> bool:
        return patchwork.patches >= TRIAL_PATCHES * len(patchwork.balls.sites)

    def start(self, steps: float) -> float:
        """Start a job of about `steps`, and return its length."""
        patchwork, incumbent = self._patchwork, self.incumbent
        if patchwork is None:
            balls = repair(
                self.problem, farthest_first_balls(self.problem, self.run), self.run
            ).balls
            patchwork = Patchwork(self.problem, balls or incumbent.balls, self.run.branch_off())
        elif (
            self._has_had_its_trial(patchwork)
            and self._is_behind(patchwork)
            and len(incumbent.balls.sites) >= FEWEST_BALLS // 2
        ):
            patchwork = Patchwork(self.problem, incumbent.balls, self.run.branch_off())
        self._patchwork, steps = patchwork, max(steps, SHORTEST_JOB)
        self._job = self.run.background(partial(patchwork.work, steps))
        return steps

    def collect(self) -> None:
        """Wait for the job, if there is one, and offer its cover."""
        if self._job is None or self._patchwork is None:
            return
        self._job.result()
        self._job, began, cost = None, self.run.work, self._patchwork.cost
        if cost < self.incumbent.cost and cost != self._offered and began >= self._next_offer:
            self.incumbent.offer(self._patchwork.balls)
            self._offered, self._next_offer = cost, self.run.work + 5 * (self.run.work - began)
