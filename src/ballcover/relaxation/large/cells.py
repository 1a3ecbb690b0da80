"""Where many points may be left out, most of them carry weight. Then a row stands for a cell.

The LP sees a cell as its leader alone, at the price of all its members. A certificate has the
weights spread over the members, since none may carry more than its own price.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.arrays import Floats, filled_in_turn
from ballcover.runtime.run import Run

# About the work of a certificate.
PROOF_STEPS_PER_POINT, MOST_PROOF_STEPS = 8e3, 2.4e9


class RowCells:
    """About `count` of them. `pricer` is as `whole`, for their leaders."""

    def __init__(self, whole: Pricer, count: int, n_balls: int, run: Run) -> None:
        self.whole, shares = whole, _shares(whole)
        with np.errstate(over="ignore"):
            firsts, offsets = whole.cells(count, shares, 1 / n_balls)
            remoteness = offsets / shares.clip(1e-150)
        cells = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(shares)))
        self._firsts, self._cell_of = firsts, cells
        self._members = np.lexsort((remoteness, cells))
        self.leaders = self._members[firsts]
        self.pricer = merged = copy(whole)
        merged.sizes, merged.weights, merged.penalties = map(
            self._on_leaders, (whole.sizes, whole.weights, whole.penalties)
        )
        self.proof_steps = min(PROOF_STEPS_PER_POINT * len(cells), MOST_PROOF_STEPS)
        self.proof_steps = max(self.proof_steps, whole.pass_steps(len(cells)) / 3)
        run.spend(400 * len(cells))

    def _on_leaders(self, values: Floats) -> Floats:
        sums = np.zeros(len(values))
        sums[self.leaders] = np.add.reduceat(values, self._firsts)
        return sums

    def spread(self, rows: Rows, weights: Floats, prices: Floats, most: float) -> Floats:
        """By place. The members nearest the middle for their demand are filled first.

        Under `outliers`, their price rises until about the `most` points carry weight.
        """
        if self.whole.limits[1] < np.inf:
            prices = np.maximum(prices, [0.0, weights.sum() / most, 0.0])
        totals, cells = np.zeros(len(self._firsts)), self._cell_of
        totals[cells[rows.points]] = weights
        rooms, spread = self.whole.ceilings(self._members, prices), np.empty(len(cells))
        spread[self._members] = filled_in_turn(totals, rooms, cells)
        return spread


def _shares(pricer: Pricer) -> Floats:
    """Per place, about its share of the price of leaving out all points."""
    stakes = np.array([pricer.sizes, pricer.weights, np.minimum(pricer.penalties, 1e150)])
    stakes = stakes[np.append(pricer.limits[1:] < np.inf, True) & stakes.any(axis=1)]
    return (stakes / stakes.sum(axis=1)[:, None]).mean(axis=0) if len(stakes) else pricer.sizes
