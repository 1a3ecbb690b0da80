"""The LP over the balls generated so far, each with the points that it takes.

A row per point, that it be assigned, would need very many such columns. So that is asked only of
each cell as a whole, and some single points must at least be held.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.steps import stabilizer
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.lagrangian import Duals
from ballcover.search.assignment.large.holders import Holders
from ballcover.search.assignment.large.steps import Program, iterate
from ballcover.search.assignment.large.waste import Waste
from ballcover.search.assignment.plan import demands

# Rounds at an amount of 0 after which a ball is dropped.
PATIENCE = 3
# A variable at 0 moves as if it had this share of what would be fair for it.
FAIR_SHARE = 0.5
# A price at 0 moves as if its limit were worth this share of the cost.
LIMIT_SHARES = np.array([0.1, 0.02, 0.02])
# A site's price at 0 moves as if it were this share of a ball's cost.
SITE_SHARE = 0.05
# In units of a plan's cost: prices that add up to the first suggest that the LP has no solution,
# and none may pass the second.
STRAINED, DEAREST = 2.0, 1e6


class Columns(NamedTuple):
    """Balls, and by row of a cell, what each `takes`."""

    sites: Indices
    radii: Floats
    costs: Floats
    takes: csr_array

    @property
    def balls(self) -> Balls:
        return Balls(self.sites, self.radii)

    def only(self, kept: Indices) -> Columns:
        return Columns._make(column[kept] for column in self)

    def joined(self, other: Columns) -> Columns:
        dense = map(np.concatenate, zip(self[:3], other[:3], strict=True))
        return Columns._make([*dense, vstack([self.takes, other.takes], "csr")])


class Prices(NamedTuple):
    """The LP's duals: per point, per row of a cell, per limit of the problem, per site, and per
    unit of wasted capacity."""

    holding: Floats
    cells: Floats
    limits: Floats
    sites: Floats
    waste: float = 0.0

    def toward(self, other: Prices, share: float) -> Prices:
        return Prices(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))  # type: ignore[operator]


class CellMaster:
    """`rows` are the points that must be held. `unit` is about the cost of a plan."""

    def __init__(
        self,
        problem: Problem,
        shares: csr_array,
        columns: Columns,
        rows: Indices,
        unit: float,
        run: Run,
    ) -> None:
        self.problem, self.shares, self.columns = problem, shares, columns
        self._unit, self._run, space = unit, run, problem.space
        self.use_rows(rows)
        self.amounts, self._idle = np.ones(len(columns.sites)), np.zeros(len(columns.sites))
        self._waivers = np.zeros(space.n_points if problem.outliers else 0)
        self.coverage = take(problem.coverage, np.arange(space.n_points))
        self._binds, self._waste = problem.limits < np.inf, Waste(problem, shares)
        limits = np.array([0.3 * unit / problem.k * self._binds[0], 0.0, 0.0])
        self.prices = Prices(
            np.zeros(space.n_points), np.zeros(shares.shape[1]), limits, np.zeros(space.n_sites)
        )
        self.value, self.is_strained = np.inf, False
        self.solve(0, self.prices, 0)

    def duals(self, prices: Prices) -> Duals:
        taking = self.shares @ prices.cells + prices.waste * self._waste.demands
        return Duals(taking, prices.holding.copy(), float(prices.limits[2]))

    def tolls(self, prices: Prices) -> Floats:
        """Per site, what a ball pays beyond its cost."""
        return prices.limits[0] + prices.sites + prices.waste * self._waste.room

    def use_rows(self, points: Indices) -> None:
        self._holders = Holders(self.problem.space, points, self._run)
        self.rows, self._holds = self._holders.points, self._holders.table(self.columns.balls)

    @property
    def usage(self) -> Floats:
        """Per site, the amount of its balls."""
        return np.bincount(self.columns.sites, self.amounts, len(self.prices.sites)).astype(float)

    def add(self, new: Columns, *, ages: bool = True) -> None:
        """Add these balls, and drop those that have long had no amount."""
        self._idle = np.where(self.amounts > 0, 0, self._idle + ages)
        kept, zeros = np.flatnonzero(self._idle < PATIENCE), np.zeros(len(new.sites))
        self.columns = self.columns.only(kept).joined(new)
        self._holds = vstack([self._holds[kept], self._holders.table(new.balls)], "csr")
        self.amounts, self._idle = np.r_[self.amounts[kept], zeros], np.r_[self._idle[kept], zeros]
        self._run.spend(4 * (self._holds.nnz + self.columns.takes.nnz))

    def lack(self, every: Holders) -> Floats:
        """Per point, the share of its coverage that the solution does not give."""
        used, lack = np.flatnonzero(self.amounts), np.ones(len(self.coverage))
        runs = every.runs(self.columns.balls.at(used))
        lack[every.points] -= (
            runs.cover(self.amounts[used], len(lack)) / self.coverage[every.points]
        )
        lack[: len(self._waivers)] -= self._waivers
        self._run.spend(20 * len(lack))
        return lack

    def _matrix(self, sites: Indices) -> csr_array:
        """A line per variable: the balls, then a waiver per point if any may be left out."""
        columns, n_balls, n_points = self.columns, len(self.amounts), len(self._waivers)
        own = np.tile([0, 3, 3 + len(sites)], (n_balls, 1))
        own[:, 1] += np.searchsorted(sites, columns.sites)
        counts, wastes = np.ones(n_balls), self._waste.of(columns.takes)
        usage = -np.c_[counts * self._binds[0], counts, wastes]
        limits = csr_array(
            (usage.ravel(), own.ravel(), 3 * np.arange(n_balls + 1)), (n_balls, 4 + len(sites))
        )
        lines = hstack([self._holds, columns.takes, limits], "csr", np.float32)
        if not n_points:
            return lines
        usage = -np.c_[np.zeros(n_points), np.ones(n_points), demands(self.problem)] * self._binds
        held = eye_array(n_points, format="csr")[:, self.rows] * self.coverage[self.rows]
        parts = [csr_array(held), self.shares, csr_array(usage), csr_array((n_points, len(sites)))]
        parts.append(csr_array(self._waste.demands[:, None]))
        return vstack([lines, hstack(parts, "csr", np.float32)], "csr")

    def _program(self, matrix: csr_array, sites: Indices) -> Program:
        problem, n_balls, waivers = self.problem, len(self.amounts), self._waivers
        limits = np.where(self._binds, problem.limits, 0.0)
        needs = np.r_[
            self.coverage[self.rows],
            self.shares.sum(axis=0),
            -limits,
            np.full(len(sites), -problem.k if problem.is_pooled else -1.0),
            -self._waste.spare,
        ]
        floors = np.zeros(len(needs))
        floors[len(needs) - 1 - len(sites) : -1][np.isin(sites, problem.required)] = -np.inf
        return Program(
            indices(matrix.indptr),
            matrix.indices.astype(np.uint32),
            matrix.data,
            np.r_[self.columns.costs, take(problem.penalty, np.arange(len(waivers)))],
            np.r_[np.full(n_balls, np.inf), np.ones(len(waivers))],
            needs,
            floors,
        )

    def solve(self, iterations: int, mean: Prices, rounds: int) -> None:
        """Move toward the optimum, but not far from the `mean` of so many `rounds`."""
        prices, sites, n_balls = self.prices, np.unique(self.columns.sites), len(self.amounts)
        matrix = self._matrix(sites)
        program = self._program(matrix, sites)
        needs, primal = program.demands, np.r_[self.amounts, self._waivers]
        dual = np.r_[
            prices.holding[self.rows],
            prices.cells,
            prices.limits,
            prices.sites[sites],
            prices.waste,
        ]
        sizes = abs(matrix)
        least_primal, least_dual = self._least_scales(sizes, len(sites))
        if self.value == np.inf:
            first = slice(len(self.rows) or self.shares.shape[1])
            dual[first] = least_dual[first] / FAIR_SHARE / 2
        # By Schur's test, these steps converge whatever the positive scales.
        primal_scale, dual_scale = primal + least_primal, np.abs(dual) + least_dual
        primal_steps = primal_scale / (sizes @ dual_scale).clip(1e-30 * self._unit)
        dual_steps = dual_scale / np.maximum(primal_scale @ sizes, np.abs(needs)).clip(1e-30)
        center = np.r_[mean.holding[self.rows], mean.cells]
        stable = stabilizer(center, least_dual[: len(center)] / FAIR_SHARE, rounds, 4 + len(sites))
        work = iterate(program, stable, primal, dual, primal_steps, dual_steps, iterations)
        self._run.spend(0.7 * work + 25 * matrix.nnz + 2e6)
        self.value = float(np.sum(program.costs * primal)) + stable.forgiven(dual)
        self.is_strained = bool(np.sum(needs * dual) > STRAINED * max(self.value, self._unit))
        dual *= DEAREST * self._unit / max(np.abs(needs * dual).max(), DEAREST * self._unit)
        self.amounts, self._waivers = primal[:n_balls], primal[n_balls:]
        held, cells, limits, at_sites = np.split(
            dual[:-1], np.cumsum([len(self.rows), len(prices.cells), 3])
        )
        self.prices = Prices(
            np.zeros(len(prices.holding)), cells, limits, np.zeros(len(prices.sites)), dual[-1]
        )
        self.prices.holding[self.rows], self.prices.sites[sites] = held, at_sites

    def _least_scales(self, sizes: csr_array, n_sites: int) -> tuple[Floats, Floats]:
        """A fair amount is one over a ball's rivals, and a fair price its cost per entry."""
        problem, n_balls = self.problem, len(self.amounts)
        n_needs = len(self.rows) + self.shares.shape[1]
        balls = sizes[:n_balls] if len(self._waivers) else sizes
        is_need = (np.arange(balls.shape[1]) < n_needs) * 1.0
        lengths, amounts = (balls @ is_need).clip(1e-3), self.amounts + 1e-3
        rivals = balls @ (np.ones(n_balls) @ balls * is_need) / lengths
        priced = self.columns.costs + self.prices.limits[0]
        held, mean = (amounts @ balls)[:n_needs], self._unit / n_needs
        paid = (amounts * priced / lengths @ balls)[:n_needs]
        fair = np.where(held > 1e-6, paid / held.clip(1e-6), mean).clip(1e-9 * mean)
        usual = np.maximum(problem.limits, [1, 1, demands(problem).max()])
        of_sites = np.full(
            n_sites, SITE_SHARE * float(np.sum(amounts * priced)) / (amounts.sum() or 1.0)
        )
        of_waste = self._waste.least_scale(self._unit)
        waivers = np.full(
            len(self._waivers), np.clip(self._waivers.sum() / len(self.coverage), 0.02, FAIR_SHARE)
        )
        return (
            np.r_[FAIR_SHARE / rivals.clip(1), waivers],
            np.r_[FAIR_SHARE * fair, LIMIT_SHARES * self._unit / usual, of_sites, of_waste],
        )
