"""Weights on any points: the balls that they overload, and the bound that they prove."""

from __future__ import annotations

from typing import cast

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.proof import Cut, Leaf, Proof, Weights
from ballcover.relaxation.spatial.rows import Rows
from ballcover.runtime.arrays import Floats, Indices, Mask, inverse, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.spaces.kdtree import KDTree, keys_of, per_node, radii_of
from ballcover.spaces.rings import weighted
from ballcover.spaces.site_costs import FLOOR, FLOOR_KEY, LIMIT_KEY, OPENING, site_costs
from ballcover.spaces.tree_pricing import Bargains, bargains, least_sum
from ballcover.spaces.vectors import VectorSpace


class Pricer:
    """Points and sites are places in their trees.

    A required site is paid for in advance, at its least radius, and takes no part in the count.
    """

    def __init__(self, problem: Problem, points: KDTree, sites: KDTree) -> None:
        self.problem, self.points, self.sites = problem, points, sites
        self._dimension = cast(VectorSpace, problem.space).dimension
        self._place_of = inverse(sites.order)
        self._costs = costs = site_costs(sites, problem.ball_cost)
        self.is_counted: Mask = ~np.isin(sites.order, problem.required)
        least = costs.of_site[:, OPENING] + costs.of_site[:, FLOOR] ** costs.exponent
        self.prepaid = float(least[~self.is_counted].sum())
        self._opening = costs.of_site[:, OPENING] - np.where(self.is_counted, 0.0, least)
        self.limits = problem.limits - [len(problem.required), 0, 0]
        self.demand, self.penalties, self.weights = (
            take(values, points.order)
            for values in (problem.coverage, problem.penalty, problem.weights)
        )
        self.sizes = np.ones(len(points.order))  # the points that each stands for

    def net(self, count: int, run: Run) -> Indices:
        """About so many points that lie apart."""
        return self.places_of(self.problem.space.net(count, run))

    def places_of(self, points: Indices) -> Indices:
        return np.flatnonzero(np.isin(self.points.order, points))

    def in_tree(self, balls: Balls) -> tuple[Indices, Floats]:
        places = self._place_of[balls.sites]
        return places, keys_of(self.sites, balls.radii)

    def balls(self, places: Indices, keys: Floats) -> Balls:
        return Balls(self.sites.order[places], radii_of(self.sites, keys))

    def with_floors(self, places: Indices, keys: Floats) -> Floats:
        return np.maximum(keys, self._costs.of_site[places, FLOOR_KEY])

    def allows(self, places: Indices, keys: Floats) -> Mask:
        return keys <= self._costs.of_site[places, LIMIT_KEY]

    def costs(self, places: Indices, keys: Floats) -> Floats:
        radii = np.maximum(radii_of(self.sites, keys), self._costs.of_site[places, FLOOR])
        return np.maximum(self._opening[places] + radii**self._costs.exponent, 0.0)

    def priced_costs(self, places: Indices, keys: Floats, ball_price: float) -> Floats:
        return self.costs(places, keys) + ball_price * self.is_counted[places]

    def overloaded(
        self,
        rows: Rows,
        weights: Floats,
        ball_price: float,
        cell: float,
        run: Run,
        *,
        exactly: bool,
    ) -> Bargains:
        """The best ball per band and cell of sites, if it gathers more than its priced cost."""
        (points, triples), weights = rows.only(weights > 0), weights[weights > 0]
        if not len(weights):
            return Bargains(points, weights, weights, points)
        vectors, count = self.points.vectors[:, : self._dimension], len(points)
        listed = weighted(vectors[points], weights[:count], vectors[triples], weights[count:])
        opening = self._costs.of_site[:, OPENING]
        np.add(self._opening, ball_price * self.is_counted, out=opening)
        self._costs.of_node[:, OPENING] = per_node(self.sites, opening, np.minimum)
        run.spend(100 * len(weights) + 8 * len(opening))
        return bargains(self.sites, self._costs, listed, cell, run, exactly=exactly)

    def demands(self, rows: Rows) -> Floats:
        return rows.spread(self.demand, 2.0)

    def ceilings(self, places: Indices, prices: Floats) -> Floats:
        """Per point, the weight past which it is cheaper to leave it out."""
        price = prices[1] * self.sizes[places] + prices[2] * self.weights[places]
        return (self.penalties[places] + price) / self.demand[places]

    def gain(self, rows: Rows, weights: Floats, prices: Floats) -> float:
        """What `weights` prove if they overload no ball, less a margin for rounding."""
        problem, owed = self.problem, weights * self.demands(rows)
        waived = 0.0
        if problem.outliers:
            points, sizes = rows.points, self.sizes[rows.points]
            values = self.penalties[points] + prices[2] * self.weights[points] - owed
            worse = np.flatnonzero(values < 0)
            waived = -least_sum(values[worse] / sizes[worse], sizes[worse], problem.outliers)
        charged = waived + sum(prices[at] * self.limits[at] for at in (0, 2) if prices[at])
        gathered = self.prepaid + float(owed.sum())
        return gathered - charged - 4 * ROUNDING_MARGIN * (gathered + charged)

    def bound(self, rows: Rows, weights: Floats, prices: Floats, found: Bargains) -> float:
        """`found` are the balls that the weights overload. Any site of a cell may be as good."""
        loss = least_sum(found.values, found.counts, self.problem.k)
        return max(self.gain(rows, weights, prices) + loss * (1 + 4 * ROUNDING_MARGIN), 0.0)

    def certificate(self, rows: Rows, weights: Floats, bound: float) -> Certificate:
        """A certificate has no place for weights on triples, so those make a proof of one step."""
        if not bound:
            return Certificate()
        (points, triples), weights = rows.only(weights > 0), weights[weights > 0]
        points, (own, others) = self.points.order[points], np.split(weights, [len(points)])
        if not len(triples):
            return Certificate("weights", bound, points, own)
        step = Weights(points, own, cuts=np.arange(len(triples)), cut_weights=others)
        cuts = tuple(map(Cut, np.sort(self.points.order[triples], axis=1)))
        return Certificate(proof=Proof(bound, (step, Leaf()), cuts))
