"""Column and row generation around first-order steps."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.spatial.master import SpatialMaster
from ballcover.relaxation.spatial.pricer import Pricer
from ballcover.relaxation.spatial.runs import runs_within
from ballcover.runtime.arrays import smallest
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import build_tree
from ballcover.spaces.node_balls import node_balls
from ballcover.spaces.tree_pricing import Bargains

# Pricing tries one site per cell. Cells narrow, round by round, to this share of the radius.
FINEST_CELL = 0.03
# Rows are exchanged once in this many rounds. They grow by at most this share, and go after so
# many exchanges without weight.
ROW_ROUNDS, ROW_GROWTH, ROW_PATIENCE = 2, 0.25, 3
# A point that has nearly enough cover may only show that the steps are inexact.
TOLERATED_LACK = 0.02
# The newest weights' share in their running mean.
BLEND = 0.4


class SpatialGeneration:
    """Starts `master` from a cover, and from a ball around each node of a tree of its rows."""

    def __init__(self, master: SpatialMaster, pricer: Pricer, cover: Balls, run: Run) -> None:
        self._master, self._pricer, self._run = master, pricer, run
        self.rounds, points, columns = 0, pricer.points, master.columns
        self._blend, self._idle = np.zeros(len(points.order)), np.zeros(len(points.order), np.int8)
        self._price_blend = np.zeros(len(master.prices))
        columns.add(*pricer.in_tree(cover))
        columns.amounts[:] = 1.0
        master.weights = master.fair_weights() / 2
        tree = build_tree(points.vectors[master.rows], points.norm, points.unit, leaf_size=1)
        places, keys = node_balls(tree, pricer.sites, len(tree.starts))
        usable = (tree.starts < tree.stops) & pricer.allows(places, keys)
        columns.add(places[usable], pricer.with_floors(places, keys)[usable])
        run.spend(tree.steps + 1000 * len(tree.starts))

    @property
    def mean_weights(self) -> np.ndarray:
        """Each round's weights overload different balls, so their running mean proves more."""
        return self._blend[self._master.rows] / (1 - (1 - BLEND) ** self.rounds)

    @property
    def mean_prices(self) -> np.ndarray:
        return self._price_blend / (1 - (1 - BLEND) ** self.rounds)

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
            master.columns.add(*self._pricer.in_tree(cover))
            if self.rounds % ROW_ROUNDS == 0:
                self._exchange_rows()
        master.solve(run.work - began)
        self._blend[master.rows] += BLEND * (master.weights - self._blend[master.rows])
        self._price_blend += BLEND * (master.prices - self._price_blend)
        self.rounds += 1

    def add_best(self, found: Bargains) -> None:
        """Add the balls that are most overloaded for their size. Chance spreads them out."""
        master, keys = self._master, self._pricer.with_floors(found.places, found.keys)
        merit = found.values / (master.priced_costs(found.places, keys) - found.values)
        chosen = smallest(merit * self._run.rng.uniform(0.3, 1.0, len(keys)), len(master.rows))
        master.columns.add(found.places[chosen], keys[chosen])

    def _exchange_rows(self) -> None:
        """Exchange the points that have long had no weight for those that most lack cover."""
        pricer, master, run = self._pricer, self._master, self._run
        points, rows, columns = pricer.points, master.rows, master.columns
        used = columns.amounts > 0
        runs = runs_within(
            points, pricer.sites.vectors, columns.places[used], columns.keys[used], run
        )
        lack = 1 - runs.cover(columns.amounts[used], len(points.order)) / pricer.demand
        lack[rows] = 0.0
        missed = np.flatnonzero(lack > TOLERATED_LACK)
        if not pricer.problem.outliers:  # neighbours would only repeat one another
            leaves = np.searchsorted(points.starts[points.first_leaf :], missed, "right")
            order = np.lexsort((-lack[missed], leaves))
            missed = missed[order[np.diff(leaves[order], prepend=-1) > 0]]
        urgency = lack[missed] * run.rng.uniform(0.3, 1.0, len(missed))
        missed = missed[smallest(-urgency, 300 + int(ROW_GROWTH * len(rows)))]
        run.spend(25 * len(lack))

        self._idle[rows] = np.where(master.weights > 0, 0, self._idle[rows] + 1)
        stays = self._idle[rows] < ROW_PATIENCE
        stays[0] = True  # the LP needs a row
        self._blend[rows[~stays]] = self._idle[rows[~stays]] = self._idle[rows[0]] = 0
        master.exchange_rows(np.flatnonzero(stays), missed)
