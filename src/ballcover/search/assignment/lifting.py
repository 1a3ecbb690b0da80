"""Plans that are made for cells, and then fitted to the points themselves."""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import suppress
from functools import partial

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.assignment.coarse import Coarse
from ballcover.search.assignment.first_plans import first_plans, halved, scene_for
from ballcover.search.assignment.flow.mender import HOT, WARM, Mender
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.assignment.planner import Planner
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.tasks import Task

# The cells and the points take turns, each so many times as long as the last.
FIRST_STEPS_PER_POINT, LEAST_STEPS, GROWTH, SLICE = 500, 3e8, 2.0, 1e8
# A plan for cells is lifted if it has gained this share. Otherwise the best one is reshaped again.
WORTH_LIFTING = 0.02
# Cells hide remote points. A plan that costs so many times what it did them is reshaped hot, and
# at so many times the best, not at all. After each loss, the cells get so many times less work.
MISFIT, HOPELESS, FADING = 1.3, 1.4, 4.0


class LiftingPlanner:
    """As `Planner`, from a valid `first` plan."""

    def __init__(
        self, coarse: Coarse, problem: Problem, scene: Scene | None, first: Plan, run: Run
    ) -> None:
        self._coarse, self._problem, self._run = coarse, problem, run
        self._best, self._cost, self._end = first, cost_of(problem, first), math.inf
        self._cover: Balls | None = None
        self._turns = self._series(scene)

    def work(
        self, cover: Balls | None, steps: float, enough: float, available: float
    ) -> tuple[Plan, float]:
        run, began = self._run, self._run.work
        self._cover, self._end = cover or self._cover, began + available
        with suppress(Stop):
            while run.work < began + steps and not next(self._turns, True):
                run.check()
        return self._best, run.work - began

    def _series(self, scene: Scene | None) -> Task:
        problem, cells, run = self._problem, self._coarse.problem, self._run
        scene, of_cells = scene or scene_for(problem, run), scene_for(cells, run)
        assert scene is not None
        *_, first = [*first_plans(cells, of_cells, run)] or [halved(cells, run)]
        planner = Planner(cells, of_cells, first, run)
        mender_of = partial(Mender.of_plan, problem, Leaving(problem, scene, self._cost), run=run)
        steps = max(FIRST_STEPS_PER_POINT * problem.space.n_points, LEAST_STEPS)
        lifted, share = math.inf, 1.0
        while True:
            plan, mender = (yield from self._on_cells(planner, share * steps)), None
            if is_lifted := (cost := cost_of(cells, plan)) < (1 - WORTH_LIFTING / share) * lifted:
                mender, lifted = mender_of(self._keep(self._coarse.in_whole(plan))), cost
            if mender is None or mender.cost > HOPELESS * self._cost:
                mender, share = mender_of(self._best), share / FADING**is_lifted
            yield from mender.relieving()
            heat = HOT if mender.cost > MISFIT * lifted else WARM
            yield from mender.reshaping(steps, heat, self._end - run.work)
            if self._keep(mender.plan()) is not self._best and is_lifted:
                share /= FADING
            steps *= GROWTH

    def _on_cells(self, planner: Planner, steps: float) -> Generator[None, None, Plan]:
        run = self._run
        until = run.work + min(steps, (self._end - run.work) / 2)
        while True:
            cover, self._cover = self._cover and self._coarse.in_cells(self._cover), None
            plan, _ = planner.work(cover, SLICE, 0.0, (self._end - run.work) / 2)
            run.spend(1e5)
            yield
            if run.work >= until:
                return plan

    def _keep(self, plan: Plan) -> Plan:
        if (cost := cost_of(self._problem, plan)) < self._cost:
            self._best, self._cost = plan, cost
        return plan
