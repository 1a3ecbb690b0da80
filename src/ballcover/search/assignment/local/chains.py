"""The one way in which points are assigned: by the cheapest chain of balls that pass items on.

A link costs the growth that its ball needs to hold the item, and Dijkstra's method finds the chain.
With equal weights it is an augmenting path, so it fails only where no flow exists. With others it
is an ejection chain. `place` pushes along it, for `capacity`; `fill` pulls, for `min_size`.
"""

from __future__ import annotations

import numpy as np

from ballcover.runtime.jit import inlined, subkernel
from ballcover.runtime.random import below
from ballcover.search.assignment.local.state import (
    STEPS,
    Rules,
    State,
    has_twin_in,
    price_of_leaving,
    put,
)


@subkernel
def place(rules: Rules, state: State, item: int, limit: float) -> float:
    """Put an item into a ball at a cost below `limit`, and return that; or else infinity.

    The chain ends in a ball with room, or by leaving another point out.
    """
    n_balls = len(state.site)
    _start(state)
    best, last, target = _offer(rules, state, item, 0.0, limit, -1, -1)
    while best > 0:
        ball = _nearest(state, best)
        if ball < 0:
            break
        so_far, site, incoming = state.distance[ball], state.site[ball], state.via[ball]
        overflow = state.load[ball] + rules.weight[incoming] - rules.capacity[site]
        spare = state.size[ball] + rules.size[incoming] - rules.min_size[site]
        count = state.counts[ball]
        at = below(state.rng, count)
        for _ in range(count):
            at = at + 1 if at + 1 < count else 0
            other = state.members[ball, at]
            if rules.weight[other] < overflow or rules.size[other] > max(
                spare, rules.size[incoming]
            ):
                continue
            best, last, target = _offer(rules, state, other, so_far, best, last, target)
            if rules.twin[other] == other and so_far + rules.penalty[other] < best:
                leaving = so_far + price_of_leaving(rules, state, other)
                if leaving < best:
                    best, last, target = leaving, other, n_balls
            if best <= so_far:
                break
    if last < 0:
        return np.inf
    while True:
        source = state.ball[last]
        _take(rules, state, last, target)
        if last == item:
            return best
        last, target = state.via[source], source


@inlined
def _offer(
    rules: Rules, state: State, item: int, so_far: float, best: float, last: int, target: int
) -> tuple[float, int, int]:
    """Offer an item to each ball. Returns the cost, last item and last ball of the best chain."""
    n_balls, weight = len(state.site), rules.weight[item]
    state.counters[STEPS] += 10 + 3 * n_balls
    ball = below(state.rng, n_balls)
    for _ in range(n_balls):
        ball = ball + 1 if ball + 1 < n_balls else 0
        if state.is_reached[ball]:
            continue
        site = state.site[ball]
        cost = so_far + max(rules.costs[site, item] - state.level[ball], 0.0)
        if cost >= best or has_twin_in(rules, state, item, ball):
            continue
        if state.load[ball] + weight <= rules.capacity[site]:
            best, last, target = cost, item, ball
        elif cost < state.distance[ball] or (
            cost == state.distance[ball] and weight < rules.weight[state.via[ball]]
        ):
            state.distance[ball], state.via[ball] = cost, item
    return best, last, target


@subkernel
def fill(rules: Rules, state: State, short: int, limit: float) -> float:
    """Give the ball `short` one more point at a cost below `limit`, and return that; or infinity.

    The chain starts in a ball that has a point to spare, or with a point that was left out.
    """
    n_balls, n_items = len(state.site), len(state.ball)
    _start(state)
    # Here `via` is the item that a ball gives up, and `taker` the ball that gets it.
    state.distance[short] = 0.0
    best, last, target = limit, -1, -1
    while True:
        ball = _nearest(state, best)
        if ball < 0:
            break
        so_far, costs = state.distance[ball], rules.costs[state.site[ball]]
        room = rules.capacity[state.site[ball]] - state.load[ball]
        room += 0.0 if ball == short else rules.weight[state.via[ball]]
        item = below(state.rng, n_items)
        for _ in range(n_items):
            item = item + 1 if item + 1 < n_items else 0
            state.counters[STEPS] += 3
            cost, source = so_far + max(costs[item] - state.level[ball], 0.0), state.ball[item]
            if cost >= best or source < 0 or not rules.size[item] or rules.weight[item] > room:
                continue
            if source == n_balls:
                has_spare = rules.twin[item] == item
            elif state.is_reached[source] or has_twin_in(rules, state, item, ball):
                continue
            else:
                has_spare = state.size[source] > rules.min_size[state.site[source]]
                if not has_spare and cost < state.distance[source]:
                    state.distance[source], state.via[source] = cost, item
                    state.taker[source] = ball
            if has_spare:
                best, last, target = cost, item, ball
                if best <= so_far:
                    break
    if last < 0:
        return np.inf
    while True:
        _take(rules, state, last, target)
        if target == short:
            return best
        last, target = state.via[target], state.taker[target]


@inlined
def _start(state: State) -> None:
    for ball in range(len(state.site)):
        state.distance[ball], state.is_reached[ball] = np.inf, state.site[ball] < 0


@inlined
def _nearest(state: State, limit: float) -> int:
    """Reach the next ball, if it is nearer than `limit`. Returns it, or -1."""
    nearest = -1
    for ball in range(len(state.site)):
        if not state.is_reached[ball] and state.distance[ball] < limit:
            nearest, limit = ball, state.distance[ball]
    if nearest >= 0:
        state.is_reached[nearest] = True
    state.counters[STEPS] += 2 * len(state.site)
    return nearest


@inlined
def _take(rules: Rules, state: State, item: int, ball: int) -> None:
    put(rules, state, item, ball)
    if ball < len(state.site):
        state.level[ball] = max(state.level[ball], rules.costs[state.site[ball], item])
