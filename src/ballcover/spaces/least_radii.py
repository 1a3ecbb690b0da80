"""How far a ball must reach to hold so many points."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, inverse, slices, take
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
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
    widths_of,
)
from ballcover.spaces.vectors import VectorSpace

# `verify` uses these radii too, so the limit is part of the result format.
MOST_DISTANCES = 1e8
SITES_PER_BLOCK = 4096
# An arc that is worked out from its chord has about eight good digits.
TREE_SLACK = 1e-7
# Past this sum of the roots of all sizes, radii may fall short by a few grains. A grain is this
# share of the radius, or if that is more, of the mean for so many sites.
MOST_SHELLS, GRAIN, SAMPLED_SITES = 2.5e7, 0.15, 300
BINS = 32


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
    shells, usual, widths = np.sqrt(counts + 10), 0.0, widths_of(points)
    if shells.sum() > MOST_SHELLS:
        sample = np.arange(0, len(counts), len(counts) // SAMPLED_SITES + 1)
        _nth_nearest(points, sites.vectors[sample], counts[sample], radii[: len(sample)])
        usual = float(np.mean(radii[: len(sample)])) / points.unit

    def measure(block: slice) -> float:
        if 0 < usual < np.inf:
            asked = sites.vectors[block], counts[block], usual, radii[block]
            return _nth_roughly(points, widths, *asked)
        _nth_nearest(points, sites.vectors[block], counts[block], radii[block])
        return 150 * shells[block].sum()

    run.spend(sum(run.map(measure, slices(len(counts), SITES_PER_BLOCK))))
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
        if center and counts[center] == counts[center - 1] and _is_repeated(centers, center):
            radii[center] = radii[center - 1]
            continue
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
def _is_repeated(centers: Floats, center: int) -> bool:
    is_same = True
    for axis in range(centers.shape[1]):
        is_same &= centers[center, axis] == centers[center - 1, axis]
    return is_same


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


@kernel
def _nth_roughly(
    tree: KDTree, widths: Floats, centers: Floats, counts: Indices, usual: float, radii: Floats
) -> int:
    """At most `_nth_nearest`. A centre within a grain of the last needs no search."""
    tallies, length, last, work = np.empty(BINS + 1, np.int64), 0.0, 0, 0
    for center in range(len(counts)):
        if not 0 < counts[center] <= len(tree.order):
            radii[center] = np.inf if counts[center] else 0.0
            continue
        step = length_of(tree, key_between(tree.norm, centers, center, centers, last))
        grain = GRAIN * max(length, usual)
        low = max(length - step, 0.0) if counts[center] >= counts[last] else 0.0
        if step > grain or counts[center] != counts[last] or not center:
            high = length + step + grain
            while high - low > grain + 1e-9 * high:
                work += _tally(tree, widths, centers, center, low, high, grain / 2, tallies)
                size, full = (high - low) / BINS, np.sum(np.cumsum(tallies) < counts[center])
                low = low + min(full, BINS) * size
                high = low + size if full < BINS else 2 * low
            length, last = low, center
        radii[center] = distance_of(tree, key_of_length(tree, low))
    return work + 20 * len(counts)


@subkernel
def _tally(
    tree: KDTree,
    widths: Floats,
    centers: Floats,
    center: int,
    low: float,
    high: float,
    grain: float,
    tallies: Indices,
) -> int:
    """Count points by length. Those of a box within the `grain` count as its nearest corner."""
    tallies[:], node, scale, work = 0, ROOT, BINS / (high - low), 200
    inner, outer = key_of_length(tree, low), key_of_length(tree, high)
    while node:
        (least, most), work = key_range(tree, node, centers, centers, center), work + 12
        if most < inner or (least <= outer and widths[node] <= grain):
            place = min(max(length_of(tree, least) - low, 0.0) * scale, BINS)
            tallies[int(place)] += tree.stops[node] - tree.starts[node]
        elif least <= outer and node < tree.first_leaf:
            node *= 2
            continue
        elif least <= outer:
            for point in range(tree.starts[node], tree.stops[node]):
                key = key_between(tree.norm, tree.vectors, point, centers, center)
                tallies[int(min(max(length_of(tree, key) - low, 0.0) * scale, BINS))] += 1
            work += 40
        node = after(node)
    return work
