"""Greedy set cover (Chvátal, 1979), with gains that are brought up to date only when they lead."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.setcover import Goal, Rows, SetCover

STEPS_PER_ENTRY = 6


def row_values(cover: SetCover, goal: Goal) -> Floats:
    """What it is worth to cover each row. Where all must be, those with few sets go first."""
    rows = cover.rows
    if goal.counts_sets and not goal.is_partial:
        return 1 / np.maximum(cover.sets_of.lengths, 1)
    if not goal.counts_sets or goal.outliers == np.inf:
        return rows.weights
    if goal.spare_weight == np.inf or not rows.weights.any():
        return rows.sizes
    return rows.weights / rows.weights.sum() + rows.sizes / rows.sizes.sum()


def greedy(cover: SetCover, goal: Goal, run: Run, start: Indices | None = None) -> Indices:
    """`start` and more sets, until the goal is met or no set helps, less those that became idle.

    Where sets are counted, there may be more than k.
    """
    start = indices() if start is None else start
    lacks, values = cover.lacks(start), row_values(cover, goal)
    run.spend(STEPS_PER_ENTRY * cover.n_entries + 1e5)
    gains = cover.rows_of.sums(values * (lacks > 0))
    gains[start] = 0.0
    heap = np.flatnonzero(gains)
    heap = heap[np.argsort(-gains[heap], kind="stable")]
    out = lacks > 0
    excess = np.array(
        [
            cover.rows.sizes[out].sum() - goal.outliers,
            cover.rows.weights[out].sum() - goal.spare_weight,
        ]
    )
    room = len(heap) if goal.counts_sets else max(goal.k - len(start), 0)
    if not goal.counts_sets:
        excess[:] = np.inf
    added = np.empty(room, np.int64)
    count = _add_best(cover.rows_of, cover.rows, values, lacks, gains, heap, excess, added)
    chosen = np.r_[start, added[:count]]
    needed = np.zeros(len(chosen), bool)
    _mark_needed(cover.rows_of, chosen, lacks, needed)
    return chosen[needed]


@subkernel
def sink_first(heap: Indices, size: int, gains: Floats) -> None:
    place, sinking = 0, heap[0]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and gains[heap[child + 1]] > gains[heap[child]]
        if gains[heap[child]] <= gains[sinking]:
            break
        heap[place], place = heap[child], child
    heap[place] = sinking


@lean_kernel
def _add_best(
    rows_of: Lists,
    rows: Rows,
    values: Floats,
    lacks: Indices,
    gains: Floats,
    heap: Indices,
    excess: Floats,
    added: Indices,
) -> int:
    """`excess` is the number and the weight of the points that are left out beyond the goal."""
    size, count = len(heap), 0
    while size and count < len(added) and max(excess[0], excess[1]) > 0:
        best, gain = heap[0], 0.0
        for row in members(rows_of, best):
            gain += values[row] * (lacks[row] > 0)
        is_best = gain >= gains[best]
        if is_best:
            added[count] = best
            count += 1
            for row in members(rows_of, best):
                lacks[row] -= 1
                if lacks[row] == 0:
                    excess[0] -= rows.sizes[row]
                    excess[1] -= rows.weights[row]
        gains[best] = gain
        if is_best or gain == 0:
            size -= 1
            heap[0] = heap[size]
        sink_first(heap, size, gains)
    return count


@lean_kernel
def _mark_needed(rows_of: Lists, chosen: Indices, lacks: Indices, needed: Mask) -> None:
    for place in range(len(chosen)):
        for row in members(rows_of, chosen[place]):
            needed[place] |= lacks[row] >= 0
        if not needed[place]:
            for row in members(rows_of, chosen[place]):
                lacks[row] += 1
