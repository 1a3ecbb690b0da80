"""A contraction hierarchy (Geisberger and others, 2008), which suits graphs like those of roads.

Nodes are taken out in rounds, and shortcuts keep the distances between the others. Some shortest
path between any two nodes then first rises in that order, and then falls.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ballcover.runtime.arrays import Floats, Indices, Mask, all_whole, indices, inverse
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run

# It gives up after so many steps per node, or once the nodes left have so many times the edges.
PATIENCE, MOST_GROWTH = 1.2e5, 2.0
# With so many arcs, threads share a round in so many parts.
MANY_ARCS, PARTS = 3000, 4
# A round takes nodes from this share of those left, which have the fewest arcs.
SPARSEST = 0.35
# With so many neighbours, detours begin only with arcs up to this share of their mean length.
CROWDED, CLOSE = 12, 0.8
# Its multiples break ties, as if at random.
GOLDEN = (5**0.5 - 1) / 2


class Arcs(NamedTuple):
    """Node i has the arcs `starts[i]:starts[i + 1]`."""

    starts: Indices
    ends: NDArray[np.uint32]
    lengths: Floats


class Hierarchy(NamedTuple):
    """Node i has the rank `ranks[i]`. The arcs `up` go by ranks, and each rises."""

    ranks: Indices
    up: Arcs
    error: float  # the largest share by which rounding changes the length of a path


def contracted(graph: csr_array, run: Run) -> Hierarchy | None:
    """Of a symmetric `graph`; or None if it needs too many shortcuts."""
    nodes = indices(reverse_cuthill_mckee(graph, symmetric_mode=True))  # neighbours together
    close, steps = graph[nodes][:, nodes], 0.0
    arcs = Arcs(indices(close.indptr), close.indices.astype(np.uint32), close.data)
    # Rounding must not make a path seem as short as an arc that it is longer than.
    rounds = not (all_whole(graph.data) and graph.data.sum() < 2**50)
    margin = 1 + 1e-9 * rounds
    taken, degrees, ends, lengths = [], [], [], []
    while len(nodes):
        run.check()
        order = np.argsort(np.diff(arcs.starts) + nodes * GOLDEN % 1)
        is_out = _apart(arcs, order[: int(SPARSEST * len(order)) + 1])
        tails = np.repeat(np.arange(len(nodes)), np.diff(arcs.starts))
        rises = np.flatnonzero(is_out[tails] & ~is_out[arcs.ends])
        taken.append(nodes[is_out])
        degrees.append(np.bincount(tails[rises], minlength=len(nodes))[is_out])
        ends.append(nodes[arcs.ends[rises]])
        lengths.append(arcs.lengths[rises])
        arcs, work = _without(arcs, is_out, margin, run)
        nodes, work = nodes[~is_out], work + 40 * len(tails) + 100_000
        run.spend(work)
        steps += work
        if steps > PATIENCE * graph.shape[0] + 1e8 or len(arcs.ends) > MOST_GROWTH * graph.nnz:
            return None
    ranks, starts = inverse(np.concatenate(taken)), np.cumsum(np.concatenate([[0], *degrees]))
    heads = ranks[np.concatenate(ends)].astype(np.uint32)
    up = Arcs(starts, heads, np.concatenate(lengths))
    return Hierarchy(ranks, up, rounds * len(taken) * 2.0**-51)


@kernel
def _apart(arcs: Arcs, nodes: Indices) -> Mask:
    """Each of the `nodes` in turn is taken, unless a neighbour has been."""
    is_taken = np.zeros(len(arcs.starts) - 1, np.bool_)
    for node in nodes:
        is_free = True
        for end in arcs.ends[arcs.starts[node] : arcs.starts[node + 1]]:
            is_free &= not is_taken[end]
        is_taken[node] = is_free
    return is_taken


def _without(arcs: Arcs, is_out: Mask, margin: float, run: Run) -> tuple[Arcs, int]:
    """The arcs between the other nodes, numbered afresh; and the work."""
    numbers, n_parts = np.cumsum(~is_out) - 1, PARTS if len(arcs.ends) > MANY_ARCS else 1
    ends = np.linspace(0, len(is_out), n_parts + 1).astype(int).tolist()
    parts = run.map(lambda part: _arcs_of(arcs, is_out, numbers, margin, *part), [*pairwise(ends)])
    degrees, heads, lengths, work = zip(*parts, strict=True)
    starts = np.cumsum(np.concatenate([[0], *degrees]))
    return Arcs(starts, np.concatenate(heads), np.concatenate(lengths)), sum(work)


@kernel
def _arcs_of(
    arcs: Arcs, is_out: Mask, numbers: Indices, margin: float, first: int, stop: int
) -> tuple[Indices, NDArray[np.uint32], Floats, int]:
    """For some nodes: the degrees of those that stay, their arcs' ends and lengths, and the work.

    An arc is dropped if a path through a third node is as short. Only one of its two directions
    may be found out, so any arc that has no reverse is needless too.
    """
    size, room, count, work = len(is_out), arcs.starts[stop] - arcs.starts[first] + 1, 0, 0
    counts, n_kept, ends = np.zeros(stop - first + 1, np.int64), 0, np.empty(room, np.uint32)
    lengths, known, detours = np.empty(room), np.full(size, np.inf), np.full(size, np.inf)
    near, far = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    for node in range(first, stop):
        if is_out[node]:
            continue
        n_near, is_changed = _neighbours(arcs, is_out, node, near, known)
        n_far, steps = _detours(arcs, near[: n_near * is_changed], known, far, detours)
        if count + n_near > len(ends):
            ends = np.concatenate((ends, ends, near[:n_near]))
            lengths = np.concatenate((lengths, lengths, known[:n_near]))
        for end in near[:n_near]:
            if detours[end] * margin > known[end]:
                ends[count], lengths[count], count = numbers[end], known[end], count + 1
            known[end] = detours[end] = np.inf
        for end in far[:n_far]:
            detours[end] = np.inf
        counts[n_kept + 1], n_kept, work = count, n_kept + 1, work + steps + 20 * n_near
    return counts[1 : n_kept + 1] - counts[:n_kept], ends[:count], lengths[:count], work


@subkernel
def _neighbours(
    arcs: Arcs, is_out: Mask, node: int, near: NDArray[np.uint32], known: Floats
) -> tuple[int, bool]:
    """List as `near` those that `node` will have, with `known` lengths. Says if any is new."""
    (starts, ends, lengths), count, is_changed = arcs, 0, False
    for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
        via = ends[arc]
        is_changed |= is_out[via]
        first, stop = (starts[via], starts[via + 1]) if is_out[via] else (0, 1)
        for onward in range(np.uint64(first), np.uint64(stop)):
            end, length = via, lengths[arc]
            if is_out[via]:
                end, length = ends[onward], length + lengths[onward]
            if end != node and not is_out[end] and length < known[end]:
                near[np.uint64(count)] = end
                count, known[end] = count + (known[end] == np.inf), length
    return count, is_changed


@subkernel
def _detours(
    arcs: Arcs, near: NDArray[np.uint32], known: Floats, far: NDArray[np.uint32], detours: Floats
) -> tuple[int, int]:
    """Paths that go on from a `near` node by an arc or two. Returns how many nodes the first arcs
    reach, which are listed as `far`; and the work. Parts of length 0 would prove nothing."""
    (starts, ends, lengths), count, work = arcs, 0, 0
    close = np.inf if len(near) < CROWDED else 0.0
    for via in near:
        close += CLOSE * known[via] / len(near)
    for via in near:
        away, work = known[via], work + 2 * (starts[via + 1] - starts[via])
        for arc in range(np.uint64(starts[via]), np.uint64(starts[via + 1] * (0 < away <= close))):
            end, detour = ends[arc], away + lengths[arc] if lengths[arc] else np.inf
            far[np.uint64(count)], before = end, detours[end]
            count += (before == np.inf) & (detour < np.inf)
            detours[end] = min(before, detour)
    for end in near:
        least = detours[end]
        for arc in range(np.uint64(starts[end]), np.uint64(starts[end + 1] * (least > known[end]))):
            least = min(least, detours[ends[arc]] + lengths[arc])
        detours[end] = least
    return count, work
