"""The LP over the balls and rows generated so far, for the simplex method."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from ballcover.model.problem import Problem
from ballcover.relaxation.covering import limited_model, solve_again
from ballcover.relaxation.highs import packed
from ballcover.relaxation.keys import (
    FIRST_SITE,
    CutPool,
    is_cut,
    is_requirement,
    is_site,
    points_of,
)
from ballcover.relaxation.node import Node
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, positions, take
from ballcover.runtime.run import Run

# The cost of the best cover in the LP's units, which suits HiGHS's absolute tolerances.
REFERENCE_COST = 1000.0
# Once that cost has fallen this many times, the tolerances are too coarse for it.
RESCALE = 4
# The cost of the column that covers everything, which keeps the LP feasible at every node.
LAST_RESORT_COST = 1000 * REFERENCE_COST

# The first rows limit the balls, the points left out, and the weight of those.
COUNT_ROW, OUTLIER_ROW, SERVE_ROW, FIXED_ROWS = 0, 1, 2, 3
LAST_RESORT, WAIVER = -2, -1
INFINITY = highspy.kHighsInf


class Master(Rows):
    """A HiGHS model with a column per ball, and one for leaving out each point."""

    def __init__(
        self, problem: Problem, sites: Indices, run: Run, cuts: CutPool | None = None
    ) -> None:
        super().__init__(problem, sites, run, cuts)
        self.unit = np.inf  # until `rescale`
        self._store = np.zeros((0, len(sites)))  # the reach of each row, and room for more
        self._row_idle = indices()
        # Per column: its site, or WAIVER with the point in place of the radius, or LAST_RESORT.
        self._site, self._radius = indices([LAST_RESORT]), np.zeros(1)
        self._cost, self._idle = np.array([np.inf]), indices([0])
        self._barred = np.zeros(1, bool)
        self._only_columns_added = False

        self._model = limited_model([problem.k, problem.outliers, 1.0])
        self._model.addCol(LAST_RESORT_COST, 0, INFINITY, 0, [], [])
        required = np.flatnonzero(self.is_required)
        self.limit_sites(required)
        self.add_balls(required, self.least_radii(required))

    def rescale(self, cost: float) -> bool:
        """Fit the LP's units to covers of this cost. Says whether they changed."""
        if cost * RESCALE > self.unit * REFERENCE_COST:
            return False
        self.unit = cost / REFERENCE_COST
        columns = np.arange(len(self._cost), dtype=np.int32)
        self._model.changeColsCost(len(columns), columns, self._scaled(self._cost))
        return True

    def _scaled(self, costs: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.fmin(costs / self.unit, LAST_RESORT_COST)

    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        return np.ascontiguousarray(self._store[rows].take(sites, axis=1).T)

    def add_sites(self, sites: Indices) -> None:
        """Widen the choice of centres. All rows must be points or limits on sites."""
        sites = np.setdiff1d(sites, self.sites)
        reach = np.full((len(self.keys), len(sites)), np.inf)
        reach[self.keys >= 0] = self.reach_between(sites, self.keys[self.keys >= 0]).T
        self._store = np.hstack([self._store[: len(self.keys)], reach])
        self.sites = np.r_[self.sites, sites]

    def add_points(self, points: Indices) -> int:
        problem, points = self.problem, np.setdiff1d(points, self.keys)
        if not len(points):
            return 0
        demand = take(problem.coverage, points)
        self._add_rows(points, self.reach_between(self.sites, points).T, demand)
        if problem.outliers:
            # Weight is measured in shares of the spare. A point of more can only be covered.
            with np.errstate(over="ignore"):
                loads = take(problem.weights, points) / max(problem.spare_weight, 1e-300)
            entries = np.zeros((len(points), FIXED_ROWS + len(self.keys)))
            entries[:, OUTLIER_ROW], entries[:, SERVE_ROW] = 1.0, loads.clip(max=1e6)
            entries[:, -len(points) :] = np.diag(demand)
            penalties = take(problem.penalty, points)
            self._add_columns(
                np.full(len(points), WAIVER), points.astype(float), penalties, 1.0, entries
            )
        return len(points)

    def add_cuts(self, keys: Indices) -> None:
        keys = np.setdiff1d(keys, self.keys)
        if len(keys):
            self.add_points(
                indices([p for key in keys.tolist() for p in points_of(self.cuts[key])])
            )
            demand, reaches = zip(*map(self.cut_row, keys.tolist()), strict=True)
            unused = np.full(len(self.sites), np.inf)
            reach = np.array([unused if each is None else each for each in reaches])
            self._add_rows(keys, reach, np.array(demand))

    def limit_sites(self, sites: Indices) -> None:
        """Allow one ball at each of `sites`; and where one is required, no fewer."""
        reach = np.where(sites[:, None] == np.arange(len(self.sites)), 0.0, np.inf)
        least = self.is_required[sites].astype(float)
        self._add_rows(FIRST_SITE + sites, reach, least, most=1.0)

    def _add_rows(
        self, keys: Indices, reach: Floats, least: Floats, most: float = INFINITY
    ) -> None:
        if not len(keys):
            return
        before, after = len(self.keys), len(self.keys) + len(keys)
        if after > len(self._store):
            room = np.empty((after // 2 + len(keys), reach.shape[1]))
            self._store = np.vstack([self._store[:before], room])
        self._store[before:after] = reach
        self.set_rows(np.r_[self.keys, keys], np.r_[self.demand, least * ~is_site(keys)])
        self._row_idle = np.r_[self._row_idle, np.zeros(len(keys), int)]

        entries, balls = np.zeros((len(keys), len(self._site))), self._site >= 0
        new = np.arange(before, after)
        entries[:, balls] = self.counts(self._site[balls], self._radius[balls], new).T
        entries[:, 0] = least
        if self.problem.outliers and is_cut(keys).any():
            (rows, points, amounts), fresh = self.waivers, self.waivers.rows >= before
            rows, points, amounts = rows[fresh], points[fresh], amounts[fresh]
            waivers = np.flatnonzero(self._site == WAIVER)
            columns = waivers[positions(self.keys[points], indices(self._radius[waivers]))]
            entries[rows - before, columns] = amounts
        lower, upper = np.where(least > 0, least, -INFINITY), np.full(len(keys), most)
        self._model.addRows(len(keys), lower, upper, *packed(entries))
        self._only_columns_added = False

    def add_balls(self, sites: Indices, radii: Floats) -> int:
        """Add those of the balls that are new, and say how many that were."""
        known = set(zip(self._site.tolist(), self._radius.tolist(), strict=True))
        balls = zip(sites.tolist(), radii.tolist(), strict=True)
        fresh = np.array([ball not in known for ball in balls], bool)
        if not fresh.any():
            return 0
        sites, radii = sites[fresh], radii[fresh]
        entries = np.zeros((len(sites), FIXED_ROWS + len(self.keys)), np.int8)
        entries[:, COUNT_ROW] = 1
        entries[:, FIXED_ROWS:] = self.counts(sites, radii, np.arange(len(self.keys)))
        self._add_columns(sites, radii, self.costs(sites, radii), INFINITY, entries)
        return len(sites)

    def _add_columns(
        self, sites: Indices, radii: Floats, costs: Floats, most: float, entries: NDArray[Any]
    ) -> None:
        count = len(sites)
        lower, upper = np.zeros(count), np.full(count, most)
        self._model.addCols(count, self._scaled(costs), lower, upper, *packed(entries))
        self._site, self._radius = np.r_[self._site, sites], np.r_[self._radius, radii]
        self._cost, self._idle = np.r_[self._cost, costs], np.r_[self._idle, np.zeros(count, int)]
        self._barred = np.r_[self._barred, np.zeros(count, bool)]

    def restrict(self, node: Node) -> None:
        """Allow just the solutions of `node`, whose decided points must be rows."""
        for key, reach in node.requirements:
            if key not in self.keys:
                self._add_rows(indices([key]), reach[None], np.ones(1))
        wanted = np.isin(self.keys, [key for key, _ in node.requirements])
        for row in np.flatnonzero(is_requirement(self.keys) & (wanted != (self.demand > 0))):
            self.demand[row] = wanted[row]
            least = 1.0 if wanted[row] else -INFINITY
            self._model.changeRowBounds(int(row) + FIXED_ROWS, least, INFINITY)

        lower = np.zeros(len(self._site))
        upper = np.where(self._radius <= node.caps[self._site.clip(0)], INFINITY, 0.0)
        upper[0], upper[self._site == WAIVER] = INFINITY, 1.0
        for point, left_out in node.decided.items():
            waiver = (self._site == WAIVER) & (self._radius == point)
            lower[waiver] = upper[waiver] = left_out
        self._barred = upper == 0
        columns = np.arange(len(lower), dtype=np.int32)
        self._model.changeColsBounds(len(columns), columns, lower, upper)
        self._only_columns_added = False

    def solve(self) -> Solution | None:
        """None if HiGHS fails, even from scratch."""
        model = self._model
        if not solve_again(model, self.run, self._only_columns_added):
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
        limits, site_prices = is_site(self.keys), np.zeros(len(self.sites))
        site_prices[self.keys[limits] - FIRST_SITE] = -duals[FIXED_ROWS:][limits]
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
        columns, rows = np.zeros(len(self._site), bool), np.zeros(len(self.keys) + FIXED_ROWS, bool)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = True
        return columns, rows[FIXED_ROWS:]

    def drop_idle(self, patience: int, needed: Indices) -> None:
        """Straight after `solve`, drop what has long played no part, except the `needed` keys."""
        basic_columns, basic_rows = self._basic()
        waiver = self._site == WAIVER
        busy = indices(self._radius[waiver & (basic_columns | (self._idle == 0))])
        needed = np.r_[needed, busy, FIRST_SITE + np.flatnonzero(self.is_required)]
        rows = basic_rows & (self._row_idle > patience) & ~np.isin(self.keys, needed)
        rows[self.waivers.points[~rows[self.waivers.rows]]] = False  # the points of cuts that stay
        columns = (self._site >= 0) & ~basic_columns & (self._idle > patience)
        columns |= waiver & np.isin(self._radius, self.keys[rows])
        self._model.deleteCols(int(columns.sum()), np.flatnonzero(columns).astype(np.int32))
        self._model.deleteRows(int(rows.sum()), np.flatnonzero(rows).astype(np.int32) + FIXED_ROWS)
        kept = ~columns
        self._site, self._radius, self._cost = (
            self._site[kept],
            self._radius[kept],
            self._cost[kept],
        )
        self._idle, self._barred = self._idle[kept], self._barred[kept]
        if rows.any():
            for place, row in enumerate(np.flatnonzero(~rows)):
                if place != row:
                    self._store[place] = self._store[row]
            self.set_rows(self.keys[~rows], self.demand[~rows])
            self._row_idle = self._row_idle[~rows]
