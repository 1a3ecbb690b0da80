"""Assignment by rising rents: a ball that is too full charges more, until enough points leave.

A point goes to the holder whose squared distance and rent add up to least. Rents are slow to clear
the last excess, so waves then pass that on, from ball to ball toward the nearest with room.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.spaces.pairs import Pairs

SWEEPS = 30
# In a sweep, a ball lets go of this share of its excess more, so that few bids follow.
OVERSHOOT = 0.5
# A wave heads for balls that have this share of the mean room to spare.
ROOMY = 0.5
# Waves may let balls grow by each of these factors in turn. The next is tried once so many waves
# leave this share of the excess.
GROWTHS, PATIENCE, PROGRESS = (1.0, 1.03, 1.1, np.inf), 4, 0.9
STEPS_PER_ENTRY, STEPS_PER_MOVER = 6, 60


class _Market(NamedTuple):
    """The pairs by ball and by point, and where the points are now.

    A point may leave only for a ball of a lower level, and within its `reach`.
    """

    by_ball: Pairs
    by_point: Pairs
    weights: Floats
    rooms: Floats
    rents: Floats
    labels: Indices
    loads: Floats
    levels: Indices
    reach: Floats


class Auction:
    """Its `labels` give each point a ball that holds it, or -1. It raises the `rents` in place."""

    def __init__(
        self, pairs: Pairs, weights: Floats, rooms: Floats, rents: Floats, run: Run
    ) -> None:
        table = csr_array(pairs[::-1], (len(rooms), len(weights))).tocsc()
        by_point = Pairs(indices(table.indptr), table.indices.astype(np.int32), table.data)
        self.labels, self._run, count = np.full(len(weights), -1), run, len(rooms)
        state = self.labels, np.zeros(count), np.zeros(count, np.int64), np.full(count, np.inf)
        self._market = _Market(pairs, by_point, weights, rooms, rents, *state)
        _open(self._market)
        run.spend(4 * STEPS_PER_ENTRY * len(pairs.points))
        for _ in range(SWEEPS):
            run.check()
            run.spend(_sweep(self._market))

    def is_taken(self) -> Mask:
        """By pair, whether the ball has the point."""
        pairs = self._market.by_ball
        owners = np.repeat(np.arange(len(pairs.starts) - 1), np.diff(pairs.starts))
        self._run.spend(2 * STEPS_PER_ENTRY * len(owners))
        return self.labels[pairs.points] == owners

    def radii(self) -> Floats:
        return _radii(self._market)

    def clear(self) -> bool:
        """Pass on the excess, with as little growth as will do. Says whether all loads then fit."""
        market, radii = self._market, self.radii()
        for growth in GROWTHS:
            market.reach[:] = growth * radii if growth < np.inf else np.inf
            excesses: list[float] = []
            while excess := np.maximum(market.loads - market.rooms, 0.0).sum():
                if excess > PROGRESS * min(excesses[:-PATIENCE], default=np.inf):
                    break
                excesses.append(excess)
                self._run.check()
                self._run.spend(_wave(market))
        return bool(np.all(market.loads <= market.rooms))


@kernel
def _radii(market: _Market) -> Floats:
    (starts, points, distances), radii = market.by_ball, np.zeros(len(market.rooms))
    for ball in range(len(radii)):
        for entry in range(starts[ball], starts[ball + 1]):
            radii[ball] = max(
                radii[ball], distances[entry] * (market.labels[points[entry]] == ball)
            )
    return radii


@subkernel
def _best(market: _Market, point: int, below: int) -> tuple[int, float]:
    """Its cheapest holder `below` a level, and what that charges."""
    (starts, balls, distances), best, least = market.by_point, -1, np.inf
    for entry in range(starts[point], starts[point + 1]):
        ball, away = balls[entry], distances[entry]
        price = away**2 + market.rents[ball]
        if price < least and market.levels[ball] < below and away <= market.reach[ball]:
            best, least = ball, price
    return best, least


@kernel
def _open(market: _Market) -> None:
    for point in range(len(market.labels)):
        market.labels[point] = ball = _best(market, point, 1)[0]
        market.loads[ball] += market.weights[point] * (ball >= 0)


@kernel
def _sweep(market: _Market) -> int:
    """Each ball that is too full bids once. Returns the work."""
    rooms, loads, work = market.rooms, market.loads, len(market.rooms)
    for ball in np.flatnonzero(loads > rooms):
        market.levels[ball] = 1
        bid, steps = _shed(market, int(ball), (1 + OVERSHOOT) * (loads[ball] - rooms[ball]))
        market.rents[ball], market.levels[ball], work = market.rents[ball] + bid, 0, work + steps
    return work


@kernel
def _wave(market: _Market) -> int:
    """A ball's level is how often its points must be passed on. The highest go first."""
    (starts, points, distances), levels = market.by_ball, market.levels
    spare = market.rooms - market.loads
    is_roomy = (spare > 0) & (spare >= ROOMY * spare.mean())
    queue, size, done = np.argsort(~is_roomy), is_roomy.sum(), 0
    levels[:] = np.where(is_roomy, 0, len(levels))
    while done < size < len(levels):
        ball, done = queue[done], done + 1
        for entry in range(starts[ball], starts[ball + 1]):
            owner = market.labels[points[entry]]
            if levels[owner] == len(levels) and distances[entry] <= market.reach[ball]:
                levels[owner], queue[size], size = levels[ball] + 1, owner, size + 1
    work = 3 * starts[-1] * done // len(levels)
    for ball in queue[:size][::-1]:
        if levels[ball] and market.loads[ball] > market.rooms[ball]:
            work += _shed(market, ball, market.loads[ball] - market.rooms[ball])[1]
    return work


@kernel
def _shed(market: _Market, ball: int, excess: float) -> tuple[float, int]:
    """Let go of the points that regret it least; but of one that is too heavy only at last.

    Returns the rise in rent that would have made them leave, and the work.
    """
    (starts, points, distances), _, weights, _, rents, labels, loads, levels, _ = market
    size, count, bid = starts[ball + 1] - starts[ball], 0, 0.0
    movers, targets, regrets = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for entry in range(starts[ball], starts[ball + 1]):
        if labels[points[entry]] == ball:
            movers[count] = points[entry]
            targets[count], price = _best(market, points[entry], levels[ball])
            regrets[count] = price - distances[entry] ** 2 - rents[ball]
            count += targets[count] >= 0
    order = np.argsort(regrets[:count])
    for leeway in (1.0, 2.0, np.inf):
        for at in order:
            point = movers[at]
            if excess > 0 and labels[point] == ball and weights[point] <= leeway * excess:
                labels[point], bid = targets[at], max(bid, regrets[at])
                loads[ball], excess = loads[ball] - weights[point], excess - weights[point]
                loads[targets[at]] += weights[point]
    return bid, STEPS_PER_ENTRY * size + STEPS_PER_MOVER * count
