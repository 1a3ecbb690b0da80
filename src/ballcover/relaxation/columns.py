"""The balls that the first-order steps work on, and the state of those steps."""

from __future__ import annotations

import math

import numpy as np

from ballcover.relaxation.grid import Grid
from ballcover.relaxation.node import Node
from ballcover.relaxation.primal_dual import (
    COUNT,
    OUTLIERS,
    SERVE,
    SITES,
    Layout,
    iterate,
    runs_within,
)
from ballcover.relaxation.rows import Solution, Waivers
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take

# Rounds at an amount of 0 after which a ball is dropped.
PATIENCE = 3
# How far the balance of primal and dual step sizes moves toward the one that the last round showed.
REBALANCING = 0.3
LARGEST_REBALANCE = 30.0


class Columns:
    """Starts from what `node` remembers of an earlier solution."""

    def __init__(self, grid: Grid, node: Node, target: float) -> None:
        self.grid, self.problem, self.run = grid, grid.problem, grid.run
        self.unit = target  # costs are divided by this, which keeps squares of them in range
        self.sites, self.radii, self.amounts = indices(), np.zeros(0), np.zeros(0)
        self._idle, self._starts, self._edges = indices(), indices([0]), np.zeros(0, np.uint16)
        self._is_required = grid.is_required
        allowed = node.radii <= node.caps[node.sites]
        self._append(node.sites[allowed], node.radii[allowed], node.amounts[allowed])
        required = np.flatnonzero(self._is_required)
        self.replace(required, grid.least_radii(required))

        problem, points = self.problem, grid.points if self.problem.outliers else indices()
        self._penalties = take(problem.penalty, points) / self.unit
        self._may_waive = ~np.isin(points, list(node.decided))
        self._waived = grid.waived_by_row({**node.waived, **node.decided})[: len(points)]
        self._waivers = grid.waivers if len(points) else Waivers(indices(), indices(), np.zeros(0))
        # Demand is measured in points of average weight, which suits the step sizes.
        self._loads, self._spare, mean_load = np.zeros(len(points)), 0.0, 0.0
        if len(points) and math.isfinite(problem.spare_weight):
            mean_load = float(take(problem.weights, points).mean()) or 1.0
            self._loads = take(problem.weights, points) / mean_load
            self._spare = problem.spare_weight / mean_load

        weights = grid.by_row(node.keys, node.weights) / self.unit
        limits = np.zeros(SITES + len(grid.sites))
        limits[[COUNT, SERVE]] = (
            np.array([node.ball_price, node.serve_price * mean_load]) / self.unit
        )
        gains = (
            grid.at_stake(weights)[: len(points)] - self._penalties - limits[SERVE] * self._loads
        )
        if problem.outliers < len(gains):
            limits[OUTLIERS] = max(np.sort(gains)[-1 - problem.outliers], 0.0)
        self._duals = np.r_[weights, limits]
        self._balance = 0.0

    @property
    def steps_per_iteration(self) -> float:
        return 0.8 * len(self._edges) + 8 * len(self.sites) + 5 * len(self._duals) + 100

    def replace(self, sites: Indices, radii: Floats) -> None:
        """Drop the balls that have long been idle, and add those of these that are new."""
        self._keep(self._idle < PATIENCE)
        fresh = ~np.isin(sites + 1j * radii, self.sites + 1j * self.radii)
        self._append(sites[fresh], radii[fresh], np.zeros(fresh.sum()))

    def _keep(self, kept: Mask) -> None:
        lengths = np.diff(self._starts)
        self._edges = self._edges[np.repeat(kept, lengths)]
        self._starts = np.r_[0, np.cumsum(lengths[kept])]
        self.sites, self.radii = self.sites[kept], self.radii[kept]
        self.amounts, self._idle = self.amounts[kept], self._idle[kept]

    def _append(self, sites: Indices, radii: Floats, amounts: Floats) -> None:
        grid, starts, edges = self.grid, [self._starts], [self._edges]
        plain = np.arange(len(grid.keys) - len(grid.triples))
        for block in self.problem.space.blocks(len(sites), len(plain)):
            reach = grid.reach_table(sites[block], plain)
            ends, found = runs_within(reach, grid.corners, radii[block])
            starts.append(starts[-1][-1] + ends)
            edges.append(found)
        self.run.spend(2e5 + 2 * len(sites) * (len(plain) + 3 * len(grid.triples)))
        self._starts, self._edges = np.concatenate(starts), np.concatenate(edges)
        self.sites, self.radii = np.r_[self.sites, sites], np.r_[self.radii, radii]
        self.amounts = np.r_[self.amounts, amounts]
        self._idle = np.r_[self._idle, np.zeros(len(sites), int)]

    def _step_sizes(self) -> tuple[Floats, Floats]:
        """One over the sum of each column and of each row, which makes the steps converge."""
        grid, may_waive, (rows, points, entries) = self.grid, self._may_waive, self._waivers
        n_rows, terms = len(grid.keys), np.r_[np.arange(len(grid.keys)), grid.triples]
        opens, closes = indices(self._edges[::2]), indices(self._edges[1::2])
        sizes = np.diff(np.r_[0, np.cumsum(closes - opens)][self._starts // 2])
        changes = np.bincount(opens, minlength=len(terms) + 1)
        changes -= np.bincount(closes, minlength=len(terms) + 1)
        holders = np.bincount(terms, np.cumsum(changes)[:-1])
        holders += np.bincount(rows, entries * may_waive[points], n_rows)
        # The rows that count balls are weighted like a ball of average size.
        weight = max(float(sizes.mean()), 1.0) if len(sizes) else 1.0
        site_weight = weight / 4 * (self.problem.has_backups | self._is_required)
        per_site = np.bincount(self.sites, minlength=len(grid.sites))
        primal = np.r_[
            1 / (sizes + weight + site_weight[self.sites]),
            may_waive / (np.bincount(points, entries, len(may_waive)) + 1 + self._loads),
        ]
        dual = np.r_[
            1 / np.maximum(holders, 1),
            weight / max(len(sizes), 1),
            may_waive.any() / n_rows,
            (may_waive.any() and self._loads.any()) / n_rows,
            site_weight / np.maximum(per_site, 1),
        ]
        return primal, dual

    def _layout(self) -> Layout:
        grid, problem = self.grid, self.problem
        costs = np.r_[grid.costs(self.sites, self.radii) / self.unit, self._penalties]
        limits = np.r_[problem.k, problem.outliers, self._spare, np.ones(len(grid.sites))]
        floors = np.r_[np.zeros(len(grid.keys) + SITES), np.where(self._is_required, -np.inf, 0.0)]
        return Layout(
            self._starts,
            self._edges,
            self.sites,
            len(grid.keys),
            len(grid.triples),
            *self._waivers,
            self._loads,
            costs.clip(max=1e6),
            np.r_[grid.demand, -limits],
            floors,
        )

    def advance(self, iterations: int) -> Solution:
        layout, (primal_steps, dual_steps) = self._layout(), self._step_sizes()
        primal, dual = np.r_[self.amounts, self._waived], self._duals
        if not self._balance:
            self._balance = _ratio(dual, dual_steps, primal, primal_steps) / 4 or 1 / self.problem.k
        before = primal.copy(), dual.copy()
        steps = primal_steps / self._balance, dual_steps * self._balance
        lack = iterate(layout, primal, dual, *steps, iterations)
        self.run.spend(5e5 + iterations * self.steps_per_iteration)
        if shown := _ratio(dual - before[1], dual_steps, primal - before[0], primal_steps):
            change = np.clip(shown / self._balance, 1 / LARGEST_REBALANCE, LARGEST_REBALANCE)
            self._balance *= change**REBALANCING
        self.amounts, self._waived = np.split(primal, [len(self.sites)])
        self._idle = np.where(self.amounts > 0, 0, self._idle + 1)
        # What is still lacking is charged at its dual price.
        return self._solution(float(np.sum(layout.costs * primal) + np.sum((lack * dual).clip(0))))

    def _solution(self, value: float) -> Solution:
        keys, used, waived = self.grid.keys, self.amounts > 0, np.flatnonzero(self._waived)
        weights, limits = np.split(self._duals * self.unit, [len(keys)])
        return Solution(
            value * self.unit,
            self.sites[used],
            self.radii[used],
            self.amounts[used],
            dict(zip(keys[waived].tolist(), self._waived[waived], strict=True)),
            0.0,
            (keys, weights),
            limits[COUNT],
            limits[SITES:],
        )


def _ratio(dual: Floats, dual_steps: Floats, primal: Floats, primal_steps: Floats) -> float:
    """The length of `dual` over that of `primal`, each in the norm of its steps; or 0."""

    def length(vector: Floats, steps: Floats) -> float:
        return float(np.sqrt(np.sum(vector[steps > 0] ** 2 / steps[steps > 0])))

    below = length(primal, primal_steps)
    return length(dual, dual_steps) / below if below else 0.0
