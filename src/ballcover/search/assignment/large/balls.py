"""Balls that pricing has found: as columns of the LP, and as reasons to lower prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.runs import Runs
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.lagrangian import Duals
from ballcover.search.assignment.large.cells import PricedCells
from ballcover.search.assignment.large.fillings import Goods, Limits, shrink_prices, take_by_cell
from ballcover.search.assignment.large.holders import Holders
from ballcover.search.assignment.large.master import Columns
from ballcover.search.assignment.plan import Plan, demands, usable_rooms

# Prices rise by this share of their mean, so that a ball takes all that costs nothing.
NUDGE = 1e-6
# The balls that are filled at a time hold at most this many points, and so many times all.
FEWEST_ENTRIES, COLUMN_PASSES, SHRINKING_PASSES = 1e6, 12, 100
STEPS_PER_ENTRY = 12


class Found(NamedTuple):
    """Balls that earn more than their cost and toll, by minus their `values`.

    Each is the best of `counts` sites.
    """

    balls: Balls
    values: Floats
    counts: Indices


class Filler:
    def __init__(self, problem: Problem, cells: PricedCells, run: Run) -> None:
        self._problem, self._cells, self._run = problem, cells, run
        self.holders = Holders(problem.space, None, run)
        self._demands = demands(problem)[self.holders.points]
        self._rooms = usable_rooms(problem)

    def columns(self, found: Found, duals: Duals, tolls: Floats, count: int) -> Columns:
        """About `count` of the balls that are most overloaded for their size."""
        problem, cells, points = self._problem, self._cells, self.holders.points
        balls, runs, sizes = self._chosen(found, tolls, count, COLUMN_PASSES)
        nudge = NUDGE * (np.abs(duals.taking).mean() + duals.holding.mean()) or 1.0
        rate = nudge * problem.has_capacity / (self._demands.mean() or 1.0)
        taking = duals.taking[points] + rate * self._demands
        goods, limits = Goods(taking, taking, self._demands), self._limits(balls)
        most = int(np.minimum(sizes, cells.total).sum())
        taken = take_by_cell(runs, goods, limits, cells.of_points[points], cells.total, most)
        columns = Columns(*balls, self._costs(balls), cells.takes(*taken))
        return columns.only(np.flatnonzero((sizes >= limits.needs) & (columns.costs < np.inf)))

    def plan_as_columns(self, plan: Plan) -> Columns:
        """Its balls, cut down to their largest radii and loads."""
        problem, sites, kept = self._problem, plan.balls.sites, np.flatnonzero(plan.labels >= 0)
        balls = Balls(sites, np.minimum(plan.radii[sites], problem.ball_cost.limits(sites)))
        entries = np.searchsorted(sites, plan.labels[kept]), np.argsort(self.holders.points)[kept]
        members = csr_array((np.ones(len(kept)), entries), (len(sites), len(plan.labels)))
        if np.any(balls.radii < plan.radii[sites]):
            members = members * self.holders.table(balls)
        loads = members @ self._demands
        shares = np.minimum(self._rooms[sites], loads) / loads.clip(1e-300) + (loads == 0)
        takes = csr_array(members * shares[:, None]) @ self._cells.shares[self.holders.points]
        columns = Columns(*balls, self._costs(balls), takes)
        return columns.only(np.flatnonzero(columns.costs < np.inf))

    def shrink(
        self, found: Found, duals: Duals, tolls: Floats, extra: float, base: float = 0.0
    ) -> None:
        """Lower `duals` in place, until these balls earn no more than their cost and toll."""
        balls, runs, _ = self._chosen(found, tolls, len(found.values), SHRINKING_PASSES)
        points, allowed = self.holders.points, self._costs(balls) + tolls[balls.sites]
        goods = Goods(duals.taking[points], duals.holding[points], self._demands)
        shrink_prices(runs, goods, self._limits(balls), allowed, extra, base)
        duals.taking[points], duals.holding[points] = goods.taking, goods.holding

    def _chosen(
        self, found: Found, tolls: Floats, count: int, passes: float
    ) -> tuple[Balls, Runs, Floats]:
        """The worst first, with their sizes. If they hold too many points, large ones go first."""
        run, n_points = self._run, len(self._demands)
        earned = self._costs(found.balls) + tolls[found.balls.sites] - found.values
        merit = found.values / np.maximum(earned, -found.values)
        chosen = np.argsort(merit * run.rng.uniform(0.3, 1.0, len(merit)))[:count]
        sites, radii = found.balls.sites[chosen], found.balls.radii[chosen]
        runs = self.holders.runs(Balls(sites, radii))
        sizes = runs.sums(np.ones(n_points))
        order = np.argsort(sizes * run.rng.random(len(sizes)) / -merit[chosen])
        is_kept = np.zeros(len(sizes), bool)
        is_kept[order] = np.cumsum(sizes[order]) <= FEWEST_ENTRIES + passes * n_points
        run.spend(STEPS_PER_ENTRY * sizes[is_kept].sum() + 20 * n_points + 100 * len(merit))
        return Balls(sites[is_kept], radii[is_kept]), runs.only(is_kept), sizes[is_kept]

    def _costs(self, balls: Balls) -> Floats:
        return self._problem.ball_cost.costs(balls.sites, balls.radii[:, None])[:, 0]

    def _limits(self, balls: Balls) -> Limits:
        return Limits(self._rooms[balls.sites], take(self._problem.min_size, balls.sites))
