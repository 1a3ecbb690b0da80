"""The balls that the first-order steps work on, and the state of those steps."""

from __future__ import annotations

import numpy as np

from ballcover.relaxation.grid import Grid
from ballcover.relaxation.node import Node
from ballcover.relaxation.primal_dual import Layout, iterate, runs_within
from ballcover.relaxation.rows import Solution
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
        allowed = node.radii <= node.caps[node.sites]
        self._append(node.sites[allowed], node.radii[allowed], node.amounts[allowed])

        decided = np.isin(grid.keys, list(node.decided))
        self._may_waive = (grid.keys >= 0) & ~decided & (self.problem.outliers > 0)
        waived = {**node.waived, **node.decided}
        self._waivers = grid.by_row(indices(list(waived)), np.array(list(waived.values()), float))
        weights = grid.by_row(node.keys, node.weights) / self.unit
        self._duals = np.r_[weights, node.ball_price / self.unit, np.zeros(1 + len(grid.sites))]
        self._duals[len(weights) + 1] = self._waiver_price(weights)
        self._balance = 0.0

    @property
    def steps_per_iteration(self) -> float:
        return 0.8 * len(self._edges) + 8 * len(self.sites) + 5 * len(self._duals) + 100

    def _waiver_price(self, weights: Floats) -> float:
        gains = np.sort(weights * self.grid.demand - self._penalties())[::-1]
        outliers = self.problem.outliers
        return max(gains[outliers], 0.0) if 0 < outliers < len(gains) else 0.0

    def _penalties(self) -> Floats:
        return take(self.problem.penalty, self.grid.keys.clip(0)) / self.unit

    def replace(self, sites: Indices, radii: Floats) -> None:
        """Drop the balls that have long been idle, and add those of these that are new."""
        self._keep(self._idle < PATIENCE)
        fresh = ~np.isin(sites + 1j * radii, self.sites + 1j * self.radii)
        self._append(sites[fresh], radii[fresh], np.zeros(fresh.sum()))

    def _keep(self, kept: Mask) -> None:
        lengths = np.diff(self._starts)
        self._edges = self._edges[np.repeat(kept, lengths)]
        self._starts = np.r_[0, np.cumsum(lengths[kept])]
        self.sites, self.radii, self.amounts = (
            self.sites[kept],
            self.radii[kept],
            self.amounts[kept],
        )
        self._idle = self._idle[kept]

    def _append(self, sites: Indices, radii: Floats, amounts: Floats) -> None:
        rows = np.arange(len(self.grid.keys))
        starts, edges = [self._starts], [self._edges]
        for block in self.problem.space.blocks(len(sites), len(rows)):
            ends, found = runs_within(self.grid.reach_table(sites[block], rows), radii[block])
            starts.append(starts[-1][-1] + ends)
            edges.append(found)
        self.run.spend(2e5 + 2 * len(sites) * len(rows))
        self._starts, self._edges = np.concatenate(starts), np.concatenate(edges)
        self.sites, self.radii = np.r_[self.sites, sites], np.r_[self.radii, radii]
        self.amounts = np.r_[self.amounts, amounts]
        self._idle = np.r_[self._idle, np.zeros(len(sites), int)]

    def _step_sizes(self) -> tuple[Floats, Floats]:
        """One over the sum of each column and of each row, which makes the steps converge."""
        n_rows, demand = len(self.grid.keys), self.grid.demand
        opens, closes = indices(self._edges[::2]), indices(self._edges[1::2])
        sizes = np.diff(np.r_[0, np.cumsum(closes - opens)][self._starts // 2])
        changes = np.bincount(opens, minlength=n_rows + 1) - np.bincount(
            closes, minlength=n_rows + 1
        )
        holders = np.cumsum(changes)[:-1] + demand * self._may_waive
        # The rows that count balls are weighted like a ball of average size.
        weight = max(float(sizes.mean()), 1.0) if len(sizes) else 1.0
        site_weight = weight / 4 * self.problem.has_backups
        per_site = np.bincount(self.sites, minlength=len(self.grid.sites))
        primal = np.r_[1 / (sizes + weight + site_weight), self._may_waive / (demand + 1)]
        dual = np.r_[
            1 / np.maximum(holders, 1),
            weight / max(len(sizes), 1),
            self._may_waive.any() / n_rows,
            site_weight / np.maximum(per_site, 1),
        ]
        return primal, dual

    def advance(self, iterations: int) -> Solution:
        grid, problem, n_balls = self.grid, self.problem, len(self.sites)
        costs = np.r_[grid.costs(self.sites, self.radii) / self.unit, self._penalties()]
        demands = np.r_[grid.demand, -problem.k, -problem.outliers, -np.ones(len(grid.sites))]
        layout = Layout(self._starts, self._edges, self.sites, costs.clip(max=1e6), demands)
        primal_steps, dual_steps = self._step_sizes()
        primal, dual = np.r_[self.amounts, self._waivers], self._duals
        if not self._balance:
            self._balance = _ratio(dual, dual_steps, primal, primal_steps) / 4 or 1 / problem.k
        before = primal.copy(), dual.copy()
        lack = iterate(
            layout,
            primal,
            dual,
            primal_steps / self._balance,
            dual_steps * self._balance,
            iterations,
        )
        self.run.spend(5e5 + iterations * self.steps_per_iteration)
        if shown := _ratio(dual - before[1], dual_steps, primal - before[0], primal_steps):
            change = np.clip(shown / self._balance, 1 / LARGEST_REBALANCE, LARGEST_REBALANCE)
            self._balance *= change**REBALANCING
        self.amounts, self._waivers = primal[:n_balls], primal[n_balls:]
        self._idle = np.where(self.amounts > 0, 0, self._idle + 1)
        # What is still lacking is charged at its dual price.
        value = np.sum(layout.costs * primal) + np.sum(lack.clip(0) * dual)
        return self._solution(float(value))

    def _solution(self, value: float) -> Solution:
        keys, duals = self.grid.keys, self._duals * self.unit
        used, waived = self.amounts > 0, self._waivers > 0
        return Solution(
            value * self.unit,
            self.sites[used],
            self.radii[used],
            self.amounts[used],
            dict(zip(keys[waived].tolist(), self._waivers[waived], strict=True)),
            0.0,
            (keys, duals[: len(keys)]),
            duals[len(keys)],
            duals[len(keys) + 2 :],
        )


def _ratio(dual: Floats, dual_steps: Floats, primal: Floats, primal_steps: Floats) -> float:
    """The length of `dual` over that of `primal`, each in the norm of its steps; or 0."""

    def length(vector: Floats, steps: Floats) -> float:
        return float(np.sqrt(np.sum(vector[steps > 0] ** 2 / steps[steps > 0])))

    below = length(primal, primal_steps)
    return length(dual, dual_steps) / below if below else 0.0
