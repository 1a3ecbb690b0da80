"""Pricing on coordinates, by branch and bound over the k-d tree of sites."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.lagrangian import Duals
from ballcover.search.assignment.large.balls import Found
from ballcover.search.assignment.plan import demands, usable_rooms
from ballcover.spaces.knapsack_pricing import KnapsackPricer
from ballcover.spaces.knapsack_rings import BARRED
from ballcover.spaces.rings import summing_error
from ballcover.spaces.vectors import VectorSpace

# A sample has this many points for each ball.
POINTS_PER_BALL = 60
# Sites in a cell of this share of the radius share one answer of an exact pass.
CELL = 0.07


class ByTree:
    def __init__(self, problem: Problem, space: VectorSpace, n_balls: int, run: Run) -> None:
        self._problem, self._run, self._demands = problem, run, demands(problem)
        sites, self._order = np.arange(space.n_sites), space.point_tree().order
        rooms, needs = usable_rooms(problem), take(problem.min_size, sites)
        self._exact = self._rough = KnapsackPricer(space, problem.ball_cost, rooms, needs)
        share = min(POINTS_PER_BALL * n_balls / space.n_points, 1.0)
        self._chances = np.full(space.n_points, share)
        if problem.has_min_size:
            self._rough = KnapsackPricer(space, problem.ball_cost, rooms, np.round(share * needs))
        elif share < 1 and self._demands.any():
            self._chances = np.clip(share * self._demands / self._demands.mean(), share / 8, 1.0)

    def sample(self, duals: Duals, tolls: Floats, usage: Floats, cell: float) -> Found:
        """Of one site per `cell`, and with a systematic sample of the points to take."""
        order, chances = self._order, self._chances
        marks = np.floor(np.cumsum(np.r_[self._run.rng.random(), chances[order]]))
        taking = np.full(len(order), BARRED)
        drawn = order[np.diff(marks) > 0]
        taking[drawn] = duals.taking[drawn] / chances[drawn]
        prices = duals.holding, taking, self._demands / chances
        return self._found(*self._rough.bargains(*prices, tolls, cell, self._run, exactly=False))

    def every(
        self, duals: Duals, tolls: Floats, last: Found | None
    ) -> Generator[None, None, Found]:
        """Of all sites. Values are lowered by twice what `verify` gives up for rounding."""
        yield
        prices, error = (duals.holding, duals.taking, self._demands), 2 * summing_error(*duals[:2])
        asked = *prices, tolls - error, CELL, self._run
        return self._found(*self._exact.bargains(*asked, exactly=True))

    def _found(self, balls: Balls, values: Floats, counts: np.ndarray) -> Found:
        ball_cost, limits = self._problem.ball_cost, self._problem.ball_cost.limits(balls.sites)
        radii = np.maximum(balls.radii, take(ball_cost.min_radius, balls.sites))
        radii = np.minimum(radii, limits) if ball_cost.exponent else limits
        return Found(Balls(balls.sites, radii), values, counts)
