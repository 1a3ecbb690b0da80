"""A local search for set cover: swap one ball at a time, and weight the points that stay out.

It follows the vertex weighting search of Zhang, Lü, Su, Li, Fang and Ma (IJCAI 2020), with
backups and outliers added.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Indices, distinct, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.search.cover.question import SetCover

STEPS_PER_CALL = 20_000_000


class Lists(NamedTuple):
    """List i is `items[starts[i]:starts[i + 1]]`."""

    starts: Indices
    items: Indices


class State(NamedTuple):
    """Up to k balls in numbered slots, and what each swap would change."""

    chosen: Indices  # per slot, its set, or -1
    loss: Indices  # per slot, the weight of the points that cannot spare it
    moved: Indices  # per set, the move at which it last left; `IN_USE` while it is chosen
    weights: Indices  # per point
    lack: Indices  # per point, the balls that it still needs; negative if it has some to spare
    n_holders: Indices  # per point
    holders: Indices  # per point, the slots that hold it, laid out like its list of sets
    counters: Indices  # `MOVE`, `LEVEL` and `NEWEST`


MOVE, LEVEL, NEWEST = range(3)
IN_USE = 1 << 60


@kernel
def _place(state: State, points_of: Lists, starts: Indices, slot: int, new: int) -> None:
    """Put set `new` into `slot`, in place of what was there."""
    chosen, loss, moved, weights, lack, n_holders, holders, counters = state
    old = chosen[slot]
    if old >= 0:
        moved[old] = counters[MOVE]
        for entry in range(points_of.starts[old], points_of.starts[old + 1]):
            point = points_of.items[entry]
            n_holders[point] -= 1
            lack[point] += 1
            last = starts[point] + n_holders[point]
            for place in range(starts[point], last):
                if holders[place] == slot:
                    holders[place] = holders[last]
                if lack[point] == 0:
                    loss[holders[place]] += weights[point]
    chosen[slot], loss[slot], moved[new] = new, 0, IN_USE
    for entry in range(points_of.starts[new], points_of.starts[new + 1]):
        point = points_of.items[entry]
        last = starts[point] + n_holders[point]
        if lack[point] == 0:
            for place in range(starts[point], last):
                loss[holders[place]] -= weights[point]
        elif lack[point] > 0:
            loss[slot] += weights[point]
        holders[last] = slot
        n_holders[point] += 1
        lack[point] -= 1


@kernel
def _best_swap(
    state: State, points_of: Lists, sets_of: Lists, target: int, relief: Indices, touched: Indices
) -> tuple[int, int, int]:
    """The slot and the new set, among those holding `target`, that gain most; and the steps."""
    chosen, loss, moved, weights, lack, n_holders, holders, counters = state
    newest = counters[NEWEST] if len(chosen) > 2 else -1  # it may not leave at once
    cheapest = -1
    for slot in range(len(chosen)):
        if chosen[slot] < 0:
            cheapest = slot
            break
        if slot != newest and (cheapest < 0 or loss[slot] < loss[cheapest]):
            cheapest = slot
    best_slot, best_set, best_gain, steps = -1, -1, -IN_USE, len(chosen)
    for option in range(sets_of.starts[target], sets_of.starts[target + 1]):
        new = sets_of.items[option]
        if moved[new] >= counters[MOVE] - 1:
            continue
        gain, n_touched = 0, 0
        for entry in range(points_of.starts[new], points_of.starts[new + 1]):
            point = points_of.items[entry]
            if lack[point] > 0:
                gain += weights[point]
            elif lack[point] == 0:  # its holders could leave without harm to this point
                for place in range(sets_of.starts[point], sets_of.starts[point] + n_holders[point]):
                    if relief[holders[place]] == 0:
                        touched[n_touched] = holders[place]
                        n_touched += 1
                    relief[holders[place]] += weights[point]
        steps += 8 + 3 * (points_of.starts[new + 1] - points_of.starts[new])
        leaving, least = cheapest, loss[cheapest]
        for place in range(n_touched):
            slot = touched[place]
            if slot != newest and loss[slot] - relief[slot] < least:
                leaving, least = slot, loss[slot] - relief[slot]
            relief[slot] = 0
        gain -= least
        if gain > best_gain or (gain == best_gain and moved[new] < moved[best_set]):
            best_slot, best_set, best_gain = leaving, new, gain
    return best_slot, best_set, steps


@kernel
def _swap_until_covered(
    state: State, points_of: Lists, sets_of: Lists, outliers: int, seed: int, budget: int
) -> tuple[bool, int]:
    """Whether at most `outliers` points came to lack a ball within `budget`, and the steps."""
    chosen, loss, _, weights, lack, n_holders, holders, counters = state
    short = np.zeros(len(lack), np.int64)
    relief, touched = np.zeros(len(chosen), np.int64), np.zeros(len(chosen), np.int64)
    steps = 0
    while steps < budget:
        count = 0
        for point in range(len(lack)):
            short[count] = point
            count += lack[point] > 0
        if count <= outliers:
            return True, steps
        seed = (seed * 48271) % 2147483647

        # Outliers share one level of weight, which is in effect the price of leaving one out.
        to_raise = count - outliers
        for offset in range(count):
            point = short[(seed + offset) % count]
            if to_raise > 0 and (outliers == 0 or weights[point] < counters[LEVEL]):
                to_raise -= 1
                weights[point] += 1
                for place in range(sets_of.starts[point], sets_of.starts[point] + n_holders[point]):
                    loss[holders[place]] += 1
        counters[LEVEL] += to_raise > 0

        counters[MOVE] += 1
        slot, new, looked = _best_swap(
            state, points_of, sets_of, short[seed % count], relief, touched
        )
        steps += looked + len(lack) + 50
        if new >= 0:
            _place(state, points_of, sets_of.starts, slot, new)
            counters[NEWEST] = slot
    return False, steps


def find_cover(cover: SetCover, start: Indices, budget: float, run: Run) -> Indices | None:
    """Rows of `cover` that answer it, sought from the rows `start` for about `budget` steps."""
    by_point = cover.holds.tocsc()
    points_of = Lists(indices(cover.holds.indptr), indices(cover.holds.indices))
    sets_of = Lists(indices(by_point.indptr), indices(by_point.indices))
    k = min(cover.k, len(cover.sites))
    hopeless = np.minimum(np.diff(sets_of.starts), k) < cover.coverage
    outliers = cover.outliers - int(hopeless.sum())
    if outliers < 0:
        return None

    def filled(count: int, value: int) -> Indices:
        return np.full(count, value, np.int64)

    state = State(
        chosen=filled(k, -1),
        loss=filled(k, 0),
        moved=filled(len(cover.sites), -2),
        weights=filled(len(hopeless), 1),
        lack=indices(np.where(hopeless, -1, cover.coverage)),
        n_holders=filled(len(hopeless), 0),
        holders=filled(cover.holds.nnz, 0),
        counters=indices([0, 2, -1]),
    )
    for slot, row in enumerate(distinct(start)[:k].tolist()):
        _place(state, points_of, sets_of.starts, slot, row)
    while budget > 0:
        run.check()
        seed, allowed = int(run.rng.integers(1, 2**31 - 1)), int(min(budget, STEPS_PER_CALL)) + 1
        found, steps = _swap_until_covered(state, points_of, sets_of, outliers, seed, allowed)
        run.spend(steps)
        budget -= steps
        if found:
            return state.chosen[state.chosen >= 0]
    return None
