"""Walks of a k-d tree that total, search or list what lies within a radius of each of some centres.

They agree with `Space.distances` to the last bit, for radii that `is_exact_within` allows.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, lean_kernel
from ballcover.spaces.kdtree import ROOT, KDTree, after, distance_of, key_between, key_of, key_range
from ballcover.spaces.norms import ARC, EUCLIDEAN, WIDE_CHORD, arc

# A key this far below `key_of` a radius is within that radius, however it was rounded.
SURELY = 1 - 1e-12


def is_exact_within(norm: int, unit: float, radius: float) -> bool:
    """Between nearly opposite points of a sphere, a key does not tell the distance."""
    return norm != ARC or radius < unit * 2 * math.asin(WIDE_CHORD / 2) * SURELY


@inlined
def is_within(tree: KDTree, key: float, limit: float, radius: float) -> bool:
    if abs(key - limit) > (1 - SURELY) * limit:
        return key < limit
    return distance_of(tree, key) <= radius


@lean_kernel
def total_within(
    tree: KDTree, weights: Floats, totals: Floats, centers: Floats, radii: Floats, sums: Floats
) -> None:
    """Per centre, the sum of the `weights`, which go by place. `totals` has them by node."""
    for center in range(len(radii)):
        node, total, limit = ROOT, 0.0, key_of(tree, radii[center])
        while node:
            least, most = key_range(tree, node, centers, centers, center)
            if least <= limit and most < limit * SURELY:
                total += totals[node]
            elif least <= limit and node < tree.first_leaf:
                node *= 2
                continue
            elif least <= limit:
                for place in range(tree.starts[node], tree.stops[node]):
                    key = key_between(tree.norm, tree.vectors, place, centers, center)
                    total += weights[place] * is_within(tree, key, limit, radii[center])
            node = after(node)
        sums[center] = total


@lean_kernel
def most_within(
    tree: KDTree, values: Floats, tops: Floats, centers: Floats, radius: float, places: Indices
) -> None:
    """Per centre, the place of the largest positive value within `radius`, or a rounding more.

    `tops` has the largest of the `values` by node. Where there is none, `places` stays as it is.
    """
    limit, best = key_of(tree, radius), -1
    for center in range(len(places)):
        # The best place of the last centre, if it is still in reach, rules out most nodes.
        if best >= 0 and key_between(tree.norm, tree.vectors, best, centers, center) > limit:
            best = -1
        node, most = ROOT, values[best] if best >= 0 else 0.0
        while node:
            if tops[node] > most and key_range(tree, node, centers, centers, center)[0] <= limit:
                if node < tree.first_leaf:
                    node *= 2
                    continue
                for place in range(tree.starts[node], tree.stops[node]):
                    key = key_between(tree.norm, tree.vectors, place, centers, center)
                    if key <= limit and values[place] > most:
                        best, most = place, values[place]
            node = after(node)
        places[center] = best if best >= 0 else places[center]


@lean_kernel
def list_within(
    tree: KDTree,
    centers: Floats,
    radii: Floats,
    starts: Indices,
    items: NDArray[np.int32],
    distances: Floats,
) -> None:
    """Fill in the items within each radius. `starts` is from their count by `total_within`."""
    for center in range(len(radii)):
        node, entry, limit = ROOT, starts[center], key_of(tree, radii[center])
        while node:
            least, most = key_range(tree, node, centers, centers, center)
            if least <= limit < most and node < tree.first_leaf:
                node *= 2
                continue
            for place in range(tree.starts[node], tree.stops[node] if least <= limit else 0):
                key = key_between(tree.norm, tree.vectors, place, centers, center)
                if entry < starts[center + 1]:
                    items[entry], distances[entry] = tree.order[place], key
                    entry += is_within(tree, key, limit, radii[center])
            node = after(node)
    keys, unit = distances[starts[0] : starts[-1]], tree.unit
    if tree.norm in (EUCLIDEAN, ARC):  # in loops of their own, which use SIMD
        for entry in range(len(keys)):
            keys[entry] = math.sqrt(keys[entry])
    if tree.norm == ARC:
        for entry in range(len(keys)):
            keys[entry] = unit * arc(keys[entry])
