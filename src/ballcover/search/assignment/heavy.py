"""Points that outweigh every capacity. Every plan leaves them out, and pays for that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof, Weights
from ballcover.relaxation.bound import outliers_term
from ballcover.runtime.arrays import take
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.large.by_pairs import can_list
from ballcover.search.assignment.plan import too_heavy
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.rings import summing_error


class Heavy:
    """In the problem of the `others` they are nothing, and have used up their part of `serve`.

    `penalties` is what they cost in all.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._points = problem, np.flatnonzero(is_heavy := too_heavy(problem))
        self.penalties = float(take(problem.penalty, self._points).sum())
        spare = problem.spare_weight - take(problem.weights, self._points).sum()
        weights, penalty = (np.where(is_heavy, 0.0, v) for v in (problem.weights, problem.penalty))
        self.others = replace(
            problem, weights=weights, penalty=penalty, spare_weight=max(float(spare), 0.0)
        )

    @staticmethod
    def of(problem: Problem) -> Heavy | None:
        """None unless they may raise a bound, and `verify` would price it."""
        if not (is_indexed(problem.space) or can_list(problem)):
            return None
        has_price = np.any(problem.penalty) or problem.spare_weight < np.inf
        matters = has_price and problem.objective != "max" and too_heavy(problem).any()
        return Heavy(problem) if matters else None

    def added_to(self, proven: Certificate) -> Proof:
        """From one for the `others`. No ball can earn these points' prices of being assigned."""
        problem, heavy, n_points = self._problem, self._points, self._problem.space.n_points
        owed = proven.weights * take(problem.coverage, proven.points)
        serve = outliers_term(self.others, proven.points, owed, {})[1]
        weights, prices = np.zeros((2, n_points))
        weights[proven.points] = proven.weights
        prices[heavy] = take(problem.penalty, heavy) + serve * take(problem.weights, heavy)
        points = np.union1d(proven.points, heavy)
        rounding = 2 * problem.k * summing_error(weights, prices) + RECOMPUTE * prices.sum()
        bound = max(proven.bound * (1 - RECOMPUTE) + self.penalties - rounding, 0.0)
        return Proof(bound, (Weights(points, weights[points], prices[points], serve=serve), Leaf()))
