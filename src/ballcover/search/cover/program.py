"""A set cover's linear program on HiGHS, which supplies weights. Their bound is worked out here."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ballcover.model.proof import Weights
from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.arrays import Floats, Mask, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.search.cover.bound import least
from ballcover.search.cover.cuts import Inequality
from ballcover.search.cover.setcover import Goal, SetCover

# In the solver's units, the best cover so far costs this much. Larger factors are cut down to it.
SCALE = 1e3


class Duals(NamedTuple):
    """Weights on the rows and then on the cuts, what they prove, and each column's value."""

    weights: Floats
    serve: float
    is_ray: bool
    bound: float
    values: Floats


class Program:
    """The columns are the sets and then, if the goal is partial, each row's being left out."""

    def __init__(self, cover: SetCover, goal: Goal) -> None:
        self.cover, self.goal = cover, goal
        rows, n_sets, lists = cover.rows, cover.n_sets, cover.sets_of
        n_out = cover.n_rows if goal.is_partial else 0
        holds = np.ones(cover.n_entries), indices(lists.items), lists.starts
        self.holds = sparse.csr_array(holds, (cover.n_rows, n_sets + n_out))
        if n_out:
            self.holds += sparse.diags_array(
                rows.coverage * 1.0, offsets=n_sets, shape=self.holds.shape
            )
        self._is_set = np.arange(n_sets + n_out) < n_sets
        self._demands = np.r_[np.zeros(n_sets), rows.weights[:n_out]]
        self._costs = self._is_set * 1.0 if goal.counts_sets else self._demands
        self._by_column, self._needs = self.holds.T.tocsr(), rows.needs.astype(float)
        self._cuts, self._unit = indices(), 0.0

        self._model = model = new_model()
        model.setOptionValue("presolve", "off")
        self._columns = np.arange(n_sets + n_out, dtype=np.int32)
        model.addVars(len(self._columns), np.zeros(len(self._columns)), np.ones(len(self._columns)))
        self._spare = goal.spare_weight if 0 < goal.spare_weight < np.inf else 1.0
        limits = [
            goal.spare_weight / self._spare,
            np.inf if goal.counts_sets else goal.k,
            goal.outliers,
        ]
        factors = np.array(
            [np.minimum(self._demands / self._spare, SCALE), self._is_set, ~self._is_set]
        )
        factors[np.isinf(limits)] = 0.0
        self._add_rows(sparse.csr_array(-factors), np.array([-limit for limit in limits], float))
        self._n_limits = len(limits)
        self._add_rows(self.holds, self._needs)

    def _add_rows(self, matrix: sparse.csr_array, demands: Floats) -> None:
        lists = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._model.addRows(
            len(demands), demands, np.full(len(demands), np.inf), matrix.nnz, *lists
        )

    def add_cuts(self, cuts: list[Inequality], numbers: list[int]) -> None:
        """`numbers` are those by which the proof knows them."""
        matrix = sparse.csr_array(np.array([cut.factors for cut in cuts]))
        demands = np.array([cut.demand for cut in cuts])
        self._add_rows(matrix, demands)
        self._by_column = sparse.hstack([self._by_column, matrix.T.tocsr()], format="csr")
        self._needs, self._cuts = np.r_[self._needs, demands], np.r_[self._cuts, numbers]

    def drop_idle_cuts(self, duals: Duals) -> None:
        is_idle = (duals.weights == 0) & (np.arange(len(self._needs)) >= self.cover.n_rows)
        if (idle := np.flatnonzero(is_idle)).size:
            self._model.deleteRows(len(idle), (self._n_limits + idle).astype(np.int32))
            self._by_column, self._needs = self._by_column[:, ~is_idle], self._needs[~is_idle]
            self._cuts = self._cuts[~is_idle[self.cover.n_rows :]]

    def solve(self, lower: Mask, upper: Mask, cost: float, run: Run) -> tuple[Floats | None, Duals]:
        """The amounts, unless there are none; and the duals. `cost` is that of the best cover."""
        model, count = self._model, len(self._columns)
        unit = 1.0 if self.goal.counts_sets else cost / SCALE
        if not self._unit / 16 < unit <= self._unit:
            # A row that alone costs more than the best cover need not swamp the others.
            self._unit = unit
            model.changeColsCost(count, self._columns, np.minimum(self._costs / unit, SCALE**2))
        model.changeColsBounds(count, self._columns, lower.astype(float), upper.astype(float))
        status = run_model(model, run)
        run.spend(5e4 + 60 * count + self._by_column.nnz)
        if status == highspy.HighsModelStatus.kInfeasible:
            ray = np.abs(model.getDualRay()[2])  # type: ignore[attr-defined]  # not in the stubs
            return None, self._duals(ray, lower, upper, is_ray=True)
        solution = model.getSolution()
        duals = np.nan_to_num(np.maximum(solution.row_dual, 0.0)) * self._unit
        return np.array(solution.col_value), self._duals(duals, lower, upper, is_ray=False)

    def _duals(self, found: Floats, lower: Mask, upper: Mask, *, is_ray: bool) -> Duals:
        goal, weights = self.goal, found[self._n_limits :]
        serve = float(found[0] / self._spare) if goal.spare_weight < np.inf else 0.0
        loads = self._by_column @ weights
        values = self._costs * (not is_ray) + serve * self._demands - loads
        terms = [float(self._needs @ weights), -serve * goal.spare_weight if serve else 0.0]
        terms.append(goal.fixed * (goal.counts_sets and not is_ray))
        for group, limit in self._groups():
            room = limit - np.count_nonzero(group & lower)
            terms.append(least(values[group & upper & ~lower], room) if room >= 0 else np.inf)
        terms.append(float(values @ lower))
        sizes = 2 * np.abs(terms).sum() + float(loads @ lower)
        bound = np.inf if np.inf in terms else sum(terms) - ROUNDING_MARGIN * sizes
        return Duals(
            weights, serve, is_ray, (np.inf if bound > 0 else 0.0) if is_ray else bound, values
        )

    def _groups(self) -> list[tuple[Mask, float]]:
        k = np.inf if self.goal.counts_sets else self.goal.k
        return [(self._is_set, k), (~self._is_set, self.goal.outliers)]

    def hopeless_sets(self, duals: Duals, lower: Mask, upper: Mask, cutoff: float) -> Mask:
        """The open sets with which a cover would cost `cutoff` or more."""
        is_open = self._is_set & upper & ~lower
        room, replaced = self._groups()[0][1] - np.count_nonzero(self._is_set & lower), 0.0
        if 0 < room <= np.count_nonzero(is_open):
            replaced = min(np.partition(duals.values[is_open], int(room) - 1)[int(room) - 1], 0.0)
        rises = duals.values - replaced
        return is_open & (duals.bound + rises - ROUNDING_MARGIN * np.abs(duals.values) >= cutoff)

    def step(self, duals: Duals, cutoff: float = np.inf) -> Weights:
        on_rows, on_cuts = np.split(duals.weights, [self.cover.n_rows])
        return Weights(
            self.cover.rows.points[on_rows > 0],
            on_rows[on_rows > 0],
            cuts=self._cuts[on_cuts > 0],
            cut_weights=on_cuts[on_cuts > 0],
            serve=duals.serve,
            is_ray=duals.is_ray,
            cutoff=cutoff,
        )
