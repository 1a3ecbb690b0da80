"""Lower bounds from subsets: no partition of all points is cheaper than the best of a few."""

from __future__ import annotations

from collections.abc import Generator
from functools import partial

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.search.deepening import Refuted, deepen, final_cutoff
from ballcover.search.diameters.extend import explore
from ballcover.search.diameters.line import Lines
from ballcover.search.diameters.partition import Best, left_out, offer
from ballcover.search.diameters.tree import Tree
from ballcover.search.tasks import Task
from ballcover.spaces.spans.lengths import traverse

CAPACITY = 2000


def far_apart(problem: Problem, best: Best, run: Run) -> Generator[None, None, Indices]:
    """Points picked by farthest-first. Two of them share a cluster, or some are left out."""
    k = problem.k
    count = k + (
        problem.outliers if problem.outliers < min(problem.space.n_points, CAPACITY) else 0
    )
    for traversal in traverse(problem.space, run, count):  # noqa: B007
        yield
    if traversal.farthest is None:
        return indices(traversal.centers)
    points = indices([*traversal.centers, traversal.farthest])
    bound = float(traversal.nearest[traversal.farthest])
    if len(points) - k <= problem.outliers:
        bound = min(bound, float(take(problem.penalty, left_out(problem, 0, points)).sum()))
    if bound < np.inf:  # or else the tree shows it at once
        bound *= 1 - ROUNDING_MARGIN
        best.raise_bound(bound, Certificate("subset", bound, points))
    return points


def branch(problem: Problem, seeds: Indices, lines: Lines, best: Best, run: Run) -> Task:
    """Search the partitions of a working set, which begins with the `seeds`."""
    tree = Tree(problem, problem.k, problem.outliers, min(problem.space.n_points, CAPACITY), lines)
    tree.add(seeds, run)
    return deepen(partial(_refute, problem, tree, best, run), best)


def _refute(
    problem: Problem, tree: Tree, best: Best, run: Run, cutoff: float
) -> Generator[None, None, Refuted | None]:
    points = np.arange(problem.space.n_points)
    tree.restart()
    while not tree.is_full:
        cutoff = min(cutoff, final_cutoff(best))
        if found := explore(problem, tree, points, cutoff, run):
            offer(problem, best, *found)
        if tree.is_exhausted:
            return Refuted(cutoff, tree.proof())
        yield
    return None
