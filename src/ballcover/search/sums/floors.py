"""The least radius that a ball at each site is worth having."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, PerItem, take
from ballcover.runtime.run import Run

# `verify` applies the same limit, so it is part of the result format.
MAX_PAIRS_FOR_FLOORS = 1e8
LONGEST = 1e300


def with_floors(problem: Problem, run: Run) -> Problem:
    """The same problem, with radii that no best cover needs ruled out.

    A ball must reach its `min_size` nearest points. Where balls are only counted, each may as
    well be as large as it is allowed to be.
    """
    space, ball_cost = problem.space, problem.ball_cost
    floors: PerItem = ball_cost.min_radius
    if problem.has_min_size and space.n_sites * space.n_points <= MAX_PAIRS_FOR_FLOORS:
        floors = np.maximum(floors, _reach_for_min_size(problem, run))
    ball_cost = replace(ball_cost, min_radius=floors)
    if problem.objective == "count":
        ball_cost = replace(ball_cost, min_radius=widest_radii(ball_cost))
    return replace(problem, ball_cost=ball_cost)


def widest_radii(ball_cost: BallCost) -> PerItem:
    """Each site's largest radius, kept finite; or its floor, where that closes the site."""
    return np.maximum(ball_cost.min_radius, np.minimum(ball_cost.max_radius, LONGEST))


def _reach_for_min_size(problem: Problem, run: Run) -> Floats:
    space = problem.space
    points = np.arange(space.n_points)

    def reach(block: slice) -> Floats:
        sites = np.arange(block.start, block.stop)
        sizes = take(problem.min_size, sites).clip(max=space.n_points + 1).astype(int)
        ends = np.zeros((len(sites), 1)), np.full((len(sites), 1), np.inf)
        table = np.hstack([space.distances(sites, points), *ends])
        table.sort(axis=1)
        return table[np.arange(len(sites)), sizes]

    run.spend(space.n_sites * space.n_points * (space.steps_per_distance + 5))
    return np.concatenate(run.map(reach, space.blocks(space.n_sites, space.n_points)))
