"""Assignment by rising rents: a ball that is too full charges more, until enough points leave.

A point goes to the holder whose squared distance and rent add up to least.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.spaces.pairs import Pairs

# A ball that is too full lets go of this share of its excess more, so that few bids follow.
OVERSHOOT = 0.5
# A rent rises by at least this share of the squared radius.
LEAST_BID = 1e-3
STEPS_PER_ENTRY = 8


class _Market(NamedTuple):
    """The pairs by ball and by point, and where the points are now."""

    by_ball: Pairs
    by_point: Pairs
    weights: Floats
    rooms: Floats
    rents: Floats
    labels: Indices
    loads: Floats


def auctioned(
    pairs: Pairs, weights: Floats, rooms: Floats, rents: Floats, sweeps: int, run: Run
) -> tuple[Indices, bool]:
    """Per point, a ball that holds it, or -1; and whether all loads fit. Raises the `rents`."""
    table = csr_array(pairs[::-1], (len(rooms), len(weights))).tocsc()
    by_point = Pairs(indices(table.indptr), table.indices.astype(np.int32), table.data)
    labels, loads = np.full(len(weights), -1), np.zeros(len(rooms))
    market = _Market(pairs, by_point, weights, rooms, rents, labels, loads)
    _open(market)
    run.spend(2 * STEPS_PER_ENTRY * len(pairs.points))
    for _ in range(sweeps):
        run.check()
        if not (entries := _sweep(market)):
            break
        run.spend(STEPS_PER_ENTRY * entries + 1e4)
    return labels, bool(np.all(loads <= rooms))


@subkernel
def _best(market: _Market, point: int, barred: int) -> tuple[int, float]:
    (starts, balls, distances), best, least = market.by_point, -1, np.inf
    for entry in range(starts[point], starts[point + 1]):
        price = distances[entry] ** 2 + market.rents[balls[entry]]
        if price < least and balls[entry] != barred:
            best, least = balls[entry], price
    return best, least


@kernel
def _open(market: _Market) -> None:
    for point in range(len(market.labels)):
        market.labels[point] = ball = _best(market, point, -1)[0]
        market.loads[ball] += market.weights[point] * (ball >= 0)


@kernel
def _sweep(market: _Market) -> int:
    """Each ball that is too full bids once. Returns how many entries that looked at."""
    (starts, points, distances), _, weights, rooms, rents, labels, loads = market
    size, work = np.max(starts[1:] - starts[:-1]), 0
    movers, targets, regrets = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for ball in np.flatnonzero(loads > rooms):
        count, widest = 0, 0.0
        for entry in range(starts[ball], starts[ball + 1]):
            if labels[points[entry]] == ball:
                movers[count], own = points[entry], distances[entry] ** 2
                targets[count], price = _best(market, points[entry], ball)
                regrets[count], widest = price - own - rents[ball], max(widest, own)
                count += targets[count] >= 0
        wanted, bid = loads[ball] - (1 + OVERSHOOT) * (loads[ball] - rooms[ball]), 0.0
        for at in np.argsort(regrets[:count]):
            if loads[ball] <= wanted:
                break
            labels[movers[at]], bid = targets[at], max(bid, regrets[at])
            loads[ball] -= weights[movers[at]]
            loads[targets[at]] += weights[movers[at]]
        rents[ball] += bid + LEAST_BID * widest
        work += (starts[ball + 1] - starts[ball] + 10 * count) * (count > 0)
    return work
