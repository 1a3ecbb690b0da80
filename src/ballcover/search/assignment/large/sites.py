"""Passes over the sites: over a sample for new columns, and over all for a bound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, smallest
from ballcover.runtime.run import Run
from ballcover.search.assignment.lagrangian import Duals, Pricer
from ballcover.search.assignment.large.master import CellMaster, Columns, Prices, joined
from ballcover.search.assignment.large.pricing import as_columns, paying_radii, pricers
from ballcover.search.assignment.node import Node

# A sample has this many sites, about half of them in use; but fewer where balls are large.
FEWEST_SITES, SITES_PER_BALL, MOST_ENTRIES = 300, 8, 1e6
# Rough prices make balls far larger. No more pairs than this are listed or kept for columns.
MOST_LISTED = 6e6
# A site lists this many times the points of its last best ball, or of a typical one.
HEADROOM = 1.4
# Prices rise by this share of their mean, so that a ball takes and holds all that costs nothing.
NUDGE = 1e-6


class Sites:
    """Remembers how far it is worth looking from each."""

    def __init__(self, master: CellMaster, n_balls: int, run: Run) -> None:
        self._master, self._problem, self._run = master, master.problem, run
        self._node, self._n_balls = Node(master.problem), n_balls
        self._ball_size = master.problem.space.n_points / n_balls
        self._reach = np.full(master.problem.space.n_sites, np.inf)

    def add_columns(self, prices: Prices) -> None:
        """Give the LP the balls of a sample of sites that gain more than it allows."""
        duals = self._master.duals(prices)
        nudge = NUDGE * (np.abs(duals.taking).mean() + duals.holding.mean())
        taking = duals.taking + nudge * self._problem.has_capacity
        nudged = Duals(taking, duals.holding + nudge, duals.serve)
        found = [self._gainers(each, nudged, prices) for each in self._sampled(duals, prices)]
        self._master.add(joined(found))

    def fit(self, duals: Duals, prices: Prices, values: Floats) -> Iterator[None]:
        """Lower `duals` in place, inside the balls that gain more than the LP allows, and put
        in `values` at most what `Pricer.values` would then give. Those balls also join the LP.

        The bound pays k times for the ball that gains most, so mending each where it lies is far
        cheaper. A sample goes first, which meets the worst of them.
        """
        problem, node, run, price = self._problem, self._node, self._run, float(prices.limits[0])
        for pricer in self._sampled(duals, prices):
            pricer.values(duals, run, fills=False)
            pricer.shrink(price + prices.sites[pricer.sites], run)
        every, found, kept = run.rng.permutation(problem.space.n_sites), [], 0
        radii = paying_radii(problem, node, duals, every, price, run)
        for pricer in pricers(problem, node, every, radii, run):
            gainers = self._gainers(pricer, duals, prices)
            if kept <= MOST_LISTED:
                found.append(gainers)
                kept += gainers.holds.nnz
            values[pricer.sites] = pricer.shrink(price + prices.sites[pricer.sites], run)
            yield
        np.minimum(values, -price, out=values, where=radii < node.caps)
        self._master.add(joined(found))

    def _gainers(self, pricer: Pricer, duals: Duals, prices: Prices) -> Columns:
        values = pricer.values(duals, self._run, fills=False)
        rows = np.flatnonzero(values < -prices.limits[0] - prices.sites[pricer.sites])
        self._note_reach(pricer)
        return as_columns(pricer, rows, self._master.shares, self._run)

    def _sampled(self, duals: Duals, prices: Prices) -> Iterator[Pricer]:
        problem, sites, price = self._problem, self._sample(), float(prices.limits[0])
        unknown = sites[np.isinf(self._reach[sites])]
        radii = paying_radii(problem, self._node, duals, unknown, price, self._run)
        listed = 0
        for pricer in pricers(
            problem, self._node, sites, np.minimum(radii, self._reach), self._run
        ):
            yield pricer
            if (listed := listed + len(pricer.pairs.points)) > MOST_LISTED:
                return

    def _sample(self) -> Indices:
        master, n_sites = self._master, len(self._reach)
        count = min(FEWEST_SITES + SITES_PER_BALL * self._n_balls, MOST_ENTRIES / self._ball_size)
        count /= 1 + np.isinf(self._reach).mean()
        odds = np.bincount(master.columns.sites, master.amounts, n_sites) + self._n_balls / n_sites
        odds[self._problem.required] = np.inf
        count = int(count) + 1 + len(self._problem.required)
        return smallest(self._run.rng.exponential(size=n_sites) / odds, count)

    def _note_reach(self, pricer: Pricer) -> None:
        starts, _, distances = pricer.pairs
        sizes = np.diff(starts)
        wanted = HEADROOM * np.maximum(pricer.best.ends - starts[:-1], self._ball_size)
        reach = np.append(distances, 0.0)[starts[:-1] + np.minimum(wanted, sizes).astype(int) - 1]
        self._reach[pricer.sites] = np.where(wanted > sizes, np.inf, reach)
