"""Simulated annealing over moves. Capacities and least sizes hold throughout.

Leaving out too much is allowed at a price, which rises on the points that stay out (row weighting,
as in set cover) and falls while the plan is valid.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, lean_kernel, subkernel
from ballcover.runtime.random import uniform
from ballcover.search.assignment.local.chains import fill
from ballcover.search.assignment.local.moves import recreate, ruin
from ballcover.search.assignment.local.state import (
    N_MOVED,
    N_WAITING,
    PENALTIES,
    PRESSURE,
    STEPS,
    SURCHARGES,
    UNMOVED,
    Rules,
    State,
    eject,
    energy,
    excess,
    put,
    refit,
)

MOVES_PER_REWEIGHING = 20
PRESSURE_RISE, PRESSURE_FALL = 1.05, 0.9
STEPS_PER_MOVE = 150
COOLING = 0.05


class Snapshot(NamedTuple):
    """Copies of a state's arrays, and its `score`: the excess that is left out, then the cost."""

    site: Indices
    level: Floats
    rim: Indices
    ball: Indices
    score: Floats

    @staticmethod
    def like(state: State) -> Snapshot:
        score = np.full(2, np.inf)
        return Snapshot(
            state.site.copy(), state.level.copy(), state.rim.copy(), state.ball.copy(), score
        )


@lean_kernel
def enter(rules: Rules, state: State, balls: Indices, best: Snapshot) -> None:
    """Put the items into `balls`, and mend those that are too heavy, too wide or too small."""
    n_balls = len(state.site)
    for item in range(len(balls)):
        put(rules, state, item, balls[item])
    for ball in range(n_balls):
        refit(rules, state, ball)
    for ball in range(n_balls):
        site = state.site[ball]
        while (
            site >= 0
            and state.counts[ball]
            and (state.load[ball] > rules.capacity[site] or state.level[ball] == np.inf)
        ):
            eject(rules, state, state.rim[ball])
            refit(rules, state, ball)
    for ball in range(n_balls):
        site = state.site[ball]
        while site >= 0 and state.size[ball] < rules.min_size[site]:
            if fill(rules, state, ball, np.inf) == np.inf:
                while state.counts[ball]:
                    eject(rules, state, state.members[ball, 0])
                refit(rules, state, ball)
                break
    if excess(state, state.counts[n_balls], state.load[n_balls]) > 0:
        while state.counts[n_balls]:
            eject(rules, state, state.members[n_balls, 0])
    if recreate(rules, state, np.inf):
        _keep_if_best(state, best)
    _commit(state)


@lean_kernel
def anneal(
    rules: Rules,
    state: State,
    saved: Snapshot,
    best: Snapshot,
    heat: float,
    length: int,
    steps: int,
) -> None:
    """Cool from `heat` over `length` steps. Returns once `STEPS` has reached `steps`, or a plan
    costs nothing."""
    while state.counters[STEPS] < steps and best.score[0] + best.score[1] > 0:
        temperature = heat * COOLING ** (state.counters[STEPS] / length)
        _reweigh(rules, state, temperature)
        current = energy(state)
        for _ in range(MOVES_PER_REWEIGHING):
            state.counters[STEPS] += STEPS_PER_MOVE + 6 * len(state.site)
            ceiling = current * (1 + 1e-14) - temperature * math.log(uniform(state.rng))
            for ball in range(len(state.site)):
                saved.site[ball], saved.level[ball] = state.site[ball], state.level[ball]
                saved.rim[ball] = state.rim[ball]
            is_whole = ruin(rules, state, ceiling) and recreate(rules, state, ceiling)
            if is_whole and energy(state) <= ceiling:
                current = energy(state)
                _keep_if_best(state, best)
            else:
                _undo(rules, state, saved)
            _commit(state)
            if state.counters[STEPS] >= steps:
                break


@inlined
def _reweigh(rules: Rules, state: State, temperature: float) -> None:
    """Also sums afresh, since penalties of very different sizes do not cancel exactly."""
    out, sums = len(state.site), state.sums
    is_valid = excess(state, state.counts[out], state.load[out]) == 0
    sums[PRESSURE] *= PRESSURE_FALL if is_valid else PRESSURE_RISE
    sums[PRESSURE] = min(max(sums[PRESSURE], temperature), 1e250)
    sums[PENALTIES] = sums[SURCHARGES] = state.load[out] = 0.0
    for item in state.members[out, : state.counts[out]]:
        state.surcharge[item] += 0.0 if is_valid else 0.1
        sums[PENALTIES] += rules.penalty[item]
        sums[SURCHARGES] += state.surcharge[item]
        state.load[out] += rules.weight[item]
    state.counters[STEPS] += 4 * state.counts[out]


@subkernel
def _keep_if_best(state: State, best: Snapshot) -> None:
    too_many = state.counts[-1] * excess(state, state.counts[-1], state.load[-1])
    cost = max(state.sums[PENALTIES], 0.0) if state.counts[-1] else 0.0
    for level in state.level:
        cost += level
    if too_many < best.score[0] or (too_many == best.score[0] and cost <= best.score[1]):
        best.score[0], best.score[1] = too_many, cost
        for ball in range(len(state.site)):
            best.site[ball] = state.site[ball]
        for item in range(len(state.ball)):
            best.ball[item] = state.ball[item]
        state.counters[STEPS] += len(state.ball) // 2


@inlined
def _undo(rules: Rules, state: State, saved: Snapshot) -> None:
    for item in state.moved[: state.counters[N_MOVED]]:
        put(rules, state, item, state.before[item])
    for ball in range(len(state.site)):
        state.site[ball], state.level[ball] = saved.site[ball], saved.level[ball]
        state.rim[ball] = saved.rim[ball]


@subkernel
def _commit(state: State) -> None:
    for item in state.moved[: state.counters[N_MOVED]]:
        state.before[item] = UNMOVED
    for ball in range(len(state.is_changed)):
        state.is_changed[ball] = False
    state.counters[N_MOVED] = state.counters[N_WAITING] = 0
