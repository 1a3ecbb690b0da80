"""The linear relaxation of a set cover, by coordinate descent on its augmented Lagrangian.

A sweep moves each set's amount to its best value, and then each row's weight by what the row lacks.
Sets that are far from useful sleep for some sweeps. On real places a few dozen sweeps come within
0.3% of the optimum, which takes primal-dual gradient steps thousands of passes.

Every set costs 1 here. A row's weight is capped by the price of leaving it out, and that price is
steered until the goal's limit is just met: on what is left out, or on the number of sets.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.setcover import Goal, Rows, SetCover

STEPS_PER_CALL = 2e7
# Sets take turns in a random order, but only among so many neighbours, which share the cache.
SHUFFLED = 4096
PER_POINT, PER_WEIGHT, SWEEPS = range(3)
LARGEST_PRICE = 1e100


class Fractional(NamedTuple):
    """Near-optimal `amounts` per set and `weights` per row, in the goal's own units.

    No set should gather more weight than the `level`. Leaving out a point has a price
    `per_point`, and another `per_weight`.
    """

    amounts: Floats
    weights: Floats
    level: float = 1.0
    per_point: float = 0.0
    per_weight: float = 0.0

    def caps(self, rows: Rows) -> Floats:
        """The weight at which each row would rather be left out."""
        if not self.per_point and not self.per_weight:
            return np.full(len(rows.points), np.inf)
        return (self.per_point * rows.sizes + self.per_weight * rows.weights) / rows.coverage


class _Iterate(NamedTuple):
    amounts: Floats
    wakes: Indices  # per set, the next sweep in which it is looked at
    strides: Floats  # per row, the weight that it gains for lacking a whole set
    pressures: Floats  # per row, its weight plus that gain
    weights: Floats
    means: Floats  # of the recent weights, which circle the optimum
    caps: Floats
    prices: Floats  # of leaving out, `PER_POINT` and `PER_WEIGHT`; and the count of `SWEEPS`


class FirstOrder:
    def __init__(self, cover: SetCover, goal: Goal) -> None:
        self.cover, self.goal = cover, goal
        rows, degrees = cover.rows, np.maximum(cover.sets_of.lengths, 1)
        strides = 0.5 / np.sqrt(degrees)
        n_sets = float((1 / degrees).sum()) if goal.counts_sets else max(goal.k, 1)
        prices = np.zeros(3)
        if goal.counts_sets and 0 < goal.outliers < np.inf:
            prices[PER_POINT] = 4 * n_sets / max(rows.sizes.sum(), 1)
        if not goal.counts_sets or goal.spare_weight < np.inf:
            prices[PER_WEIGHT] = 4 * n_sets / (rows.weights.sum() or 1.0)
        amounts, weights = np.zeros(cover.n_sets), np.zeros(cover.n_rows)
        self._iterate = _Iterate(
            amounts,
            np.zeros(cover.n_sets, np.int64),
            strides,
            strides * rows.needs,
            weights,
            np.zeros(cover.n_rows),
            Fractional(amounts, weights, 1.0, *prices[:SWEEPS]).caps(rows),
            prices,
        )

    def resume(self, start: Fractional) -> None:
        """Begin at the solution of a similar cover."""
        amounts, _, strides, pressures, weights, _, caps, prices = self._iterate
        amounts[:], weights[:] = start.amounts, start.weights / start.level
        pressures += weights - strides * self.cover.sets_of.sums(amounts)
        prices[:SWEEPS] = start.per_point / start.level, start.per_weight / start.level
        caps[:] = start.caps(self.cover.rows) / start.level

    @property
    def sweeps(self) -> int:
        return int(self._iterate.prices[SWEEPS])

    def advance(self, sweeps: int, steps: float, run: Run) -> None:
        """Go on until there have been so many sweeps in all, or for about so many steps."""
        cover, goal, until = self.cover, self.goal, run.work + steps
        limits = float(goal.outliers), float(goal.spare_weight), -1 if goal.counts_sets else goal.k
        most = 1.0 if cover.has_backups else 2.0  # a limit that binds would call for higher weights
        while self.sweeps < sweeps and run.work < until:
            run.check()
            order = np.argsort(np.arange(cover.n_sets) // SHUFFLED + run.rng.random(cover.n_sets))
            stop = min(sweeps, self.sweeps + 16)
            spent = _sweeps(cover.rows_of, cover.rows, self._iterate, order, most, *limits, stop)
            run.spend(spent + 60 * cover.n_sets + 3e4)

    def solution(self) -> Fractional:
        amounts, *_, means, _, prices = self._iterate
        per_point, per_weight, _ = prices.tolist()
        found = Fractional(amounts.copy(), means, 1.0, per_point, per_weight)
        if not self.goal.counts_sets:
            found = found._replace(level=1 / per_weight, per_weight=1.0)
        return found._replace(weights=np.minimum(means, found.caps(self.cover.rows)))


@lean_kernel
def _sweeps(
    rows_of: Lists,
    rows: Rows,
    iterate: _Iterate,
    order: Indices,
    most: float,
    outliers: float,
    spare: float,
    k: int,
    stop: int,
) -> float:
    """`k` is -1 where sets are counted. Returns the steps taken."""
    amounts, wakes, strides, pressures, weights, means, caps, prices = iterate
    steps = 0.0
    while prices[SWEEPS] < stop and steps < STEPS_PER_CALL:
        prices[SWEEPS] += 1
        now, total = int(prices[SWEEPS]), 0.0
        for each in order:
            if wakes[each] > now:
                continue
            amount, load, curvature = amounts[each], 0.0, 1e-9
            for row in members(rows_of, each):
                pressure, stride = pressures[row], strides[row]
                load += min(max(pressure, 0.0), caps[row])
                # The rows whose weight this step could move.
                curvature += stride * (
                    (pressure > -stride * amount) & (pressure < caps[row] + stride)
                )
            moved = min(max(amount + (load - 1) / curvature, 0.0), amount + 1, most)
            amounts[each], total = moved, total + moved
            steps += 30 + (2 + (moved != amount)) * len(members(rows_of, each))
            if moved != amount:
                for row in members(rows_of, each):
                    pressures[row] -= strides[row] * (moved - amount)
            elif amount == 0:
                wakes[each] = now + min(int((1 - load) * (20 + now)), 10 + now // 8)

        unit = prices[PER_WEIGHT] if k >= 0 else 1.0
        if k >= 0:
            factor = math.exp(0.3 * max(1 - total / max(k, 0.5), -1.0))
            prices[PER_WEIGHT] = min(max(unit * factor, 1 / LARGEST_PRICE), LARGEST_PRICE)
        else:
            prices[PER_POINT] = _steered(iterate, rows, rows.sizes, prices[PER_POINT], outliers)
            prices[PER_WEIGHT] = _steered(iterate, rows, rows.weights, prices[PER_WEIGHT], spare)
        for row in range(len(weights)):
            weight = min(max(pressures[row], 0.0), caps[row])
            pressures[row] += weight - weights[row]
            weights[row] = weight
            means[row] += (weight / unit - means[row]) * 8 / (now + 7)
            if caps[row] < np.inf:
                price = prices[PER_POINT] * rows.sizes[row] + prices[PER_WEIGHT] * rows.weights[row]
                caps[row] = price / rows.coverage[row]
        steps += 3 * len(order) + 8 * len(weights)
    return steps


@subkernel
def _steered(iterate: _Iterate, rows: Rows, sizes: Floats, price: float, limit: float) -> float:
    """A damped Newton step to the price at which the `sizes` left out add up to `limit`."""
    if price == 0:
        return 0.0
    excess, slope = -limit, 1e-300
    for row in range(len(sizes)):
        if iterate.pressures[row] > iterate.caps[row]:
            share = sizes[row] / (iterate.strides[row] * rows.coverage[row])
            excess += share * (iterate.pressures[row] - iterate.caps[row])
            slope += share * sizes[row] / rows.coverage[row]
    steered = min(max(price + 0.5 * excess / slope, 0.8 * price), 1.25 * price)
    return min(max(steered, 1 / LARGEST_PRICE), LARGEST_PRICE)
