"""Tables of distances from a contraction hierarchy, by sweeps (Delling and others, 2011).

One pass up and one down the ranks, over the nodes that matter, serve many sources side by side.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Mask, indices, slices
from ballcover.runtime.jit import inlined, kernel, lean_kernel
from ballcover.spaces.contraction import Arcs, Hierarchy

LANES, PER_CACHE_LINE = 32, 8
ABOVE_SOURCE, ABOVE_TARGET = 1, 2


def swept(hierarchy: Hierarchy, first: Indices, second: Indices, reach: float) -> Floats:
    """A row for each of the `first` nodes, and a column for each of the `second`.

    Distances over the `reach` may be overstated, which spares the crowded top of the hierarchy.
    """
    table, (ranks, up, _) = np.empty((len(first), len(second))), hierarchy
    is_flipped = len(first) > len(second)
    sources, targets = (
        (ranks[second], ranks[first]) if is_flipped else (ranks[first], ranks[second])
    )
    up, numbers, kinds = _above(up, sources, targets, reach)
    sources, targets = indices(numbers[sources]), indices(numbers[targets])
    room = np.empty((len(kinds) + 1) * LANES)
    aligned = room[-room.ctypes.data // room.itemsize % PER_CACHE_LINE :]
    labels = aligned[: len(kinds) * LANES].reshape(-1, LANES)
    for batch in slices(len(sources), LANES):
        _sweep(up, kinds, sources[batch], labels, np.zeros(len(kinds), bool))
        _write(labels, targets, table, batch.start, batch.stop - batch.start, is_flipped)
    return table


@kernel
def _above(
    up: Arcs, sources: Indices, targets: Indices, reach: float
) -> tuple[Arcs, NDArray[np.uint32], NDArray[np.uint8]]:
    """The arcs that rise from these within `reach`, each node's number there, and its kind."""
    starts, ends, lengths = up
    kinds, numbers = np.zeros(len(starts) - 1, np.uint8), np.empty(len(starts) - 1, np.uint32)
    rises = np.empty(len(kinds))  # from the nearest source or target, for nodes that have a kind
    for node in sources:
        kinds[node], rises[node] = ABOVE_SOURCE, 0.0
    for node in targets:
        kinds[node], rises[node] = kinds[node] | ABOVE_TARGET, 0.0
    new_starts, size, count = np.empty(len(starts), np.int64), 0, np.uint64(0)
    new_ends, new_lengths = np.empty(len(ends) + 1, np.uint32), np.empty(len(ends) + 1)
    for node in range(len(kinds)):
        kind = kinds[node]
        if kind:
            numbers[node], kinds[size], new_starts[size], size = size, kind, count, size + 1
            below = rises[node]
            for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                end, length = new_ends[count], new_lengths[count] = ends[arc], lengths[arc]
                is_kept = below + length <= reach
                rises[end] = min(rises[end] if kinds[end] else np.inf, below + length)
                kinds[end] |= kind * is_kept
                count += np.uint64(is_kept)
    new_starts[size] = count
    for arc in range(count):
        new_ends[arc] = numbers[new_ends[arc]]
    return Arcs(new_starts[: size + 1], new_ends, new_lengths), numbers, kinds[:size]


def _write_relaxing(_: Any, labels: Any, known: Any, start: Any, edge: Any) -> Any:
    """`labels[known] = np.minimum(labels[known], labels[start] + edge)`, as vector instructions.

    As a loop, it takes several times as long.
    """

    def write(context: Any, code: Any, signature: Any, values: Any) -> None:
        vector, first = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)(0)
        data = context.make_array(signature.args[0])(context, code, values[0]).data
        rows = code.bitcast(data, vector.as_pointer())
        known, start = (code.gep(rows, [row]) for row in values[1:3])
        edges = code.insert_element(vector(None), values[3], first)
        edges = code.shuffle_vector(edges, edges, ir.VectorType(first.type, LANES)(None))
        before, after = code.load(known, align=8), code.fadd(code.load(start, align=8), edges)
        code.store(
            code.select(code.fcmp_ordered("<", after, before), after, before), known, align=8
        )

    return types.void(labels, types.int64, types.int64, edge), write


relax: Any = intrinsic(_write_relaxing)


@inlined
def _reach(labels: Floats, is_reached: Mask, node: int) -> None:
    if not is_reached[node]:
        for lane in range(LANES):
            labels[np.uint64(node), lane] = np.inf
    is_reached[node] = True


@lean_kernel
def _sweep(
    up: Arcs, kinds: NDArray[np.uint8], sources: Indices, labels: Floats, is_reached: Mask
) -> None:
    """Fill in `labels` by node and source, for the nodes above a target."""
    starts, ends, lengths = up
    for lane in range(len(sources)):
        _reach(labels, is_reached, sources[lane])
        labels[sources[lane], lane] = 0.0
    for node in range(len(kinds)):
        for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1] * is_reached[node])):
            _reach(labels, is_reached, ends[arc])
            relax(labels, ends[arc], node, lengths[arc])
    for node in range(len(kinds) - 1, -1, -1):
        if kinds[node] & ABOVE_TARGET:
            _reach(labels, is_reached, node)
            for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                relax(labels, node, ends[arc], lengths[arc])


@lean_kernel
def _write(
    labels: Floats, targets: Indices, table: Floats, first: int, count: int, is_flipped: bool
) -> None:
    """So many lanes become rows of `table`, or columns, from the `first` on."""
    if is_flipped:
        for target in range(len(targets)):
            for lane in range(count):
                table[target, first + lane] = labels[targets[target], lane]
        return
    for start in range(0, len(targets), PER_CACHE_LINE):
        tile = targets[start : start + PER_CACHE_LINE]
        for lane in range(count):
            row = table[first + lane, start:]
            for at in range(len(tile)):
                row[at] = labels[np.uint64(tile[at]), lane]
