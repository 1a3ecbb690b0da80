"""A series of ever longer coolings, each followed by mending and improving what it leaves."""

from __future__ import annotations

import math
from collections.abc import Generator
from copy import copy

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.search.assignment.bounding import SUMS
from ballcover.search.assignment.flow.mender import HOT, WARM, Mender
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.assignment.spatial.annealer import Annealer
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.scenes import is_tight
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
# For a sum, reshaping takes more of that share, and all of it with so many points per ball. It
# has at least this share of a cooling on all the points.
LARGE_BALL, POINT_SHARE = 600, 0.1
# A cooling has failed at so many times the best cost: once it is mended, or before. So it has if
# mending takes so many times its work, and so many steps.
FAILED, RUINED, MENDING_SHARE, MENDING_STEPS = 1.2, 2.5, 6.0, 1e9
# With little capacity to spare they often do, so the first comes after so many cycles.
TIGHT_PAUSE = 2
# Large balls are slow to mend, so they skip a cooling while reshaping gains this share.
FAR_OFF = 0.08
SLICE = 3e7


def has_large_balls(plan: Plan) -> bool:
    return 0 < FEWEST_POINTS * len(plan.balls.sites) <= len(plan.labels)


class Coolings:
    """Starts each from the best plan of `improver`, and gives that any gain."""

    def __init__(self, problem: Problem, scene: Scene, improver: Improver, run: Run) -> None:
        self._problem, self._improver, self._run = problem, improver, run
        self.leaving = Leaving(problem, scene, problem.ball_cost.cost(improver.best.balls))
        # A cooling with balls past k can drive its price so low that reshaping passes a limit.
        # It then goes on with a price of its own.
        self._in_reshaping, self._own_leaving = self.leaving, copy(self.leaving)
        self._n_points = problem.space.n_points  # as the annealer sees them
        self._reshapes = problem.objective in SUMS and not problem.has_min_size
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
        """A cooling that fails is tried again only after more and more cycles."""
        per_point, first, pause = FIRST_STEPS_PER_POINT, 0.0, 0
        wait = TIGHT_PAUSE * (self._reshapes and is_tight(self.leaving.scene, self._problem.k))
        while True:
            improver, wait = self._improver, wait - 1
            if wait < 0 and has_large_balls(improver.best):
                rival = yield from self._cooling(first, per_point)
                pause = 0 if rival or not self._reshapes else pause + 1
                improver, first, wait = rival or improver, REHEATED, pause
            steps = REGION_SHARE * per_point * self._n_points
            if self._reshapes and improver.cost < math.inf:
                n_points, n_balls = len(improver.best.labels), len(improver.best.balls.sites)
                share = min(n_points / max(n_balls, 1) / LARGE_BALL, 1.0)
                length = max(share * steps, POINT_SHARE * per_point * n_points)
                before, steps = self._improver.cost, (1 - share) * steps
                yield from self._reshaping(improver, length, HOT if wait > 0 else WARM)
                wait = max(wait, int(share == 1 and self._improver.cost < (1 - FAR_OFF) * before))
            yield from self._improving(improver, steps)
            per_point *= GROWTH

    def _cooling(self, first: float, per_point: float) -> Generator[None, None, Improver | None]:
        """Returns the improver that deserves the next work, or None if the cooling has failed."""
        problem, run, best = self._problem, self._run, self._improver
        annealer = Annealer(problem, self.leaving, best.best, run)
        self._n_points = annealer.n_points
        steps = min(per_point * self._n_points, (self._end - run.work) / (1 + REGION_SHARE))
        if first and steps <= per_point * self._n_points / GROWTH**2:
            return best
        yield from annealer.cooling(first, max(steps, 1e7), run)
        mender = Mender(problem, self.leaving, *annealer.layout(run), annealer.price, run)
        until = run.work + max(MENDING_SHARE * steps, MENDING_STEPS)
        for _ in mender.settling():
            is_lost = run.work > until or mender.cost > RUINED * best.cost
            if is_lost and self._reshapes and best.cost < math.inf:
                return None
            yield
        return self._taken(mender.plan())

    def _reshaping(self, improver: Improver, steps: float, heat: float) -> Task:
        problem, run = self._problem, self._run
        mender = Mender.of_plan(problem, self._in_reshaping, improver.best, run)
        yield from mender.reshaping(steps, heat, self._end - run.work)
        cost = cost_of(problem, plan := mender.plan())
        if cost == math.inf:
            self._in_reshaping = self._own_leaving
        for each in (improver, self._improver):
            if cost < each.cost:
                each.restart(plan)

    def _taken(self, plan: Plan) -> Improver | None:
        rival = Improver(self._problem, plan)
        if rival.cost < self._improver.cost:
            self._improver.restart(plan)
            return self._improver
        if FAILED * self._improver.cost < rival.cost < math.inf:
            return None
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
