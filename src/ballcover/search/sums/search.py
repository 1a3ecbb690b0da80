"""The default method for sums over balls: a search that suits the data, then branch and price."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.errors import InputError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.sums.exact import close_gap
from ballcover.search.sums.feasible import first_cover
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.starts import spread_balls
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.vectors import VectorSpace

# From these sizes on, a search for large problems comes before any branching.
MANY_POINTS, MANY_BALLS, MANY_POINTS_FOR_MANY_BALLS = 2000, 60, 500


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    incumbent, space = Incumbent(problem, run), problem.space
    many = MANY_POINTS if problem.k < MANY_BALLS else MANY_POINTS_FOR_MANY_BALLS
    is_large = space.in_memory and max(space.n_points, space.n_sites) > many
    with incumbent.searching():
        if start is not None and start.balls is not None:
            _begin_with(incumbent, start.balls)
        if is_large and is_indexed(space):
            _search_spatially(incumbent, space)
        else:
            _begin(incumbent)
            if not (is_large and _search_pairs(incumbent)):
                if space.in_memory and max(space.n_points, space.n_sites) > MANY_POINTS:
                    _search_by_tables(incumbent, needs_cover=run.seeks_covers or start is None)
                else:
                    incumbent.offer(spread_balls(problem, run))
        close_gap(incumbent)
    return incumbent.outcome()


def _search_spatially(incumbent: Incumbent, space: VectorSpace) -> None:
    with setup_clock:
        from ballcover.search.sums.spatial.search import SpatialSearch

    if np.all(np.isinf(incumbent.problem.ball_cost.max_radius)):
        _begin(incumbent)  # one ball will do, so there is a cover however short the limit
    spatial = SpatialSearch(incumbent, space)
    spatial.begin()
    _begin(incumbent)
    spatial.narrow_gap()


def _search_pairs(incumbent: Incumbent) -> bool:
    """Says whether the pairs in reach were few enough to list."""
    with setup_clock:
        from ballcover.search.sums.sparse.search import search_in_reach

    problem, space = incumbent.problem, incumbent.problem.space
    is_capped = isinstance(space, SparseSpace) or np.isfinite(problem.ball_cost.max_radius).any()
    return bool(is_capped and search_in_reach(incumbent))


def _search_by_tables(incumbent: Incumbent, *, needs_cover: bool) -> None:
    with setup_clock:
        from ballcover.search.sums.tabled.search import search_by_tables

    search_by_tables(incumbent, needs_cover=needs_cover)


def _begin(incumbent: Incumbent) -> None:
    """Make sure of a cover."""
    if math.isinf(incumbent.cost):
        _begin_with(incumbent, first_cover(incumbent.problem, incumbent.run))


def _begin_with(incumbent: Incumbent, balls: Balls) -> None:
    with incumbent.run.unstoppable():
        incumbent.offer(balls)
    if math.isinf(incumbent.cost):
        raise InputError("the cost overflows a float. Scale the data down.")
