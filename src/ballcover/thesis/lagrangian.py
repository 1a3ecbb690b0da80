"""LP(λ) (§2.1.2): cover X′ with fractions of balls, paying λ for each on top of its cost.

The LP has a column for every ball and is never written out. Balls are added while the dual
weights pay for one, and points while the solution misses one.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.space import Query
from ballcover.relaxation.bound import certificate_from
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.thesis.instance import PADDING, Instance, count
from ballcover.thesis.restricted import RestrictedLP

# Relative difference within which two values of the LP are equal. HiGHS is optimal to 1e-7 of λ.
LP_TOLERANCE = 2e-8
# In units of λ: a ball is worth adding if it gains more than HiGHS would ignore.
LEAST_GAIN = 2e-7
# A smaller amount of a ball, or a smaller weight in units of λ, is the solver's rounding.
NOISE = 1e-9

BALLS_PER_ROUND = 50
BALLS_CONSIDERED = 400
POINTS_PER_ROUND = 40
# The share of the best weights so far in those that are priced. The LP's own weights swing widely.
SMOOTHING = 0.4
# Missed points are sought once the LP on the present ones is within this share of its optimum.
POINT_GAP = 0.005


class Solution(NamedTuple):
    """An optimum of LP(λ) at λ = `price`. Its cost and its number of balls are fractional."""

    price: float
    support: Balls
    amounts: Floats
    cost: float

    @property
    def n_balls(self) -> float:
        return float(self.amounts.sum())

    def value(self, price: float) -> float:
        return self.cost + price * self.n_balls


class Lagrangian:
    """Solves LP(λ) for one λ after another, each from where the last one ended.

    `certificate` holds the best bound on the instance that any weights so far have proved, which
    is at least Lemma 16's. `on_bound` hears of each better one.
    """

    def __init__(
        self, instance: Instance, on_bound: Callable[[Certificate], None] = lambda _: None
    ) -> None:
        self.instance = instance
        self.certificate = Certificate()
        self._on_bound = on_bound
        self._lp = RestrictedLP(instance)
        # The best weights so far, one per point, and an estimate of what they prove of LP(λ).
        self._steady = np.zeros(instance.problem.space.n_points)
        self._steady_merit = 0.0
        anchors = instance.anchors
        self._add_points(anchors.sites)
        self._lp.add_balls(anchors.at(anchors.radii <= instance.max_radius))

    def singletons(self) -> Solution:
        """The optimum at λ = 0 (Lemma 24): a ball of its own for each point.

        Its cost is taken as 0 even if a matrix has a diagonal, which keeps the search for λ short.
        """
        balls = self._own_balls(self.instance.points)
        return Solution(0.0, balls, np.ones(count(balls)), 0.0)

    def solve(self, price: float) -> Solution:
        """The optimum at λ = `price`. Raises `Stop` at a limit."""
        lp = self._lp
        lp.set_price(price)
        self._steady_merit = -np.inf
        for rounds in itertools.count():
            amounts, weights = lp.solve()
            support, amounts = lp.balls.at(amounts > NOISE), amounts[amounts > NOISE]
            cost = float(amounts @ self.instance.costs(support))
            solution = Solution(price, support, amounts, cost)
            points = lp.points
            lp.drop_idle(extra_patience=rounds // 20)  # growing patience breaks any cycle
            added = self._add_balls(solution, points, weights)
            if not added or self._steady_merit > (1 - POINT_GAP) * solution.value(price):
                missed = self._missed_points(solution)
                if len(missed):
                    self._add_points(missed)
                elif not added:
                    break
        return solution

    def _own_balls(self, points: Indices) -> Balls:
        """The least ball at each point that holds it. Only a metric is sure to make that 0."""
        space, run = self.instance.problem.space, self.instance.run
        if space.is_metric:
            return Balls(points, np.zeros(len(points)))
        parts = np.array_split(points, 1 + len(points) // 8)
        return Balls(points, np.concatenate([space.table(p, p, run).diagonal() for p in parts]))

    def _add_points(self, points: Indices) -> None:
        self._lp.add_points(points)
        self._lp.add_balls(self._own_balls(points))  # these keep the LP feasible

    def _add_balls(self, solution: Solution, points: Indices, weights: Floats) -> int:
        """Add balls that the dual `weights` more than pay for, and say how many."""
        own = np.zeros_like(self._steady)
        own[points] = weights
        for share in (SMOOTHING, 0.0):
            offered = self._price(share * self._steady + (1 - share) * own, solution)
            holds = self._lp.holds(offered, points)
            gains = holds @ weights - self.instance.costs(offered) - solution.price
            paid = gains > LEAST_GAIN * solution.price
            chosen = _varied(holds[paid], weights, gains[paid])
            if added := self._lp.add_balls(offered.at(paid).at(chosen)):
                return added
        return 0

    def _price(self, all_weights: Floats, solution: Solution) -> Balls:
        """The best balls for these weights. Notes the bound that the weights prove."""
        problem, run = self.instance.problem, self.instance.run
        points = np.flatnonzero(all_weights > NOISE * solution.price)
        weights = all_weights[points]
        query = Query(points, weights, max(problem.k, BALLS_CONSIDERED), varied=True)
        (offers,) = problem.space.price([query], problem.ball_cost, run)

        certificate = certificate_from(problem, points, weights, offers.values)
        if certificate.bound > self.certificate.bound:
            self.certificate = certificate
            self._on_bound(certificate)
        overpaid = min(offers.values.min(initial=0.0) + solution.price, 0.0)
        merit = weights.sum() + solution.n_balls * overpaid
        if merit > self._steady_merit:
            self._steady, self._steady_merit = all_weights, merit
        return Balls(offers.sites, offers.radii)

    def _missed_points(self, solution: Solution) -> Indices:
        """Points of X′ that `solution` covers too little: the farthest out of each kind."""
        instance, support = self.instance, solution.support
        tags = instance.run.rng.random(count(support))
        task = partial(_coverage, support.radii * PADDING, solution.amounts, tags)
        found = instance.problem.space.scan(support.sites, task, np.hstack, instance.run)
        found[0, self._lp.points] = 1.0
        points = instance.points[found[0, instance.points] < 1 - INTEGRAL]
        covered, outside, kind = found[:, points]
        order = np.lexsort((-outside, covered.round(3)))
        firsts = np.sort(np.unique(kind[order], return_index=True)[1])
        return points[order[firsts[:POINTS_PER_ROUND]]]


def _coverage(radii: Floats, amounts: Floats, tags: Floats, table: Floats, _: Indices) -> Floats:
    """Per point: how much it is covered, how far it lies outside the next ball, and its kind.

    Points are of a kind if they lie in the same balls and have the same ball next.
    """
    beyond = table - radii[:, None]
    inside = beyond <= 0
    beyond[inside] = np.inf
    kind = (tags[:, None] * inside).sum(axis=0) + beyond.argmin(axis=0) * len(tags)
    return np.array([amounts @ inside, np.nan_to_num(beyond.min(axis=0), posinf=0.0), kind])


def _varied(holds: Mask, weights: Floats, gains: Floats) -> Indices:
    """Balls with high gains, passing over those that hold much the same weight as a better one."""
    holds = holds[:, weights > 0]
    weighted = holds * weights[weights > 0]
    totals = weighted.sum(axis=1)
    scores, chosen = gains.copy(), []
    for _ in range(min(BALLS_PER_ROUND, len(gains))):
        best = int(scores.argmax())
        chosen.append(best)
        shared = weighted[:, holds[best]].sum(axis=1)
        scores *= 1 - shared / (totals + totals[best] - shared)
        scores[best] = -1.0
    return indices(np.unique(chosen))
