"""Simulated annealing over covers, by ruin and recreate.

A step ruins the cover somewhere, covers the missed points again greedily, and then moves each
ball whose load has changed to the best site for the points that only it holds.
"""

import numpy as np

from ballcover.runtime.arrays import Indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.sums.local.chain import (
    BALL_FIELDS,
    LEFT_OUT,
    LEFT_WEIGHT,
    LEVEL,
    PENALTIES,
    SITE,
    WORK,
    Chain,
    Levels,
    Table,
    place_ball,
)
from ballcover.search.sums.local.recreate import mend
from ballcover.search.sums.local.ruin import ruin

# How fast the price of exceeding a ceiling follows whether the chain does so.
STRICTNESS_DRIFT = 1.002


@subkernel
def _cost(table: Table, chain: Chain) -> tuple[int, int]:
    """The cost, and by how much the balls exceed their ceilings."""
    balls, cost, excess = chain.balls, chain.counters[PENALTIES], 0
    for ball in range(len(balls)):
        if balls[ball, SITE] >= 0:
            cost += balls[ball, LEVEL]
            excess += max(0, balls[ball, LEVEL] - table.ceilings[balls[ball, SITE]])
    return cost, excess


@subkernel
def _copy_balls(source: Indices, target: Indices) -> None:
    for ball in range(len(source)):
        for field in range(BALL_FIELDS):
            target[ball, field] = source[ball, field]


@subkernel
def _copy_lack(source: Levels, target: Levels) -> None:
    for point in range(len(source)):
        target[point] = source[point]


@kernel
def anneal(table: Table, chain: Chain, work: int, temperature: float) -> int:
    """Walk on from `chain.balls` for about `work` steps. `chain.lack` starts as the coverage.

    Returns the cost of `chain.best`, or -1 if no cover was seen.
    """
    balls, counters = chain.balls, chain.counters
    for ball in range(len(balls)):
        site, balls[ball, SITE] = balls[ball, SITE], -1
        place_ball(table, chain, ball, site, balls[ball, LEVEL])
    cost, excess, least, strictness = -1, 0, -1, 4.0
    left_out = weight = penalties = 0
    spared, last, may_waive = -1, -1, True
    while True:
        accepted = mend(table, chain, spared, last, may_waive)
        new_cost, new_excess = _cost(table, chain)
        if accepted and cost >= 0:
            rise = new_cost - cost + strictness * (new_excess - excess)
            accepted = rise <= -temperature * np.log(uniform(counters))
        if accepted:
            cost, excess = new_cost, new_excess
            left_out, weight = counters[LEFT_OUT], counters[LEFT_WEIGHT]
            penalties = counters[PENALTIES]
            _copy_balls(balls, chain.saved_balls)
            _copy_lack(chain.lack, chain.saved_lack)
            if excess == 0 and not 0 <= least <= cost:
                least = cost
                _copy_balls(balls, chain.best)
        elif cost >= 0:
            counters[LEFT_OUT], counters[LEFT_WEIGHT] = left_out, weight
            counters[PENALTIES] = penalties
            _copy_balls(chain.saved_balls, balls)
            _copy_lack(chain.saved_lack, chain.lack)
        counters[WORK] += 300 + table.n_points // 16 + 10 * len(balls)
        if counters[WORK] >= work or cost < 0:
            return least
        strictness *= STRICTNESS_DRIFT if excess else 1 / STRICTNESS_DRIFT
        strictness = min(max(strictness, 0.1), 1e4)
        spared, last = ruin(table, chain)
        may_waive = below(counters, 2) == 0
