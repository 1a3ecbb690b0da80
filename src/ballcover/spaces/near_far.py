"""Shortest paths by the near-far method (Davidson and others, 2014), with no heap.

Nodes nearer than a threshold are scanned in any order, and again if their lengths improve. The
threshold then rises by a few edges. Lengths are exact sums of two floats, as in `paths`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ballcover.runtime.arrays import Floats, Indices, Mask, indices, inverse
from ballcover.runtime.jit import kernel, lean_kernel
from ballcover.spaces.contraction import Arcs
from ballcover.spaces.paths import extended, is_shorter, shortest_paths

# The threshold's stride, in median edges.
STRIDE = 2.0
# Very uneven edges can make it slow. Dijkstra's algorithm takes over after this many passes' work.
PATIENCE = 8
# The farthest node is sought among those that were lately this share as far as any.
FAR = 0.9


class _Graph(NamedTuple):
    """Renumbered. Node i had the number `names[i]`."""

    bounds: NDArray[np.uint32]
    ends: NDArray[np.uint32]
    edges: Floats
    names: NDArray[np.int32]
    stride: float
    patience: int  # per node reached


class _Labels(NamedTuple):
    lengths: Floats  # per node, its length and the rest that it rounds away
    waits: Mask
    near: NDArray[np.uint32]
    far: NDArray[np.uint32]
    reached: NDArray[np.uint32]


class PathSearch:
    """Its `order` of the nodes keeps neighbours close. Its `arcs` go by their `places` in that."""

    def __init__(self, graph: csr_array) -> None:
        self.order = order = indices(reverse_cuthill_mckee(graph, symmetric_mode=True))
        self._graph, self.places, close = graph, inverse(order), graph[order][:, order]
        self.arcs = Arcs(indices(close.indptr), close.indices.astype(np.uint32), close.data)
        self._close = _Graph(
            close.indptr.astype(np.uint32),
            *self.arcs[1:],
            order.astype(np.int32),
            STRIDE * float(np.median(graph.data)) if graph.nnz else 0.0,
            PATIENCE * (2 + graph.nnz // len(order)),
        )

    def within(self, sources: Indices, limits: Floats) -> csr_array:
        """A row for each source, with the nodes within its limit, in no set order."""
        labels = self._labels()
        starts, nodes, lengths = _search_each(self._close, self.places[sources], limits, labels)
        if len(starts) <= len(sources):
            starts, nodes, lengths = shortest_paths(self._graph, sources, limits)
        return csr_array((lengths, nodes, starts), (len(sources), len(self.places)))

    def tree(self, source: int) -> Floats:
        """The distances to all nodes."""
        labels = self._labels()
        if _search(self._close, self.places[source], np.inf, labels) >= 0:
            return labels.lengths[:, 0].take(self.places)
        _, nodes, found = shortest_paths(self._graph, indices([source]), np.array([np.inf]))
        tree = np.full(len(self.places), np.inf)
        tree[nodes] = found
        return tree

    def net(self, width: float) -> tuple[Indices, Floats]:
        """Cells of this radius. By node, its cell, and about how far it is from the leader."""
        cells, lengths = np.empty(len(self.places), np.int64), np.full(len(self.places), np.inf)
        _spread(self._close, min(width, 1e308), self._labels(), cells, lengths)
        return cells[self.places], lengths[self.places]

    def farthest_first(
        self, count: int, check: Callable[[], None]
    ) -> tuple[Indices, Floats] | None:
        """Up to `count` nodes; and by node, the distance to the nearest. None if it is too slow.

        The lengths stay from one search to the next, so each looks only where it shortens them.
        """
        graph = self._close._replace(patience=self._close.patience * (1 + len(self.order) // 100))
        labels, centers = self._labels(), [int(self.places[0])]
        lengths, far, bar = labels.lengths[:, 0], indices(), np.inf
        while _search(graph, centers[-1], np.inf, labels) >= 0:
            check()
            if not len(far := far[lengths[far] >= bar]):
                far = np.flatnonzero(lengths >= (bar := FAR * lengths.max()))
            if len(centers) >= count or not bar:
                return self.order[centers], lengths[self.places]
            centers.append(int(far[lengths[far].argmax()]))
        return None

    def _labels(self) -> _Labels:
        size = len(self.places)
        lists = np.empty((3, size + 1), np.uint32)
        return _Labels(np.full((size, 2), np.inf), np.zeros(size, bool), *lists)


@kernel
def _search_each(
    graph: _Graph, sources: Indices, limits: Floats, labels: _Labels
) -> tuple[Indices, NDArray[np.int32], Floats]:
    """As `shortest_paths`, but it stops short of a source that takes too long."""
    starts, nodes, lengths = np.zeros(len(sources) + 1, np.int64), graph.names[:0], np.empty(0)
    for done in range(len(sources)):
        first = starts[done]
        count = _search(graph, sources[done], limits[done], labels) if limits[done] >= 0 else 0
        if count < 0:
            return starts[: done + 1], nodes[:first], lengths[:first]
        if first + count > len(nodes):
            room = count + int(1.2 * (first + count) / (done + 1) * (len(sources) - done - 1))
            nodes = np.concatenate((nodes[:first], np.empty(room, np.int32)))
            lengths = np.concatenate((lengths[:first], np.empty(room)))
        for at in range(count):
            node, entry = labels.reached[at], np.uint64(first + at)
            nodes[entry], lengths[entry] = graph.names[node], labels.lengths[node, 0]
            labels.lengths[node, 0] = np.inf
        starts[done + 1] = first + count
    return starts, nodes[: starts[-1]], lengths[: starts[-1]]


@lean_kernel
def _spread(graph: _Graph, width: float, labels: _Labels, cells: Indices, nearest: Floats) -> None:
    n_cells = 0
    for leader in range(len(cells)):
        if nearest[leader] == np.inf:
            for node in labels.reached[: abs(_search(graph, leader, width, labels))]:
                if labels.lengths[node, 0] < nearest[node]:
                    cells[node], nearest[node] = n_cells, labels.lengths[node, 0]
                labels.lengths[node, 0], labels.waits[node] = np.inf, False
            n_cells += 1


@lean_kernel
def _search(graph: _Graph, source: int, limit: float, labels: _Labels) -> int:
    """Returns how many nodes are `reached`; but negated, if patience ran out first."""
    (bounds, ends, edges, _, stride, patience), (lengths, waits, near, far, reached) = graph, labels
    lengths[source, 0] = lengths[source, 1] = 0.0
    far[0] = reached[0] = source
    n_far, count, threshold, work = 1, 1, 0.0, 0
    while n_far and work < patience * (count + 100):
        n_near, kept, least = 0, 0, np.inf
        for node in far[:n_far]:
            is_near = lengths[node, 0] <= threshold
            near[np.uint64(n_near)] = far[np.uint64(kept)] = node
            n_near, kept, least = n_near + is_near, kept + 1 - is_near, min(least, lengths[node, 0])
        work, n_far = work + 1 + n_far // 4, kept
        threshold = max(threshold, least + stride)
        for node in near[:n_near]:
            waits[node], start, start_rest = False, lengths[node, 0], lengths[node, 1]
            first, stop = bounds[node], bounds[np.uint64(node + 1)]
            work += 1 + np.int64(stop - first)  # type: ignore[assignment]
            for edge in range(first, stop):
                end, (length, rest) = ends[edge], extended(start, start_rest, edges[edge])
                known, known_rest = lengths[end, 0], lengths[end, 1]
                is_less = is_shorter(length, rest, known, known_rest) & (length <= limit)
                lengths[end, 0] = length if is_less else known
                lengths[end, 1] = rest if is_less else known_rest
                far[np.uint64(n_far)] = reached[np.uint64(count)] = end
                n_far += is_less & ~waits[end]
                count += is_less & (known == np.inf)
                waits[end] |= is_less
    return -count if n_far else count
