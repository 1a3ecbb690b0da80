"""The restricted master LP. A column is a ball with the points that it takes."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from ballcover.model.problem import Problem
from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL, REDUCED_COST
from ballcover.search.assignment.lagrangian import Duals
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands

# What the best known plan costs in the LP's units.
SCALED_COST = 1000.0
COLUMNS_PER_POINT = 12
PRIMAL, DUAL = 4, 1


class Columns(NamedTuple):
    sites: Indices
    radii: Floats
    shares: Floats  # by column and point

    def part(self, chosen: Mask | Indices) -> Columns:
        return Columns(self.sites[chosen], self.radii[chosen], self.shares[chosen])

    def joined(self, other: Columns) -> Columns:
        sites, radii = np.r_[self.sites, other.sites], np.r_[self.radii, other.radii]
        return Columns(sites, radii, np.vstack([self.shares, other.shares]))


class Solution(NamedTuple):
    value: float
    duals: Duals
    columns: Columns  # those in use
    amounts: Floats  # of each of them
    left_out: Floats  # per point
    is_artificial: bool  # whether some row is met only by paying for its violation


class Master:
    """Rows: each point is assigned, and has its backups; each site has at most one ball; and the
    balls, the points left out and their weight are within their limits.

    An artificial column for each row keeps it feasible, and so bounds the duals. `cost` is that of
    a good plan, and sets the scale. A ball costs `ball_price` more here than in `problem`.
    """

    def __init__(self, problem: Problem, table: Floats, cost: float, ball_price: float) -> None:
        self._problem, self._table, self._ball_price = problem, table, ball_price
        n_sites, n = table.shape
        self._unit, self._violation_cost = cost / SCALED_COST, 2 * SCALED_COST
        self._weight_unit = float(np.max(problem.weights)) or 1.0
        coverage = take(problem.coverage, np.arange(n))
        self._backed = np.flatnonzero(coverage > 1)
        self._site_row = n + len(self._backed)
        self._count_row = self._site_row + n_sites
        self._n_rows = self._count_row + 3
        # Without min_size, a point that is taken twice can simply be dropped from one ball.
        self._lower = np.r_[np.ones(n), coverage[self._backed], np.zeros(n_sites + 2), -np.inf]
        self._upper = np.full(self._n_rows, np.inf)
        self._upper[:n] = 1 if problem.has_min_size else np.inf
        self._upper[self._site_row : self._count_row] = 1
        self._upper[-1] = problem.spare_weight / self._weight_unit

        self._model = new_model()
        self._model.setOptionValue("presolve", "off")
        self._model.addRows(self._n_rows, self._lower, self._upper, 0, [], [], [])
        leaving = np.zeros((n, self._n_rows))
        leaving[:, :n] = np.eye(n)
        leaving[self._backed, np.arange(n, self._site_row)] = coverage[self._backed]
        leaving[:, -2], leaving[:, -1] = 1, demands(problem) / self._weight_unit
        self._costs = np.zeros(0)
        self._append(take(problem.penalty, np.arange(n)) / self._unit, leaving)
        self._append(np.full(self._n_rows - 1, np.inf), np.eye(self._n_rows)[:-1])
        self._n_fixed = len(self._costs)
        self._columns = Columns(indices(), np.zeros(0), np.zeros((0, n)))
        self._last_used, self._solves = np.zeros(0), 0
        self._row_duals = np.zeros(self._n_rows)

    def enter(self, node: Node) -> None:
        """Allow only what `node` allows."""
        self._forget_unused()
        sites, radii, shares = self._columns
        fits = (node.floors[sites] <= radii) & (radii <= node.caps[sites])
        fits &= ~((shares > 0) & ~node.allowed()[sites]).any(axis=1)
        fits &= ~((shares < 1) & (node.taken == sites[:, None])).any(axis=1)
        usable = np.r_[~node.stays_in, np.ones(self._n_rows - 1, bool), fits]
        upper = np.where(usable, np.inf, 0.0)
        self._model.changeColsBounds(len(upper), _first(len(upper)), np.zeros(len(upper)), upper)
        self._lower[self._site_row : self._count_row] = np.where(node.required, 1, -np.inf)
        for row, (least, most) in ((-3, node.balls), (-2, node.outliers)):
            self._lower[row], self._upper[row] = least or -np.inf, most
        for row in range(self._site_row, self._n_rows - 1):
            self._model.changeRowBounds(row, self._lower[row], self._upper[row])
        self._model.setOptionValue("simplex_strategy", DUAL)

    def add(self, columns: Columns, only_improving: bool = True) -> int:
        """Add the columns that would improve the last solution. Returns how many there were."""
        sites, radii, shares = columns
        entries = np.zeros((len(sites), self._n_rows))
        entries[:, : shares.shape[1]] = shares
        holds = self._table[np.ix_(sites, self._backed)] <= radii[:, None]
        entries[:, shares.shape[1] : self._site_row] = holds
        entries[np.arange(len(sites)), self._site_row + sites] = entries[:, self._count_row] = 1
        costs = self._problem.ball_cost.costs(sites, radii[:, None])[:, 0]
        costs = (costs + self._ball_price) / self._unit
        reduced = costs - np.einsum("ij,j->i", entries, self._row_duals)
        new = np.flatnonzero(reduced < -REDUCED_COST if only_improving else costs < np.inf)
        if len(new):
            self._append(costs[new], entries[new])
            self._columns = self._columns.joined(columns.part(new))
            self._last_used = np.r_[self._last_used, np.full(len(new), self._solves)]
        return len(new)

    def solve(self, run: Run) -> Solution | None:
        """None if HiGHS fails, even from a fresh start."""
        if run_model(self._model, run) != highspy.HighsModelStatus.kOptimal:
            self._model.clearSolver()
            self._model.setOptionValue("simplex_strategy", DUAL)
            if run_model(self._model, run) != highspy.HighsModelStatus.kOptimal:
                return None
        self._model.setOptionValue("simplex_strategy", PRIMAL)
        found, n = self._model.getSolution(), self._table.shape[1]
        amounts, self._row_duals = np.array(found.col_value), np.array(found.row_dual)
        used = np.flatnonzero(amounts[self._n_fixed :] > INTEGRAL / 100)
        self._solves += 1
        self._last_used[used] = self._solves
        prices, holding = self._row_duals * self._unit, np.zeros(n)
        holding[self._backed] = np.maximum(prices[n : self._site_row], 0)
        serve = max(-prices[-1], 0.0) / self._weight_unit if self._upper[-1] < np.inf else 0.0
        # A column whose cost was cut down to that of a violation is as good as artificial.
        is_artificial = bool(amounts[self._costs > self._violation_cost].sum() > INTEGRAL / 100)
        return Solution(
            self._model.getInfo().objective_function_value * self._unit,
            Duals(prices[:n], holding, float(serve)),
            self._columns.part(used),
            amounts[self._n_fixed + used],
            amounts[:n],
            is_artificial,
        )

    def raise_violation_cost(self) -> bool:
        """Returns False once higher costs would drown the others in rounding errors."""
        if self._violation_cost > 1e4 * SCALED_COST:
            return False
        self._violation_cost *= 10
        costs = np.minimum(self._costs, self._violation_cost)
        self._model.changeColsCost(len(costs), _first(len(costs)), costs)
        return True

    def _append(self, costs: Floats, entries: Floats) -> None:
        matrix, count = csr_array(entries), len(costs)
        self._costs = np.r_[self._costs, costs]
        bounds = np.zeros(count), np.full(count, np.inf)
        lists = matrix.indptr[:-1], matrix.indices, matrix.data
        self._model.addCols(
            count, np.minimum(costs, self._violation_cost), *bounds, matrix.nnz, *lists
        )

    def _forget_unused(self) -> None:
        most = COLUMNS_PER_POINT * max(self._table.shape[1], 50)
        if len(self._last_used) > 1.5 * most:
            stale = np.sort(np.argsort(self._last_used, kind="stable")[:-most])
            self._model.deleteCols(len(stale), (self._n_fixed + stale).astype(np.int32))
            self._costs = np.delete(self._costs, self._n_fixed + stale)
            self._columns = self._columns.part(np.delete(np.arange(len(self._last_used)), stale))
            self._last_used = np.delete(self._last_used, stale)


def _first(count: int) -> np.ndarray:
    return np.arange(count, dtype=np.int32)
