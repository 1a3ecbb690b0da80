"""Row weighting: swap one set at a time, and add weight to the rows that stay short.

It follows the vertex weighting search of Zhang, Lü, Su, Li, Fang and Ma (IJCAI 2020), with backups
added, and rows that may be left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, lean_kernel
from ballcover.runtime.random import below
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.greedy import row_values
from ballcover.search.cover.lists import members
from ballcover.search.cover.moves import N_SHORT, STEPS, State, account, new_state, swap
from ballcover.search.cover.setcover import Goal, SetCover

# Rows that are drawn near a short one, to find the slots that might move to it.
SAMPLES = 24
MOVE, LEVEL = range(2)
FOREVER = 1 << 60


class _Memory(NamedTuple):
    set_tabu: Indices  # per set, the last move for which it may not come back
    slot_tabu: Indices  # per slot, the last move for which it may not change
    near: Indices  # the slots that are tried in this move
    seen: Indices  # per slot, the last move in which it was tried
    raises: Indices  # per row, how often it gained weight
    values: Floats  # per row, the weight that it gains each time
    sizes: Floats
    demands: Floats
    clock: Indices  # `MOVE`, and the `LEVEL` up to which rows may be raised


class Weighting:
    """From sets that meet the goal, seeks fewer, down to the `fewest`.

    If sets are free, it seeks to leave out less.
    """

    def __init__(
        self, cover: SetCover, goal: Goal, chosen: Indices, fewest: float, run: Run
    ) -> None:
        values = row_values(cover, goal) if goal.is_partial else np.ones(cover.n_rows)
        self._cover, self._goal = cover, goal
        self._state = new_state(cover, chosen, values, run, by_lack=True)
        sizes = cover.n_sets, len(chosen), len(chosen), len(chosen), cover.n_rows
        zeros = [np.zeros(size, np.int64) for size in sizes]
        self._memory = _Memory._make(
            [*zeros, values, cover.rows.sizes, cover.rows.weights, np.array([0, 1])]
        )
        self._is_met, self.is_done, self._fewest = True, False, fewest

    def advance(self, steps: float, run: Run) -> Indices | None:
        """Work for so many steps. Returns the best sets, if they are new."""
        state, found = self._state, None
        state.counters[STEPS] = 0
        while state.counters[STEPS] < steps and not self.is_done:
            leaving = self._ask_for_more() if self._is_met else -1
            limits = float(self._goal.outliers), float(self._goal.spare_weight)
            self._is_met = _search(state, self._memory, leaving, *limits, int(steps))
            state.counters[STEPS] += 15_000
            if self._is_met:
                found = state.chosen[state.chosen >= 0]
                self.is_done = len(found) <= self._fewest
        run.spend(int(state.counters[STEPS]))
        return found

    def _ask_for_more(self) -> int:
        """The slot to empty; or else -1, with a lower limit on the weight left out."""
        state = self._state
        if self._goal.counts_sets:
            return int(np.where(state.chosen >= 0, state.losses, np.inf).argmin())
        left_out = self._cover.rows.weights[state.lacks > 0].sum()
        self._goal = self._goal._replace(spare_weight=left_out * (1 - RECOMPUTE) - 1e-300)
        return -1


@lean_kernel
def _search(
    state: State, memory: _Memory, leaving: int, outliers: float, spare: float, steps: int
) -> bool:
    """Empty the slot `leaving`, if any, and swap until few enough rows are short."""
    counters, clock = state.counters, memory.clock
    slot, new, gain = leaving, -1, 1.0
    if leaving >= 0:
        memory.slot_tabu[leaving] = FOREVER
    while True:
        if slot >= 0:
            swap(state, slot, new)
        size, demand, capped_size, capped_demand, target, count = 0.0, 0.0, 0.0, 0.0, -1, 0
        for row in state.short[: counters[N_SHORT]]:
            size, demand = size + memory.sizes[row], demand + memory.demands[row]
            if memory.raises[row] >= clock[LEVEL]:
                capped_size += memory.sizes[row]
                capped_demand += memory.demands[row]
                continue
            count += 1
            target = row if below(counters, count) == 0 else target
            if gain <= 0:
                memory.raises[row] += 1
                state.weights[row] += memory.values[row]
                account(state, row, memory.values[row])
        counters[STEPS] += 50 + 6 * counters[N_SHORT]
        if (size <= outliers and demand <= spare) or counters[STEPS] >= steps:
            return size <= outliers and demand <= spare
        # The level is in effect the price of leaving a row out. It rises while too many pay it.
        clock[LEVEL] += capped_size > outliers or capped_demand > spare
        clock[MOVE] += 1
        slot, new, gain = _best_swap(state, memory, target) if target >= 0 else (-1, -1, 0.0)
        if slot >= 0:
            memory.set_tabu[state.chosen[slot]] = memory.slot_tabu[slot] = clock[MOVE] + 1


@inlined
def _slots_to_try(state: State, memory: _Memory, target: int) -> int:
    """List the slot that loses least, and some whose sets overlap those of `target`."""
    counters, now, options = state.counters, memory.clock[MOVE], members(state.sets_of, target)
    count, least = 0, np.inf
    for slot in range(len(state.losses)):
        if state.losses[slot] < least and memory.slot_tabu[slot] < now:
            count, least, memory.near[0] = 1, state.losses[slot], slot
    if count == 0 or len(options) == 0:
        return 0
    memory.seen[memory.near[0]] = now
    for _ in range(SAMPLES):
        rows = members(state.rows_of, options[below(counters, len(options))])
        row = rows[below(counters, len(rows))]
        slot = state.holders[row] if state.needs[row] - state.lacks[row] == 1 else -1
        if state.needs[row] > 1 and slot < 0:
            sets = members(state.sets_of, row)
            first = below(counters, len(sets))
            for place in range(len(sets)):
                slot = state.slots[sets[(first + place) % len(sets)]]
                counters[STEPS] += 2
                if slot >= 0:
                    break
        if slot >= 0 and memory.seen[slot] != now and memory.slot_tabu[slot] < now:
            memory.seen[slot], memory.near[count] = now, slot
            count += 1
    counters[STEPS] += len(state.losses) + 8 * SAMPLES + count * len(options)
    return count


@inlined
def _best_swap(state: State, memory: _Memory, target: int) -> tuple[int, int, float]:
    """The slot, the set that holds `target`, and the gain. Ties go to the set longest away."""
    gains, tabu, now = state.gains, memory.set_tabu, memory.clock[MOVE]
    best_slot, best_set, best = -1, -1, -np.inf
    for slot in memory.near[: _slots_to_try(state, memory, target)]:
        reliefs, loss = state.reliefs[slot], state.losses[slot]
        for new in members(state.sets_of, target):
            gain = gains[new] + reliefs[new] - loss
            if gain < best or tabu[new] >= now or state.slots[new] >= 0:
                continue
            if gain > best or tabu[new] < tabu[best_set]:
                best_slot, best_set, best = slot, int(np.int64(new)), gain
    return best_slot, best_set, best
