"""A node's LP, solved roughly but fast. Its weights prove a true bound all the same."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.relaxation.bound import FAR_OFF, shrinkage
from ballcover.relaxation.columns import Columns
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import Prices, price
from ballcover.relaxation.rows import Round, Solution
from ballcover.runtime.arrays import Floats, Indices, indices, smallest

FEWEST_ITERATIONS, MOST_ITERATIONS = 200, 1500
FEWEST_NEW_BALLS = 300
# The rounds end when this many have together closed less than this share of the gap.
STALL_ROUNDS, STALL_SHARE = 5, 0.03


class Descent:
    """Column generation around first-order steps, on a fixed grid of sites and points."""

    def __init__(self, grid: Grid) -> None:
        self.rows, self._has_begun = grid, False

    def rounds(self, node: Node, target: float) -> Iterator[Round]:
        """Keeps `node` up to date. Ends when progress toward `target` stalls."""
        grid = self.rows
        grid.require(node.requirements)
        columns = Columns(grid, node, target)
        if not self._has_begun:
            columns.replace(*grid.cheapest_balls(node.keys))
            self._has_begun = True
        history, best = [], -np.inf
        iterations = FEWEST_ITERATIONS
        while True:
            grid.run.check()
            solution = columns.advance(iterations)
            weights, began = grid.by_row(*solution.duals), grid.run.work
            prices = price(grid, node, weights)
            for tried, proven in self._with_shrunk(node, weights, prices, solution):
                if proven.bound > best:
                    best = proven.bound
                    node.keys, node.weights = grid.keys[proven.rows], tried[proven.rows]
                    node.bound = max(node.bound, best)
            node.remember(solution)
            columns.replace(*self._wanted(prices, solution))
            # Spend about as long on the steps as on pricing.
            balanced = (grid.run.work - began) / columns.steps_per_iteration
            iterations = int(np.clip(balanced, FEWEST_ITERATIONS, MOST_ITERATIONS))
            history.append(best)
            yield Round(solution, covers=len(history) > 1, finished=False)
            gain = best - history[-STALL_ROUNDS - 1] if len(history) > STALL_ROUNDS else np.inf
            if gain <= STALL_SHARE * max(min(target, solution.value) - best, 1e-3 * target):
                return

    def _with_shrunk(
        self, node: Node, weights: Floats, prices: Prices, solution: Solution
    ) -> Iterator[tuple[Floats, Prices]]:
        yield weights, prices
        if prices.bound < FAR_OFF * solution.value:
            costs = self.rows.costs(prices.sites, prices.radii)
            total = float(np.sum(weights * self.rows.demand))
            if (factor := shrinkage(costs, prices.values, solution.ball_price, total)) < 1:
                yield factor * weights, price(self.rows, node, factor * weights)

    def _wanted(self, prices: Prices, solution: Solution) -> tuple[Indices, Floats]:
        """Balls of negative reduced cost. Chance spreads them beyond the best few regions."""
        reduced = prices.values + solution.ball_price + solution.site_prices[prices.sites]
        useful = indices(np.flatnonzero(reduced < 0))
        merit = reduced[useful] * self.rows.run.rng.random(len(useful))
        chosen = useful[smallest(merit, max(FEWEST_NEW_BALLS, len(solution.sites) // 2))]
        return prices.sites[chosen], prices.radii[chosen]
