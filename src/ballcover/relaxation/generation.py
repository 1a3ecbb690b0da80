"""Column and row generation: the LP over all balls and all points, a few of each at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ballcover.relaxation.master import Master
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import Prices, price
from ballcover.relaxation.rows import Round, Solution
from ballcover.relaxation.separation import Separator
from ballcover.runtime.arrays import Floats, Indices, indices, smallest
from ballcover.runtime.tolerances import REDUCED_COST

FIRST_ROWS = 50
# Pricing uses weights this share of the way from the LP's duals to the best weights so far,
# which damps the duals' swings (Wentges, 1997). Where that finds no ball, it tries the next.
SMOOTHING = (0.85, 0.5, 0.0)
# A weight that is this small beside the mean only slows pricing.
NEGLIGIBLE = 1e-3
MOST_NEW_BALLS, MOST_COMPARED = 40, 1000
# Rounds of idleness after which a column or row is dropped, and rounds between clear-outs.
PATIENCE, CLEARING = 15, 5
# Points are added once the LP's value is this near the bound, as a share of the gap.
ROW_TRIGGER = 0.5


class Generation:
    """Raises a node's bound to the LP's optimum there, one round at a time.

    `target` gives the cost to beat. It sets the LP's units, and decides when points are added.
    """

    def __init__(self, master: Master, target: Callable[[], float]) -> None:
        self.rows, self._target = master, target
        self._separator = Separator(master)
        self._rounds = 0
        master.add_points(master.problem.space.net(FIRST_ROWS, master.run))

    def rounds(self, node: Node) -> Iterator[Round]:
        """Keeps `node` up to date. Ends once finished, or if the LP cannot be solved."""
        master = self.rows
        self._enter(node)
        price(master, node, master.by_row(node.keys, node.weights)).store(master, node)
        master.rescale(self._target())
        while node.bound < np.inf and (solution := master.solve()) is not None:
            self._clear_out(node)
            new_balls = self._add_balls(node, solution)
            slack = solution.value - node.bound
            looked = not new_balls or slack < ROW_TRIGGER * (self._target() - node.bound)
            new_rows = looked and self._separator.add_rows(solution, surely=not new_balls)
            node.remember(solution)
            finished = not new_balls and not new_rows
            covers = looked and not new_rows and (finished or self._separator.sees_all)
            yield Round(solution, covers, finished)
            if not master.rescale(self._target()) and finished:
                return

    def _enter(self, node: Node) -> None:
        master = self.rows
        master.add_points(np.r_[node.keys[node.keys >= 0], indices(list(node.decided))])
        master.add_cuts(node.cuts)
        master.restrict(node)
        allowed = node.radii <= node.caps[node.sites]
        master.add_balls(node.sites[allowed], node.radii[allowed])

    def _add_balls(self, node: Node, solution: Solution) -> int:
        master = self.rows
        duals = np.where(master.demand > 0, master.by_row(*solution.duals), 0.0).clip(0)
        center = master.by_row(node.keys, node.weights)
        for share in SMOOTHING if node.bound > 0 else SMOOTHING[-1:]:
            weights = duals + share * (center - duals)
            weights[(duals == 0) & (weights < NEGLIGIBLE * weights.mean())] = 0.0
            prices = price(master, node, weights)
            if prices.bound > node.bound:
                prices.store(master, node)
            if added := master.add_balls(*self._wanted(prices, solution, duals)):
                return added
        return 0

    def _wanted(self, prices: Prices, solution: Solution, duals: Floats) -> tuple[Indices, Floats]:
        """Priced balls that would improve `solution`, chosen to differ: the best in each row."""
        master, found = self.rows, np.flatnonzero(np.isfinite(prices.values))
        values = prices.values[found] + solution.site_prices[prices.sites[found]]
        found = found[smallest(values, MOST_COMPARED)]
        sites, radii = prices.sites[found], prices.radii[found]
        counts = master.counts(sites, radii, prices.rows)
        reduced = master.costs(sites, radii) + solution.ball_price + solution.site_prices[sites]
        reduced -= np.einsum("br,r->b", counts, duals[prices.rows])
        useful = np.flatnonzero(reduced < -REDUCED_COST * master.unit)
        if len(useful):
            leading = np.unique(np.r_[0, counts[useful].argmax(axis=0)])
            useful = useful[leading[: max(MOST_NEW_BALLS, 2 * len(solution.sites) // 3)]]
        return sites[useful], radii[useful]

    def _clear_out(self, node: Node) -> None:
        self._rounds += 1
        if self._rounds % CLEARING == 0:
            needed = [*node.decided, *(requirement.key for requirement in node.requirements)]
            self.rows.drop_idle(PATIENCE, np.r_[node.keys, indices(needed)])
