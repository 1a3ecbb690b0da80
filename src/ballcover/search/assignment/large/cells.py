"""Groups of neighbouring points, which share a price of being assigned."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, hstack

from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import demands
from ballcover.spaces.kdtree import build_tree
from ballcover.spaces.labelling import label_task
from ballcover.spaces.pairs import is_indexed


def cell_of_each(problem: Problem, count: int, run: Run) -> Indices:
    """About `count` cells of like size: leaves of a k-d tree, or what is nearest to some sites."""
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
    else:
        sites = random_subset(space.n_sites, count, run)
        cells = space.per_point(sites, label_task(problem.ball_cost.limits(sites), 1.0), run)
        cells = np.where(cells < 0, -1 - np.arange(len(cells)), cells)
    return np.unique(cells, return_inverse=True)[1]


def shares(problem: Problem, cells: Indices) -> csr_array:
    """By point and row of the LP, what assigning the point adds to the row.

    Under `capacity`, all of a cell's weight must be assigned. Under `min_size`, no more than all of
    its points can be, and such a row is negated.
    """

    def of(amounts: Floats) -> csr_array:
        parts = amounts / np.bincount(cells, amounts).clip(1e-300)[cells]
        return csr_array((parts, cells, np.arange(len(cells) + 1)))

    kinds = [of(demands(problem))] * problem.has_capacity
    return csr_array(hstack(kinds + [-of(np.ones(len(cells)))] * problem.has_min_size))
