"""Farthest-first for many centres: a new one looks only at what it may be nearest to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.kdtree import ROOT, KDTree, after, distance_of, key_between, key_range
from ballcover.spaces.pairs import pairs_within
from ballcover.spaces.traversal import Traversal, farthest_first
from ballcover.spaces.vectors import VectorSpace

STEPS_PER_CALL = 2e7
PACKING_TRIES = 4


def nearby_traversal(space: Space, count: int, run: Run) -> Traversal:
    """By the pairs within the radius so far. The points must be the sites."""
    if isinstance(space, GraphSpace) and (found := space.paths.farthest_first(count, run.check)):
        return _on_graph(space, *found, run)
    farthest = np.inf

    def distances(site: int) -> Floats:
        run.check()
        run.spend(1e5 + 4 * space.n_points)
        row, near = (
            np.full(space.n_points, np.inf),
            pairs_within(space, farthest, run, indices([site])),
        )
        assert near is not None
        row[near.points] = near.distances
        return row

    for traversal in farthest_first(distances, space.n_points, count):
        farthest = float(traversal.nearest.max())
    return traversal


def _on_graph(space: GraphSpace, centers: Indices, nearest: Floats, run: Run) -> Traversal:
    run.spend(STEPS_PER_NODE * space.n_points * np.log(20 * len(centers)) + 5e4 * len(centers))
    labels = np.zeros(space.n_points + 1, np.int64)
    labels[centers] = np.arange(len(centers))
    farthest = int(nearest.argmax()) if nearest.any() else None
    return Traversal(centers.tolist(), labels[space.nearest_of(centers)[0]], nearest, farthest)


def farthest_first_by_tree(
    space: VectorSpace, counts: Sequence[int], run: Run
) -> Iterator[Traversal]:
    """The traversal at each of the rising `counts` of centres, or until no point is left apart."""
    tree = space.point_tree()
    keys, most = np.full(space.n_points, np.inf), np.full(2 * tree.first_leaf, np.inf)
    owners, centers = np.zeros(space.n_points, np.int64), np.zeros(max(counts) + 1, np.int64)
    done = 0
    for count in counts:
        while done < count and most[ROOT] > 0:
            run.check()
            done, steps = _extend(tree, keys, most, owners, centers, done, count)
            run.spend(steps)
        labels, nearest = np.empty_like(owners), np.empty_like(keys)
        labels[tree.order], nearest[tree.order] = owners, _distances(tree, keys)
        run.spend(30 * len(keys))
        farthest = int(tree.order[centers[done]]) if most[ROOT] > 0 else None
        yield Traversal(tree.order[centers[:done]].tolist(), labels, nearest, farthest)


@kernel
def _extend(
    tree: KDTree,
    keys: Floats,
    most: Floats,
    owners: Indices,
    centers: Indices,
    done: int,
    count: int,
) -> tuple[int, int]:
    """Add centres for a moment. `keys` are to the nearest centre, and `most` their top."""
    steps = 0
    while done < count and most[ROOT] > 0 and steps < STEPS_PER_CALL:
        center, node = centers[done], ROOT
        while node:
            steps += 15
            if key_range(tree, node, tree.vectors, tree.vectors, center)[0] >= most[node]:
                node = after(node)
            elif node < tree.first_leaf:
                node *= 2
            else:
                top = 0.0
                for place in range(tree.starts[node], tree.stops[node]):
                    key = key_between(tree.norm, tree.vectors, place, tree.vectors, center)
                    if key < keys[place]:
                        keys[place], owners[place] = key, done
                    top = max(top, keys[place])
                above = node
                while above and most[above] != top:
                    most[above], top = top, max(top, most[above ^ 1])
                    above >>= 1
                steps, node = steps + 80, after(node)
        node = ROOT
        while node < tree.first_leaf:
            node = 2 * node + (most[2 * node] < most[node])
        done += 1
        for place in range(tree.starts[node], tree.stops[node]):
            if keys[place] == most[node]:
                centers[done] = place
    return done, steps


@kernel
def _distances(tree: KDTree, keys: Floats) -> Floats:
    distances = np.empty(len(keys))
    for place in range(len(keys)):
        distances[place] = distance_of(tree, keys[place])
    return distances


def nodes_apart(space: GraphSpace, length: float, run: Run) -> Indices:
    """Nodes that are over the `length` apart, and have all the others within it."""
    run.spend(3 * STEPS_PER_NODE * space.n_points)
    cells, lengths = space.paths.net(length)
    at_leader = np.flatnonzero(lengths == 0)
    return at_leader[np.unique(cells[at_leader], return_index=True)[1]]


def packed_nodes(space: GraphSpace, count: int, run: Run) -> Indices | None:
    """From `count` to twice as many `nodes_apart`, if a few tries find them as in a plane."""
    if not 0 < 4 * count <= space.n_points or not space.graph.nnz:
        return None
    length = float(np.median(space.graph.data)) * (space.n_points / count) ** 0.5 / 2
    for _ in range(PACKING_TRIES):
        if count <= len(nodes := nodes_apart(space, length, run)) <= 2 * count:
            return nodes
        length *= (len(nodes) / count / 1.3) ** 0.5
    return None
