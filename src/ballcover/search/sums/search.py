"""The default method for sums over balls: a local search beside a prover."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.errors import InfeasibleError, InputError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.sums.closing import close_gap
from ballcover.search.sums.feasible import first_cover
from ballcover.search.sums.floors import with_floors
from ballcover.search.sums.incumbent import Incumbent, Settled
from ballcover.search.sums.starts import farthest_first_balls
from ballcover.spaces.vectors import VectorSpace

# From these sizes on, coordinates are searched through k-d trees before any branching.
MANY_POINTS, MANY_BALLS, MANY_POINTS_FOR_MANY_BALLS = 3500, 60, 500


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    incumbent = Incumbent(with_floors(problem, run), run)
    with suppress(Settled, Stop):
        if start is not None and start.balls is not None:
            _begin_with(incumbent, start.balls)
        if _is_spatial(problem):
            _search_spatially(incumbent)
        else:
            _begin(incumbent)
            incumbent.offer(farthest_first_balls(incumbent.problem, run))
        close_gap(incumbent)
        if math.isinf(incumbent.bound):
            raise InfeasibleError(
                "no cover can give every cluster its min_size of points. Lower min_size, or "
                "relax max_radius or coverage."
            )
    return incumbent.outcome()


def _is_spatial(problem: Problem) -> bool:
    space = problem.space
    if not isinstance(space, VectorSpace) or not space.is_low_dimensional:
        return False
    if not problem.ball_cost.exponent or problem.has_min_size:
        return False
    size = max(space.n_points, space.n_sites)
    return size > (MANY_POINTS if problem.k < MANY_BALLS else MANY_POINTS_FOR_MANY_BALLS)


def _search_spatially(incumbent: Incumbent) -> None:
    with setup_clock:
        from ballcover.search.sums.spatial.search import SpatialSearch

    problem = incumbent.problem
    assert isinstance(problem.space, VectorSpace)
    if np.all(np.isinf(problem.ball_cost.max_radius)):
        _begin(incumbent)  # one ball will do, so there is a cover however short the limit
    spatial = SpatialSearch(incumbent, problem.space)
    spatial.find_first_cover()
    _begin(incumbent)
    spatial.narrow_gap()


def _begin(incumbent: Incumbent) -> None:
    """Make sure of a cover."""
    if math.isinf(incumbent.guide_cost):
        _begin_with(incumbent, first_cover(incumbent.problem, incumbent.run))


def _begin_with(incumbent: Incumbent, balls: Balls) -> None:
    with incumbent.run.unstoppable():
        incumbent.offer(balls)
    if math.isinf(incumbent.guide_cost):
        raise InputError("the cost overflows a float. Scale the data down.")
