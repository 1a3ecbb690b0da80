"""The LP over the free balls and the points generated so far."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.relaxation.covering import CoveringLP
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import REDUCED_COST
from ballcover.search.free.balls import FreeBalls, distances, joined
from ballcover.spaces.vectors import VectorSpace

# The cost of the first cover in the LP's units, which suits HiGHS's absolute tolerances.
REFERENCE_COST = 1000.0
LAST_RESORT = 100 * REFERENCE_COST
# Solves for which a ball or a point may play no part before it is dropped.
BALL_PATIENCE, POINT_PATIENCE = 12, 25


class Solution(NamedTuple):
    value: float
    balls: FreeBalls
    amounts: Floats
    weights: Floats  # per point
    ball_price: float  # the dual of the count


class Master:
    """At most k of `balls` cover `points`. One costs (scale * radius) ** exponent.

    Column 0 stands for a whole cover at a high price, which keeps the LP feasible. This is not the
    master of `relaxation`, whose columns are a site and a radius: these have no site.
    """

    def __init__(
        self, space: VectorSpace, k: int, exponent: float, scale: float, cost: float, run: Run
    ) -> None:
        self.points: Indices = np.arange(0)
        self.balls = FreeBalls(space.vectors[:0], np.zeros(0))
        self._space, self._exponent, self._scale, self._run = space, exponent, scale, run
        self._unit = cost * scale**exponent / REFERENCE_COST
        self._lp = CoveringLP(run, [k])
        self._lp.add_columns(np.array([LAST_RESORT]), np.zeros((1, 0), bool))

    def add_points(self, points: Indices) -> int:
        """Add those of the points that are new, and say how many that were."""
        points = np.setdiff1d(points, self.points)
        self._lp.add_rows(np.vstack([np.ones(len(points), bool), self.holds(self.balls, points)]).T)
        self.points = np.r_[self.points, points]
        return len(points)

    def add_balls(self, balls: FreeBalls, solution: Solution | None = None) -> int:
        """Add the balls, or those that would improve `solution`, and say how many that were."""
        holds = self.holds(balls, self.points)
        with np.errstate(over="ignore"):
            costs = (self._scale * balls.radii) ** self._exponent / self._unit
        chosen = np.flatnonzero(costs < LAST_RESORT)
        if solution is not None:
            gathered = (holds * solution.weights).sum(axis=1)
            gains = (gathered - solution.ball_price) / self._unit - costs
            chosen = np.unique(gains, return_index=True)[1]
            chosen = chosen[gains[chosen] > REDUCED_COST]
        self._lp.add_columns(costs[chosen], holds[chosen], limit=0)
        self.balls = joined(self.balls, balls.pick(chosen))
        return len(chosen)

    def solve(self) -> Solution | None:
        if (solved := self._lp.solve()) is None:
            return None
        used, unit = np.flatnonzero(solved.amounts[1:] > 1e-9), self._unit
        balls, amounts = self.balls.pick(used), solved.amounts[1:][used]
        price = solved.prices[0] * unit
        return Solution(solved.value * unit, balls, amounts, solved.weights * unit, price)

    def drop_idle(self, needed: Mask) -> Mask:
        """Straight after `solve`, drop what has long played no part. Returns the points kept."""
        balls = self._lp.idle_columns[1:] <= BALL_PATIENCE
        points = needed | (self._lp.idle_rows <= POINT_PATIENCE)
        self._lp.keep(np.r_[True, balls], points)
        self.balls, self.points = self.balls.pick(np.flatnonzero(balls)), self.points[points]
        return points

    def holds(self, balls: FreeBalls, points: Indices) -> Mask:
        return distances(self._space, balls.centers, points, self._run) <= balls.radii[:, None]
