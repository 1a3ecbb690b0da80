"""Nearest neighbours: how far a ball must reach to hold so many points, and sites near points."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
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
from ballcover.spaces.pairs import is_indexed, nearest_nodes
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
        if isinstance(space, GraphSpace):
            return _sites_by_paths(space, points, count, run)
    return np.arange(space.n_sites)


def _sites_by_paths(space: GraphSpace, points: Indices, count: int, run: Run) -> Indices:
    """Ever longer searches, from those of the points that have met too few sites."""
    found, length = [indices()], int(1.3 * count * space.n_points / space.n_sites) + 1
    while len(points):
        balls = Balls(points, np.full(len(points), np.finfo(float).max))
        starts, nodes, _ = nearest_nodes(space.among_points, balls, length, run)
        met = np.split(space.sites_at(indices(nodes)), starts[1:-1])
        found += (met := [sites[sites >= 0][:count] for sites in met])
        is_short = (indices(list(map(len, met))) < count) & (np.diff(starts) == length)
        points, length = points[is_short], 4 * length
        run.spend(6 * space.n_points)
    return np.unique(np.concatenate(found))


def to_nearest_sites(space: Space, points: Indices, run: Run) -> Floats:
    """About how far each point is from its nearest site; or 0, where that is slow to find."""
    if is_indexed(space):
        sites = indices(space.site_index.query(space.vectors[points])[1])
        run.spend(1500 * len(points))
        return space.listed_distances(sites, np.arange(len(points) + 1), points)
    if isinstance(space, GraphSpace) and not space.sites_are_points:
        return space.nearest_sites[1][points]
    away = np.zeros(len(points))
    if isinstance(space, MatrixSpace):
        for block in space.blocks(len(points), space.n_sites):
            away[block] = space.table(np.arange(space.n_sites), points[block], run).min(axis=0)
    return away


def at_nearest_sites(space: Space, balls: Balls) -> Balls:
    """Balls at sites that hold about all that these do, which stand at points.

    Unless the sites are the points, the space must be a graph.
    """
    if space.sites_are_points:
        return balls
    assert isinstance(space, GraphSpace)
    sites, away = space.nearest_sites
    moved = Balls(sites[balls.sites], balls.radii + away[balls.sites])
    return moved.at(moved.sites >= 0).widest_per_site()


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
