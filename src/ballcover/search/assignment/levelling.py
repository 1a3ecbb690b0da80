"""Under `max`, reshaping for a high power of the radii, which the largest dominate."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.search.assignment.coolings import has_large_balls
from ballcover.search.assignment.flow.mender import HOT, Mender
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.tasks import Task

# The power would overflow, or vanish, for radii beyond this or its inverse.
POWER, WIDEST = 30.0, 1e7
STEPS_PER_POINT, LEAST_STEPS, GROWTH = 1500, 1e8, 1.5
# It ends after so many rounds in a row that gain less than this share.
PATIENCE, WORTHWHILE = 2, 0.003


def levelling(problem: Problem, scene: Scene, improver: Improver, run: Run) -> Task:
    """Starts each round from the best plan of `improver`, and gives that any gain."""
    scene = scene._replace(costs=scene.costs._replace(exponent=POWER), rate=1.0)
    steps, failures = max(STEPS_PER_POINT * problem.space.n_points, LEAST_STEPS), 0
    while failures < PATIENCE and 1 / WIDEST < improver.cost < WIDEST:
        if not has_large_balls(plan := improver.best):
            return
        leaving = Leaving(problem, scene, float(np.sum(plan.balls.radii**POWER)))
        mender, before = Mender.of_plan(problem, leaving, plan, run), improver.cost
        yield from mender.reshaping(steps, 2 * HOT)
        if (cost := cost_of(problem, plan := mender.plan())) < improver.cost:
            improver.restart(plan)
        failures, steps = 0 if cost < (1 - WORTHWHILE) * before else failures + 1, GROWTH * steps
