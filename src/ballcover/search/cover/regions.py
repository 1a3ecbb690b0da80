"""A plan, and the neighbouring sets of it that a local search may change while the rest stay."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Indices, Mask
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.setcover import Goal, SetCover

# A local search keeps a number for each pair of a chosen set and any set.
MAX_TABLE = 8_000_000


class Region(NamedTuple):
    """A set cover of its own, whose set j is `sets[j]` of the whole, and its `chosen` sets."""

    cover: SetCover
    goal: Goal
    sets: Indices
    chosen: Indices
    reached: Mask  # the rows of the whole that it touches


def region_around(
    cover: SetCover, goal: Goal, chosen: Indices, seeds: Indices, size: int, per_seed: int, run: Run
) -> Region:
    """Up to `size` of the `chosen` sets, and `per_seed` of those nearest each seed row in turn."""
    is_chosen, sets = np.zeros((2, cover.n_sets), bool)
    is_chosen[chosen] = True
    reached, queue = np.zeros(cover.n_rows, bool), np.empty(cover.n_rows, np.int64)
    _breadth_first(
        cover.rows_of, cover.sets_of, is_chosen, seeds, size, per_seed, queue, reached, sets
    )
    fixed = chosen[~sets[chosen]]
    lacks, numbers = cover.lacks(fixed), np.flatnonzero(sets)
    rest = replace(cover, rows=cover.rows._replace(needs=lacks))
    inner = rest.only(numbers, np.flatnonzero(reached & (lacks > 0)))
    elsewhere = ~reached & (lacks > 0)
    goal = goal._replace(
        k=goal.k - len(fixed),
        outliers=goal.outliers - cover.rows.sizes[elsewhere].sum(),
        spare_weight=goal.spare_weight - cover.rows.weights[elsewhere].sum(),
    )
    run.spend(2e5 + 8 * inner.n_entries + 20 * cover.n_rows)
    return Region(inner, goal, numbers, np.flatnonzero(is_chosen[numbers]), reached)


@lean_kernel
def _breadth_first(
    rows_of: Lists,
    sets_of: Lists,
    is_chosen: Mask,
    seeds: Indices,
    size: int,
    per_seed: int,
    queue: Indices,
    rows: Mask,
    sets: Mask,
) -> None:
    """Mark `sets`, and all their `rows`."""
    tail, n_sets, n_chosen = 0, 0, 0
    for seed in seeds:
        if rows[seed]:
            continue
        head, enough = tail, min(n_chosen + per_seed, size)
        queue[tail], rows[seed], tail = seed, True, tail + 1
        while head < tail and n_chosen < enough and n_sets * n_chosen < MAX_TABLE:
            for each in members(sets_of, queue[head]):
                if not sets[each]:
                    sets[each], n_sets, n_chosen = True, n_sets + 1, n_chosen + is_chosen[each]
                    for row in members(rows_of, each):
                        if not rows[row]:
                            queue[tail], rows[row], tail = row, True, tail + 1
            head += 1
        if n_chosen >= size or n_sets * n_chosen >= MAX_TABLE:
            return
