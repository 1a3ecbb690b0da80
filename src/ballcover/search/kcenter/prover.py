"""Proofs that no cover has all its balls below a cut. They hold for every site."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Query
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.search.cover.question import SetCover, Verdict
from ballcover.search.kcenter import programs
from ballcover.search.kcenter.enumeration import try_every_cover
from ballcover.search.kcenter.gathering import best_sites
from ballcover.search.kcenter.record import Record
from ballcover.search.kcenter.working import WorkingSet

# What each unit of effort allows.
SIMPLEX_POINTS = 200
GRADIENT_ITERATIONS = 200
PRICING_ROUNDS = 4
BRANCH_NODES = 200
BRANCH_POINTS = 300
BRANCH_SITES = 10_000
# HiGHS hears neither the clock nor Ctrl-C for seconds on end in a larger integer program.
MAX_BRANCH_ENTRIES = 150_000
# Sites that one round of pricing may add to the pool.
SITES_PER_ROUND = 200


class Prover:
    """Raises the record's bound, and its certificate wherever weights alone are the proof."""

    def __init__(self, working: WorkingSet, record: Record) -> None:
        self.working, self.record, self.run = working, record, working.run

    def by_weights(self, cut: float, effort: int) -> bool:
        """Try the LP, with more sites in the pool for as long as some undo its weights."""
        working = self.working
        for _ in range(PRICING_ROUNDS * effort):
            cover = working.reduced(cut)[0]
            weights = self._weights(cover, effort)
            if cover.surplus(weights, cover.holds @ weights) >= 0:
                return False
            size = len(working.pool)
            if self._holds_for_every_site(cover, cut, weights):
                return True
            if len(working.pool) == size:
                break
        return False

    def _holds_for_every_site(self, cover: SetCover, cut: float, weights: Floats) -> bool:
        """Try `weights`, which refute `cover`, beyond the pool. Sites that undo them join it."""
        working = self.working
        sites, gathered = self._rivals(cover, cut, weights)
        if cover.surplus(weights, gathered) < 0:
            self.record.certify(cut, working.points, weights)
        elif not working.has_every_site:
            working.add_sites(sites)
            return False
        # Without a certificate, dropping the dominated sets is a step of the proof.
        self._accept(cut)
        return True

    def by_branching(self, cut: float, effort: int) -> Verdict:
        """Try the integer program on the sites that the LP cannot rule out.

        The rows of the verdict are positions in the pool.
        """
        working = self.working
        if len(working.points) > BRANCH_POINTS * effort:
            return Verdict()
        cover = working.reduced(cut)[0]
        weights = programs.simplex_weights(cover, self.run)
        refuted = cover.surplus(weights, cover.holds @ weights) < 0
        if refuted and self._holds_for_every_site(cover, cut, weights):
            return Verdict(impossible=True)
        complete = working.has_every_site
        if not complete:
            complete = self._pool_useful_sites(cover, cut, weights, BRANCH_SITES * effort)
        cover = working.reduced(cut)[0]
        gathered = cover.holds @ weights
        cover = cover.only(np.flatnonzero(gathered >= cover.least_useful(weights, gathered)))
        if cover.surplus(weights, gathered) < 0:
            verdict = Verdict(impossible=True)
        else:
            verdict = try_every_cover(cover, self.run)
        if verdict.is_open and cover.holds.nnz <= MAX_BRANCH_ENTRIES:
            verdict = programs.branch(cover, BRANCH_NODES * effort, self.run)
        if verdict.impossible and complete:
            self._accept(cut)
            return verdict
        return Verdict(None if verdict.rows is None else cover.sites[verdict.rows])

    def _weights(self, cover: SetCover, effort: int) -> Floats:
        weights = programs.unreachable_weights(cover)
        if weights.any() and cover.surplus(weights, cover.holds @ weights) < 0:
            return weights
        if len(cover.coverage) <= SIMPLEX_POINTS * effort:
            return programs.simplex_weights(cover, self.run)
        return programs.gradient_weights(cover, GRADIENT_ITERATIONS * effort, self.run)

    def _rivals(self, cover: SetCover, cut: float, weights: Floats) -> tuple[Indices, Floats]:
        """Sites that outdo the pool's k best, and bounds on what the k best of all gather."""
        gathered = self.working.gathered(cut, weights)
        if self.working.has_every_site:
            return indices(), gathered
        # Even k sites at this level would leave half of the pool's shortfall.
        shortfall = max(-cover.surplus(weights, gathered), 0.0)
        level = cover.kth_best(gathered) + shortfall / (2 * cover.k)
        sites, gathered = self._best_sites(cut, weights, cover.k + SITES_PER_ROUND, level)
        return sites, np.r_[gathered, np.full(cover.k, level)]

    def _best_sites(
        self, cut: float, weights: Floats, count: int, above: float
    ) -> tuple[Indices, Floats]:
        query = Query(self.working.points, weights, count, varied=True)
        return best_sites(self.working.problem, cut, query, above, self.run)

    def _pool_useful_sites(self, cover: SetCover, cut: float, weights: Floats, most: int) -> bool:
        """Whether every site that a cover could use is now in the pool."""
        working = self.working
        if not weights.any():
            return False
        sites, gathered = self._rivals(cover, cut, weights)
        least, complete = cover.least_useful(weights, gathered), False
        if least > 0:
            useful, _ = self._best_sites(cut, weights, most, least)
            if complete := len(useful) < most:
                sites = useful
        working.add_sites(sites)
        return working.has_every_site or (complete and bool(np.isin(sites, working.pool).all()))

    def _accept(self, cut: float) -> None:
        # The optimum is a distance, but only a whole pool shows which distance comes next.
        working = self.working
        self.record.raise_bound(working.least_from(cut) if working.has_every_site else cut)
