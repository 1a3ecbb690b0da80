"""A k-d tree in flat arrays, for kernels to walk. SciPy's cannot be reached from one.

Kernels compare *keys*, which rise with distance and need no root: squared lengths under the
Euclidean norm, squared chords on a sphere, and the distances themselves under the other norms.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, kernel, subkernel
from ballcover.spaces.norms import ARC, CHEBYSHEV, EUCLIDEAN, MANHATTAN, WIDE_CHORD, arc

ROOT = 1
STEPS_PER_ITEM_AND_LEVEL = 20


class KDTree(NamedTuple):
    """Node i has the children 2i and 2i + 1, and the places `starts[i]:stops[i]`.

    Place p holds the item `order[p]`, at `vectors[p]`. Vectors are padded with zeros to three
    axes, which lets the loops over axes be unrolled. Nodes from `first_leaf` on are leaves.
    """

    order: Indices
    vectors: Floats
    lows: Floats
    highs: Floats
    starts: Indices
    stops: Indices
    first_leaf: int
    norm: int
    unit: float

    @property
    def steps(self) -> float:
        """The work that building it took."""
        return STEPS_PER_ITEM_AND_LEVEL * len(self.order) * self.first_leaf.bit_length()


def padded(vectors: Floats) -> Floats:
    """A copy with at least three axes."""
    wide = np.zeros((len(vectors), max(vectors.shape[1], 3)))
    wide[:, : vectors.shape[1]] = vectors
    return wide


def build_tree(vectors: Floats, norm: int, unit: float, leaf_size: int = 12) -> KDTree:
    """Split at medians until no leaf has more than `leaf_size`. At 1, some leaves are empty."""
    vectors = padded(vectors)
    first_leaf = 1 << max(math.ceil(len(vectors) / leaf_size) - 1, 0).bit_length()
    lows, highs = (np.full((2 * first_leaf, vectors.shape[1]), end) for end in (np.inf, -np.inf))
    starts, stops = np.zeros((2, 2 * first_leaf), np.int64)
    stops[ROOT] = len(vectors)
    order = np.arange(len(vectors))
    tree = KDTree(order, vectors, lows, highs, starts, stops, first_leaf, norm, float(unit))
    _split(tree)
    return tree


def widths_of(tree: KDTree) -> Floats:
    """Per node, the longest side of its box."""
    return reduce(np.maximum, (tree.highs - tree.lows).T)


def per_node(tree: KDTree, values: Floats, combine: np.ufunc) -> Floats:
    """`values`, which go by place, combined over each node. An empty leaf gets 0."""
    first, nodes = tree.first_leaf, np.zeros(2 * tree.first_leaf)
    filled = first + np.flatnonzero(tree.starts[first:] < tree.stops[first:])
    nodes[filled] = combine.reduceat(values, tree.starts[filled])
    while first := first // 2:
        children = nodes[2 * first : 4 * first]
        nodes[first : 2 * first] = combine(children[::2], children[1::2])
    return nodes


def first_places(tree: KDTree, is_small: Mask) -> Indices:
    """Where each of the largest small nodes begins, and each point that lies in none."""
    nodes, n = np.arange(ROOT + 1, len(is_small)), len(tree.order)
    nodes = nodes[is_small[nodes] & ~is_small[nodes // 2] & (tree.starts < tree.stops)[nodes]]
    joins = np.bincount(tree.starts[nodes] + 1, minlength=n + 1)
    return np.flatnonzero(
        np.cumsum(joins - np.bincount(tree.stops[nodes], minlength=n + 1))[:n] == 0
    )


@kernel
def _split(tree: KDTree) -> None:
    for node in range(ROOT, 2 * tree.first_leaf):
        start, stop, widest, width = tree.starts[node], tree.stops[node], 0, -1.0
        for axis in range(tree.vectors.shape[1]):
            low, high = np.inf, -np.inf
            for place in range(start, stop):
                value = tree.vectors[np.uint64(place), axis]
                low, high = min(low, value), max(high, value)
            tree.lows[node, axis], tree.highs[node, axis] = low, high
            if high - low > width:
                widest, width = axis, high - low
        if node < tree.first_leaf:
            middle = (start + stop) // 2
            select(tree.vectors, tree.order, widest, start, stop - 1, middle)
            tree.starts[2 * node], tree.stops[2 * node] = start, middle
            tree.starts[2 * node + 1], tree.stops[2 * node + 1] = middle, stop


@subkernel
def select(vectors: Floats, order: Indices, axis: int, first: int, last: int, rank: int) -> None:
    """Hoare's quickselect: no place before `rank` ends up above any place from there on."""
    while first < last:
        # A scattered choice of pivot, so that sorted or patterned input is no worst case.
        pivot = vectors[first + (first + 2654435761 * last) % (last - first + 1), axis]
        left, right = first, last
        while left <= right:
            while vectors[left, axis] < pivot:
                left += 1
            while vectors[right, axis] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                for each in range(vectors.shape[1]):
                    kept = vectors[left, each]
                    vectors[left, each], vectors[right, each] = vectors[right, each], kept
                left, right = left + 1, right - 1
        if rank > right:
            first = left
        if rank < left:
            last = right


@inlined
def after(node: int) -> int:
    """The next node of a depth-first walk that skips what is below `node`; 0 at the end."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0


@inlined
def _joined(norm: int, total: float, offset: float) -> float:
    if norm == MANHATTAN:
        return total + abs(offset)
    return max(total, abs(offset)) if norm == CHEBYSHEV else total + offset * offset


@inlined
def key_between(norm: int, left: Floats, row: int, right: Floats, other: int) -> float:
    """The key from `left[row]` to `right[other]`, summed in the same order as `pairwise` does."""
    a, b = np.uint64(row), np.uint64(other)
    if left.shape[1] == 3 and (norm == EUCLIDEAN or norm == ARC):  # noqa: SIM109
        x, y, z = left[a, 0] - right[b, 0], left[a, 1] - right[b, 1], left[a, 2] - right[b, 2]
        return x * x + y * y + z * z
    total = 0.0
    for axis in range(left.shape[1]):
        total = _joined(norm, total, left[a, axis] - right[b, axis])
    return total


@inlined
def keys_from(norm: int, origin: Floats, axes: Floats, keys: Floats, start: int) -> None:
    """`key_between`, in SIMD, from one vector to the columns of `axes` from `start` on."""
    for item in range(len(keys)):
        keys[item] = 0.0
    for axis in range(len(origin)):
        line, value = axes[axis, start:], origin[axis]
        for item in range(len(keys)):
            keys[item] = _joined(norm, keys[item], line[item] - value)


@inlined
def key_ranges_from(
    tree: KDTree, node: int, axes: Floats, n_axes: int, start: int, nears: Floats, fars: Floats
) -> None:
    """`key_range`, in SIMD, from a node's box to the columns of `axes` from `start` on."""
    norm = tree.norm
    for item in range(len(nears)):
        nears[item] = fars[item] = 0.0
    for axis in range(n_axes):
        line, low, high = axes[axis, start:], tree.lows[node, axis], tree.highs[node, axis]
        for item in range(len(nears)):
            under, over = low - line[item], line[item] - high
            near, far = (under, over) if under > over else (over, under)
            nears[item] = _joined(norm, nears[item], near if near > 0 else 0.0)
            fars[item] = _joined(norm, fars[item], far)


@inlined
def key_range(
    tree: KDTree, node: int, lows: Floats, highs: Floats, row: int
) -> tuple[float, float]:
    """The least and greatest key between the node's box and another, which may be a point.

    Rounding is monotone, so no key of `key_between` falls outside them.
    """
    a, b, norm, least, most = np.uint64(node), np.uint64(row), tree.norm, 0.0, 0.0
    if lows.shape[1] == 3 and (norm == EUCLIDEAN or norm == ARC):  # noqa: SIM109
        for axis in range(3):
            under, over = tree.lows[a, axis] - highs[b, axis], lows[b, axis] - tree.highs[a, axis]
            near, far = max(max(under, over), 0.0), min(under, over)
            least, most = least + near * near, most + far * far
        return least, most
    for axis in range(lows.shape[1]):
        under, over = tree.lows[a, axis] - highs[b, axis], lows[b, axis] - tree.highs[a, axis]
        least = _joined(norm, least, max(max(under, over), 0.0))
        most = _joined(norm, most, min(under, over))
    return least, most


@inlined
def distance_of(tree: KDTree, key: float) -> float:
    """The space's own distance, but for nearly opposite points: there it is up to 1e-7 short."""
    if tree.norm != ARC:
        return math.sqrt(key) if tree.norm == EUCLIDEAN else key
    chord = math.sqrt(key)
    if chord < WIDE_CHORD:
        return tree.unit * arc(chord)
    return tree.unit * 2 * math.asin(min(chord / 2, 1.0) * (1 - 2e-15))


@subkernel
def key_of(tree: KDTree, distance: float) -> float:
    """A key that no pair within `distance` exceeds. It is too large by a few roundings."""
    if tree.norm == ARC:
        distance = 2 * math.sin(min(distance / tree.unit, math.pi) / 2)
    return distance * (distance * (1 + 1e-14) if tree.norm in (EUCLIDEAN, ARC) else 1.0)


@kernel
def keys_of(tree: KDTree, distances: Floats) -> Floats:
    keys = np.empty(len(distances))
    for item in range(len(keys)):
        keys[item] = key_of(tree, distances[item])
    return keys


@kernel
def radii_of(tree: KDTree, keys: Floats) -> Floats:
    """Radii that no pair within each key exceeds."""
    radii = np.empty(len(keys))
    for item in range(len(keys)):
        is_wide = tree.norm == ARC and keys[item] >= 0.999 * WIDE_CHORD**2
        radii[item] = distance_of(tree, keys[item]) * (1 + (2e-7 if is_wide else 1e-14))
    return radii


@inlined
def length_of(tree: KDTree, key: float) -> float:
    """The length of a straight line, which obeys the triangle inequality as keys may not."""
    return math.sqrt(key) if tree.norm in (EUCLIDEAN, ARC) else key


@inlined
def key_of_length(tree: KDTree, length: float) -> float:
    return length * length if tree.norm in (EUCLIDEAN, ARC) else length


def lengths_of(tree: KDTree, keys: Floats) -> Floats:
    return np.sqrt(keys) if tree.norm in (EUCLIDEAN, ARC) else keys
