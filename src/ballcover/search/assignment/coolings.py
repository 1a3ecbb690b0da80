"""A series of ever longer coolings, each followed by mending and improving what it leaves."""

from __future__ import annotations

import math

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.search.assignment.flow.mender import Mender
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.spatial.annealer import Annealer
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.tasks import Task

# With fewer points per ball, moving them one at a time is as good.
FEWEST_POINTS = 10
FIRST_STEPS_PER_POINT, GROWTH = 6e3, 2.0
# Later coolings start this far in.
REHEATED = 0.25
# Regions are then improved for this share of the cooling's work. If the plan is within so much of
# the best, that is done to it; and if not, to the best.
REGION_SHARE, HOPEFUL = 0.7, 1.05
SLICE = 3e7


def has_large_balls(plan: Plan) -> bool:
    return 0 < FEWEST_POINTS * len(plan.balls.sites) <= len(plan.labels)


class Coolings:
    """Starts each from the best plan of `improver`, and gives that any gain."""

    def __init__(self, problem: Problem, scene: Scene, improver: Improver, run: Run) -> None:
        self._problem, self._improver, self._run = problem, improver, run
        self.leaving = Leaving(problem, scene, problem.ball_cost.cost(improver.best.balls))
        self._cycles, self._end = self._series(), math.inf

    def work(self, steps: float, available: float) -> None:
        """Go on for about `steps`, of all that are still `available`."""
        run = self._run
        until, self._end = run.work + steps, run.work + available
        while run.work < until:
            run.check()
            if next(self._cycles, True):  # a limit has ended it
                return

    def _series(self) -> Task:
        first, per_point, n_points = 0.0, FIRST_STEPS_PER_POINT, self._problem.space.n_points
        while True:
            improver, run = self._improver, self._run
            if has_large_balls(improver.best):
                annealer = Annealer(self._problem, self.leaving, improver.best, run)
                n_points, left = annealer.n_points, self._end - run.work
                steps = min(per_point * n_points, left / (1 + REGION_SHARE))
                if not first or steps > per_point * n_points / GROWTH**2:
                    yield from annealer.cooling(first, max(steps, 1e7), run)
                    layout = annealer.layout(run)
                    mender = Mender(self._problem, self.leaving, *layout, annealer.price, run)
                    yield from mender.settling()
                    improver = self._taken(mender.plan())
            yield from self._improving(improver, REGION_SHARE * per_point * n_points)
            first, per_point = REHEATED, GROWTH * per_point

    def _taken(self, plan: Plan) -> Improver:
        """The improver that deserves the next work."""
        rival = Improver(self._problem, plan)
        if rival.cost < self._improver.cost:
            self._improver.restart(plan)
            return self._improver
        is_hopeful = rival.cost <= HOPEFUL * self._improver.cost or rival.cost == math.inf
        is_hopeful &= self._improver.cost == math.inf or not self.leaving.is_passed_by(plan)
        return rival if is_hopeful else self._improver

    def _improving(self, improver: Improver, steps: float) -> Task:
        for _ in range(math.ceil(steps / SLICE)):
            try:
                improver.work(self._run, SLICE)
            finally:
                if improver.cost < self._improver.cost:
                    self._improver.restart(improver.best)
            improver = self._improver if improver.cost <= self._improver.cost else improver
            self._run.spend(1e5)
            yield
