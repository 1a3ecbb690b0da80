"""A series of ever longer coolings, each followed by mending what it leaves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.spatial.annealer import Annealer
from ballcover.spaces.pairs import is_indexed

# With fewer points per ball, moving them one at a time is as good.
FEWEST_POINTS = 25
FIRST_STEPS_PER_POINT, GROWTH = 1e5, 3.0
# A cycle anneals up to the first share of its work, and mends up to the second. The rest goes to
# the best plan, which may be another.
ANNEALED, MENDED = 0.65, 0.9
MOST_GROWTH = 1.08


def suits_coolings(problem: Problem, plan: Plan) -> bool:
    return (
        is_indexed(problem.space)
        and problem.has_capacity
        and not problem.has_backups
        and 0 < FEWEST_POINTS * len(plan.balls.sites) <= problem.space.n_points
    )


class Coolings:
    """Touches no incumbent, so it can run beside a prover."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shortest = self._length = FIRST_STEPS_PER_POINT * problem.space.n_points
        self._left, self._progress = 0.0, 1.0
        self._annealer: Annealer | None = None
        self._mender: Improver | None = None

    def work(self, improver: Improver, run: Run, steps: float, available: float) -> None:
        """Go on for about `steps`, of all that are still `available`. `improver` gets any gain."""
        until = run.work + steps
        while run.work < until:
            if self._progress >= 1 and available < self._shortest / 2:
                improver.work(run, until - run.work)
                return
            if self._progress >= 1:
                self._begin(improver.best, available, run)
            began, left = run.work, max(min(self._left, available), 1e7)
            first = self._progress
            end = next(end for end in (ANNEALED, MENDED, 1.0) if first < end)
            self._progress = min(first + (1 - first) * (until - began) / left, end)
            share = (self._progress - first) / (1 - first)
            self._advance(improver, first, share * left, run)
            self._left, available = self._left - share * left, available - (run.work - began)
            run.spend(1e5)

    def _begin(self, plan: Plan, available: float, run: Run) -> None:
        """The last cycle is made to end with the run."""
        space = self._problem.space
        assert is_indexed(space)
        self._left = self._length if GROWTH * self._length < available else available
        self._length *= GROWTH
        self._annealer, self._mender = Annealer(self._problem, space, plan, run), None
        self._progress = 0.0

    def _advance(self, improver: Improver, first: float, steps: float, run: Run) -> None:
        annealer = self._annealer
        assert annealer is not None
        if first < ANNEALED:
            annealer.cool(first / ANNEALED, self._progress / ANNEALED, steps, run)
            return
        mender = self._mender = self._mender or self._mender_of(annealer, run)
        if first >= MENDED and improver.cost < mender.cost:
            improver.work(run, steps)
            return
        try:
            mender.work(run, steps)
        finally:
            if mender.cost < improver.cost:
                improver.restart(mender.best)

    def _mender_of(self, annealer: Annealer, run: Run) -> Improver:
        """Under `max`, radii are capped, or a remote ball would be the first to be given up."""
        problem, plan = self._problem, annealer.plan(run)
        if problem.objective == "max":
            cap = np.minimum(problem.ball_cost.max_radius, MOST_GROWTH * plan.radii.max())
            problem = replace(problem, ball_cost=replace(problem.ball_cost, max_radius=cap))
        return Improver(problem, plan, annealer.relative_price)
