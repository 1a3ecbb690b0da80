"""From the LP's fractional balls to whole ones."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.spatial.master import SpatialMaster
from ballcover.relaxation.spatial.pricer import Pricer
from ballcover.relaxation.spatial.runs import take_in_turn
from ballcover.runtime.arrays import indices
from ballcover.runtime.run import Run

# A ball is passed over unless the weight that it adds is this share of its cost.
FRESH = 0.55
HINTS = 20_000


def rounded(master: SpatialMaster, pricer: Pricer, run: Run) -> Balls:
    """Balls in a random order that favours large amounts, but for those that add little."""
    columns = master.columns
    used = np.flatnonzero(columns.amounts > 0)
    order = used[np.argsort(np.sqrt(run.rng.exponential(size=len(used))) / columns.amounts[used])]
    wanted = FRESH * master.priced_costs(columns.places, columns.keys)
    taken = order[
        take_in_turn(columns.runs, order, wanted, master.weights, pricer.demand[master.rows])
    ]
    run.spend(10 * len(columns.runs.edges))
    return pricer.balls(columns.places[taken], columns.keys[taken])


def hints(master: SpatialMaster, pricer: Pricer, run: Run) -> Balls:
    """Many balls, each drawn by its amount."""
    columns, drawn = master.columns, indices()
    if (whole := columns.amounts.sum()) > 0:
        drawn = run.rng.choice(len(columns.amounts), HINTS, p=columns.amounts / whole)
    return pricer.balls(columns.places[drawn], columns.keys[drawn])
