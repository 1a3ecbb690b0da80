"""Column and row generation: the LP over all balls and all points, a few of each at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.relaxation.master import Master
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import Prices, price, wanted_balls
from ballcover.relaxation.rows import Round
from ballcover.relaxation.separation import Separator
from ballcover.runtime.arrays import Floats, indices

# Pricing uses weights this share of the way from the LP's duals to the best weights so far,
# which damps the duals' swings. Where that finds no ball, it tries the next.
SMOOTHING = (0.85, 0.5, 0.0)
# A weight that is this small beside the mean only slows pricing.
NEGLIGIBLE = 1e-3

# Rounds of idleness after which a column or row is dropped, and rounds between clear-outs.
COLUMN_PATIENCE, ROW_PATIENCE, CLEARING = 15, 15, 5
ROW_TRIGGER = 0.5


class Generation:
    """Raises a node's bound to the LP's optimum there, one round at a time."""

    def __init__(self, master: Master) -> None:
        self.rows = master
        self.separator = Separator(master)
        self._rounds = 0

    def rounds(self, node: Node, target: float) -> Iterator[Round]:
        """Keeps `node` up to date. Ends once finished, or if the LP cannot be solved.

        `target` is roughly the cost to beat. It only decides when points are added.
        """
        master = self.rows
        self._enter(node)
        best = -np.inf
        if len(node.keys):
            best = self._keep(node, master.by_row(node.keys, node.weights), best)[1]
        while (solution := master.solve()) is not None:
            self._clear_out(node)
            duals = np.where(master.demand > 0, master.by_row(*solution.duals), 0.0).clip(0)
            center = master.by_row(node.keys, node.weights)
            for share in SMOOTHING if best > 0 else SMOOTHING[-1:]:
                weights = duals + share * (center - duals)
                weights[(duals == 0) & (weights < NEGLIGIBLE * weights.mean())] = 0.0
                prices, best = self._keep(node, weights, best)
                new_balls = master.add_balls(*wanted_balls(master, prices, solution, duals))
                if new_balls:
                    break
            slack = solution.value - best
            looked = not new_balls or slack < ROW_TRIGGER * (target - best)
            new_rows = looked and self.separator.add_rows(solution, surely=not new_balls)
            node.remember(solution)
            finished = not new_balls and not new_rows
            covers = looked and not new_rows and (finished or self.separator.sees_all)
            yield Round(solution, covers, finished)
            if finished:
                return

    def _enter(self, node: Node) -> None:
        master = self.rows
        master.add_points(np.r_[node.keys[node.keys >= 0], indices(list(node.decided))])
        master.restrict(node)
        allowed = node.radii <= node.caps[node.sites]
        master.add_balls(node.sites[allowed], node.radii[allowed])

    def _keep(self, node: Node, weights: Floats, best: float) -> tuple[Prices, float]:
        """Price `weights`, and store them in `node` if they beat `best`."""
        prices = price(self.rows, node, weights)
        if prices.bound > best:
            node.keys, node.weights = self.rows.keys[prices.rows], weights[prices.rows]
            node.bound = max(node.bound, prices.bound)
        return prices, max(best, prices.bound)

    def _clear_out(self, node: Node) -> None:
        self._rounds += 1
        if self._rounds % CLEARING == 0:
            needed = np.r_[node.keys, list(node.decided), [r.key for r in node.requirements]]
            self.rows.drop_idle(COLUMN_PATIENCE, ROW_PATIENCE, needed)
