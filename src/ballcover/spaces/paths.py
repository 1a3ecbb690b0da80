"""Dijkstra's algorithm, with a cap, and with lengths that are the same from either end.

A length is carried as the sum of two floats, which is exact, and is rounded once at the end. SciPy
rounds at every edge, so that a proof and its checker could disagree on whom a ball holds.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import inlined, lean_kernel


class _Heap(NamedTuple):
    """A binary heap of nodes, by `lengths` and then by the `rests` that those round away."""

    nodes: Indices
    places: Indices  # per node, or -1
    lengths: Floats
    rests: Floats


def shortest_paths(
    graph: csr_array, sources: Indices, limits: Floats, most: int = sys.maxsize
) -> tuple[Indices, NDArray[np.int32], Floats]:
    """Source i reaches `nodes[starts[i]:starts[i + 1]]` within its limit, at those `lengths`.

    They are the `most` nearest, in order.
    """
    size = graph.shape[0]
    heap = _Heap(np.empty(size, np.int64), np.full(size, -1), np.full(size, np.inf), np.zeros(size))
    starts, done = np.zeros(len(sources) + 1, np.int64), 0
    nodes, lengths = np.empty(2 * size, np.int32), np.empty(2 * size)
    edges = graph.indptr, graph.indices, graph.data
    while True:
        done = _search(*edges, indices(sources), limits, most, heap, done, starts, nodes, lengths)
        if done == len(sources):
            return starts, nodes[: starts[-1]], lengths[: starts[-1]]
        nodes, lengths = np.tile(nodes, 2), np.tile(lengths, 2)


@inlined
def extended(length: float, rest: float, edge: float) -> tuple[float, float]:
    """A path's length with one more edge, and the rest that it rounds away."""
    larger, smaller = max(length, edge), min(length, edge)
    rough = larger + smaller
    error = smaller - (rough - larger) + rest
    length = rough + error
    return length, error - (length - rough)


@inlined
def is_shorter(length: float, rest: float, other: float, other_rest: float) -> bool:
    return (length < other) | ((length == other) & (rest < other_rest))


@inlined
def _settle(heap: _Heap, node: int, place: int, size: int) -> None:
    """Put `node` at `place`, and move it up or down to where it belongs."""
    nodes, places, lengths, rests = heap
    while place:
        other = nodes[(place - 1) >> 1]
        if not is_shorter(lengths[node], rests[node], lengths[other], rests[other]):
            break
        nodes[place], places[other], place = other, place, (place - 1) >> 1
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left, right = nodes[child], nodes[min(child + 1, size - 1)]
        child += is_shorter(lengths[right], rests[right], lengths[left], rests[left])
        other = nodes[child]
        if not is_shorter(lengths[other], rests[other], lengths[node], rests[node]):
            break
        nodes[place], places[other], place = other, place, child
    nodes[place], places[node] = node, place


@lean_kernel
def _search(
    bounds: NDArray[np.int32],
    ends: NDArray[np.int32],
    edges: Floats,
    sources: Indices,
    limits: Floats,
    most: int,
    heap: _Heap,
    done: int,
    starts: Indices,
    found: NDArray[np.int32],
    found_lengths: Floats,
) -> int:
    """Go on from source number `done` while there is room. Returns how many are done then."""
    nodes, places, lengths, rests = heap
    while done < len(sources) and starts[done] + len(nodes) <= len(found):
        count, size, limit = starts[done], 1, limits[done]
        nodes[0], lengths[sources[done]], rests[sources[done]] = sources[done], 0.0, 0.0
        while size and limit >= 0 and count - starts[done] < most:
            node, size = nodes[0], size - 1
            _settle(heap, nodes[size], 0, size)
            found[count], found_lengths[count], count = node, lengths[node], count + 1
            for edge in range(bounds[node], bounds[node + 1]):
                end = ends[edge]
                length, rest = extended(lengths[node], rests[node], edges[edge])
                if length <= limit and is_shorter(length, rest, lengths[end], rests[end]):
                    if lengths[end] == np.inf:
                        places[end], size = size, size + 1
                    lengths[end], rests[end] = length, rest
                    _settle(heap, end, places[end], places[end] + 1)
        for node in nodes[:size]:
            lengths[node] = np.inf
        for node in found[starts[done] : count]:
            lengths[node] = np.inf
        done += 1
        starts[done] = count
    return done
