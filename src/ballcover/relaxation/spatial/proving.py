"""From rough weights to a bound.

The bound pays k times for the ball that is most overloaded. With many balls it is far cheaper to
shrink the weights inside each overloaded ball, where it lies.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.spatial.generation import SpatialGeneration
from ballcover.relaxation.spatial.master import SpatialMaster
from ballcover.relaxation.spatial.pricer import Pricer
from ballcover.relaxation.spatial.runs import shrink_to_fit
from ballcover.runtime.run import Run

# Passes over a sample of the sites come before those over all.
SAMPLED_PASSES, EXACT_PASSES = 1, 4
CELL = 0.07
# An overloaded ball is shrunk past its cost, by this share of the LP's relative error, so that
# its neighbours need no pass of their own.
OVERSHOOT = 0.03
# The passes end once the balls still overloaded add less than this share to the error.
ENOUGH = 0.2
# A weight under this share of a fair one only slows pricing and lengthens the certificate.
NEGLIGIBLE = 0.01


def certificates(
    master: SpatialMaster, generation: SpatialGeneration, pricer: Pricer, run: Run
) -> Iterator[Certificate]:
    """One for each exact pass. The overloaded balls also join the LP."""
    rows, prices, columns = master.rows, master.prices, master.columns
    weights = np.minimum(generation.mean_weights, master.ceilings())
    weights[weights < NEGLIGIBLE * master.fair_weights()] = 0.0
    runs, costs = columns.runs, master.priced_costs(columns.places, columns.keys)
    error = 1 - pricer.gain(rows, weights, prices) / max(master.value, 1e-300)
    for number in range(SAMPLED_PASSES + EXACT_PASSES):
        loads, exactly = runs.sums(weights), number >= SAMPLED_PASSES
        over = np.flatnonzero(loads > costs)
        room = costs * (1 - OVERSHOOT * np.clip(error, 0.003, 0.3))
        run.spend(shrink_to_fit(runs, over[np.argsort(costs[over] / loads[over])], room, weights))
        found = pricer.overloaded(rows, weights, prices[0], CELL, run, exactly=exactly)
        gain = pricer.gain(rows, weights, prices)
        error = abs(1 - gain / max(master.value, 1e-300))
        generation.add_best(found)
        if exactly:
            proven = pricer.certificate(rows, weights, prices, found)
            yield proven
            if gain - proven.bound <= ENOUGH * error * master.value and (proven.bound or gain <= 0):
                return
        keys = pricer.with_floors(found.places, found.keys)
        runs, costs = columns.runs_of(found.places, keys), master.priced_costs(found.places, keys)
