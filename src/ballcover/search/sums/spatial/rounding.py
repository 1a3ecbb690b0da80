"""From the LP's fractional balls to whole ones."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.spatial.master import SpatialMaster
from ballcover.relaxation.spatial.pricer import Pricer
from ballcover.relaxation.spatial.runs import take_in_turn
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run

# A ball is passed over unless the weight that it adds is this share of its cost.
FRESH = 0.55
HINTS = 20_000


class Solution:
    """The LP's current solution, in the problem's terms."""

    def __init__(self, master: SpatialMaster, pricer: Pricer, run: Run) -> None:
        self._master, self._pricer, self._run = master, pricer, run

    @property
    def prices(self) -> Floats:
        return self._master.prices

    def points(self) -> Indices:
        return self._pricer.points.order[self._master.rows.points]

    def sites(self) -> Indices:
        return self._pricer.sites.order[self._master.columns.places]

    def rounded(self) -> Balls:
        """Balls in a random order that favours large amounts, but for those that add little."""
        master, columns, run = self._master, self._master.columns, self._run
        used = np.flatnonzero(columns.amounts > 0)
        luck = np.sqrt(run.rng.exponential(size=len(used)))
        order = used[np.argsort(luck / columns.amounts[used])]
        wanted = FRESH * master.priced_costs(columns.places, columns.keys)
        lack = self._pricer.demands(master.rows)
        taken = order[take_in_turn(columns.runs, order, wanted, master.weights, lack)]
        run.spend(10 * len(columns.runs.edges))
        return self._pricer.balls(columns.places[taken], columns.keys[taken])

    def hints(self) -> Balls:
        """Many balls, each drawn by its amount."""
        columns, drawn = self._master.columns, indices()
        if (whole := columns.amounts.sum()) > 0:
            drawn = self._run.rng.choice(len(columns.amounts), HINTS, p=columns.amounts / whole)
        return self._pricer.balls(columns.places[drawn], columns.keys[drawn])
