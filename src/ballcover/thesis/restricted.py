"""LP(λ) over only the points and balls that have been generated, on HiGHS."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.covering import CoveringLP
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.thesis.instance import PADDING, Instance, count, join, no_balls

# Costs are in units of λ. A ball that is dearer than this loses to a ball for each point.
DEAREST = 1e9
# A ball, or a point, that has played no part in this many solutions in a row is dropped.
BALL_PATIENCE = 12
POINT_PATIENCE = 40


class SolverFailure(Exception):
    """HiGHS did not solve an LP that has a solution."""


class RestrictedLP:
    """A row for each of `points`, and a column for each of `balls`."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.points = indices()
        self.balls = no_balls()
        self._price = 1.0
        self._lp = CoveringLP(instance.run)

    def holds(self, balls: Balls, points: Indices) -> Mask:
        """A row per ball, saying which of `points` lie in it."""
        if not count(balls) or not len(points):
            return np.zeros((count(balls), len(points)), bool)
        table = self.instance.problem.space.table(balls.sites, points, self.instance.run)
        return table <= balls.radii[:, None] * PADDING

    def set_price(self, price: float) -> None:
        self._price = price
        self._lp.set_costs(self._costs(self.balls))

    def add_points(self, points: Indices) -> None:
        self._lp.add_rows(self.holds(self.balls, points).T)
        self.points = np.r_[self.points, points]

    def add_balls(self, balls: Balls) -> int:
        """Add those of the balls that are new, and say how many that were."""
        known = self.balls.sites + 1j * self.balls.radii
        balls = balls.at(~np.isin(balls.sites + 1j * balls.radii, known))
        self._lp.add_columns(self._costs(balls), self.holds(balls, self.points))
        self.balls = join(self.balls, balls)
        return count(balls)

    def solve(self) -> tuple[Floats, Floats]:
        """The amount of each ball, and the dual weight of each point."""
        if (solved := self._lp.solve()) is None:
            raise SolverFailure
        return solved.amounts, solved.weights * self._price

    def drop_idle(self, extra_patience: int) -> None:
        """Drop what has long played no part. The last solution stays optimal."""
        balls = self._lp.idle_columns <= BALL_PATIENCE + extra_patience
        points = self._lp.idle_rows <= POINT_PATIENCE + extra_patience
        self._lp.keep(balls, points)
        self.balls, self.points = self.balls.at(balls), self.points[points]

    def _costs(self, balls: Balls) -> Floats:
        return np.minimum(self.instance.costs(balls) / self._price + 1, DEAREST)
