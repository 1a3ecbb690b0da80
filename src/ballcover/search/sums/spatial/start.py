"""A first cover: the best cut of the k-d tree into nodes, each under a ball of its own."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import ROOT, KDTree, per_node, radii_of
from ballcover.spaces.node_balls import node_balls

NODES_PER_BALL = 16


def cut_of_tree(problem: Problem, points: KDTree, sites: KDTree, run: Run) -> tuple[Balls, float]:
    """At most k balls, which need not cover, and the price per ball at which they are best."""
    depth = min(points.first_leaf, 1 << (NODES_PER_BALL * problem.k).bit_length())
    places, keys = node_balls(points, sites, 2 * depth)
    run.spend(3 * len(points.order) * depth.bit_length() + 1500 * depth)
    centers, radii = sites.order[places], radii_of(sites, keys)
    costs = problem.ball_cost.costs(centers, radii[:, None])[:, 0]
    sizes = (points.stops - points.starts)[: 2 * depth].astype(float)
    opening = float(np.min(problem.ball_cost.opening))
    left_out: Floats = np.full(len(costs), np.inf)
    if problem.options.penalty is not None:
        left_out = per_node(points, take(problem.penalty, points.order), np.add)[: len(costs)]

    def cut(price: float) -> tuple[Indices, float]:
        """The chosen nodes, and how many balls are needed: a node too wide takes one per point."""
        best = np.minimum(np.minimum(costs + price, left_out), sizes * (opening + price) * 1.001)
        own, first = best.copy(), depth
        while first := first // 2:
            parts = best[2 * first : 4 * first].reshape(-1, 2).sum(axis=1)
            best[first : 2 * first] = np.minimum(own[first : 2 * first], parts)
        nodes, chosen = indices([ROOT]), []
        while len(nodes):
            chosen.append(nodes[best[nodes] == own[nodes]])
            nodes = indices(2 * nodes[best[nodes] < own[nodes], None] + np.arange(2)).ravel()
        nodes = np.concatenate(chosen)
        nodes = nodes[own[nodes] < left_out[nodes]]
        is_ball = own[nodes] == costs[nodes] + price
        return nodes[is_ball], is_ball.sum() + sizes[nodes[~is_ball]].sum()

    finite = np.r_[costs, left_out][np.isfinite(np.r_[costs, left_out])]
    high = 2 * max(finite.max(initial=0.0), opening) or 1.0
    low = 1e-12 * high
    for _ in range(12):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if cut(middle)[1] > problem.k else (low, middle)
    nodes = cut(high)[0][: problem.k]
    return Balls(centers[nodes], radii[nodes]), high
