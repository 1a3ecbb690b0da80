"""From rough weights to a bound.

The bound pays k times for the ball that is most overloaded. With many balls it is far cheaper to
shrink the weights inside each overloaded ball, where it lies.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.large.cells import RowCells
from ballcover.relaxation.large.columns import Columns
from ballcover.relaxation.large.generation import LargeGeneration
from ballcover.relaxation.large.master import LargeMaster
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.relaxation.large.runs import Runs, shrink_to_fit
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run

# One pass over a sample of the sites comes before those over all, with cells of these widths.
SAMPLED_CELL, CELL, EXACT_PASSES = 0.12, 0.07, 4
# An overloaded ball is shrunk past its cost, by at least this share of the LP's relative error, so
# that its neighbours need no pass of their own.
OVERSHOOT = 0.03
# The passes end once the balls still overloaded add less than this share to the error.
ENOUGH = 0.2
# A weight under this share of a fair one only slows pricing and lengthens the certificate.
NEGLIGIBLE = 0.01


def certificates(
    master: LargeMaster,
    generation: LargeGeneration,
    pricer: Pricer,
    cells: RowCells | None,
    run: Run,
) -> Iterator[Certificate]:
    """One for each exact pass. The overloaded balls also join the LP, whose rows may be `cells`.

    The `pricer` is for single points.
    """
    rows, prices, columns = master.rows, generation.mean_prices, master.columns
    weights = np.minimum(generation.mean_weights, master.ceilings(prices))
    weights[weights < NEGLIGIBLE * master.fair_weights()] = 0.0
    own = cells.pricer if cells else pricer
    runs, costs = columns.runs, pricer.priced_costs(columns.places, columns.keys, prices[0])
    gain = own.gain(rows, weights, prices)
    value = max(master.value, 1e-3 * gain, 1e-300)
    error = 1 - max(gain, 0.0) / value
    runs_of: Callable[[Indices, Floats], Runs] = columns.runs_of
    if pricer.is_rough and not cells:
        runs_of = Columns(pricer.layout(rows, run), run).runs_of
    for exactly in [False] + [True] * EXACT_PASSES:
        loads, cell = runs.sums(weights), CELL if exactly else SAMPLED_CELL
        over = np.flatnonzero(loads > costs)
        error = np.clip(error, 0.003, 0.3)
        room = costs * (1 - error * max(OVERSHOOT, error / 2))
        run.spend(shrink_to_fit(runs, over[np.argsort(costs[over] / loads[over])], room, weights))
        if cells and not exactly:
            most = pricer.most_rows(run) if pricer.is_rough else np.inf
            weights = cells.spread(rows, weights, prices, most)
            rows = Rows(np.arange(len(weights)))
            runs_of = partial(pricer.runs, run=run)
        found = pricer.overloaded(rows, weights, prices[0], cell, run, exactly=exactly)
        gain = pricer.gain(rows, weights, prices)
        error = abs(1 - max(gain, 0.0) / value)
        generation.add_best(found)
        if exactly:
            bound = pricer.bound(rows, weights, prices, found)
            yield pricer.certificate(rows, weights, prices, found)
            if gain - bound <= ENOUGH * error * value and (bound or gain <= 0):
                return
        keys = pricer.with_floors(found.places, found.keys)
        runs, costs = (
            runs_of(found.places, keys),
            pricer.priced_costs(found.places, keys, prices[0]),
        )
