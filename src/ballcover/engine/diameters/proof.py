"""Lower bounds from subsets: no partition of all points is cheaper than the best of a few."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ballcover.arrays import Indices, indices, smallest, take
from ballcover.engine.diameters.extend import explore
from ballcover.engine.diameters.lengths import traverse
from ballcover.engine.diameters.record import Record
from ballcover.engine.diameters.tree import Tree
from ballcover.problem import Problem
from ballcover.run import Run

CAPACITY = 2000
# Trees that `verify` can search again in a few seconds. It gives outliers their own branches.
MAX_NODES_VERIFIED = 80_000
MAX_NODES_VERIFIED_WITH_OUTLIERS = 3000
MAX_ENTRIES_VERIFIED = 2e8

# Each rung should take about this many times the nodes of the one before.
RUNG_GROWTH = 3.0
FIRST_PATIENCE = 100_000


def far_apart(problem: Problem, record: Record, run: Run) -> Iterator[Indices | None]:
    """Pick points by farthest-first, and yield them last.

    Of more than k points, two share a cluster or the excess is left out.
    """
    k, n_points = problem.k, problem.space.n_points
    count = k + (problem.outliers if k + problem.outliers < min(n_points, CAPACITY) else 0)
    for traversal in traverse(problem.space, count, run):
        yield None
    points = indices(traversal.centers)
    if traversal.farthest is not None:
        points = np.append(points, traversal.farthest)
        penalties, excess = take(problem.penalty, points), len(points) - k
        fines = (
            penalties[smallest(penalties, excess)].sum() if excess <= problem.outliers else np.inf
        )
        if math.isfinite(bound := min(traversal.nearest[traversal.farthest], fines)):
            record.prove(float(bound), points if len(points) <= CAPACITY else None)
    yield points


def close_gap(problem: Problem, record: Record, seeds: Indices, run: Run) -> Iterator[None]:
    """Search for anything better than the record, in one tree. This proves nothing till it ends."""
    tree = _tree(problem, seeds, run)
    yield from _refute(problem, tree, math.inf, record, run)


def climb(problem: Problem, record: Record, seeds: Indices, run: Run) -> Iterator[None]:
    """Refute ever higher costs, each in a tree of its own, for a bound at any time."""
    tree = _tree(problem, seeds, run)
    proven, step = 0.0, record.target / 4
    nodes_before, patience = 0, float(FIRST_PATIENCE)
    while not tree.is_full and proven < record.target < math.inf:
        step = min(step, (record.target - proven) / 2)
        tree.restart()
        for _ in _refute(problem, tree, proven + step, record, run):
            yield
            if tree.nodes > patience and not tree.is_exhausted:
                step, patience = step / 3, patience * 1.5
                break
        else:
            proven += step
            growth = (tree.nodes + 1000) / (nodes_before + 1000)
            step *= max(0.5, math.log(RUNG_GROWTH) / math.log(max(growth, RUNG_GROWTH**0.5)))
            nodes_before = tree.nodes
            patience = max(patience, RUNG_GROWTH**2 * tree.nodes)


def _tree(problem: Problem, seeds: Indices, run: Run) -> Tree:
    tree = Tree(problem, problem.k, problem.outliers, min(problem.space.n_points, CAPACITY))
    tree.add(seeds, run)
    return tree


def _refute(problem: Problem, tree: Tree, cost: float, record: Record, run: Run) -> Iterator[None]:
    """Show that nothing is cheaper than `cost`, or than the record if that falls below it."""
    points = np.arange(problem.space.n_points)
    while not tree.is_full:
        cutoff = min(cost, record.target)
        if found := explore(problem, tree, points, cutoff, run):
            record.offer(*found)
        if tree.is_exhausted:
            record.prove(cutoff, tree.points if _is_verifiable(problem, tree) else None)
            return
        yield


def _is_verifiable(problem: Problem, tree: Tree) -> bool:
    most = MAX_NODES_VERIFIED_WITH_OUTLIERS if problem.outliers else MAX_NODES_VERIFIED
    return tree.nodes <= min(most, MAX_ENTRIES_VERIFIED / (len(tree.points) * problem.k))
