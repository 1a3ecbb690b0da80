"""The sites that matter for a few points: any other holds only what one of them holds.

A walk down the sites' k-d tree keeps the points that are in reach of some of a node's sites and not
of all. Only those tell its sites apart, and in a small node they are few.
"""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, lean_kernel
from ballcover.runtime.run import Run
from ballcover.spaces.in_range import SURELY, is_within
from ballcover.spaces.kdtree import ROOT, KDTree, after, key_between, key_of, key_range, padded
from ballcover.spaces.vectors import VectorSpace

# Sites are compared in a node with at most so many, and fewer points that tell them apart.
BITS = 64


def undominated_sites(space: VectorSpace, radius: float, points: Indices, run: Run) -> Indices:
    """Some may still be dominated. The `radius` must be one that `is_exact_within` allows."""
    tree = space.site_tree()
    levels = int(tree.first_leaf).bit_length() + 2
    lists, ends = np.empty(levels * len(points), np.int64), np.zeros(levels + 1, np.int64)
    lists[: len(points)], ends[1] = np.arange(len(points)), len(points)
    kept, held = np.zeros(space.n_sites, bool), np.empty(BITS, np.int64)
    run.spend(_walk(tree, padded(space.vectors[points]), float(radius), lists, ends, held, kept))
    return tree.order[kept]


@lean_kernel
def _walk(
    tree: KDTree,
    points: Floats,
    radius: float,
    lists: Indices,
    ends: Indices,
    held: Indices,
    kept: Mask,
) -> int:
    """The points of the node at level i are `lists[ends[i]:ends[i + 1]]`. Returns the steps."""
    node, limit, steps = ROOT, key_of(tree, radius), 0
    while node:
        level = 1
        while node >> level:
            level += 1
        end = ends[level]
        for point in lists[ends[level - 1] : end]:
            least, most = key_range(tree, node, points, points, point)
            lists[end] = point
            end += (least <= limit) & (most >= limit * SURELY)
        ends[level + 1], rim = end, lists[ends[level] : end]
        first, stop = tree.starts[node], tree.stops[node]
        steps += 20 + 12 * (ends[level] - ends[level - 1])
        if len(rim) == 0:
            kept[first] = True
        elif stop - first <= BITS and len(rim) < BITS:
            for place in range(first, stop):
                bits = 0
                for point in rim:
                    key = key_between(tree.norm, tree.vectors, place, points, point)
                    bits = 2 * bits + is_within(tree, key, limit, radius)
                held[place - first] = bits
            _keep_maximal(held, kept[first:stop])
            steps += (stop - first) * (20 + 6 * len(rim))
        elif node < tree.first_leaf:
            node *= 2
            continue
        else:
            kept[first:stop] = True
        node = after(node)
    return steps


@inlined
def _keep_maximal(held: Indices, kept: Mask) -> None:
    """Of equal sets of bits, the first is kept."""
    for own in range(len(kept)):
        kept[own] = True
        for rival in range(len(kept)):
            if held[own] & ~held[rival] == 0 and (held[own] != held[rival] or rival < own):
                kept[own] = False
                break
