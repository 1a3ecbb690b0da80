"""Simulated annealing on a `State`, with prices that steer it to its limits."""

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.sums.spatial.fitting import settle
from ballcover.search.sums.spatial.moves import cover_point, recover, ruin
from ballcover.search.sums.spatial.placing import announce, conclude, focus, open_ball, put
from ballcover.search.sums.spatial.state import (
    ANCHORS,
    BALLS,
    KEY,
    N_CHANGED,
    NONE,
    SITE,
    SPENT,
    STALE,
    UNFITTED,
    WORK,
    Scene,
    State,
    ball_cost,
)
from ballcover.search.sums.spatial.surplus import any_missed
from ballcover.spaces.kdtree import ROOT

STEPS_PER_FOCUS = 5
# One focus in this many is on a hint, whose ball is then opened.
HINT_ODDS = 2
# One focus in this many is on a point that is left out.
MISSED_ODDS = 4
# No price falls below this share of the cost per unit of its limit, so that it can rise again.
LEAST_PRICE = 1e-6
# A price moves by this share per neighbourhood visited and ball, toward meeting its limit.
DRIFT = 0.03
# That alone overshoots. So it is also higher by so many times the share by which the limit is
# passed, up to this share.
GAIN, FARTHEST = 6.0, 0.1
# Until all limits have once been met together, prices aim this share below them.
MARGIN = 0.02


@lean_kernel
def anneal(
    scene: Scene,
    state: State,
    hint_sites: Indices,
    hint_keys: Floats,
    best: Floats,
    best_cost: float,
    heat: float,
    work: int,
) -> float:
    """Go on for about `work` steps, at a temperature of `heat` times the mean cost of a ball.

    A state begins with its balls listed as stale but not placed. It is first made a tight cover,
    which may take several calls. A cover under `best_cost` is written to `best` as a site and a
    key per slot. Returns the least cost.
    """
    counters, balls, totals = state.counters, state.balls, state.totals
    counters[WORK] = 0
    for node in range(len(state.widest)):
        state.widest[node] = -np.inf
    for slot in range(len(balls)):
        if balls[slot, SITE] != NONE and state.slot_at[balls[slot, SITE]] == NONE:
            site, key = balls[slot, SITE], state.sizes[slot, KEY]
            balls[slot, SITE], state.sizes[slot, KEY] = NONE, -1.0
            put(scene, state, slot, site, key)
        announce(scene, state, slot)
    recorded = -(2**60)
    while counters[WORK] < work:
        is_fitted = counters[UNFITTED] == len(balls)
        if not _visit(scene, state, hint_sites, hint_keys, heat):
            break
        if is_fitted:
            _steer(scene, state, MARGIN * (best_cost == np.inf))
        # Copying takes a step per slot, so it is not done after every small gain.
        is_due = counters[WORK] - recorded > 30 * len(balls) or counters[WORK] >= work
        if is_due and totals[SPENT] < best_cost and _is_cover(scene, state):
            best_cost, recorded = totals[SPENT], counters[WORK]
            for slot in range(len(balls)):
                best[slot, 0], best[slot, 1] = balls[slot, SITE], state.sizes[slot, KEY]
    return best_cost


@subkernel
def _is_cover(scene: Scene, state: State) -> bool:
    for limited in range(len(scene.limits)):
        if state.totals[limited] > scene.limits[limited]:
            return False
    return scene.may_leave_out or state.surplus.least[ROOT] >= 0


@subkernel
def _visit(scene: Scene, state: State, hint_sites: Indices, hint_keys: Floats, heat: float) -> bool:
    """A few steps in one neighbourhood. False if a point is beyond help."""
    counters, balls, centers = state.counters, state.balls, scene.sites.vectors
    counters[WORK] += 200
    is_owed = not scene.may_leave_out
    if state.surplus.least[ROOT] < 0 and (is_owed or below(counters, MISSED_ODDS) == 0):
        point, before = any_missed(scene, state, 0, np.inf), _energy(state)
        focus(scene, state, scene.points.vectors, point, 0.0)
        is_covered = cover_point(scene, state, point, NONE, is_owed or below(counters, 2) == 0)
        if is_covered and not is_owed:
            settle(scene, state, NONE)
        conclude(scene, state, is_owed or _energy(state) < before)
        return is_covered or not is_owed

    hint, slot = NONE, NONE
    if counters[UNFITTED] < len(balls):
        slot, counters[UNFITTED] = counters[UNFITTED], counters[UNFITTED] + 1
        if balls[slot, SITE] != NONE:
            focus(scene, state, centers, balls[slot, SITE], state.sizes[slot, KEY])
            balls[slot, STALE] = 1
            settle(scene, state, NONE)
            conclude(scene, state, True)
        return True
    if len(hint_sites) and (below(counters, HINT_ODDS) == 0 or not state.totals[BALLS]):
        hint = below(counters, len(hint_sites))
        site, key = hint_sites[hint], hint_keys[hint]
    else:
        while state.totals[BALLS] and (slot == NONE or balls[slot, SITE] == NONE):
            slot = below(counters, len(balls))
        if slot == NONE:
            return False
        site, key = balls[slot, SITE], state.sizes[slot, KEY]
    focus(scene, state, centers, site, key)
    for _ in range(STEPS_PER_FOCUS if hint == NONE else 1):
        if hint != NONE or balls[slot, SITE] != NONE:
            _step(scene, state, slot, site, key, heat)
    return True


@subkernel
def _step(scene: Scene, state: State, slot: int, site: int, key: float, heat: float) -> None:
    """Change the ball in `slot`; or if that is NONE, open a ball of this site and key."""
    totals, prices, before = state.totals, state.prices, _energy(state)
    n_balls, is_whole = max(totals[BALLS], 1.0), True
    temperature = heat * (totals[SPENT] / n_balls + prices[BALLS])
    if slot == NONE:
        last = NONE
        if ball_cost(scene, site, key) < np.inf:
            last = open_ball(scene, state, site, key, state.balls[0, ANCHORS])
    else:
        site, key = state.balls[slot, SITE], state.sizes[slot, KEY]
        spared, last = ruin(scene, state, slot)
        if not scene.may_leave_out or (last == NONE and below(state.counters, 2)):
            is_whole = recover(scene, state, site, key, spared) or scene.may_leave_out
    if is_whole and state.counters[N_CHANGED]:
        settle(scene, state, last)
    is_accepted = _energy(state) - before <= -temperature * np.log(uniform(state.counters))
    conclude(scene, state, is_whole and is_accepted)


@subkernel
def _steer(scene: Scene, state: State, margin: float) -> None:
    """Raise the price of each limit that is passed, and lower the others."""
    totals, prices, n_balls = state.totals, state.prices, max(state.totals[BALLS], 1.0)
    for limited in range(len(prices)):
        limit = scene.limits[limited]
        if limit < np.inf:
            share = min((totals[limited] - limit) / max(limit, 1e-290) + margin, 1.0)
            excess = np.sign(share) * np.sqrt(max(abs(share) * n_balls, 1.0))
            least = LEAST_PRICE * totals[SPENT] / max(limit, 1e-290)
            prices[limited] = max(prices[limited] * (1 + DRIFT * excess / n_balls), least)
            share = max(min(share, FARTHEST), -FARTHEST)
            prices[limited] *= np.exp(GAIN * (share - state.excess[limited]))
            state.excess[limited] = share


@subkernel
def _energy(state: State) -> float:
    energy = state.totals[SPENT]
    for limited in range(len(state.prices)):
        energy += state.prices[limited] * state.totals[limited]
    return energy
