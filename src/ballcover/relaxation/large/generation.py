"""Column and row generation around first-order steps."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.large.master import LargeMaster
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import NO_TRIPLES, Rows
from ballcover.relaxation.large.triples import broken_triples
from ballcover.runtime.arrays import smallest
from ballcover.runtime.run import Run
from ballcover.spaces.tree_pricing import Bargains

# Pricing tries one site per cell. Cells narrow, round by round, to this share of the radius.
FINEST_CELL = 0.03
# Rows are exchanged once in this many rounds, or one more with cuts. They grow by at most this
# share, and go after so many exchanges without weight.
ROW_ROUNDS, ROW_GROWTH, ROW_PATIENCE = 2, 0.25, 3
# A point that has nearly enough cover may only show that the steps are inexact.
TOLERATED_LACK = 0.04
# The newest weights' share in their running mean. Later it is MEMORY over the number of rounds.
BLEND, MEMORY = 0.5, 8
# A row stays while its mean weight is this share of a fair one.
FADED = 0.03
STEPS_PER_ROUND = 2e6


class LargeGeneration:
    """Starts `master` from a cover, and from balls of every size around its rows.

    Cuts slow the rounds, so they wait until `seeks_cuts` is set.
    """

    def __init__(self, master: LargeMaster, pricer: Pricer, cover: Balls, run: Run) -> None:
        self._master, self._pricer, self._run = master, pricer, run
        self.rounds, self.seeks_cuts, self._round_steps = 0, False, 0.0
        # Each round's weights overload different balls, so their running means prove more.
        self.mean_weights, self._idle = np.zeros((2, master.rows.size))
        self.mean_prices = np.zeros(len(master.prices))
        master.columns.add(*pricer.placed(cover))
        master.columns.amounts[:] = 1.0
        master.weights = master.fair_weights() / 2
        master.columns.add(*pricer.balls_around(master.rows.points, run, singly=False))

    def advance(self, cover: Balls) -> None:
        """One round. The `cover` stays among the columns, so that any new row can be covered."""
        master, run, began = self._master, self._run, self._run.work
        if self.rounds:
            cell = max(FINEST_CELL, self.rounds**-0.7) * run.rng.uniform(0.6, 1.4)
            found = self._pricer.overloaded(
                master.rows, master.weights, master.prices[0], cell, run, exactly=False
            )
            master.columns.drop_idle()
            self.add_best(found)
            master.columns.add(*self._pricer.placed(cover))
            if self.rounds % (ROW_ROUNDS + self.seeks_cuts) == 0:
                self._exchange_rows()
        master.solve(run.work - began, self.mean_weights, self.rounds)
        run.spend(STEPS_PER_ROUND)
        self.rounds, self._round_steps = self.rounds + 1, run.work - began
        share = min(BLEND / (1 - (1 - BLEND) ** self.rounds), MEMORY / self.rounds)
        self.mean_weights += share * (master.weights - self.mean_weights)
        self.mean_prices += share * (master.prices - self.mean_prices)

    def add_best(self, found: Bargains) -> None:
        """Add the balls that are most overloaded for their size. Chance spreads them out."""
        master, keys = self._master, self._pricer.with_floors(found.places, found.keys)
        merit = found.values / (master.priced_costs(found.places, keys) - found.values)
        chosen = smallest(merit * self._run.rng.uniform(0.3, 1.0, len(keys)), master.rows.size)
        master.columns.add(found.places[chosen], keys[chosen])

    def _exchange_rows(self) -> None:
        """Exchange the points that have long had no weight for those that most lack cover."""
        pricer, master, run = self._pricer, self._master, self._run
        rows, columns = master.rows.points, master.columns
        used = columns.amounts > 0
        cover = pricer.cover(columns.places[used], columns.keys[used], columns.amounts[used], run)
        lack = 1 - cover / pricer.demand
        lack[rows] = 0.0
        missed = np.flatnonzero((lack > TOLERATED_LACK) & (pricer.sizes > 0))
        if not pricer.problem.outliers:  # neighbours would only repeat one another
            leaves = pricer.leaves(missed)
            order = np.lexsort((-lack[missed], leaves))
            missed = missed[order[np.diff(leaves[order], prepend=-1) > 0]]
        urgency = lack[missed] * run.rng.uniform(0.3, 1.0, len(missed))
        run.spend(25 * len(lack))

        faded = FADED * master.fair_weights()
        self._idle = np.where(master.weights > faded, 0, self._idle + 1)
        stays = (self._idle < ROW_PATIENCE) | (self.mean_weights > faded)
        stays[0] = True  # the LP needs a row
        room = min(300 + ROW_GROWTH * len(rows), pricer.most_rows(run) - stays.sum())
        missed = missed[smallest(-urgency, max(int(room), 0))]
        cuts = broken_triples(master, self._round_steps, run) if self.seeks_cuts else NO_TRIPLES
        carried = master.exchange_rows(stays, Rows(missed, cuts))
        self.mean_weights, self._idle = carried(self.mean_weights), carried(self._idle)
        # Without a ball of its own, a new point would draw weight that one would soon take away.
        columns.add(*pricer.balls_around(missed, run, singly=True))
