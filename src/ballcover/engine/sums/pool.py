"""The sites among which the LP chooses, and the bound that holds for all the others too."""

from __future__ import annotations

import numpy as np

from ballcover.arrays import Indices, distinct, positions
from ballcover.engine.sums.incumbent import Incumbent
from ballcover.relaxation.bound import certificate_from
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import marginal_value
from ballcover.result import Certificate
from ballcover.spaces.offers import Offers, Query
from ballcover.tolerances import RECOMPUTE

# The pool is all the sites if there are no more than this. Otherwise it starts as a net, and
# passes over all the sites add to it.
WHOLE_POOL = 3500
NET_SIZE = 600
# Branching needs every site that may matter in the pool, so it waits until there are this few.
LARGEST_POOL = 15_000
# Other work per step spent on passes over all the sites.
PATIENCE = 2.0
BEST_SITES = 100
# Passes for which a site that one of them found stays in the pool without being used.
MEMORY = 4


class Pool:
    """`node` is the root of the search. Its sites are positions in `sites`."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem, self.run = incumbent, incumbent.problem, incumbent.run
        space, guide = self.problem.space, incumbent.guide
        self.is_whole = space.n_sites <= WHOLE_POOL
        size = space.n_sites if self.is_whole else NET_SIZE + 2 * min(self.problem.k, 1000)
        self._net = space.spread_sites(size, self.run)
        self._found: list[Indices] = []
        self._next_pass = 0.0
        self.sites = distinct(np.r_[self._net, guide.sites])
        self.node = Node(
            self.problem.tariff.limits(self.sites),
            sites=positions(guide.sites, self.sites),
            radii=guide.radii,
            amounts=np.ones(len(guide.sites)),
        )

    def _become(self, sites: Indices) -> None:
        """`sites` must include those that the node's solution uses."""
        self.node.sites = positions(self.sites[self.node.sites], sites)
        self.sites, self.node.caps = sites, self.problem.tariff.limits(sites)

    def _price(self, certificate: Certificate, keep: int, below: float, varied: bool) -> Offers:
        query = Query(certificate.points, certificate.weights, keep, below, varied)
        return self.problem.space.price([query], self.problem.tariff, self.run)[0]

    def certify(self, *, surely: bool) -> bool:
        """Give the incumbent the bound from the node's weights. Says whether the pool grew.

        Unless `surely`, a pass over all sites is made only now and then.
        """
        problem, node, began = self.problem, self.node, self.run.work
        claimed = Certificate("weights", node.bound, node.keys, node.weights)
        if self.is_whole:
            self.incumbent.raise_bound(node.bound, claimed)
        if self.is_whole or not len(node.keys) or not (surely or began >= self._next_pass):
            return False
        offers = self._price(claimed, problem.k + BEST_SITES, 0.0, True)
        proven = certificate_from(problem, node.keys, node.weights, offers.values)
        self.incumbent.raise_bound(proven.bound, proven)
        self._next_pass = self.run.work + PATIENCE * (self.run.work - began)
        self._found = [offers.sites, *self._found][:MEMORY]
        before = len(self.sites)
        self._become(np.r_[self.sites, np.setdiff1d(offers.sites, self.sites)])
        return len(self.sites) > before

    def renew(self) -> None:
        """Forget the sites that have played no part of late."""
        if not self.is_whole:
            # A weighted point may be best served by a ball of its own.
            own = self.node.keys if self.problem.space.sites_are_points else self.node.keys[:0]
            used = self.sites[self.node.sites]
            self._become(distinct(np.concatenate([self._net, used, own, *self._found])))

    def complete(self) -> bool:
        """Take in every site that a better cover could use, unless there are too many.

        The node is then ready for branching: its bound holds for all covers under the cutoff.
        """
        if self.is_whole:
            return True
        proof, k = self.incumbent.certificate, self.problem.k
        room = self.incumbent.cost * (1 + RECOMPUTE) - proof.bound
        room += marginal_value(self._price(proof, k, 0.0, False).values, k)
        sites = self._price(proof, LARGEST_POOL + 1, room, False).sites
        if len(sites) > LARGEST_POOL:
            return False
        self._become(distinct(np.r_[sites, self.sites[self.node.sites]]))
        self.node.bound = proof.bound
        return True
