"""Floors on the values of many sites where points are assigned, found without sorting.

A ball pays only up to where its last ring begins. It takes all the points that it holds, or if that
earns less, fills its room at their highest price per unit of demand.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.model.proof import Weights
from ballcover.runtime.arrays import Floats, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.pair_blocks import pair_blocks
from ballcover.spaces.pairs import Pairs
from ballcover.spaces.site_costs import power

RINGS = 128
HELD, PRICE, RATE = range(3)


def rough_values(problem: Problem, balls: Balls, limits: Floats, step: Weights, run: Run) -> Floats:
    """At most 0. Each ball has a row of `limits`: its opening cost, least radius and room."""
    prices, values = step.assigned.clip(0), np.zeros(len(balls.sites))
    with np.errstate(divide="ignore", over="ignore"):
        demand = take(problem.weights, step.points)
        rates = np.divide(prices, demand, out=np.zeros(len(prices)), where=prices > 0)
    goods = np.c_[step.weights + np.zeros(len(prices)), prices, rates]
    for block, pairs in pair_blocks(problem.space, balls, step.points, run):
        values[block] = _by_rings(pairs, goods, limits[block], float(problem.ball_cost.exponent))
    return values


@kernel
def _by_rings(pairs: Pairs, goods: Floats, limits: Floats, exponent: float) -> Floats:
    values, sums = np.zeros(len(limits)), np.empty((RINGS + 1, 3))
    for site in range(len(limits)):
        entries, widest = range(pairs.starts[site], pairs.starts[site + 1]), 1e-300
        for entry in entries:
            widest = max(widest, pairs.distances[entry])
        sums[:] = 0.0
        for entry in entries:
            ring, point = int(pairs.distances[entry] / widest * RINGS), pairs.points[entry]
            sums[ring, HELD] += goods[point, HELD]
            sums[ring, PRICE] += goods[point, PRICE]
            sums[ring, RATE] = max(sums[ring, RATE], goods[point, RATE])
        (opening, floor, room), held, taken, rate = limits[site], 0.0, 0.0, 0.0
        for ring in range(RINGS + 1):
            held, taken = held + sums[ring, HELD], taken + sums[ring, PRICE]
            rate = max(rate, sums[ring, RATE])
            earned = held + (min(taken, room * rate) if 0 < rate < np.inf else taken)
            cost = power(max(widest * (ring / RINGS), floor), exponent) * (1 - RECOMPUTE)
            values[site] = min(values[site], opening + cost - earned * (1 + RECOMPUTE))
    return values
