"""A first cover, or the reason why there is none."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.search.cover.fixed_radius import balls_at
from ballcover.search.cover.search import any_cover
from ballcover.search.sums.repair import repair
from ballcover.search.sums.starts import central_balls
from ballcover.spaces.labelling import tally


def first_cover(problem: Problem, run: Run) -> Balls:
    """At most k balls that meet every constraint.

    Raises `InfeasibleError` if there are none, and `Stop` if a limit comes before either answer.
    """
    ball_cost = problem.ball_cost
    is_unlimited = np.all(np.isinf(ball_cost.max_radius))
    if is_unlimited and np.max(problem.coverage) <= problem.k:
        with run.unstoppable():
            balls = repair(problem, central_balls(problem, run), run).balls
        if balls is not None:
            return balls
    balls = balls_at(problem, any_cover(problem, run))
    with run.unstoppable():
        return shrunk(problem, balls, run)


def shrunk(problem: Problem, balls: Balls, run: Run) -> Balls:
    """Each ball ends at the farthest point that it serves."""
    if not len(balls.sites):
        return balls
    floors = take(problem.ball_cost.min_radius, balls.sites)
    return Balls(balls.sites, np.maximum(tally(problem, balls, run).reach, floors))
