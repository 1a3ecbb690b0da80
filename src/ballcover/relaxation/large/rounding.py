"""From the LP's fractional balls to whole ones.

Where points are dense, the LP is as content with small balls as with large. Whole balls overlap or
leave gaps along their rims, so a cover does best with the largest that the weights nearly pay for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.large.generation import LargeGeneration
from ballcover.relaxation.large.master import LargeMaster
from ballcover.relaxation.large.pricer import Layout, Pricer
from ballcover.relaxation.large.runs import take_in_turn
from ballcover.runtime.arrays import Floats, Indices, indices, smallest
from ballcover.runtime.run import Run

# Candidates are the best balls in cells of this width, once the weights have risen by this factor.
CELL, INFLATION = 0.12, 1.04
MOST_CANDIDATES = 6000
# Each rounding inflates the weights by a factor in the first range, and packs the balls that then
# gain most, if the weight that they add is a share of their cost in the second.
INFLATIONS, PACKED = (1.03, 1.15), (0.88, 0.96)
# Then a ball of the LP is passed over unless the weight that it adds is this share of its cost.
FRESH = 0.55
HINTS, SETTLING_ROUNDS = 20_000, 2


class Solution(NamedTuple):
    """The LP's balls in use and its duals, which another thread may read while the LP goes on."""

    layout: Layout
    places: Indices
    keys: Floats
    amounts: Floats
    weights: Floats
    prices: Floats
    value: float  # infinite in the first rounds, whose duals swing widely


def solution_of(master: LargeMaster, generation: LargeGeneration) -> Solution:
    columns, used = master.columns, master.columns.amounts > 0
    balls = columns.places[used], columns.keys[used], columns.amounts[used]
    duals = generation.mean_weights.copy(), generation.mean_prices.copy()
    value = master.value if generation.rounds >= SETTLING_ROUNDS else np.inf
    return Solution(columns.layout, *balls, *duals, value)


class Rounder:
    """`points` and `sites` are those that matter to the LP. `hints` are drawn by their amounts."""

    def __init__(self, solution: Solution, pricer: Pricer, run: Run) -> None:
        self._solution, self._pricer, self.prices = solution, pricer, solution.prices
        (rows, _, runs), places, keys, amounts, weights, prices, _ = solution
        found = pricer.overloaded(rows, INFLATION * weights, prices[0], CELL, run, exactly=False)
        best = smallest(found.values, MOST_CANDIDATES + len(places))
        places, keys = np.r_[places, found.places[best]], np.r_[keys, found.keys[best]]
        keys = pricer.with_floors(places, keys)
        self._balls, self._runs = pricer.balls(places, keys), runs(places, keys, run)
        self._costs = pricer.priced_costs(places, keys, prices[0])
        self._loads = self._runs.sums(weights)
        self.points, self.sites = pricer.point_order[rows.points], self._balls.sites
        drawn = indices()
        if len(amounts):
            drawn = run.rng.choice(len(amounts), HINTS, p=amounts / amounts.sum())
        self.hints = self._balls.at(drawn)

    def rounded(self, kept: Balls, run: Run) -> Balls:
        """`kept`, then large balls that hardly overlap, then the LP's, mostly by their amounts."""
        (rows, _, runs), _, _, amounts, weights, *_ = self._solution
        rng, costs = run.rng, self._costs
        held = runs(*self._pricer.placed(kept), run).cover(np.ones(len(kept.sites)), rows.size)
        lack = self._pricer.demands(rows) - np.round(held)
        gains = (rng.uniform(*INFLATIONS) * self._loads - costs) * rng.uniform(0.3, 1.0, len(costs))
        gains[self._runs.sums(weights * (lack > 0)) < PACKED[0] * costs] = 0.0
        by_gain = np.argsort(-gains)[: np.count_nonzero(gains > 0)]
        by_amount = np.argsort(np.sqrt(rng.exponential(size=len(amounts))) / amounts)
        taken = [
            self._balls.at(order[take_in_turn(self._runs, order, share * costs, weights, lack)])
            for order, share in ((by_gain, rng.uniform(*PACKED)), (by_amount, FRESH))
        ]
        run.spend(4 * len(self._runs.edges) + 100 * len(costs))
        return Balls(*map(np.concatenate, zip(kept, *taken, strict=True)))
