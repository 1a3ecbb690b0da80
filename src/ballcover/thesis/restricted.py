"""LP(λ) over only the points and balls that have been generated, on HiGHS."""

from __future__ import annotations

import highspy
import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.thesis.instance import PADDING, Instance, count, join, no_balls, pick

# Costs are in units of λ. A ball that is dearer than this loses to a ball for each point.
DEAREST = 1e9
# A ball, or a point, that has played no part in this many solutions in a row is dropped.
BALL_PATIENCE = 12
POINT_PATIENCE = 40
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1


class SolverFailure(Exception):
    """HiGHS did not solve an LP that has a solution."""


class RestrictedLP:
    """A row for each of `points`, and a column for each of `balls`."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.points = indices()
        self.balls = no_balls()
        self._price = 1.0
        self._strategy = DUAL_SIMPLEX
        self._idle_balls, self._idle_points = indices(), indices()
        self._model = new_model()
        self._model.setOptionValue("presolve", "off")
        self._model.setOptionValue("simplex_scale_strategy", 0)

    def holds(self, balls: Balls, points: Indices) -> Mask:
        """A row per ball, saying which of `points` lie in it."""
        if not count(balls) or not len(points):
            return np.zeros((count(balls), len(points)), bool)
        table = self.instance.problem.space.table(balls.sites, points, self.instance.run)
        return table <= balls.radii[:, None] * PADDING

    def set_price(self, price: float) -> None:
        self._price = price
        columns = np.arange(count(self.balls), dtype=np.int32)
        self._model.changeColsCost(len(columns), columns, self._costs(self.balls))

    def add_points(self, points: Indices) -> None:
        size, entries = len(points), _sparse(self.holds(self.balls, points).T)
        self._model.addRows(size, np.ones(size), np.full(size, highspy.kHighsInf), *entries)
        self.points = np.r_[self.points, points]
        self._idle_points = np.r_[self._idle_points, np.zeros(size, int)]
        self._strategy = DUAL_SIMPLEX

    def add_balls(self, balls: Balls) -> int:
        """Add those of the balls that are new, and say how many that were."""
        known = self.balls.sites + 1j * self.balls.radii
        balls = pick(balls, ~np.isin(balls.sites + 1j * balls.radii, known))
        size, entries = count(balls), _sparse(self.holds(balls, self.points))
        most = np.full(size, highspy.kHighsInf)
        self._model.addCols(size, self._costs(balls), np.zeros(size), most, *entries)
        self.balls = join(self.balls, balls)
        self._idle_balls = np.r_[self._idle_balls, np.zeros(size, int)]
        return size

    def solve(self) -> tuple[Floats, Floats]:
        """The amount of each ball, and the dual weight of each point."""
        self._model.setOptionValue("simplex_strategy", self._strategy)
        if not self._run():
            self._model.clearSolver()
            self._model.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
            if not self._run():
                raise SolverFailure
        self._strategy = PRIMAL_SIMPLEX
        solution = self._model.getSolution()
        unused = np.array(solution.col_dual) > INTEGRAL
        slack = np.array(solution.row_value) > 1 + INTEGRAL
        self._idle_balls = np.where(unused, self._idle_balls + 1, 0)
        self._idle_points = np.where(slack, self._idle_points + 1, 0)
        return np.array(solution.col_value), np.maximum(solution.row_dual, 0.0) * self._price

    def drop_idle(self, extra_patience: int) -> None:
        """Drop what has long played no part. The last solution stays optimal."""
        balls = self._idle_balls > BALL_PATIENCE + extra_patience
        points = self._idle_points > POINT_PATIENCE + extra_patience
        self._model.deleteCols(int(balls.sum()), np.flatnonzero(balls).astype(np.int32))
        self._model.deleteRows(int(points.sum()), np.flatnonzero(points).astype(np.int32))
        self.balls, self._idle_balls = pick(self.balls, ~balls), self._idle_balls[~balls]
        self.points, self._idle_points = self.points[~points], self._idle_points[~points]

    def _costs(self, balls: Balls) -> Floats:
        return np.minimum(self.instance.costs(balls) / self._price + 1, DEAREST)

    def _run(self) -> bool:
        return run_model(self._model, self.instance.run) == highspy.HighsModelStatus.kOptimal


def _sparse(holds: Mask) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """The rows of `holds` as HiGHS takes them: entry count, starts, positions and values."""
    rows, positions = np.nonzero(holds)
    starts = np.searchsorted(rows, np.arange(len(holds)))
    return len(rows), starts.astype(np.int32), positions.astype(np.int32), np.ones(len(rows))
