"""Whole shortest-path trees by the near-far method (Davidson and others, 2014), with no heap.

Nodes nearer than a threshold are scanned in any order, and again if their lengths improve. The
threshold then rises by a few edges. Lengths are exact sums of two floats, as in `paths`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ballcover.runtime.arrays import Floats, indices, inverse
from ballcover.runtime.jit import kernel
from ballcover.spaces.paths import extended, is_shorter, shortest_paths

# The threshold's stride, in median edges.
STRIDE = 2.0
# Very uneven edges can make it slow. Dijkstra's algorithm takes over after this many passes' work.
PATIENCE = 8


class TreeSearch:
    """Gives the distances from one node to all. It renumbers the nodes to keep neighbours close."""

    def __init__(self, graph: csr_array) -> None:
        order = indices(reverse_cuthill_mckee(graph, symmetric_mode=True))
        self._graph, self._places, close = graph, inverse(order), graph[order][:, order]
        self._edges = close.indptr.astype(np.uint32), close.indices.astype(np.uint32), close.data
        self._stride = STRIDE * float(np.median(graph.data)) if graph.nnz else 0.0

    def __call__(self, source: int) -> Floats:
        size = len(self._places)
        lengths, patience = np.full((size, 2), np.inf), PATIENCE * (size + self._graph.nnz)
        if _search(*self._edges, int(self._places[source]), self._stride, patience, lengths):
            return lengths[:, 0].take(self._places)
        _, nodes, found = shortest_paths(self._graph, indices([source]), np.array([np.inf]))
        tree = np.full(size, np.inf)
        tree[nodes] = found
        return tree


@kernel
def _search(
    bounds: NDArray[np.uint32],
    ends: NDArray[np.uint32],
    edges: Floats,
    source: int,
    stride: float,
    patience: int,
    lengths: Floats,
) -> bool:
    """Fill in each node's length, and the rest that it rounds away. False if patience runs out."""
    size = len(lengths)
    near, far = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    waits = np.zeros(size, np.bool_)
    lengths[source, 0] = lengths[source, 1] = 0.0
    far[0], n_far, threshold = source, 1, 0.0
    while n_far and patience > 0:
        n_near, kept, least = 0, 0, np.inf
        for node in far[:n_far]:
            is_near = lengths[node, 0] <= threshold
            near[np.uint64(n_near)] = far[np.uint64(kept)] = node
            n_near, kept, least = n_near + is_near, kept + 1 - is_near, min(least, lengths[node, 0])
        patience, n_far = patience - 1 - n_far // 4, kept
        threshold = max(threshold, least + stride)
        for node in near[:n_near]:
            waits[node], start, start_rest = False, lengths[node, 0], lengths[node, 1]
            first, stop = bounds[node], bounds[np.uint64(node + 1)]
            patience -= 1 + np.int64(stop - first)  # type: ignore[assignment]
            for edge in range(first, stop):
                end, (length, rest) = ends[edge], extended(start, start_rest, edges[edge])
                known, known_rest = lengths[end, 0], lengths[end, 1]
                is_less = is_shorter(length, rest, known, known_rest)
                lengths[end, 0] = length if is_less else known
                lengths[end, 1] = rest if is_less else known_rest
                far[np.uint64(n_far)] = end
                n_far += is_less & ~waits[end]
                waits[end] |= is_less
    return n_far == 0
