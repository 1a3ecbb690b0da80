"""What the kernels work on: items in balls, with a journal so that a move can be undone.

An item is a point, or one of the backups that its coverage asks for. A ball's *level* is its cost,
so it holds the items that cost no more than that to reach, whatever the objective.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, subkernel

NOWHERE, UNMOVED = -1, -2
# The entries of `State.counters` and of `State.sums`.
N_MOVED, N_WAITING, STEPS = range(3)
PENALTIES, SURCHARGES, PRESSURE, MOST_OUT, SPARE_WEIGHT = range(5)


class Rules(NamedTuple):
    """Attributes:
    costs: By site and item, the cost of the least ball that holds the item, or infinity.
    least: Per site, the cost of an empty ball. The next three are also per site.
    weight: Per item, what it adds to a ball's load. So are the rest.
    size: What it adds toward `min_size`: 1, or 0 for a backup.
    penalty: The price of leaving its point out, or infinity if that may not be.
    head: The first item of its point. Only that one is listed as left out.
    twin: The next item of its point, in a circle.
    """

    costs: Floats
    least: Floats
    capacity: Floats
    min_size: Indices
    required: Mask
    weight: Floats
    size: Indices
    penalty: Floats
    head: Indices
    twin: Indices


class State(NamedTuple):
    """One more ball than `site` has entries stands for being left out.

    Attributes:
        site: Per ball, its site, or -1 if it is not in use.
        rim: Per ball, its dearest item.
        members: Per ball, its first `counts` entries list its items.
        ball: Per item, its ball, or `NOWHERE`.
        place: Per item, its position in `members`.
        surcharge: Per item, its part in the price of leaving out too much.
        moved: The items that this move has moved.
        before: Per item, its ball before this move, or `UNMOVED`.
        waiting: The heads of the points that this move has yet to place.
        distance: Per ball, the cost of the cheapest chain to it. The next three describe the chain.
    """

    site: Indices
    level: Floats
    rim: Indices
    load: Floats
    size: Indices
    counts: Indices
    is_changed: Mask
    members: Indices
    ball: Indices
    place: Indices
    surcharge: Floats
    moved: Indices
    before: Indices
    waiting: Indices
    urgency: Floats
    distance: Floats
    via: Indices
    taker: Indices
    is_reached: Mask
    counters: Indices
    sums: Floats
    rng: Indices


def new_state(n_balls: int, n_items: int, most_out: float, spare_weight: float, seed: int) -> State:
    """No ball is in use, and every item is nowhere."""

    def each(count: int, value: float) -> np.ndarray:
        return np.full(count, value)

    lists = n_balls + 1
    return State(
        site=each(n_balls, -1),
        level=each(n_balls, 0.0),
        rim=each(n_balls, 0),
        load=each(lists, 0.0),
        size=each(lists, 0),
        counts=each(lists, 0),
        is_changed=each(lists, False),
        members=np.empty((lists, n_items), np.int64),
        ball=each(n_items, NOWHERE),
        place=each(n_items, 0),
        surcharge=each(n_items, 1.0),
        moved=each(n_items, 0),
        before=each(n_items, UNMOVED),
        waiting=each(n_items, 0),
        urgency=each(n_items, 0.0),
        distance=each(n_balls, 0.0),
        via=each(n_balls, 0),
        taker=each(n_balls, 0),
        is_reached=each(n_balls, False),
        counters=each(3, 0),
        sums=np.array([0.0, 0.0, 1.0, most_out, spare_weight]),
        rng=each(1, seed),
    )


@subkernel
def put(rules: Rules, state: State, item: int, ball: int) -> None:
    """Move an item. Levels stay as they are."""
    old = state.ball[item]
    if state.before[item] == UNMOVED:
        state.before[item] = old
        state.moved[state.counters[N_MOVED]] = item
        state.counters[N_MOVED] += 1
    if old != NOWHERE:
        last = state.members[old, state.counts[old] - 1]
        state.members[old, state.place[item]], state.place[last] = last, state.place[item]
        _tally(rules, state, item, old, -1)
    state.ball[item] = ball
    if ball != NOWHERE:
        state.members[ball, state.counts[ball]], state.place[item] = item, state.counts[ball]
        _tally(rules, state, item, ball, 1)
    state.counters[STEPS] += 20


@inlined
def _tally(rules: Rules, state: State, item: int, ball: int, sign: int) -> None:
    state.counts[ball] += sign
    state.size[ball] += sign * rules.size[item]
    state.load[ball] += sign * rules.weight[item]
    state.is_changed[ball] = True
    if ball == len(state.site):
        state.sums[PENALTIES] += sign * rules.penalty[item]
        state.sums[SURCHARGES] += sign * state.surcharge[item]


@subkernel
def withdraw(rules: Rules, state: State, item: int) -> None:
    """Take an item's point out of all its balls."""
    twin = item
    while True:
        put(rules, state, twin, NOWHERE)
        twin = rules.twin[twin]
        if twin == item:
            return


@subkernel
def eject(rules: Rules, state: State, item: int) -> None:
    """Make an item's point wait to be placed again."""
    withdraw(rules, state, item)
    state.waiting[state.counters[N_WAITING]] = rules.head[item]
    state.counters[N_WAITING] += 1


@inlined
def has_twin_in(rules: Rules, state: State, item: int, ball: int) -> bool:
    twin = rules.twin[item]
    while twin != item and state.ball[twin] != ball:
        twin = rules.twin[twin]
    return twin != item


@subkernel
def refit(rules: Rules, state: State, ball: int) -> None:
    """Give a ball the least level that holds its items, or give it up if it has none."""
    site = state.site[ball]
    if site < 0 or (state.counts[ball] == 0 and not rules.required[site]):
        state.site[ball], state.level[ball] = -1, 0.0
        return
    level, costs = rules.least[site], rules.costs[site]
    for item in state.members[ball, : state.counts[ball]]:
        if costs[item] >= level:
            level, state.rim[ball] = costs[item], item
    state.level[ball] = level
    state.counters[STEPS] += 2 * state.counts[ball]


@inlined
def excess(state: State, count: int, weight: float) -> float:
    """The share of so many points, of this weight, that may not be left out."""
    by_count = 1 - state.sums[MOST_OUT] / count if count > state.sums[MOST_OUT] else 0.0
    by_weight = 1 - state.sums[SPARE_WEIGHT] / weight if weight > state.sums[SPARE_WEIGHT] else 0.0
    return max(by_count, by_weight) if count else 0.0


@inlined
def price_of_leaving(rules: Rules, state: State, item: int) -> float:
    """What leaving out an item's point adds to the energy."""
    count, weight, sums = state.counts[-1], state.load[-1], state.sums
    then = excess(state, count + 1, weight + rules.weight[item])
    then *= sums[SURCHARGES] + state.surcharge[item]
    now = excess(state, count, weight) * sums[SURCHARGES]
    return rules.penalty[item] + sums[PRESSURE] * max(then - now, 0.0)


@subkernel
def energy(state: State) -> float:
    """The cost, plus a price on leaving out more than is allowed."""
    total, sums = state.sums[PENALTIES], state.sums
    for level in state.level:
        total += level
    return total + sums[PRESSURE] * sums[SURCHARGES] * excess(
        state, state.counts[-1], state.load[-1]
    )
