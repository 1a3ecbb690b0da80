"""A small covering LP on HiGHS, whose rows and columns come and go."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from ballcover.relaxation.highs import new_model, packed, run_model
from ballcover.runtime.arrays import Floats, Mask, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL

PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1


def limited_model(limits: Sequence[float]) -> highspy.Highs:
    """A model to solve again and again, whose first rows have these upper `limits`."""
    model = new_model()
    model.setOptionValue("presolve", "off")
    model.setOptionValue("simplex_scale_strategy", 0)
    for limit in limits:
        model.addRow(-highspy.kHighsInf, limit, 0, [], [])
    return model


def solve_again(model: highspy.Highs, run: Run, only_columns_added: bool) -> bool:
    """New columns leave the basis feasible. False if HiGHS fails, even from scratch."""
    for strategy in (PRIMAL_SIMPLEX if only_columns_added else DUAL_SIMPLEX, DUAL_SIMPLEX):
        model.setOptionValue("simplex_strategy", strategy)
        if run_model(model, run) == highspy.HighsModelStatus.kOptimal:
            return True
        model.clearSolver()
    return False


class Solved(NamedTuple):
    """Good enough to steer by. A bound comes only from pricing the `weights`."""

    value: float
    amounts: Floats  # per column
    weights: Floats  # the dual of each row
    prices: Floats  # the dual of each limit


class CoveringLP:
    """Cover each row once, at least cost, while the columns keep within some `limits`.

    `idle_columns` and `idle_rows` count the solutions in a row in which each played no part.
    """

    def __init__(self, run: Run, limits: Sequence[float] = ()) -> None:
        self.idle_columns, self.idle_rows = indices(), indices()
        self._run, self._n_limits, self._model = run, len(limits), limited_model(limits)
        self._only_columns_added = False

    def add_rows(self, holds: Mask) -> None:
        """`holds[i, j]` says whether column j covers the new row i."""
        ones = np.ones(len(holds))
        self._model.addRows(len(ones), ones, ones * highspy.kHighsInf, *packed(holds))
        self.idle_rows = np.r_[self.idle_rows, np.zeros(len(ones), int)]
        self._only_columns_added &= not len(ones)

    def add_columns(self, costs: Floats, holds: Mask, limit: int | None = None) -> None:
        """`holds[j, i]` says whether the new column j covers row i. Each counts toward `limit`."""
        count = len(costs)
        counted = np.tile(np.arange(self._n_limits) == limit, (count, 1))
        entries = packed(np.hstack([counted, holds]))
        self._model.addCols(
            count, costs, np.zeros(count), np.full(count, highspy.kHighsInf), *entries
        )
        self.idle_columns = np.r_[self.idle_columns, np.zeros(count, int)]

    def set_costs(self, costs: Floats) -> None:
        self._model.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def solve(self) -> Solved | None:
        """None if HiGHS fails, even from scratch."""
        if not solve_again(self._model, self._run, self._only_columns_added):
            return None
        self._only_columns_added = True
        solution, first = self._model.getSolution(), self._n_limits
        reduced_costs, duals = np.array(solution.col_dual), np.array(solution.row_dual)
        slack = np.array(solution.row_value[first:]) > 1 + INTEGRAL
        self.idle_columns = np.where(reduced_costs > INTEGRAL, self.idle_columns + 1, 0)
        self.idle_rows = np.where(slack, self.idle_rows + 1, 0)
        value, amounts = self._model.getObjectiveValue(), np.array(solution.col_value)
        return Solved(value, amounts, duals[first:].clip(0), -duals[:first])

    def keep(self, columns: Mask, rows: Mask) -> None:
        """Drop the others. If they were idle, the last solution stays optimal."""
        dropped = (
            (self._model.deleteCols, np.flatnonzero(~columns)),
            (self._model.deleteRows, np.flatnonzero(~rows) + self._n_limits),
        )
        for delete, places in dropped:
            if len(places):
                delete(len(places), places.astype(np.int32))
        self.idle_columns, self.idle_rows = self.idle_columns[columns], self.idle_rows[rows]
