"""A node's LP, solved roughly but fast. Its weights prove a true bound all the same."""

from __future__ import annotations

from collections.abc import Callable, Iterator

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
    """Column generation around first-order steps, on a fixed grid of sites and points.

    `target` gives the cost to beat.
    """

    def __init__(self, grid: Grid, target: Callable[[], float]) -> None:
        self.rows, self._target, self._has_begun = grid, target, False

    def rounds(self, node: Node) -> Iterator[Round]:
        """Keeps `node` up to date. Ends when progress toward the target stalls."""
        grid, target = self.rows, self._target()
        grid.enter(node)
        columns = Columns(grid, node, target)
        if not self._has_begun:
            columns.replace(*grid.cheapest_balls(node.keys))
            self._has_begun = True
        history: list[float] = []
        iterations = FEWEST_ITERATIONS
        while True:
            grid.run.check()
            solution = columns.advance(iterations)
            weights, began = grid.by_row(*solution.duals), grid.run.work
            prices = price(grid, node, weights)
            best = self._shrunk_if_better(node, weights, prices, solution)
            if not history or best.bound > node.bound:
                best.store(grid, node)
            node.remember(solution)
            columns.replace(*self._wanted(prices, solution))
            # Spend about as long on the steps as on pricing.
            balanced = (grid.run.work - began) / columns.steps_per_iteration
            iterations = int(np.clip(balanced, FEWEST_ITERATIONS, MOST_ITERATIONS))
            history.append(node.bound)
            yield Round(solution, covers=len(history) > 1, finished=False)
            gain = (
                history[-1] - history[-STALL_ROUNDS - 1] if len(history) > STALL_ROUNDS else np.inf
            )
            gap = max(min(target, solution.value) - node.bound, 1e-3 * target)
            if node.bound == np.inf or gain <= STALL_SHARE * gap:
                return

    def _shrunk_if_better(
        self, node: Node, weights: Floats, prices: Prices, solution: Solution
    ) -> Prices:
        if prices.bound < FAR_OFF * solution.value:
            costs = self.rows.costs(prices.sites, prices.radii)
            total = float(np.sum(weights * self.rows.demand))
            if (factor := shrinkage(costs, prices.values, solution.ball_price, total)) < 1:
                shrunk = price(self.rows, node, factor * weights)
                return shrunk if shrunk.bound > prices.bound else prices
        return prices

    def _wanted(self, prices: Prices, solution: Solution) -> tuple[Indices, Floats]:
        """Balls of negative reduced cost. Chance scatters them beyond the best few regions."""
        reduced = prices.values + solution.ball_price + solution.site_prices[prices.sites]
        useful = indices(np.flatnonzero(reduced < 0))
        merit = reduced[useful] * self.rows.run.rng.random(len(useful))
        chosen = useful[smallest(merit, max(FEWEST_NEW_BALLS, len(solution.sites) // 2))]
        return prices.sites[chosen], prices.radii[chosen]
