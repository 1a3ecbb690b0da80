"""A quick pass over a large graph's sites, in which one stands for its whole cell.

By the triangle inequality, no member is nearer to a point than its leader is, less the slack.
"""

from __future__ import annotations

import numpy as np

from ballcover.relaxation.large.by_table import TablePricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.tree_pricing import Bargains


class LeaderPricer(TablePricer):
    """Its bounds hold for the `whole`, in which all sites must cost the same, unless required.

    A cell has its entry of `leaders`, of `slack` and of `sizes`.
    """

    is_rough = True

    def __init__(self, whole: TablePricer, leaders: Indices, slack: Floats, sizes: Indices) -> None:
        vars(self).update(vars(whole))
        by_place = np.zeros(len(self.site_order))
        by_place[self.site_places[leaders]] = slack
        self._table = self._table.nearer_by(by_place)
        self._last_pass = self._near = None
        self._places = np.sort(self.site_places[np.union1d(leaders, self.problem.required)])
        self._largest = int(sizes.max())

    def _bargains(
        self, rows: Rows, weights: Floats, opening: Floats, cell: float, run: Run, exactly: bool
    ) -> Bargains:
        found = super()._bargains(rows, weights, opening, cell, run, exactly)
        return found._replace(counts=found.counts * self._largest)
