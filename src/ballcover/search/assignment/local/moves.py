"""One move: change a ball, eject the points that this frees, and place them again.

That is ruin and recreate (Schrimpf et al., 2000). Every saving is known once the points are out,
so a move is given up as soon as placing them has cost more than it may.
"""

from __future__ import annotations

import numpy as np

from ballcover.runtime.jit import inlined, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.assignment.local.chains import fill, place
from ballcover.search.assignment.local.state import (
    N_WAITING,
    STEPS,
    Rules,
    State,
    eject,
    energy,
    excess,
    price_of_leaving,
    put,
    refit,
    withdraw,
)

# Of the waiting points, this many of the hardest go first.
SORTED = 16
# A move cannot be interrupted, so it is given up after so many steps.
LONGEST_MOVE = 1e8


@subkernel
def ruin(rules: Rules, state: State, ceiling: float) -> bool:
    """Returns False if the energy cannot end up below `ceiling`."""
    rng, n_balls = state.rng, len(state.site)
    ball, anchor, is_local = _choose_ball(rules, state)
    site = state.site[ball]
    if site < 0 or not rules.required[site]:
        if site >= 0 and below(rng, 20) == 0:
            while state.counts[ball]:
                eject(rules, state, state.members[ball, 0])
            state.site[ball], state.level[ball] = -1, 0.0
            return True
        if not is_local or below(rng, 8):
            site = _site_near(rules, state, anchor, ball)
    if site < 0:
        return False
    level = _choose_level(rules, state, ball, site, is_local)
    if state.ball[anchor] == n_balls or level == np.inf:
        level = max(rules.least[site] if level == np.inf else level, rules.costs[site, anchor])
    if level == np.inf:
        return False
    state.site[ball], state.level[ball], state.is_changed[ball] = site, level, True
    costs = rules.costs[site]
    for other in range(n_balls):
        if other != ball and state.site[other] >= 0 and costs[state.rim[other]] <= level:
            _shrink(rules, state, other, ball)
    if not state.counts[n_balls] and energy(state) > ceiling:
        return False
    _eject_beyond(rules, state, ball, level)
    while state.load[ball] > rules.capacity[site] and state.counts[ball]:
        eject(rules, state, state.members[ball, below(rng, state.counts[ball])])
    _recall(rules, state, ball, anchor)
    if below(rng, 3) == 0:
        _make_room(rules, state, anchor)
    return True


@inlined
def _choose_ball(rules: Rules, state: State) -> tuple[int, int, bool]:
    """A ball, an item for its centre to go near, and whether that is close to where it is."""
    rng, n_balls = state.rng, len(state.site)
    ball, n_out = below(rng, n_balls), state.counts[n_balls]
    is_urgent = excess(state, n_out, state.load[n_balls]) > 0
    if n_out and below(rng, 2 if is_urgent else 6) == 0:
        anchor = state.members[n_balls, below(rng, n_out)]
        if below(rng, 3) == 0:
            return ball, anchor, False
        for _ in range(n_balls):
            other = below(rng, n_balls)
            if _growth(rules, state, other, anchor) < _growth(rules, state, ball, anchor):
                ball = other
        return ball, anchor, True
    if not state.counts[ball] or below(rng, 10) == 0:
        anchor = state.rim[below(rng, n_balls)] if below(rng, 2) else below(rng, len(state.ball))
        return ball, anchor, False
    costs, members = rules.costs[state.site[ball]], state.members[ball]
    anchor = members[below(rng, state.counts[ball])]
    for _ in range(below(rng, min(2 * state.counts[ball], 100))):
        other = members[below(rng, state.counts[ball])]
        anchor = other if costs[other] < costs[anchor] else anchor
    return ball, anchor, True


@inlined
def _growth(rules: Rules, state: State, ball: int, item: int) -> float:
    site = state.site[ball]
    return max(rules.costs[site, item] - state.level[ball], 0.0) if site >= 0 else np.inf


@inlined
def _site_near(rules: Rules, state: State, anchor: int, ball: int) -> int:
    """The best of some random sites for reaching `anchor`, or -1 if another ball stands there."""
    n_sites = len(rules.least)
    tries, site = n_sites ** (0.4 + 0.6 * uniform(state.rng)), below(state.rng, n_sites)
    for done in range(n_sites):
        if done >= tries and rules.costs[site, anchor] < np.inf:
            break
        other = below(state.rng, n_sites)
        site = other if rules.costs[other, anchor] < rules.costs[site, anchor] else site
        state.counters[STEPS] += 5
    for other in range(len(state.site)):
        if other != ball and state.site[other] == site:
            return -1
    return site


@inlined
def _choose_level(rules: Rules, state: State, ball: int, site: int, is_local: bool) -> float:
    """Enough for the items that only this ball holds, or all but a few; or for some other item."""
    rng, costs = state.rng, rules.costs[site]
    if is_local and below(rng, 4):
        level = _needed(rules, state, ball, site, np.inf)
        while below(rng, 3) == 0:
            level = _needed(rules, state, ball, site, level)
        return level
    level, at_rims, n_balls = np.inf, below(rng, 2), len(state.site)
    for _ in range(1 + below(rng, 2 * n_balls)):
        item = state.rim[below(rng, n_balls)] if at_rims else below(rng, len(costs))
        level = min(level, costs[item])
    return level


@subkernel
def _needed(rules: Rules, state: State, ball: int, site: int, limit: float) -> float:
    """The level at `site` that holds the ball's items below `limit` that no other ball holds."""
    level, costs = rules.least[site], rules.costs[site]
    state.counters[STEPS] += 4 * state.counts[ball]
    for item in state.members[ball, : state.counts[ball]]:
        if level < costs[item] < limit:
            is_shared = False
            for other in range(len(state.site)):
                is_shared |= other != ball and _growth(rules, state, other, item) == 0
            level = level if is_shared and rules.twin[item] == item else costs[item]
            state.counters[STEPS] += 2 * len(state.site)
    return level


@inlined
def _shrink(rules: Rules, state: State, ball: int, helper: int) -> None:
    """Eject the outer items of `ball`, as far in as `helper` holds them all."""
    site, theirs = state.site[ball], rules.costs[state.site[helper]]
    level = -1.0
    for item in state.members[ball, : state.counts[ball]]:
        if theirs[item] > state.level[helper]:
            level = max(level, rules.costs[site, item])
    state.counters[STEPS] += 3 * state.counts[ball]
    if level < state.level[ball] and below(state.rng, 8):
        _eject_beyond(rules, state, ball, level)
        refit(rules, state, ball)


@subkernel
def _eject_beyond(rules: Rules, state: State, ball: int, level: float) -> None:
    costs = rules.costs[state.site[ball]]
    state.counters[STEPS] += 2 * state.counts[ball]
    for at in range(state.counts[ball] - 1, -1, -1):
        if costs[state.members[ball, at]] > level:
            eject(rules, state, state.members[ball, at])


@inlined
def _recall(rules: Rules, state: State, ball: int, anchor: int) -> None:
    """Try again the points left out that `ball` holds: as many as it has room for, and one more."""
    out, site = len(state.site), state.site[ball]
    if state.ball[anchor] == out:
        eject(rules, state, anchor)
    room, count = rules.capacity[site] - state.load[ball], state.counts[out]
    state.counters[STEPS] += 3 * count
    at = below(state.rng, count)
    for _ in range(count):
        at = at - 1 if 0 < at <= state.counts[out] else state.counts[out] - 1
        if room < 0 or at < 0:
            break
        item = state.members[out, at]
        if rules.costs[site, item] <= state.level[ball]:
            eject(rules, state, item)
            room -= rules.weight[item]


@inlined
def _make_room(rules: Rules, state: State, anchor: int) -> None:
    """Eject a few items from the balls that hold `anchor`, so that these can be packed afresh."""
    for ball in range(len(state.site)):
        if _growth(rules, state, ball, anchor) == 0:
            for _ in range(min(below(state.rng, 4), state.counts[ball])):
                eject(rules, state, state.members[ball, below(state.rng, state.counts[ball])])


@subkernel
def recreate(rules: Rules, state: State, ceiling: float) -> bool:
    """Place the waiting points and fill the short balls. Returns whether `ceiling` allowed it."""
    budget, count = ceiling - energy(state), state.counters[N_WAITING]
    if budget <= 0:
        return False
    _hardest_first(rules, state)
    until = state.counters[STEPS] + (LONGEST_MOVE if ceiling < np.inf else np.inf)
    for head in state.waiting[:count]:
        if state.counters[STEPS] > until:
            return False
        leaving, spent, item = price_of_leaving(rules, state, head), 0.0, head
        while spent < np.inf:
            spent += place(rules, state, item, min(budget, leaving + 1e-300) - spent)
            item = rules.twin[item]
            if item == head:
                break
        if spent == np.inf:
            if leaving >= budget:
                return False
            withdraw(rules, state, head)
            put(rules, state, head, len(state.site))
        budget -= leaving if spent == np.inf else spent
    for ball in range(len(state.site)):
        site = state.site[ball]
        if site >= 0 and (state.counts[ball] or rules.required[site]):
            while state.size[ball] < rules.min_size[site]:
                budget -= fill(rules, state, ball, budget)
                if not budget > 0 or state.counters[STEPS] > until:
                    return False
    for ball in range(len(state.site)):
        if state.is_changed[ball]:
            refit(rules, state, ball)
    return True


@inlined
def _hardest_first(rules: Rules, state: State) -> None:
    """First the points that no ball holds, the farthest out first; then the heavy ones, roughly."""
    count, waiting, urgency = state.counters[N_WAITING], state.waiting, state.urgency
    state.counters[STEPS] += count * (2 * len(state.site) + min(count, SORTED))
    for at in range(count):
        growth = np.inf
        for ball in range(len(state.site)):
            growth = min(growth, _growth(rules, state, ball, waiting[at]))
        heft = (rules.weight[waiting[at]] + 1e-100) * (0.5 + uniform(state.rng))
        urgency[at] = growth if growth > 0 else -1 / heft
    for at in range(min(count, SORTED)):
        hardest = at
        for other in range(at + 1, count):
            hardest = other if urgency[other] > urgency[hardest] else hardest
        waiting[at], waiting[hardest] = waiting[hardest], waiting[at]
        urgency[hardest] = urgency[at]
