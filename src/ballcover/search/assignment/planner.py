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
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.assignment.spatial.coolings import Coolings, has_large_balls, suits_coolings
from ballcover.search.assignment.spatial.peeling import peeled_below
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.assignment.splitting import split
from ballcover.search.assignment.starts import from_balls

# The work for mending a relaxed cover by regions.
MENDING_STEPS_PER_POINT, MOST_MENDING_STEPS = 1e5, 5e8
# Under `max`, this share of the work goes to peeling again.
PEELING_SHARE = 0.3


def plan_from(problem: Problem, balls: Balls, run: Run) -> Plan:
    """From a cover of the relaxed problem. The plan may break rules."""
    plan = from_balls(problem, balls, run)
    return split(problem, plan, run) if problem.has_capacity else plan


class Planner:
    """`first` need not be valid. All its work is counted on `run`, which is its own.

    There is a `scene` where a capacity applies to coordinates.
    """

    def __init__(self, problem: Problem, scene: Scene | None, first: Plan, run: Run) -> None:
        self._problem, self._scene, self._run = problem, scene, run
        self._improver, self._packing = Improver(problem, first), Packing(problem)
        self._coolings, self._peeling_steps = None, 0.0
        if scene and suits_coolings(problem):
            self._coolings = Coolings(problem, scene, self._improver, run)

    def work(
        self, cover: Balls | None, steps: float, enough: float, available: float
    ) -> tuple[Plan, float]:
        """Go on for about `steps`, of all that are `available`, or until a plan costs `enough`.

        It first tries the `cover` of the relaxed problem. Returns its best plan, and its work.
        """
        run, improver, began = self._run, self._improver, self._run.work
        with suppress(Stop):
            if not began:
                self._adopt(improver.plan)
            if cover is not None:
                self._adopt(plan_from(self._problem, cover, run))
            if self._scene and self._problem.objective == "max":
                self._peel_again(self._scene, began + steps)
            steps -= run.work - began
            if self._coolings and has_large_balls(improver.best) and enough < improver.cost:
                self._coolings.work(steps, available)
            else:
                self._packing.work_with(improver, run, steps, enough)
        return improver.best, run.work - began

    def _adopt(self, plan: Plan) -> None:
        """Go on from `plan`, if paths and regions mend it into the best."""
        problem, run = self._problem, self._run
        rival = Improver(problem, plan)
        try:
            if self._coolings and self._scene and len(plan.balls.sites):
                mender = Mender.of_plan(problem, self._scene, plan, run)
                for _ in mender.settling():
                    run.check()
                rival = min(rival, Improver(problem, mender.plan()), key=lambda each: each.standing)
            if plan is not self._improver.plan and (
                rival.cost == math.inf or not problem.has_capacity
            ):
                rival.work(run, min(MENDING_STEPS_PER_POINT * len(plan.labels), MOST_MENDING_STEPS))
        finally:
            if rival.standing < self._improver.standing:
                self._improver.restart(rival.best if rival.cost < math.inf else rival.plan)

    def _peel_again(self, scene: Scene, until: float) -> None:
        problem, improver, run = self._problem, self._improver, self._run
        while self._peeling_steps < PEELING_SHARE * until and 0 < improver.cost < math.inf:
            run.check()
            began, plan = run.work, peeled_below(problem, scene, improver.cost, run)
            if plan is not None and cost_of(problem, plan) < improver.cost:
                improver.restart(plan)
            self._peeling_steps += run.work - began + 1e5
