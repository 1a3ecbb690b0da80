"""The sites among which the LP chooses, and the bound that holds for all the others too."""

from __future__ import annotations

from collections import deque

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.proof import Weights
from ballcover.model.space import Offers, Query, random_subset
from ballcover.relaxation.bound import (
    FAR_OFF,
    best_sites,
    certificate_from,
    certify,
    marginal_value,
    outliers_term,
    shrinkage,
)
from ballcover.relaxation.node import Node
from ballcover.runtime.arrays import Indices, distinct, indices, positions, take
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.sums.incumbent import Incumbent
from ballcover.spaces.offers import offers_at

# The pool is all the sites if there are no more than this. Otherwise it starts as a net, and
# passes over all the sites add to it.
WHOLE_POOL = 3500
NET_SIZE = 600
# Branching needs every site that may matter in the pool, so it waits until there are this few.
LARGEST_POOL = 15_000
# Other work per step spent on passes over all the sites.
PATIENCE = 2.0
BEST_SITES = 100
MOST_NEWCOMERS = 1500
# Draws and passes for which a site that one of them found stays in the pool without being used.
MEMORY = 5
# Work on each random draw of sites, and the most that it adds.
EXPLORING_STEPS, NEW_SITES = 1.5e8, 500


class Pool:
    """`node` is the root of the search. Its sites are positions in `sites`."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem, self.run = incumbent, incumbent.problem, incumbent.run
        space, cover = self.problem.space, incumbent.balls
        self.is_whole = space.n_sites <= WHOLE_POOL
        size = space.n_sites if self.is_whole else NET_SIZE + 2 * min(self.problem.k, 1000)
        self._net = distinct(np.r_[space.site_net(size, self.run), self.problem.required])
        self._found: deque[Indices] = deque(maxlen=MEMORY)
        self._next_pass, self.passes = 0.0, 0
        self.sites = distinct(np.r_[self._net, cover.sites])
        self.node = Node(
            self.problem.ball_cost.limits(self.sites),
            sites=positions(cover.sites, self.sites),
            radii=cover.radii,
            amounts=np.ones(len(cover.sites)),
        )

    def _become(self, sites: Indices) -> None:
        """`sites` must include those that the node's solution uses."""
        self.node.sites = positions(self.sites[self.node.sites], sites)
        self.sites, self.node.caps = sites, self.problem.ball_cost.limits(sites)

    def certify(self, *, exactly: bool) -> bool:
        """Give the incumbent the bound from the node's weights. Says whether the pool grew.

        Unless `exactly`, a pass over all sites is made only now and then.
        """
        problem, node, began = self.problem, self.node, self.run.work
        if self.is_whole:
            claimed = Certificate("weights", node.bound, node.keys, node.weights)
            self.incumbent.raise_bound(node.bound, claimed)
        if self.is_whole or not (exactly or (len(node.keys) and began >= self._next_pass)):
            return False
        query = Query(node.keys, node.weights, problem.k + BEST_SITES, varied=True)
        offers, is_required = best_sites(problem, query, self.run)
        proven = certificate_from(problem, node.keys, node.weights, offers.values, is_required)
        self.incumbent.raise_bound(proven.bound, proven)
        if not exactly and proven.bound < FAR_OFF * node.bound:
            self._certify_shrunk(offers)
        self._next_pass = self.run.work + PATIENCE * (self.run.work - began)
        self._found.append(offers.sites)
        self.passes += 1
        before = len(self.sites)
        self._become(np.r_[self.sites, np.setdiff1d(offers.sites, self.sites)])
        return len(self.sites) > before

    def _certify_shrunk(self, offers: Offers) -> None:
        """The weights may overload sites outside the pool so much that they prove little."""
        problem, node = self.problem, self.node
        costs = problem.ball_cost.costs(offers.sites, offers.radii[:, None])[:, 0]
        total = float(np.sum(node.weights * take(problem.coverage, node.keys)))
        if (factor := shrinkage(costs, offers.values, node.ball_price, total)) < 1:
            proven = certify(problem, node.keys, factor * node.weights, self.run)
            self.incumbent.raise_bound(proven.bound, proven)

    def explore(self) -> None:
        """Try the node's weights on a random draw of the other sites."""
        node, space, ball_cost = self.node, self.problem.space, self.problem.ball_cost
        if self.is_whole or not len(node.keys) or not space.in_memory:
            return
        count = int(EXPLORING_STEPS / (len(node.keys) * (space.steps_per_distance + 6)))
        sites = random_subset(space.n_sites, count, self.run)
        query = Query(node.keys, node.weights, NEW_SITES, -node.ball_price)
        self._found.append(offers_at(space, sites, query, ball_cost, self.run).sites)

    def renew(self, newcomers: Indices) -> None:
        """Forget the sites that have played no part of late. `newcomers` are new rows."""
        if not self.is_whole:
            # A point may be best served by a ball of its own.
            own = (
                np.r_[self.node.keys, newcomers[-MOST_NEWCOMERS:]]
                if self.problem.space.sites_are_points
                else indices()
            )
            used = self.sites[self.node.sites]
            self._become(distinct(np.concatenate([self._net, used, own, *self._found])))

    def complete(self) -> Weights | None:
        """Take in every site that a better cover could use, unless there are too many.

        Returns the first step of a proof, which gives the certificate's bound and closes the rest.
        """
        problem, certificate = self.problem, self.incumbent.certificate
        points, weights = certificate.points, certificate.weights
        _, serve = outliers_term(problem, points, weights * take(problem.coverage, points), {})
        if self.is_whole:
            return Weights(points, weights, serve=serve)
        best, is_required = best_sites(problem, Query(points, weights, problem.k), self.run)
        room = self.incumbent.cost * (1 + RECOMPUTE) - certificate.bound
        room += marginal_value(best.values, is_required, problem.k)
        within, _ = best_sites(problem, Query(points, weights, LARGEST_POOL + 1, room), self.run)
        if len(within.sites) > LARGEST_POOL:
            return None
        self._become(distinct(np.r_[within.sites, self.sites[self.node.sites]]))
        return Weights(points, weights, serve=serve, cutoff=self.incumbent.cost)
