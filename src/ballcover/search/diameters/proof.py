"""Lower bounds from subsets: no partition of all points is cheaper than the best of a few."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.diameters.extend import explore
from ballcover.search.diameters.line import Lines
from ballcover.search.diameters.partition import left_out
from ballcover.search.diameters.record import Record
from ballcover.search.diameters.tree import Tree
from ballcover.spaces.spans.lengths import traverse

CAPACITY = 2000
# Trees that `verify` can search again in a few seconds. It gives outliers their own branches.
MAX_NODES_VERIFIED = 130_000
MAX_NODES_VERIFIED_WITH_OUTLIERS = 3000
MAX_ENTRIES_VERIFIED = 2e8

# Each rung should take about this many times the nodes of the one before.
RUNG_GROWTH = 3.0
FIRST_PATIENCE = 100_000


def far_apart(problem: Problem, record: Record, run: Run) -> Generator[None, None, Indices]:
    """Points picked by farthest-first. Two of them share a cluster, or some are left out."""
    k, n_points = problem.k, problem.space.n_points
    count = k + (problem.outliers if k + problem.outliers < min(n_points, CAPACITY) else 0)
    for traversal in traverse(problem.space, count, run):  # noqa: B007
        yield
    if traversal.farthest is None:
        return indices(traversal.centers)
    points, bound = (
        indices([*traversal.centers, traversal.farthest]),
        traversal.nearest[traversal.farthest],
    )
    if len(points) - k <= problem.outliers:
        bound = min(bound, take(problem.penalty, left_out(problem, 0, points)).sum())
    record.prove(float(bound), points if len(points) <= CAPACITY else None)
    return points


def plant(problem: Problem, seeds: Indices, lines: Lines, run: Run) -> Tree:
    capacity = min(problem.space.n_points, CAPACITY)
    tree = Tree(problem, problem.k, problem.outliers, capacity, lines)
    tree.add(seeds, run)
    return tree


def close_gap(problem: Problem, tree: Tree, record: Record, run: Run) -> Iterator[None]:
    """Search for anything better than the record. This proves nothing until it ends."""
    return _refute(problem, tree, math.inf, record, run)


def climb(problem: Problem, tree: Tree, record: Record, run: Run) -> Iterator[None]:
    """Refute ever higher costs, one rung after another, so that there is a bound at any time."""
    proven, step = 0.0, record.target / 4
    nodes_before, patience = 0, float(FIRST_PATIENCE)
    while not tree.is_full and proven < record.target < math.inf:
        step = min(step, (record.target - proven) / 2)
        tree.restart()
        for _ in _refute(problem, tree, proven + step, record, run):
            yield
            if tree.nodes > patience:
                step, patience = step / 3, patience * 1.5
                break
        else:
            proven += step
            growth = (tree.nodes + 1000) / (nodes_before + 1000)
            step *= max(0.5, math.log(RUNG_GROWTH) / math.log(max(growth, RUNG_GROWTH**0.5)))
            nodes_before = tree.nodes
            patience = max(patience, RUNG_GROWTH**2 * tree.nodes)
            yield


def _refute(problem: Problem, tree: Tree, cost: float, record: Record, run: Run) -> Iterator[None]:
    """Show that nothing is cheaper than `cost`, or than the record if that falls below it."""
    points = np.arange(problem.space.n_points)
    while not tree.is_full:
        cutoff = min(cost, record.target)
        tree.uses_lines = not _is_verifiable(problem, tree)
        if found := explore(problem, tree, points, cutoff, run):
            record.offer(*found)
        if tree.is_exhausted:
            record.prove(cutoff, tree.points if _is_verifiable(problem, tree) else None)
            return
        yield


def _is_verifiable(problem: Problem, tree: Tree) -> bool:
    most = MAX_NODES_VERIFIED_WITH_OUTLIERS if problem.outliers else MAX_NODES_VERIFIED
    return tree.nodes <= min(most, MAX_ENTRIES_VERIFIED / (len(tree.points) * problem.k))
