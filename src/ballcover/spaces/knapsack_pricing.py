"""The best balls of very many sites, where each takes only the points that suit its limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import per_node, radii_of
from ballcover.spaces.knapsack_rings import BARRED, priced, sacks_of
from ballcover.spaces.site_costs import OPENING, site_costs
from ballcover.spaces.tree_pricing import bargains
from ballcover.spaces.vectors import VectorSpace


class KnapsackPricer:
    """A site's ball takes at most its entry of `rooms` in demand, and at least that of `needs`."""

    def __init__(
        self, space: VectorSpace, ball_cost: BallCost, rooms: Floats, needs: Floats
    ) -> None:
        self._space, self._tree = space, (tree := space.site_tree())
        self._sacks = sacks_of(tree, rooms[tree.order], needs[tree.order])
        self._takes_all = needs.any()
        self._costs = site_costs(tree, replace(ball_cost, opening=0.0))
        # The kernels know no rate. It is 0 only with an exponent of 0, where a radius costs 1.
        self._opening = take(ball_cost.opening, tree.order) - (not ball_cost.rate)

    def bargains(
        self,
        weights: Floats,
        prices: Floats,
        demands: Floats,
        tolls: Floats,
        cell: float,
        run: Run,
        *,
        exactly: bool,
    ) -> tuple[Balls, Floats, Indices]:
        """As `tree_pricing.bargains`: the balls, their values and their counts.

        A ball costs its site's toll more. It gathers the `weights` of the points that it holds, and
        the `prices` of those that it takes.
        """
        tree, costs, opening = self._tree, self._costs, self._opening + tolls[self._tree.order]
        is_listed = (weights > 0) | (prices > (BARRED if self._takes_all else 0))
        points = np.flatnonzero(is_listed) if is_listed.any() else np.arange(1)
        listed = priced(
            *(values[points] for values in (self._space.vectors, weights, prices, demands))
        )
        costs.of_site[:, OPENING], costs.of_node[:, OPENING] = (
            opening,
            per_node(tree, opening, np.minimum),
        )
        run.spend(150 * len(points) + 20 * len(opening))
        found = bargains(tree, costs, listed, cell, run, exactly=exactly, sacks=self._sacks)
        return (
            Balls(tree.order[found.places], radii_of(tree, found.keys)),
            found.values,
            found.counts,
        )
