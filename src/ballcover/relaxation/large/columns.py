"""The balls of the LP."""

from __future__ import annotations

import numpy as np

from ballcover.relaxation.large.pricer import Layout
from ballcover.relaxation.large.runs import Runs, joined
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run

# Rounds at an amount of 0 after which a ball is dropped.
PATIENCE = 2


class Columns:
    """Balls by `places` and `keys`, with their `amounts`, as `runs` of the rows."""

    def __init__(self, layout: Layout, run: Run) -> None:
        self._run = run
        self.places, self.keys = indices(), np.zeros(0)
        self.amounts, self._idle = np.zeros(0), indices()
        self.use_rows(layout)

    def use_rows(self, layout: Layout) -> None:
        self.layout = layout
        self.runs = self.runs_of(self.places, self.keys)

    def runs_of(self, places: Indices, keys: Floats) -> Runs:
        return self.layout.runs(places, keys, self._run)

    def add(self, places: Indices, keys: Floats) -> None:
        """Add the balls that are new."""
        known, places, keys = len(self.places), np.r_[self.places, places], np.r_[self.keys, keys]
        order = np.lexsort((keys, places))
        differs = (np.diff(places[order], prepend=-1) != 0) | (np.diff(keys[order], prepend=0) != 0)
        new = order[differs & (order >= known)]
        self.runs = joined([self.runs, self.runs_of(places[new], keys[new])])
        self.places, self.keys = np.r_[self.places, places[new]], np.r_[self.keys, keys[new]]
        self.amounts = np.r_[self.amounts, np.zeros(len(new))]
        self._idle = np.r_[self._idle, np.zeros(len(new), np.int64)]
        self._run.spend(200 * len(places))

    def drop_idle(self) -> None:
        """Call it once a round."""
        self._idle = np.where(self.amounts > 0, 0, self._idle + 1)
        # Balls of radius 0 stay: without them, the price of a ball falls to 0 again and again.
        kept = (self._idle < PATIENCE) | ((self.keys == 0) & (np.diff(self.runs.starts) > 0))
        self.runs, self.places, self.keys = self.runs.only(kept), self.places[kept], self.keys[kept]
        self.amounts, self._idle = self.amounts[kept], self._idle[kept]
