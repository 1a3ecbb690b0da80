"""The best of two covers, place by place.

Each point asks for its ball in one cover or its ball in the other. That is a weighted vertex cover
in a bipartite graph, which a minimum cut solves.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.labelling import nearest_labels

# The costs are scaled to whole numbers of this sum.
WHOLE = 1e9


def fused(problem: Problem, first: Balls, second: Balls, price: float, run: Run) -> Balls:
    """Balls of the two that cost least, at `price` more each. They hold what both covers hold."""
    radii = np.full((2, problem.space.n_sites), np.nan)
    radii[0, first.sites], radii[1, second.sites] = first.radii, second.radii
    is_shared = np.isclose(radii[0], radii[1], rtol=RECOMPUTE, atol=0)
    left, right = (
        nearest_labels(problem, Balls(each.sites, each.radii * (1 + RECOMPUTE)), run)
        for each in (first, second)
    )
    asks = (left >= 0) & (right >= 0)
    asks &= ~(is_shared[first.sites[left]] | is_shared[second.sites[right]])
    sites, radii = np.r_[first.sites, second.sites], np.r_[first.radii, second.radii]
    costs = problem.ball_cost.costs(sites, radii[:, None])[:, 0] + price
    edges = np.unique(left[asks] * len(sites) + len(first.sites) + right[asks])
    kept = _vertex_cover(costs, len(first.sites), *np.divmod(edges, len(sites)))
    kept |= is_shared[sites]
    run.spend(2e6 + 2000 * len(edges) + 50 * len(asks))
    return Balls(sites, radii).at(kept).widest_per_site()


def _vertex_cover(costs: Floats, n_left: int, lefts: Indices, rights: Indices) -> Mask:
    """The first `n_left` vertices are on the left."""
    source, sink = len(costs), len(costs) + 1
    vertices = np.arange(len(costs))
    is_left = vertices < n_left
    tails = np.r_[np.where(is_left, source, vertices), lefts].astype(np.int32)
    heads = np.r_[np.where(is_left, vertices, sink), rights].astype(np.int32)
    room = np.r_[1 + costs / (costs.sum() or 1.0) * WHOLE, np.full(len(lefts), 2 * WHOLE)]
    graph = csr_array((room.astype(np.int32), (tails, heads)), (sink + 1, sink + 1))
    residual = graph - maximum_flow(graph, source, sink).flow
    residual.eliminate_zeros()
    reached = breadth_first_order(residual, source, return_predecessors=False)
    return np.isin(vertices, reached) != is_left
