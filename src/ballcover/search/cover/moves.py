"""Some sets in numbered slots, and what every swap would change, kept up to date.

This is the gain, loss and extra of Resende and Werneck (2007). Putting set j in the place of slot
s lowers the weight that is short by `gains[j] - losses[s] + reliefs[s, j]`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, lean_kernel
from ballcover.runtime.run import Run
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.setcover import SetCover

# The entries of `State.counters`. The first is the state of the random numbers.
N_SHORT, STEPS = 1, 2


class State(NamedTuple):
    rows_of: Lists
    sets_of: Lists
    needs: Indices
    by_lack: bool  # whether a row weighs in once for each set that it lacks, or just once
    weights: Floats  # per row
    lacks: Indices  # per row, the sets that it still needs; negative if it has some to spare
    holders: Indices  # per row, the sum of the slots that hold it
    marks: Indices  # per row, zero between moves
    short: Indices  # the rows that lack a set
    places: Indices  # per row that is short, its place in `short`
    chosen: Indices  # per slot, its set, or -1
    slots: Indices  # per set, its slot, or -1
    gains: Floats  # per set, the weight that it would cover
    losses: Floats  # per slot, the weight that cannot spare it
    reliefs: Floats  # per slot and set, how much of that loss the set would make good
    counters: Indices


def new_state(
    cover: SetCover, chosen: Indices, weights: Floats, run: Run, *, by_lack: bool
) -> State:
    """A slot for each of `chosen`."""
    slots = np.full(cover.n_sets, -1)
    slots[chosen] = np.arange(len(chosen))
    lacks = cover.lacks(chosen)
    short = np.argsort(lacks <= 0, kind="stable")
    state = State(
        cover.rows_of,
        cover.sets_of,
        cover.rows.needs,
        by_lack,
        weights.astype(float),
        lacks,
        holders=cover.sets_of.sums(np.maximum(slots, 0)).astype(np.int64),
        marks=np.zeros(cover.n_rows, np.int64),
        short=short,
        places=np.argsort(short),
        chosen=chosen.copy(),
        slots=slots,
        gains=np.zeros(cover.n_sets),
        losses=np.zeros(len(chosen)),
        reliefs=np.zeros((len(chosen), cover.n_sets)),
        counters=np.array([run.rng.integers(2**62), np.count_nonzero(lacks > 0), 0]),
    )
    _account_for_all(state)
    run.spend(2e5 + 8 * cover.n_entries + 40 * cover.n_rows)
    return state


@inlined
def account(state: State, row: int, weight: float) -> None:
    """Add what this much weight on `row` means for every swap."""
    lack = state.lacks[row]
    gain = weight if lack == 1 or (lack > 1 and state.by_lack) else 0.0
    loss = weight if lack == 0 or (lack > 0 and state.by_lack) else 0.0
    if gain == 0 and loss == 0:
        return
    sets, held = members(state.sets_of, row), state.needs[row] - lack
    state.counters[STEPS] += 20 + len(sets) * max(held, 1)
    if gain != 0:
        gains = state.gains
        for each in sets:
            gains[each] += gain
    place = 0
    for _ in range(held):
        slot = state.holders[row]
        if held > 1:
            while state.slots[sets[place]] < 0:
                place += 1
            slot = state.slots[sets[place]]
            place += 1
        state.losses[slot] += loss
        if loss != gain:
            reliefs = state.reliefs[slot]
            for each in sets:
                reliefs[each] += loss - gain


@inlined
def swap(state: State, slot: int, new: int) -> float:
    """Put set `new`, or none if it is -1, into `slot`. Rows that both sets hold are not touched.

    Returns the change in the weight that is short.
    """
    old, marks, counters = state.chosen[slot], state.marks, state.counters
    leaving = members(state.rows_of, old) if old >= 0 else state.rows_of.items[:0]
    coming = members(state.rows_of, new) if new >= 0 else state.rows_of.items[:0]
    counters[STEPS] += 50 + 4 * (len(leaving) + len(coming))
    for row in leaving:
        marks[row] = -1
    for row in coming:
        marks[row] += 1
    for rows in (leaving, coming):
        for row in rows:
            if marks[row] != 0 and state.lacks[row] >= 0:
                account(state, row, -state.weights[row])
    if old >= 0:
        state.slots[old] = -1
    if new >= 0:
        state.slots[new] = slot
    state.chosen[slot], change = new, 0.0
    for rows in (leaving, coming):
        for row in rows:
            step = marks[row]
            if step == 0:
                continue
            marks[row] = 0
            state.holders[row] += step * slot
            state.lacks[row] -= step
            if state.lacks[row] >= 0:
                account(state, row, state.weights[row])
            if step < 0 and state.lacks[row] == 1:
                state.short[counters[N_SHORT]], state.places[row] = row, counters[N_SHORT]
                counters[N_SHORT] += 1
                change += state.weights[row]
            elif step > 0 and state.lacks[row] == 0:
                counters[N_SHORT] -= 1
                last = state.short[counters[N_SHORT]]
                state.short[state.places[row]], state.places[last] = last, state.places[row]
                change -= state.weights[row]
    return change


@lean_kernel
def _account_for_all(state: State) -> None:
    for row in range(len(state.weights)):
        account(state, row, state.weights[row])
