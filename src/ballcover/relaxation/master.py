"""The LP over the balls and points generated so far."""

from __future__ import annotations

import highspy
import numpy as np

from ballcover.model.problem import Problem
from ballcover.relaxation.highs import new_model, run_model
from ballcover.relaxation.node import Node
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run

# The cost of the reference cover in the LP's units, which suits HiGHS's absolute tolerances.
REFERENCE_COST = 1000.0
# The cost of the column that covers everything, which keeps the LP feasible at every node.
LAST_RESORT_COST = 1000 * REFERENCE_COST

COUNT_ROW, OUTLIER_ROW, FIXED_ROWS = 0, 1, 2
LAST_RESORT, WAIVER = -2, -1
# The row that allows one ball at a site has this key plus the site's position.
SITE_LIMITS = -(2**62)
INFINITY = highspy.kHighsInf


@kernel
def _transposed(table: Floats, rows: Indices, columns: Indices) -> Floats:
    part = np.empty((len(columns), len(rows)))
    for start in range(0, len(columns), 32):  # a band that stays in the cache
        for row in range(len(rows)):
            line = table[rows[row]]
            for column in range(start, min(start + 32, len(columns))):
                part[column, row] = line[columns[column]]
    return part


class Master(Rows):
    """A HiGHS model with a column per ball."""

    def __init__(self, problem: Problem, sites: Indices, reference_cost: float, run: Run) -> None:
        super().__init__(problem, sites, run)
        self.unit = reference_cost / REFERENCE_COST
        self._store = np.zeros((0, len(sites)))  # `reach`, and room for more rows
        self._row_idle = indices()
        # Per column: its site, or WAIVER with the point in place of the radius, or LAST_RESORT.
        self._site = indices([LAST_RESORT])
        self._radius = np.zeros(1)
        self._idle = indices([0])
        self._barred = np.zeros(1, bool)
        self._only_columns_added = False

        self._model = model = new_model()
        model.setOptionValue("presolve", "off")
        model.setOptionValue("simplex_scale_strategy", 0)
        for limit in (problem.k, problem.outliers):
            model.addRow(-INFINITY, limit, 0, [], [])
        model.addCol(LAST_RESORT_COST, 0, INFINITY, 0, [], [])

    @property
    def n_columns(self) -> int:
        return len(self._site)

    @property
    def reach(self) -> Floats:
        return self._store[: len(self.keys)]

    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        return _transposed(self._store, indices(rows), indices(sites))

    def add_sites(self, sites: Indices) -> None:
        """Widen the choice of centres. All rows must be points or limits on sites."""
        sites = np.setdiff1d(sites, self.sites)
        reach = np.full((len(self.keys), len(sites)), np.inf)
        reach[self.keys >= 0] = self.reach_between(sites, self.keys[self.keys >= 0]).T
        self.sites, self._store = np.r_[self.sites, sites], np.hstack([self.reach, reach])

    def add_points(self, points: Indices) -> int:
        points = np.setdiff1d(points, self.keys)
        if not len(points):
            return 0
        demand = take(self.problem.coverage, points)
        self._add_rows(points, self.reach_between(self.sites, points).T, demand)
        if self.problem.outliers:
            rows = np.arange(len(self.keys) - len(points), len(self.keys)) + FIXED_ROWS
            self._add_columns(
                np.full(len(points), WAIVER),
                points.astype(float),
                take(self.problem.penalty, points),
                1.0,
                2 * np.arange(len(points)),
                np.column_stack([np.full(len(points), OUTLIER_ROW), rows]).ravel(),
                np.column_stack([np.ones(len(points)), demand]).ravel(),
            )
        return len(points)

    def limit_sites(self, sites: Indices) -> None:
        """Allow one ball at each of `sites`."""
        reach = np.where(sites[:, None] == np.arange(len(self.sites)), 0.0, np.inf)
        self._add_rows(SITE_LIMITS + sites, reach, np.zeros(len(sites)), most=1.0)

    def _add_rows(
        self, keys: Indices, reach: Floats, demand: Floats, most: float = INFINITY
    ) -> None:
        if not len(keys):
            return
        entries = np.where(self._site >= 0, reach[:, self._site.clip(0)] <= self._radius, 0.0)
        entries[:, 0] = demand
        rows, columns = np.nonzero(entries)
        self._model.addRows(
            len(keys),
            np.where(demand > 0, demand, -INFINITY),
            np.full(len(keys), most),
            len(rows),
            np.searchsorted(rows, np.arange(len(keys))).astype(np.int32),
            columns.astype(np.int32),
            entries[rows, columns],
        )
        before, after = len(self.keys), len(self.keys) + len(keys)
        if after > len(self._store):
            self._store = np.vstack(
                [self.reach, np.empty((after // 2 + len(keys), reach.shape[1]))]
            )
        self._store[before:after] = reach
        self.keys, self.demand = np.r_[self.keys, keys], np.r_[self.demand, demand]
        self._row_idle = np.r_[self._row_idle, np.zeros(len(keys), int)]
        self._only_columns_added = False

    def add_balls(self, sites: Indices, radii: Floats) -> int:
        """Add those of the balls that are new, and say how many that were."""
        fresh = ~np.isin(sites + 1j * radii, self._site + 1j * self._radius)
        sites, radii = sites[fresh], radii[fresh]
        holds = np.ones((len(sites), FIXED_ROWS + len(self.keys)), bool)
        holds[:, OUTLIER_ROW] = False
        holds[:, FIXED_ROWS:] = (self.reach[:, sites] <= radii).T
        columns, rows = np.nonzero(holds)
        starts = np.searchsorted(columns, np.arange(len(sites)))
        costs = self.costs(sites, radii)
        self._add_columns(sites, radii, costs, INFINITY, starts, rows, np.ones(len(rows)))
        return len(sites)

    def _add_columns(
        self,
        sites: Indices,
        radii: Floats,
        costs: Floats,
        most: float,
        starts: Indices,
        rows: Indices,
        entries: Floats,
    ) -> None:
        count = len(sites)
        self._model.addCols(
            count,
            np.minimum(costs / self.unit, LAST_RESORT_COST),
            np.zeros(count),
            np.full(count, most),
            len(rows),
            starts.astype(np.int32),
            rows.astype(np.int32),
            entries,
        )
        self._site, self._radius = np.r_[self._site, sites], np.r_[self._radius, radii]
        self._idle = np.r_[self._idle, np.zeros(count, int)]
        self._barred = np.r_[self._barred, np.zeros(count, bool)]

    def restrict(self, node: Node) -> None:
        """Allow just the solutions of `node`, whose decided points must be rows."""
        for key, reach in node.requirements:
            if key not in self.keys:
                self._add_rows(indices([key]), reach[None], np.ones(1))
        wanted = np.isin(self.keys, [key for key, _ in node.requirements])
        for row in np.flatnonzero((self.keys < 0) & (wanted != (self.demand > 0))):
            self.demand[row] = wanted[row]
            least = 1.0 if wanted[row] else -INFINITY
            self._model.changeRowBounds(int(row) + FIXED_ROWS, least, INFINITY)

        lower = np.zeros(self.n_columns)
        upper = np.where(self._radius <= node.caps[self._site.clip(0)], INFINITY, 0.0)
        upper[0], upper[self._site == WAIVER] = INFINITY, 1.0
        for point, left_out in node.decided.items():
            waiver = (self._site == WAIVER) & (self._radius == point)
            lower[waiver] = upper[waiver] = left_out
        self._barred = upper == 0
        columns = np.arange(self.n_columns, dtype=np.int32)
        self._model.changeColsBounds(len(columns), columns, lower, upper)
        self._only_columns_added = False

    def solve(self) -> Solution | None:
        """None if HiGHS fails, even from scratch."""
        model, optimal = self._model, highspy.HighsModelStatus.kOptimal
        model.setOptionValue("simplex_strategy", 4 if self._only_columns_added else 1)
        if run_model(model, self.run) != optimal:
            model.clearSolver()
            model.setOptionValue("simplex_strategy", 1)
            if run_model(model, self.run) != optimal:
                return None
        self._only_columns_added = True

        solution = model.getSolution()
        amounts, duals = np.array(solution.col_value), np.array(solution.row_dual) * self.unit
        slack = np.array(solution.row_value[FIXED_ROWS:]) - self.demand
        unwanted = self._barred | (np.array(solution.col_dual) > 1e-7)
        self._idle = np.where(unwanted, self._idle + 1, 0)
        self._row_idle = np.where(
            (duals[FIXED_ROWS:] == 0) & ((slack > 1e-7) | (self.keys < 0)), self._row_idle + 1, 0
        )
        used = (self._site >= 0) & (amounts > 1e-9)
        waived = (self._site == WAIVER) & (amounts > 1e-9)
        limits, site_prices = self.keys < SITE_LIMITS // 2, np.zeros(len(self.sites))
        site_prices[self.keys[limits] - SITE_LIMITS] = -duals[FIXED_ROWS:][limits]
        return Solution(
            model.getObjectiveValue() * self.unit,
            self._site[used],
            self._radius[used],
            amounts[used],
            dict(zip(indices(self._radius[waived]).tolist(), amounts[waived], strict=True)),
            amounts[0],
            (self.keys, duals[FIXED_ROWS:]),
            -duals[COUNT_ROW],
            site_prices,
        )

    def _basic(self) -> tuple[Mask, Mask]:
        """Which columns and which rows are basic."""
        basic = self._model.getBasicVariables()[1]  # type: ignore[attr-defined]
        columns, rows = np.zeros(self.n_columns, bool), np.zeros(len(self.keys) + FIXED_ROWS, bool)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = True
        return columns, rows[FIXED_ROWS:]

    def drop_idle(self, column_patience: int, row_patience: int, needed: Indices) -> None:
        """Straight after `solve`, drop what has long played no part, except the `needed` keys."""
        basic_columns, basic_rows = self._basic()
        waiver = self._site == WAIVER
        busy = np.isin(self.keys, self._radius[waiver & (basic_columns | (self._idle == 0))])
        rows = basic_rows & (self._row_idle > row_patience) & ~busy
        rows &= ~np.isin(self.keys, needed)
        columns = (self._site >= 0) & ~basic_columns & (self._idle > column_patience)
        columns |= waiver & np.isin(self._radius, self.keys[rows])
        self._model.deleteCols(int(columns.sum()), np.flatnonzero(columns).astype(np.int32))
        self._model.deleteRows(int(rows.sum()), np.flatnonzero(rows).astype(np.int32) + FIXED_ROWS)
        self._site, self._radius = self._site[~columns], self._radius[~columns]
        self._idle, self._barred = self._idle[~columns], self._barred[~columns]
        for place, row in enumerate(np.flatnonzero(~rows)):
            if place != row:
                self._store[place] = self._store[row]
        self.keys, self.demand = self.keys[~rows], self.demand[~rows]
        self._row_idle = self._row_idle[~rows]
