"""Proofs that no cover has all its balls below a cut. They hold for every site."""

from __future__ import annotations

import math

import numpy as np

from ballcover.arrays import Floats, Indices
from ballcover.balls import Tariff
from ballcover.engine.kcenter import programs
from ballcover.engine.kcenter.programs import Verdict
from ballcover.engine.kcenter.record import Record
from ballcover.engine.kcenter.setcover import SetCover, without_dominated
from ballcover.engine.kcenter.working import WorkingSet
from ballcover.spaces.offers import Query

# What each unit of effort allows.
SIMPLEX_POINTS = 200
GRADIENT_ITERATIONS = 200
PRICING_ROUNDS = 4
BRANCH_NODES = 50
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

    def by_weights(self, cut: float, effort: int, cover: SetCover | None = None) -> bool:
        """Try the LP. `cover` is the question at `cut` without dominated sets, if at hand."""
        working = self.working
        for _ in range(PRICING_ROUNDS * effort):
            cover = cover or without_dominated(working.question(cut))[0]
            weights = self._weights(cover, effort)
            if cover.surplus(weights, cover.holds @ weights) >= 0:
                return False
            sites, gathered = self._best_sites(cut, weights, cover.k + SITES_PER_ROUND)
            if cover.surplus(weights, gathered) < 0:
                self.record.certify(cut, working.points, weights)
                self._accept(cut)
            elif working.has_every_site:
                self._accept(cut)  # dropping dominated sets is then a step of the proof
            elif working.add_sites(sites):
                cover = None
                continue
            return self.record.bound >= cut
        return False

    def by_branching(self, cut: float, effort: int) -> Verdict:
        """Try the integer program on the sites that the LP cannot rule out.

        The rows of the verdict are positions in the pool.
        """
        working = self.working
        if len(working.points) > BRANCH_POINTS * effort:
            return Verdict()
        cover = without_dominated(working.question(cut))[0]
        weights = programs.simplex_weights(cover, self.run)
        complete = working.has_every_site
        if not complete:
            complete = self._pool_useful_sites(cover, cut, weights, BRANCH_SITES * effort)
            cover = without_dominated(working.question(cut))[0]
        gathered = cover.holds @ weights
        cover = cover.only(np.flatnonzero(gathered >= cover.least_useful(weights, gathered)))
        if cover.holds.nnz > MAX_BRANCH_ENTRIES:
            return Verdict()
        if cover.surplus(weights, gathered) < 0:
            verdict = Verdict(impossible=True)
        else:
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

    def _best_sites(
        self, cut: float, weights: Floats, count: int, above: float = 0.0
    ) -> tuple[Indices, Floats]:
        """Sites and the weight that they gather: at least the `count` best that exceed `above`."""
        working, problem = self.working, self.working.problem
        if working.has_every_site:
            return working.pool, working.question(cut).holds @ weights
        limits = np.minimum(problem.tariff.max_radius, math.nextafter(cut, 0))
        query = Query(working.points[weights > 0], weights[weights > 0], count, 1 - above, True)
        (offers,) = problem.space.price([query], Tariff(exponent=0, max_radius=limits), self.run)
        return offers.sites, 1 - offers.values

    def _pool_useful_sites(self, cover: SetCover, cut: float, weights: Floats, most: int) -> bool:
        """Whether every site that a cover could use is now in the pool."""
        if not weights.any():
            return False
        sites, gathered = self._best_sites(cut, weights, cover.k + SITES_PER_ROUND)
        least = cover.least_useful(weights, gathered)
        if least > 0:
            useful, _ = self._best_sites(cut, weights, most, least)
            sites = useful if len(useful) < most else sites
        self.working.add_sites(sites)
        return least > 0 and len(useful) < most and bool(np.isin(useful, self.working.pool).all())

    def _accept(self, cut: float) -> None:
        # The optimum is a distance, but only a whole pool shows which distance comes next.
        working = self.working
        self.record.raise_bound(working.least_from(cut) if working.has_every_site else cut)
