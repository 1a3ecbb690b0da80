"""Ruin and recreate: a random change to one ball, and cover for the points that it lets go."""

import numpy as np

from ballcover.runtime.jit import inlined, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.sums.spatial.fitting import best_site, refit
from ballcover.search.sums.spatial.placing import change, open_ball
from ballcover.search.sums.spatial.state import (
    ANCHORS,
    BALLS,
    COST,
    KEY,
    N_ANCHORS,
    N_NEAR,
    NONE,
    SITE,
    STALE,
    WORK,
    Scene,
    State,
    any_cost,
    ball_cost,
)
from ballcover.search.sums.spatial.surplus import any_missed
from ballcover.spaces.kdtree import ROOT, key_between
from ballcover.spaces.site_costs import LIMIT_KEY, OPENING

MOST_REPAIRS = 40
# The dearest of this many missed points is covered first.
SAMPLE = 3
# A ball may move to take a point whose key is up to this many times the largest that it may have.
STRAIN = 2.0


@inlined
def _key_to(scene: Scene, site: int, point: int) -> float:
    return key_between(scene.sites.norm, scene.points.vectors, point, scene.sites.vectors, site)


@subkernel
def _taker(scene: Scene, state: State, point: int, spared: int, strain: float) -> tuple[int, float]:
    """The near ball, other than `spared`, that grows least to take `point`; and by how much.

    Its key may come to `strain` times the largest that its site allows.
    """
    best, least, of_site = NONE, np.inf, scene.costs.of_site
    for slot in state.near[: state.counters[N_NEAR]]:
        site = state.balls[slot, SITE]
        if site != NONE and slot != spared:
            key = _key_to(scene, site, point)
            if state.sizes[slot, KEY] < key <= strain * of_site[site, LIMIT_KEY]:
                cost = ball_cost(scene, site, key) if strain == 1 else any_cost(scene, site, key)
                if cost - state.sizes[slot, COST] < least:
                    best, least = slot, cost - state.sizes[slot, COST]
    state.counters[WORK] += 25 * state.counters[N_NEAR]
    return best, least


@subkernel
def _take(scene: Scene, state: State, slot: int, point: int) -> bool:
    """Grow a ball to hold `point`; or if it may not be so large, move it. False if neither does."""
    site = state.balls[slot, SITE]
    if ball_cost(scene, site, _key_to(scene, site, point)) < np.inf:
        change(scene, state, slot, site, _key_to(scene, site, point))
        return True
    refit(scene, state, slot, point)
    return _key_to(scene, state.balls[slot, SITE], point) <= state.sizes[slot, KEY]


@subkernel
def cover_point(scene: Scene, state: State, point: int, spared: int, may_open: bool) -> bool:
    """Let a ball take it, or open one, whichever is cheaper. False if neither can be done."""
    taker, growth = _taker(scene, state, point, spared, 1.0)
    if scene.is_capped:
        mover, strain = _taker(scene, state, point, spared, STRAIN)
        opening = state.prices[BALLS] + scene.costs.of_node[ROOT, OPENING]
        is_worth = strain < (min(growth, opening) if may_open else growth)
        if is_worth and _take(scene, state, mover, point):
            return True
    if may_open or taker == NONE:
        state.stack[-1] = point
        site, key = best_site(scene, state, NONE, state.stack[-1:], growth - state.prices[BALLS])
        if site != NONE and open_ball(scene, state, site, key, point) != NONE:
            return True
    return taker != NONE and _take(scene, state, taker, point)


@subkernel
def recover(scene: Scene, state: State, site: int, key: float, spared: int) -> bool:
    """Cover the missed points within a former ball. False if that was given up."""
    may_open = below(state.counters, 4) > 0
    for _ in range(MOST_REPAIRS):
        dearest, most = NONE, -1.0
        for _ in range(SAMPLE):
            point = any_missed(scene, state, site, key)
            if point == NONE:
                return True
            growth = _taker(scene, state, point, spared, 1.0)[1] if point != dearest else most
            if growth > most:
                dearest, most = point, growth
        if not cover_point(scene, state, dearest, spared, may_open):
            break
    return False


@subkernel
def ruin(scene: Scene, state: State, slot: int) -> tuple[int, int]:
    """One random change. Returns a ball that must not grow back, and one to refit last."""
    counters, site, key = state.counters, state.balls[slot, SITE], state.sizes[slot, KEY]
    anchor = state.balls[slot, ANCHORS + below(counters, N_ANCHORS)]
    move = below(counters, 20)
    if move < 8:
        return NONE, _transfer(scene, state, slot, anchor)
    if move < 11:
        return NONE, _open_at(scene, state, slot, anchor)
    if move < 15:
        _shift(scene, state, slot)
        return NONE, slot
    if move < 18 and key:
        change(scene, state, slot, site, key * (1 - uniform(counters) ** 3))
        return slot, NONE
    change(scene, state, slot, NONE, 0.0)
    return NONE, NONE


@subkernel
def _transfer(scene: Scene, state: State, donor: int, anchor: int) -> int:
    """Make a neighbour take one of the points that hold `donor` in place. Returns the taker."""
    taker = _taker(scene, state, anchor, donor, STRAIN)[0]
    if taker != NONE and below(state.counters, 4) == 0:
        taker = _taker(scene, state, anchor, taker, STRAIN)[0]
    if taker != NONE:
        refit(scene, state, taker, anchor)
        state.balls[taker, STALE] = 1
    return taker


@subkernel
def _open_at(scene: Scene, state: State, host: int, anchor: int) -> int:
    """Open a ball at the edge of `host`, or at a point that is left out. Returns its slot."""
    size = state.sizes[host, KEY] * uniform(state.counters) ** 4 * below(state.counters, 2)
    if scene.may_leave_out and below(state.counters, 2):
        missed = any_missed(scene, state, state.balls[host, SITE], 6 * state.sizes[host, KEY])
        anchor = anchor if missed == NONE else missed
        size = state.sizes[host, KEY] * uniform(state.counters)
    state.stack[-1] = anchor
    site, key = best_site(scene, state, NONE, state.stack[-1:], np.inf)
    if site == NONE:
        return NONE
    key = max(key, size) if ball_cost(scene, site, size) < np.inf else key
    return open_ball(scene, state, site, key, anchor)


@subkernel
def _shift(scene: Scene, state: State, slot: int) -> None:
    """Move a ball to a site within it. Sites that are near in the tree are near in space."""
    tree, site, key = scene.sites, state.balls[slot, SITE], state.sizes[slot, KEY]
    for bits in range(1 + below(state.counters, 12), 0, -1):
        trial = site + below(state.counters, 2 << bits) - (1 << bits)
        if not 0 <= trial < len(state.slot_at) or state.slot_at[trial] != NONE:
            continue
        is_within = key_between(tree.norm, tree.vectors, site, tree.vectors, trial) <= key
        if is_within and ball_cost(scene, trial, key) < np.inf:
            change(scene, state, slot, trial, key)
            return
