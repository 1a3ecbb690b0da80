"""The LP over the free balls and the points generated so far."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.search.free.balls import FreeBalls, distances
from ballcover.search.free.incumbent import Incumbent

# The cost of the first cover in the LP's units, which suits HiGHS's absolute tolerances.
REFERENCE_COST = 1000.0
# Solves for which a ball or a point may play no part before it is dropped.
BALL_PATIENCE, POINT_PATIENCE = 12, 25
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1


class Solution(NamedTuple):
    value: float
    balls: FreeBalls
    amounts: Floats
    weights: Floats  # per point
    ball_price: float  # the dual of the count


class Master:
    """Row 0 counts the balls, and the others cover `points`.

    Column 0 stands for a whole cover at a high price, which keeps the LP feasible. The others
    are `balls`, which cost (scale * radius) ** exponent.
    """

    def __init__(self, best: Incumbent, scale: float) -> None:
        self.best, self.run, self.scale = best, best.run, scale
        self.unit = best.cost * scale**best.exponent / REFERENCE_COST
        self.points: Indices = np.arange(0)
        self.balls = FreeBalls(best.vectors[:0], np.zeros(0))
        self._ball_idle = self._point_idle = np.arange(0)
        self._strategy = DUAL_SIMPLEX
        self._model = model = new_model()
        model.setOptionValue("presolve", "off")
        model.setOptionValue("simplex_scale_strategy", 0)
        model.addRow(-highspy.kHighsInf, best.k, 0, [], [])
        model.addCol(100 * REFERENCE_COST, 0, highspy.kHighsInf, 0, [], [])

    def add_points(self, points: Indices) -> int:
        """Add those of the points that are new, and say how many that were."""
        points = np.setdiff1d(points, self.points)
        count = len(points)
        entries = _sparse(self.holds(self.balls, points).T)
        self._model.addRows(count, np.ones(count), np.full(count, highspy.kHighsInf), *entries)
        self.points = np.r_[self.points, points]
        self._point_idle = np.r_[self._point_idle, np.zeros(count, int)]
        self._strategy = DUAL_SIMPLEX if count else self._strategy
        return count

    def add_balls(self, balls: FreeBalls, solution: Solution | None = None) -> int:
        """Add the balls, or those that would improve `solution`, and say how many that were."""
        holds = self.holds(balls, self.points)
        with np.errstate(over="ignore"):
            costs = (self.scale * balls.radii) ** self.best.exponent / self.unit
        chosen = np.flatnonzero(costs < 100 * REFERENCE_COST)
        if solution is not None:
            gains = (
                (holds * solution.weights).sum(axis=1) - solution.ball_price
            ) / self.unit - costs
            chosen = np.unique(gains, return_index=True)[1]
            chosen = chosen[gains[chosen] > 2e-7]
        count = len(chosen)
        unlimited, entries = np.full(count, highspy.kHighsInf), _sparse(holds[chosen])
        self._model.addCols(count, costs[chosen], np.zeros(count), unlimited, *entries)
        self.balls = FreeBalls(
            np.vstack([self.balls.centers, balls.centers[chosen]]),
            np.r_[self.balls.radii, balls.radii[chosen]],
        )
        self._ball_idle = np.r_[self._ball_idle, np.zeros(count, int)]
        return count

    def solve(self) -> Solution | None:
        """None if HiGHS fails, even from scratch."""
        model, optimal = self._model, highspy.HighsModelStatus.kOptimal
        model.setOptionValue("simplex_strategy", self._strategy)
        if run_model(model, self.run) != optimal:
            model.clearSolver()
            model.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
            if run_model(model, self.run) != optimal:
                return None
        self._strategy = PRIMAL_SIMPLEX

        solution = model.getSolution()
        amounts, duals = np.array(solution.col_value[1:]), np.array(solution.row_dual) * self.unit
        self._ball_idle = np.where(np.array(solution.col_dual[1:]) > 1e-7, self._ball_idle + 1, 0)
        slack = np.array(solution.row_value[1:]) > 1 + 1e-7
        self._point_idle = np.where(slack, self._point_idle + 1, 0)
        used = amounts > 1e-9
        balls = FreeBalls(self.balls.centers[used], self.balls.radii[used])
        value = model.getObjectiveValue() * self.unit
        return Solution(value, balls, amounts[used], duals[1:].clip(0), -duals[0])

    def drop_idle(self, needed: Mask) -> Mask:
        """Straight after `solve`, drop what has long played no part. Returns the points kept."""
        balls = self._ball_idle <= BALL_PATIENCE
        points = needed | (self._point_idle <= POINT_PATIENCE)
        for delete, kept in ((self._model.deleteCols, balls), (self._model.deleteRows, points)):
            if not kept.all():
                delete(int((~kept).sum()), np.flatnonzero(~kept).astype(np.int32) + 1)
        self.balls = FreeBalls(self.balls.centers[balls], self.balls.radii[balls])
        self.points = self.points[points]
        self._ball_idle, self._point_idle = self._ball_idle[balls], self._point_idle[points]
        return points

    def holds(self, balls: FreeBalls, points: Indices) -> Mask:
        return distances(self.best.vectors, balls.centers, points, self.run) <= balls.radii[:, None]


def _sparse(holds: Mask) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    """Rows of ones for HiGHS, each with a further one at position 0."""
    lines, places = np.nonzero(np.column_stack([np.ones(len(holds), bool), holds]))
    starts = np.searchsorted(lines, np.arange(len(holds)))
    return len(lines), starts.astype(np.int32), places.astype(np.int32), np.ones(len(lines))
