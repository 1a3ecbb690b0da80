"""The least cost over the leaves of a tree that puts points into clusters, one by one.

More points never make a partition cheaper, so each leaf bounds all the partitions below it. The
nodes are walked many at a time, in arrays that have a row per node and a column per cluster.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import MAX_DEPTH, Partitions
from ballcover.runtime.arrays import Indices, indices, slices
from ballcover.runtime.run import Run
from ballcover.verification.cluster_costs import Clusters, Diameters, Radii
from ballcover.verification.report import require

# A batch of nodes has about this many points and clusters in all.
BATCH_ENTRIES = 1 << 17


class Nodes(NamedTuple):
    """Nodes of one depth. Row i has put the points `placed[i]` into the clusters `labels[i]`."""

    placed: Indices
    labels: Indices
    clusters: Clusters


def proven(problem: Problem, tree: Partitions, run: Run) -> float:
    """No partition costs less than this. It is infinite if there is none."""
    _check_shape(problem, tree)
    used = np.unique(tree.points[tree.points >= 0])
    require(len(used) <= MAX_DEPTH, f"a tree of partitions may place {MAX_DEPTH:,} points.")
    costs = (Diameters if problem.objective == "diameters" else Radii)(problem, tree, used, run)
    forks = np.where(tree.points < 0, -1, np.searchsorted(used, tree.points))
    by_parent = np.argsort(tree.parents, kind="stable")
    firsts = np.searchsorted(tree.parents[by_parent], np.arange(len(forks) + 1))

    root = Nodes(np.zeros((1, 0), np.int16), np.zeros((1, 0), np.int16), costs.no_clusters())
    if not len(forks):
        return float(costs.bound(root.clusters, np.inf)[0])
    least, pending, rim = np.inf, [(indices([0]), root)], tree.rims.shape[-1]
    while pending:
        run.check()
        entries, (placed, labels, clusters) = pending.pop()
        point = forks[entries]
        require((placed != point[:, None]).all(), "a tree of partitions places a point twice.")
        counts = firsts[entries + 1] - firsts[entries]
        rows = np.repeat(np.arange(len(entries)), counts)
        listed = by_parent[
            (firsts[entries] - counts.cumsum() + counts)[rows] + np.arange(len(rows))
        ]
        joins = tree.clusters[listed]

        # A point joins an open cluster or opens the next. A leaf's point is -1, and adds nothing.
        sizes, bounds = costs.widened(clusters, placed, labels, point)
        is_child = np.arange(bounds.shape[1]) <= labels.max(axis=1, initial=-1)[:, None] + 1
        require(
            ((joins >= 0) & (joins < bounds.shape[1])).all() and is_child[rows, joins].all(),
            "a tree of partitions lists a child that its parent does not have.",
        )
        if (point < 0).any():
            least = min(least, costs.bound(clusters, least)[point < 0].min())
        is_child[rows, joins] = is_child[point < 0] = False
        leaves = np.argwhere(is_child & (bounds < least))
        batch = 1 + BATCH_ENTRIES // (placed.shape[1] + bounds.shape[1] + rim**2 // 16)
        for part in slices(len(leaves), batch):
            run.check()
            row, join = leaves[part].T
            child = costs.joined(clusters, row, join, point[row], sizes[row, join])
            least = min(least, costs.bound(child, least).min())

        for part in slices(len(listed), batch):
            row, join = rows[part], joins[part]
            child = costs.joined(clusters, row, join, point[row], sizes[row, join])
            below = Nodes(_with(placed[row], point[row]), _with(labels[row], join), child)
            costs.refit(child, below.placed, below.labels, listed[part])
            pending.append((listed[part], below))
    return float(least)


def _with(table: Indices, column: Indices) -> Indices:
    return np.column_stack([table, column.astype(table.dtype)])


def _check_shape(problem: Problem, tree: Partitions) -> None:
    require(
        problem.objective == "diameters" or problem.options.centers == "free",
        "a tree of partitions proves nothing for this problem.",
    )
    parents, numbers = tree.parents, (tree.parents, tree.clusters, tree.points)
    require(
        all(part.shape == (parents.size,) and part.dtype.kind == "i" for part in numbers),
        "a tree of partitions needs one parent, cluster and point per node.",
    )
    require(
        (parents[:1] == -1).all()
        and ((parents >= 0) & (parents < np.arange(len(parents))))[1:].all()
        and (tree.points[parents[1:]] >= 0).all(),
        "in a tree of partitions, each node but the root must follow a parent that is no leaf.",
    )
    require(
        (tree.points < problem.space.n_points).all(),
        "a tree of partitions names a point that the input does not have.",
    )
