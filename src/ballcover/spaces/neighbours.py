"""Nearest neighbours: how far a ball must reach to hold so many points, and sites near points."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, inverse, slices, take
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.kdtree import (
    ROOT,
    KDTree,
    after,
    distance_of,
    key_between,
    key_of_length,
    key_range,
    length_of,
    select,
)
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.vectors import VectorSpace

# `verify` uses these radii too, so the limit is part of the result format.
MOST_DISTANCES = 1e8
SITES_PER_BLOCK = 4096
# An arc that is worked out from its chord has about eight good digits.
TREE_SLACK = 1e-7
# So few sites are looked at sooner than they are looked up.
FEW_SITES = 500


def sites_near(space: Space, points: Indices, count: int, run: Run) -> Indices:
    """About the `count` nearest to each of the points, or all where finding those saves nothing."""
    if space.n_sites > max(FEW_SITES, count):
        if is_indexed(space):
            run.spend(5e4 + 200 * count * len(points))
            return indices(np.unique(space.site_index.query(space.vectors[points], count)[1]))
        if isinstance(space, GraphSpace):  # a search from each point, not from each site
            table = space.among_points.table(points, space.site_nodes, run)
            return np.unique(np.argpartition(table, count, axis=1)[:, :count])
    return np.arange(space.n_sites)


def to_nearest_sites(space: Space, points: Indices, run: Run) -> Floats:
    """About how far each point is from its nearest site; or 0, where that is slow to find."""
    if is_indexed(space):
        sites = indices(space.site_index.query(space.vectors[points])[1])
        run.spend(1500 * len(points))
        return space.listed_distances(sites, np.arange(len(points) + 1), points)
    away = np.zeros(len(points))
    if isinstance(space, MatrixSpace):
        for block in space.blocks(len(points), space.n_sites):
            away[block] = space.table(np.arange(space.n_sites), points[block], run).min(axis=0)
    return away


def least_radii(space: Space, sizes: PerItem, run: Run, exact: float = MOST_DISTANCES) -> Floats:
    """Per site, the distance to its `sizes`-th nearest point. Past `exact` pairs, maybe less."""
    sites = np.arange(space.n_sites)
    counts = indices(np.minimum(take(sizes, sites), space.n_points + 1))
    entries = space.n_sites * space.n_points
    if entries > exact and isinstance(space, VectorSpace) and space.is_low_dimensional:
        return _by_tree(space, counts, run)
    if entries > MOST_DISTANCES:
        return np.zeros(len(sites))

    def reach(block: slice) -> Floats:
        table = space.distances(sites[block], np.arange(space.n_points))
        table = np.c_[np.zeros(len(table)), table, np.full(len(table), np.inf)]
        table.sort(axis=1)
        return table[np.arange(len(table)), counts[block]]

    run.spend(entries * (space.steps_per_distance + 5))
    return np.concatenate(run.map(reach, space.blocks(space.n_sites, space.n_points)))


def _by_tree(space: VectorSpace, counts: Indices, run: Run) -> Floats:
    points, sites = space.point_tree(), space.site_tree()
    counts, radii = counts[sites.order], np.empty(len(counts))

    def measure(block: slice) -> None:
        _nth_nearest(points, sites.vectors[block], counts[block], radii[block])

    run.map(measure, slices(len(counts), SITES_PER_BLOCK))
    run.spend(150 * np.sqrt(counts + 10).sum())
    return radii[inverse(sites.order)] * (1 - TREE_SLACK)


@kernel
def _nth_nearest(tree: KDTree, centers: Floats, counts: Indices, radii: Floats) -> None:
    """The answer for one centre brackets that for the next, so only a thin shell is listed."""
    keys, unused = np.empty((len(tree.order) + 1, 1)), np.empty(len(tree.order), np.int64)
    length = 0.0
    for center in range(len(counts)):
        if not 0 < counts[center] <= len(tree.order):
            radii[center] = np.inf if counts[center] else 0.0
            continue
        step = length_of(tree, key_between(tree.norm, centers, center, centers, max(center - 1, 0)))
        low, high = key_of_length(tree, max(length - step, 0.0)), key_of_length(tree, length + step)
        while True:
            inside, count = _list_shell(tree, centers, center, low, high, keys)
            if inside >= counts[center]:
                low = 0.0
            elif inside + count < counts[center]:
                high = 4 * high if high else np.inf
            else:
                break
        rank = counts[center] - inside - 1
        select(keys, unused, 0, 0, count - 1, rank)
        length, radii[center] = length_of(tree, keys[rank, 0]), distance_of(tree, keys[rank, 0])


@subkernel
def _list_shell(
    tree: KDTree, centers: Floats, center: int, low: float, high: float, keys: Floats
) -> tuple[int, int]:
    """List the keys from `low` to `high`. Returns how many are lower, and how many were listed."""
    node, inside, count = ROOT, 0, 0
    while node:
        least, most = key_range(tree, node, centers, centers, center)
        if most < low:
            inside += tree.stops[node] - tree.starts[node]
        elif least <= high and 2 * node < tree.first_leaf:
            node *= 2
            continue
        elif least <= high:
            for place in range(tree.starts[node], tree.stops[node]):
                keys[count, 0] = key = key_between(tree.norm, tree.vectors, place, centers, center)
                inside, count = inside + (key < low), count + ((key >= low) & (key <= high))
        node = after(node)
    return inside, count
