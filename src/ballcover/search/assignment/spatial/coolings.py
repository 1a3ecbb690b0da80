"""A series of ever longer coolings, each followed by mending what it leaves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.assignment.spatial.annealer import Annealer
from ballcover.spaces.pairs import is_indexed

# With fewer points per ball, moving them one at a time is as good.
FEWEST_POINTS = 25
FIRST_STEPS_PER_POINT, GROWTH = 1e5, 3.0
# A cycle anneals for this share of its work, and mends for the rest.
ANNEALED = 0.65
# Mending is local, so it needs some room everywhere: this many times the demand in all.
ROOM = 1.04
MOST_GROWTH = 1.08


def suits_coolings(problem: Problem) -> bool:
    space = problem.space
    if not is_indexed(space) or not problem.has_capacity or problem.has_backups:
        return False
    room = np.sort(take(problem.capacity, np.arange(space.n_sites)))[-problem.k :].sum()
    return bool(problem.outliers >= space.n_points or room >= ROOM * demands(problem).sum())


def has_large_balls(plan: Plan) -> bool:
    return 0 < FEWEST_POINTS * len(plan.balls.sites) <= len(plan.labels)


class Coolings:
    """Touches no incumbent, so it can run beside a prover.

    The best plan is improved as it stands before the first cycle, after one that did not beat it,
    and when too little time is left.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shortest = self._length = FIRST_STEPS_PER_POINT * problem.space.n_points
        self._left, self._progress, self._pause = 0.0, 1.0, self._shortest / 2
        self._annealer: Annealer | None = None
        self._mender: Improver | None = None

    def work(self, improver: Improver, run: Run, steps: float, available: float) -> None:
        """Go on for about `steps`, of all that are still `available`. `improver` gets any gain."""
        until = run.work + steps
        while (began := run.work) < until:
            if self._progress < 1:
                self._advance(improver, until - began, available, run)
            elif self._pause > 0 or available < self._shortest:
                improver.work(run, until - began)
                self._pause -= run.work - began
                return
            else:
                self._begin(improver.best, available, run)
            run.spend(1e5)
            available -= run.work - began

    def _begin(self, plan: Plan, available: float, run: Run) -> None:
        """The last cycle is made to end with the run."""
        space = self._problem.space
        assert is_indexed(space)
        self._left = self._length if GROWTH * self._length < available else available
        self._length, self._pause, self._progress = GROWTH * self._length, self._left / 2, 0.0
        self._annealer, self._mender = Annealer(self._problem, space, plan, run), None

    def _advance(self, improver: Improver, steps: float, available: float, run: Run) -> None:
        annealer, first, left = self._annealer, self._progress, max(min(self._left, available), 1e7)
        assert annealer is not None
        self._progress = min(
            first + (1 - first) * steps / left, ANNEALED if first < ANNEALED else 1
        )
        steps = left * (self._progress - first) / (1 - first)
        self._left -= steps
        if first < ANNEALED:
            annealer.cool(first / ANNEALED, self._progress / ANNEALED, steps, run)
            return
        mender = self._mender = self._mender or self._mender_of(annealer, run)
        try:
            mender.work(run, steps)
        finally:
            if mender.cost < improver.cost:
                improver.restart(mender.best)
                self._pause = 0.0

    def _mender_of(self, annealer: Annealer, run: Run) -> Improver:
        """Under `max`, radii are capped, or a remote ball would be the first to be given up."""
        problem, plan = self._problem, annealer.plan(run)
        if problem.objective == "max":
            cap = np.minimum(problem.ball_cost.max_radius, MOST_GROWTH * plan.radii.max())
            problem = replace(problem, ball_cost=replace(problem.ball_cost, max_radius=cap))
        return Improver(problem, plan, annealer.relative_price)
