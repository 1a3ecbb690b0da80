"""The best cut of the k-d tree into nodes, each under a ball of its own or left out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, take
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import ROOT, KDTree, per_node, radii_of
from ballcover.spaces.node_balls import node_balls

NODES_PER_BALL = 16


def cut_of_tree(problem: Problem, points: KDTree, sites: KDTree, run: Run) -> tuple[Balls, Floats]:
    """At most k balls, which need not cover, and the prices of the limits that choose them."""
    nodes = _Nodes(problem, points, sites, run)
    limits, prices = problem.limits.clip(1e-9), np.zeros(3)
    finite = np.r_[nodes.costs, nodes.penalties][np.isfinite(np.r_[nodes.costs, nodes.penalties])]
    highest = 2 * max(finite.max(initial=0.0), nodes.opening) or 1.0

    def leaves_too_much(worth: float) -> bool:
        """`worth` is that of each whole limit on leaving out."""
        prices[1:] = worth / limits[1:]
        prices[0] = _least(highest, 12, lambda price: nodes.cut(price, prices)[1] > problem.k)
        return bool(np.any(nodes.loads[:, nodes.cut(prices[0], prices)[2]].sum(1) > limits[1:]))

    is_limited = min(limits[1:]) < np.inf
    leaves_too_much(_least(highest, 7, leaves_too_much) if is_limited else 0.0)
    chosen = nodes.cut(prices[0], prices)[0][: problem.k]
    return Balls(nodes.centers[chosen], nodes.radii[chosen]), prices


def _least(high: float, halvings: int, is_too_low: Callable[[float], bool]) -> float:
    low = 1e-12 * high
    for _ in range(halvings):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return high


class _Nodes:
    """The upper nodes of the tree, each with a ball. `loads` are their sizes and their weights."""

    def __init__(self, problem: Problem, points: KDTree, sites: KDTree, run: Run) -> None:
        depth = min(points.first_leaf, 1 << (NODES_PER_BALL * problem.k).bit_length())
        places, keys = node_balls(points, sites, 2 * depth)
        run.spend(3 * len(points.order) * depth.bit_length() + 1000 * depth)
        self.centers, self.radii, self._run = sites.order[places], radii_of(sites, keys), run
        self.costs = problem.ball_cost.costs(self.centers, self.radii[:, None])[:, 0]
        self.opening = float(np.min(problem.ball_cost.opening))

        def summed(values: PerItem) -> Floats:
            return per_node(points, take(values, points.order), np.add)[: 2 * depth]

        self.loads = np.array([summed(1.0), summed(problem.weights)])
        self.penalties = summed(problem.penalty) if problem.outliers else np.full(2 * depth, np.inf)

    def cut(self, price: float, prices: Floats) -> tuple[Indices, float, Indices]:
        """The nodes with a ball, how many balls are needed, and the nodes that are left out.

        A node that is too wide takes a ball per point.
        """
        sizes, first = self.loads[0], len(self.costs) // 2
        left_out = self.penalties + prices[1] * sizes + prices[2] * self.loads[1]
        best = np.minimum(self.costs + price, left_out)
        best = np.minimum(best, sizes * (self.opening + price) * 1.001)
        own = best.copy()
        self._run.spend(1e5 + 20 * len(own))
        while first := first // 2:
            parts = best[2 * first : 4 * first : 2] + best[2 * first + 1 : 4 * first : 2]
            best[first : 2 * first] = np.minimum(own[first : 2 * first], parts)
        nodes, chosen = indices([ROOT]), []
        while len(nodes):
            chosen.append(nodes[best[nodes] == own[nodes]])
            nodes = indices(2 * nodes[best[nodes] < own[nodes], None] + np.arange(2)).ravel()
        nodes = np.concatenate(chosen)
        nodes, out = nodes[own[nodes] < left_out[nodes]], nodes[own[nodes] >= left_out[nodes]]
        is_ball = own[nodes] == self.costs[nodes] + price
        return nodes[is_ball], is_ball.sum() + sizes[nodes[~is_ball]].sum(), out
