"""From partitions of a working set to partitions of all points, or to what prevents them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, slices, take
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.diameters.partition import Cluster, groups, measured
from ballcover.search.diameters.tree import Leaf, Tree
from ballcover.spaces.spans.lengths import between
from ballcover.spaces.vectors import VectorSpace

TABLE_ENTRIES = 1 << 20
STEPS_PER_QUERY = 500

Clusters = tuple[list[Cluster], Indices]


class Places(NamedTuple):
    """For each point, the cluster that it widens least, and by how much.

    A point with room to spare widens its cluster by less than nothing.
    """

    labels: Indices
    growth: Floats


def explore(
    problem: Problem, tree: Tree, points: Indices, cutoff: float, run: Run
) -> Clusters | None:
    """Advance `tree`, whose working set lies in the sorted `points`. Returns any clusters found.

    At a leaf, either the working set grows, or the clusters cost no more than the leaf.
    """
    leaf = tree.advance(cutoff, run)
    if leaf is None:
        return None
    labels, growth = _places(problem, leaf, tree.k, points, run)
    known = np.searchsorted(points, leaf.points)
    labels[known], growth[known] = leaf.labels, -np.inf
    if leaf.cost + growth.max() >= cutoff:
        tree.add(points[[growth.argmax()]], run)
        return None
    bodies, alone = measured(problem, [points[part] for part in groups(labels)], run)
    expected = leaf.diameters[labels[np.searchsorted(points, [b.members[0] for b in bodies])]]
    ends = [b.span[1:] for b, most in zip(bodies, expected, strict=True) if b.span.length > most]
    if len(missing := np.setdiff1d(indices(ends), leaf.points)):
        tree.add(missing, run)
    return bodies, alone


def _hosts(problem: Problem, leaf: Leaf, k: int) -> Indices:
    """The clusters that are not left out: the bodies, then the lone points dearest to leave."""
    worth = np.zeros(len(leaf.diameters))
    worth[leaf.labels] = take(problem.penalty, leaf.points)
    worth[np.bincount(leaf.labels) > 1] = np.inf
    return np.argsort(-worth, kind="stable")[:k]


def _places(problem: Problem, leaf: Leaf, k: int, points: Indices, run: Run) -> Places:
    """Only the decisive points count here. The rest could have gone elsewhere just as well."""
    anchors = np.flatnonzero(np.isin(leaf.labels[: leaf.decisive], _hosts(problem, leaf, k)))
    owners = leaf.labels[anchors]
    parts = groups(owners)
    places = Places(np.full(len(points), owners[0]), np.full(len(points), np.inf))
    for block in slices(len(points), TABLE_ENTRIES // len(anchors)):
        table = between(problem.space, leaf.points[anchors], points[block], run)
        labels, growth = places.labels[block], places.growth[block]
        for part in parts:
            widening = table[part].max(axis=0) - leaf.diameters[owners[part[0]]]
            labels[widening < growth] = owners[part[0]]
            np.minimum(growth, widening, out=growth)
        run.spend(table.size + len(parts) * (8000 + 4 * len(labels)))
    return places


def nearest(problem: Problem, sample: Indices, run: Run) -> Indices:
    """For each point, the position in `sample` of its nearest, or of one about as near."""
    space, points = problem.space, np.arange(problem.space.n_points)
    if isinstance(space, VectorSpace) and space.is_low_dimensional:
        with setup_clock:
            from scipy.spatial import KDTree
        run.spend(STEPS_PER_QUERY * len(points))
        tree = KDTree(space.vectors[sample])
        found = run.map(
            lambda part: tree.query(space.vectors[part])[1], slices(len(points), 50_000)
        )
        return np.concatenate(found)
    return np.concatenate(
        [
            between(problem.space, sample, points[block], run).argmin(axis=0)
            for block in slices(len(points), TABLE_ENTRIES // len(sample))
        ]
    )
