"""The search for plans of a large problem. It touches no incumbent, so it can have a thread."""

from __future__ import annotations

import math
from collections import deque
from contextlib import suppress

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.assignment.coolings import Coolings, has_large_balls
from ballcover.search.assignment.districts import Districts, suits_districts
from ballcover.search.assignment.filling import filled
from ballcover.search.assignment.flow.mender import Mender
from ballcover.search.assignment.levelling import levelling
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.local.packing import Packing
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.assignment.spatial.peeling import peeled_below
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.assignment.splitting import overflow, split
from ballcover.search.assignment.starts import from_balls
from ballcover.search.tasks import Task

# The work for mending a relaxed cover by regions.
MENDING_STEPS_PER_POINT, MOST_MENDING_STEPS = 1e5, 5e8
# A cooling makes better use of the time than a cover that has this share of the demand too much.
MOST_OVERFLOW = 0.2
# Under `max`, this share of the work goes to peeling again.
PEELING_SHARE = 0.3
# Lloyd's method ends once so many rounds have gained less than this share.
PATIENCE, WORTHWHILE = 6, 0.005
SLICE = 1e8


class Planner:
    """`first` need not be valid. All its work is counted on `run`, which is its own.

    There is a `scene` where a capacity applies to coordinates.
    """

    def __init__(self, problem: Problem, scene: Scene | None, first: Plan, run: Run) -> None:
        self._problem, self._scene, self._run = problem, scene, run
        self._improver, self._packing = Improver(problem, first), Packing(problem)
        self._coolings, self._peeling_steps = None, 0.0
        if scene and problem.objective != "max":
            self._coolings = Coolings(problem, scene, self._improver, run)
        self._errands = deque([self._mending(first, 0.0)] * (self._improver.cost == math.inf))
        if scene and problem.objective == "max" and not problem.has_min_size:
            self._errands.append(levelling(problem, scene, self._improver, run))
        if problem.has_capacity and suits_districts(problem):
            self._errands.append(self._districting())

    def work(
        self, cover: Balls | None, steps: float, enough: float, available: float
    ) -> tuple[Plan, float]:
        """Go on for about `steps`, of all that are `available`, or until a plan costs `enough`.

        It first tries the `cover` of the relaxed problem. Returns its best plan, and its work.
        """
        run, improver, began = self._run, self._improver, self._run.work
        if cover is not None:
            self._errands.append(self._trying(cover))
        with suppress(Stop):
            while self._errands and run.work < began + steps:
                run.check()
                if next(self._errands[0], True):
                    self._errands.popleft()
            if self._scene and self._problem.objective == "max":
                self._peel_again(self._scene, began + steps)
            steps -= run.work - began
            if self._coolings and has_large_balls(improver.best) and enough < improver.cost:
                self._coolings.work(steps, available)
            else:
                self._packing.work_with(improver, run, steps, enough)
        return improver.best, run.work - began

    def _trying(self, cover: Balls) -> Task:
        problem, run = self._problem, self._run
        plan = from_balls(problem, cover, run)
        is_needed = problem.objective == "count" or self._improver.cost == math.inf
        if is_needed or not self._coolings or overflow(problem, plan) <= MOST_OVERFLOW:
            steps = min(MENDING_STEPS_PER_POINT * len(plan.labels), MOST_MENDING_STEPS)
            yield from self._mending(filled(problem, split(problem, plan, run), run), steps)

    def _mending(self, plan: Plan, steps: float) -> Task:
        """Go on from `plan`, if paths and so many `steps` on regions make it the best."""
        problem, run, rival = self._problem, self._run, Improver(self._problem, plan)
        self._keep(rival)
        if self._coolings and len(plan.balls.sites):
            mender = Mender.of_plan(problem, self._coolings.leaving, plan, run)
            yield from mender.settling()
            rival = min(rival, Improver(problem, mender.plan()), key=lambda each: each.standing)
        until = run.work + steps * (rival.cost == math.inf or not problem.has_capacity)
        while run.work < until:
            try:
                rival.work(run, min(SLICE, steps))
            finally:
                self._keep(rival)
            run.spend(1e5)
            yield
        self._keep(rival)

    def _districting(self) -> Task:
        problem, improver, least, failures = self._problem, self._improver, math.inf, 0
        for plan in Districts(problem, improver.best, self._run).rounds():
            if (cost := cost_of(problem, plan)) < improver.cost:
                improver.restart(plan)
            if cost < (1 - WORTHWHILE) * least:
                least, failures = cost, 0
            elif (failures := failures + 1) == PATIENCE:
                return
            yield

    def _keep(self, rival: Improver) -> None:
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
