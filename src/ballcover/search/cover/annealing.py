"""Simulated annealing for the sets that leave out least, when their number is fixed.

Each slot in turn is offered the sets of one row, and draws among them by the heat-bath rule: the
best after Gumbel noise is added.
"""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.random import below
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.crossover import crossed
from ballcover.search.cover.greedy import row_values
from ballcover.search.cover.lists import members
from ballcover.search.cover.moves import N_SHORT, STEPS, State, new_state, swap
from ballcover.search.cover.setcover import Goal, SetCover

# Temperatures, as shares of what one of the less useful sets alone covers.
HOT, COLD = (0.03, 0.15), 0.008
# One offer in so many is of a row that is left out, wherever it is.
JUMPS = 3
NOISE = 1 << 12


class Annealing:
    """Cools once, over `length` steps."""

    def __init__(
        self, cover: SetCover, goal: Goal, chosen: Indices, length: float, run: Run
    ) -> None:
        self._state = new_state(cover, chosen, row_values(cover, goal), run, by_lack=False)
        self._state.counters[STEPS] = 0
        self._cover, self._best, self.is_done = cover, chosen, False
        unit = float(np.sort(self._state.losses)[len(chosen) // 10])
        self._temperatures = unit * run.rng.uniform(*HOT), unit * COLD
        self._noise, self._length = run.rng.gumbel(size=NOISE), length
        self._changes = np.array([0.0, -RECOMPUTE * unit])  # since the start: now, and at best

    def advance(self, steps: float, run: Run) -> Indices | None:
        """Work for so many steps. Returns the best sets, if they may be new.

        Sets that end up worse on the whole are often better in places, so these are kept.
        """
        state, least = self._state, self._changes[1]
        began, best = int(state.counters[STEPS]), state.chosen.copy()
        schedule = (
            *self._temperatures,
            float(self._length),
            min(began + int(steps), int(self._length) + 1),
        )
        _anneal(state, self._noise, *schedule, self._changes, best)
        run.spend(int(state.counters[STEPS]) - began + 2e4)
        has_improved = self._changes[1] < least
        self._best = best if has_improved else self._best
        if state.counters[STEPS] < self._length:
            return best if has_improved else None
        self.is_done = True
        return crossed(self._cover, state.weights, self._best, state.chosen, run)


@lean_kernel
def _anneal(
    state: State,
    noise: Floats,
    hot: float,
    cold: float,
    length: float,
    until: int,
    changes: Floats,
    best: Indices,
) -> None:
    counters, gains = state.counters, state.gains
    while counters[STEPS] < until:
        # The last twentieth is a plain descent.
        progress = counters[STEPS] / (0.95 * length)
        temperature = hot * (cold / hot) ** progress if progress < 1 and hot > 0 else 0.0
        for slot in range(len(best)):
            rows = members(state.rows_of, state.chosen[slot])
            row = int(np.int64(rows[below(counters, len(rows))]))
            if counters[N_SHORT] and below(counters, JUMPS) == 0:
                row = state.short[below(counters, counters[N_SHORT])]
            reliefs, draw, new = state.reliefs[slot], np.uint64(below(counters, NOISE)), -1
            top = state.losses[slot] + temperature * noise[draw]
            for option in members(state.sets_of, row):
                draw = (draw + np.uint64(1)) % np.uint64(NOISE)
                value = gains[option] + reliefs[option] + temperature * noise[draw]
                if value > top and state.slots[option] < 0:
                    top, new = value, int(np.int64(option))
            counters[STEPS] += 40 + len(members(state.sets_of, row))
            if new >= 0:
                changes[0] += swap(state, slot, new)
            if changes[0] < changes[1]:
                changes[1] = changes[0]
                for each in range(len(best)):
                    best[each] = state.chosen[each]
