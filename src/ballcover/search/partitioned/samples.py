"""A problem on some of the points, and what its answers mean for all of them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.model.space import Query, random_subset
from ballcover.relaxation.bound import certificate_from
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take, total
from ballcover.runtime.run import Run
from ballcover.search.sums.repair import Repair, repair
from ballcover.spaces.labelling import tally
from ballcover.spaces.offers import offers_at
from ballcover.spaces.partitioned.blocks import Block
from ballcover.spaces.partitioned.space import LARGEST_NET, PartitionedSpace
from ballcover.spaces.rings import weighted
from ballcover.spaces.site_costs import site_costs
from ballcover.spaces.tree_pricing import bargains
from ballcover.spaces.vectors import VectorSpace

# Sites within this share of a ball's radius are priced as one.
CELL = 0.07
# Balls that serve too little grow by this share, and then by twice as much each time.
FIRST_GROWTH = 0.002


class Sample:
    """About `size` points from all over, and the `learnt` ones. Separate sites all stay."""

    def __init__(
        self, whole: Problem, size: int, learnt: Indices, start: Balls | None, run: Run
    ) -> None:
        self._whole, self._space = whole, cast(PartitionedSpace, whole.space)
        space, size = self._space, min(size, LARGEST_NET)
        chosen, chances = _drawn(whole, size, run)
        centers = np.r_[whole.required, start.sites if start else indices()]
        kept = np.r_[learnt, centers] if space.sites_are_points else learnt
        self._points = np.union1d(chosen, kept)
        self._sites = self._points if space.sites_are_points else np.arange(space.n_sites)
        weights = np.zeros(len(self._points))
        weights[np.searchsorted(self._points, chosen)] = take(whole.weights, chosen) / chances
        self.problem = replace(
            whole,
            space=space.part(self._points, run),
            k=min(whole.k, len(self._sites)),
            outliers=min(whole.outliers, len(self._points)),
            weights=weights,
            required=np.searchsorted(self._sites, whole.required),
        )
        self.start = start and Outcome(
            0.0, Certificate(), Balls(np.searchsorted(self._sites, start.sites), start.radii)
        )

    def in_whole(self, balls: Balls) -> Balls:
        return Balls(self._sites[balls.sites], balls.radii)

    def extended(self, balls: Balls, run: Run) -> Repair:
        """`balls`, grown to cover all the points."""
        whole, growth = self._whole, FIRST_GROWTH
        if whole.spare_weight == np.inf:
            return repair(whole, balls, run)
        # A repair would bring every point that is left out to the client.
        while growth < 1:
            counted = tally(whole, balls, run)
            if counted.weight <= whole.spare_weight and counted.left_out <= whole.outliers:
                cost = whole.ball_cost.cost(balls) + counted.penalties
                return Repair(balls, cost, indices(), indices())
            radii = np.minimum(balls.radii * (1 + growth), whole.ball_cost.limits(balls.sites))
            balls, growth = Balls(balls.sites, radii), 2 * growth
        return Repair(None, np.inf, indices(), indices())

    def certified(self, own: Certificate, run: Run) -> tuple[Certificate, Indices]:
        """What the sample's weights prove of the whole, and points that are better sites."""
        whole, points, weights = self._whole, self._points[own.points], own.weights
        if not len(points):
            return Certificate(), indices()
        required, ball_cost = whole.required, whole.ball_cost
        # What a ball was worth on the sample. Sites that are no better need no exact value.
        owed = certificate_from(self.problem, own.points, weights, np.zeros(0)).bound
        price = max(owed - own.bound, 0.0) / whole.k
        priced = replace(ball_cost, opening=ball_cost.opening + price)
        task = partial(_best_sites, priced, weights, whole.k)
        found, least = zip(*self._space.map_site_blocks(task, points, run), strict=True)
        sites, values = np.concatenate(found), np.concatenate([*least, np.zeros(whole.k)])
        query = Query(points, weights, len(required), np.inf)
        theirs = np.zeros(0)
        if len(required):
            theirs = offers_at(self._space, required, query, ball_cost, run).values
        values = np.r_[theirs, values - price]
        is_required = np.arange(len(values)) < len(theirs)
        certificate = certificate_from(whole, points, weights, values, is_required)
        return certificate, sites if self._space.sites_are_points else indices()


def _drawn(problem: Problem, size: int, run: Run) -> tuple[Indices, Floats | float]:
    """Points, and the chance that each had. Where weight counts, the heavy are more likely."""
    count, weights = problem.space.n_points, problem.weights
    if problem.spare_weight == np.inf:
        return problem.space.net(size, run), 1.0
    if not isinstance(weights, np.ndarray):
        return random_subset(count, size, run), min(size / count, 1.0)
    chances = np.minimum(weights * (size / max(total(weights, count), 1e-300)), 1.0)
    chosen = np.flatnonzero(run.rng.random(count) < chances)
    return chosen, chances[chosen]


def _best_sites(
    ball_cost: BallCost, weights: Floats, count: int, space: VectorSpace
) -> tuple[Indices, Floats]:
    """In one block: sites with a ball of negative value, and bounds on the `count` least values."""
    sites = space.site_tree()
    points, costs = weighted(space.vectors, weights), site_costs(sites, ball_cost)
    found = bargains(sites, costs, points, CELL, Run(n_jobs=1), exactly=True)
    best = smallest(found.values, count)
    values = np.repeat(found.values[best], np.minimum(found.counts[best], count))
    return cast(Block, space).first + sites.order[found.places[best]], np.sort(values)[:count]
