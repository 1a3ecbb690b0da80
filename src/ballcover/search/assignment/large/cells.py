"""Groups of neighbouring points, which share a price of being assigned."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, hstack

from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import demands
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.kdtree import build_tree
from ballcover.spaces.labelling import label_task
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.part import PartSpace


class PricedCells:
    """About `count` cells, each with a row of the LP for `capacity`, and one for `min_size`.

    Under `capacity`, all of a cell's demand must be assigned. Under `min_size`, no more than all of
    its points can be, and such a row is negated. `shares` has what assigning a point adds to them.
    A point that no ball can take has a cell of its own.
    """

    def __init__(self, problem: Problem, count: int, run: Run) -> None:
        cells = _cell_of_each(problem, count, run)
        is_alone = (cells < 0) | (demands(problem) > np.max(problem.capacity))
        cells = np.where(is_alone, -1 - np.arange(len(cells)), cells)
        self.of_points = cells = np.unique(cells, return_inverse=True)[1]
        self.total, amounts = int(cells.max()) + 1, np.c_[demands(problem), np.ones(len(cells))]
        self._kinds = [0] * problem.has_capacity + [1] * problem.has_min_size
        self._needs = [np.bincount(cells, amounts[:, 0]).clip(1e-300), -np.bincount(cells)]
        self.shares = self.takes(np.arange(len(cells) + 1), cells, amounts)

    def takes(self, starts: Indices, cells: Indices, amounts: Floats) -> csr_array:
        """As parts of the rows, a sparse matrix with a demand and a number of points per entry."""
        shape = len(starts) - 1, self.total
        parts = [
            csr_array((amounts[:, kind] / self._needs[kind][cells], cells, starts), shape)
            for kind in self._kinds
        ]
        return csr_array(hstack(parts, "csr"))


def _cell_of_each(problem: Problem, count: int, run: Run) -> Indices:
    """Leaves of a k-d tree, or what is nearest to some sites; -1 if none is in reach."""
    space = problem.space
    if is_indexed(space):
        tree = build_tree(
            space.vectors, space.norm, space.unit, 1 + 7 * space.n_points // (5 * count)
        )
        cells = np.empty(space.n_points, np.int64)
        cells[tree.order] = np.searchsorted(
            tree.starts[tree.first_leaf :], np.arange(len(cells)), "right"
        )
        run.spend(tree.steps)
        return cells
    sites = random_subset(space.n_sites, count, run)
    graph, points = space, np.arange(space.n_points)
    if isinstance(space, PartSpace) and isinstance(space.whole, GraphSpace):
        graph, sites, points = space.whole, space.sites[sites], space.points
    if isinstance(graph, GraphSpace):
        run.spend(STEPS_PER_NODE * graph.n_points)
        nodes, away = graph.nearest_of(graph.site_nodes[sites])
        return np.where(away <= np.max(problem.ball_cost.max_radius), nodes, -1)[points]
    return space.per_point(sites, label_task(problem.ball_cost.limits(sites), 1.0), run)
