"""The LP at the root of the search, and the certificate that comes of it."""

from __future__ import annotations

import numpy as np

from ballcover.arrays import Floats, Indices, distinct
from ballcover.engine.local.improver import Improver
from ballcover.engine.sums.rounding import rounded
from ballcover.relaxation.bound import certificate_from
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.master import REFERENCE_COST, Master
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import marginal_value
from ballcover.result import Certificate
from ballcover.spaces.offers import Query
from ballcover.tolerances import RECOMPUTE

# The LP chooses among all sites if there are no more than this. Otherwise it starts with a pool
# of them, which passes over all sites add to.
WHOLE_POOL = 2500
FIRST_POOL = 600
# Branching needs every site that may matter in the pool, so it waits until there are this few.
LARGEST_POOL = 20_000
# Other work per step spent on passes over all the sites.
PRICING_PATIENCE = 2.0
FIRST_ROWS = 10
# Once the cost has fallen this many times, the LP's tolerances are too coarse for it.
RESCALE = 8


class Root:
    """The relaxation of the whole problem."""

    def __init__(self, improver: Improver) -> None:
        self.improver, self.incumbent = improver, improver.incumbent
        self.problem, self.run = problem, run = improver.problem, improver.run
        space, guide = problem.space, self.incumbent.guide
        if space.n_sites <= WHOLE_POOL:
            sites = np.arange(space.n_sites)
        else:
            sites = distinct(np.r_[guide.sites, space.spread_sites(FIRST_POOL, run)])
        self.master = Master(problem, sites, self.incumbent.guide_cost, run)
        self.generation = Generation(self.master)
        self.node = Node(problem.tariff.limits(sites))
        self.has_all_sites = len(sites) == space.n_sites
        self._next_pricing = 0.0
        self.master.add_points(space.spread(FIRST_ROWS, run))
        self.master.add_balls(self.master.positions(guide.sites), guide.radii)

    @property
    def is_coarse(self) -> bool:
        return self.incumbent.guide_cost * RESCALE < self.master.unit * REFERENCE_COST

    def solve(self) -> None:
        """Raise the incumbent's bound to the LP's optimum."""
        grown = True
        while grown:
            grown = False
            for step in self.generation.rounds(self.node, self.incumbent.guide_cost):
                if self.has_all_sites:
                    self._certify()
                elif step.finished or self.run.work >= self._next_pricing:
                    grown = self._price_all_sites()
                balls = rounded(self.master, step.solution)
                if step.finished:
                    self.incumbent.offer(balls)
                self.improver.suggest(balls)
                self.improver.tick()
                if self.is_coarse:
                    return
                if grown:
                    break

    def _certify(self) -> None:
        node = self.node
        certificate = Certificate("weights", node.bound, node.keys, node.weights)
        self.incumbent.raise_bound(node.bound, certificate)

    def _price_all_sites(self) -> bool:
        """Prove a bound from the best weights, and add sites that beat the pool's on them."""
        problem, node, began = self.problem, self.node, self.run.work
        if not len(node.keys):
            return False
        query = Query(node.keys, node.weights, problem.k, varied=True)
        (offers,) = problem.space.price([query], problem.tariff, self.run)
        certificate = certificate_from(problem, node.keys, node.weights, offers.values)
        self.incumbent.raise_bound(certificate.bound, certificate)
        # Sites far behind the best would only slow each round.
        lead = offers.values - offers.values[:1]
        near = lead <= max(self.incumbent.guide_cost - certificate.bound, 0.0) / problem.k
        fresh = np.setdiff1d(offers.sites[near], self.master.sites)
        self._add_sites(fresh)
        self._next_pricing = self.run.work + PRICING_PATIENCE * (self.run.work - began)
        return len(fresh) > 0

    def _add_sites(self, sites: Indices) -> None:
        self.master.add_sites(sites)
        self.node.caps = self.problem.tariff.limits(self.master.sites)

    def complete_pool(self) -> bool:
        """Add every site that a better cover could use, unless there are too many.

        The node is then ready for branching: its bound holds for all covers under the cutoff.
        """
        if self.has_all_sites:
            return True
        problem, proof = self.problem, self.incumbent.certificate
        best = self._values(proof.points, proof.weights, problem.k, 0.0)[1]
        room = self.incumbent.cost * (1 + RECOMPUTE) - proof.bound + marginal_value(best, problem.k)
        sites = self._values(proof.points, proof.weights, LARGEST_POOL + 1, room)[0]
        if len(sites) > LARGEST_POOL:
            return False
        self._add_sites(sites)
        self.node.caps[~np.isin(self.master.sites, sites)] = -1.0
        self.node.bound = proof.bound
        return True

    def _values(
        self, points: Indices, weights: Floats, keep: int, below: float
    ) -> tuple[Indices, Floats]:
        query = Query(points, weights, keep, below)
        (offers,) = self.problem.space.price([query], self.problem.tariff, self.run)
        return offers.sites, offers.values
