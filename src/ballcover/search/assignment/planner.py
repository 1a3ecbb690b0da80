"""The search for plans of a large problem. It touches no incumbent, so it can have a thread."""

from __future__ import annotations

import math
from contextlib import suppress

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.assignment.flow.mender import Mender
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.local.packing import Packing
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.spatial.coolings import Coolings, has_large_balls, suits_coolings
from ballcover.search.assignment.spatial.scenes import scene_of
from ballcover.search.assignment.splitting import split
from ballcover.search.assignment.starts import from_balls
from ballcover.spaces.pairs import is_indexed

# The work for mending a relaxed cover by regions.
MENDING_STEPS_PER_POINT, MOST_MENDING_STEPS = 1e5, 5e8


def plan_from(problem: Problem, balls: Balls, run: Run) -> Plan:
    """From a cover of the relaxed problem. The plan may break rules."""
    plan = from_balls(problem, balls, run)
    return split(problem, plan, run) if problem.has_capacity else plan


class Planner:
    """`first` need not be valid. All its work is counted on `run`, which is its own."""

    def __init__(self, problem: Problem, first: Plan, run: Run) -> None:
        self._problem, self._run, self._improver = problem, run, Improver(problem, first)
        self._packing, self._coolings, self._is_settled = Packing(problem), None, False
        if is_indexed(problem.space) and suits_coolings(problem):
            self._coolings = Coolings(problem, problem.space, self._improver, run)

    def work(
        self, cover: Balls | None, steps: float, enough: float, available: float
    ) -> tuple[Plan, float]:
        """Go on for about `steps`, of all that are `available`, or until a plan costs `enough`.

        It first tries the `cover` of the relaxed problem. Returns its best plan, and its work.
        """
        run, improver, began = self._run, self._improver, self._run.work
        with suppress(Stop):
            if not self._is_settled:
                self._is_settled = True
                self._adopt(improver.plan, 0.0)
            if cover is not None:
                mending = min(
                    MENDING_STEPS_PER_POINT * len(improver.plan.labels), MOST_MENDING_STEPS
                )
                self._adopt(plan_from(self._problem, cover, run), mending)
            steps -= run.work - began
            if self._coolings and has_large_balls(improver.best) and enough < improver.cost:
                self._coolings.work(steps, available)
            else:
                self._packing.work_with(improver, run, steps, enough)
        return improver.best, run.work - began

    def _adopt(self, plan: Plan, steps: float) -> None:
        """Go on from `plan`, if paths and so many `steps` on regions make it the best."""
        problem, space, run = self._problem, self._problem.space, self._run
        rival = Improver(problem, plan)
        try:
            if self._coolings and is_indexed(space) and len(plan.balls.sites):
                mender = Mender.of_plan(problem, scene_of(problem, space, plan, run), plan, run)
                for _ in mender.settling():
                    run.check()
                rival = min(rival, Improver(problem, mender.plan()), key=lambda each: each.standing)
            if rival.cost == math.inf or not problem.has_capacity:
                rival.work(run, steps)
        finally:
            if rival.standing < self._improver.standing:
                self._improver.restart(rival.best if rival.cost < math.inf else rival.plan)
