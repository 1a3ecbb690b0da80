"""A weak bound at once, from weights that take no LP."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.relaxation.even import spare_balls, spare_points
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.arrays import Floats, Indices, inverse
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE

# The weights add up to the first of these shares of a cover's cost that proves so much of itself.
SHARES, DECENT = (0.15, 0.02, 1e-3, 1e-5, 1e-8), 0.02
# They lie on this many points for each that a cover need not pay for.
MULTIPLE = 4
# On more points, a pass is quick only if the weights are too small to pay for a wide ball.
MANY_POINTS = 50_000
# Weights that suit small balls overload no large one much, once cut to this share.
WIDENED = 0.7


def first_certificate(pricer: Pricer, n_balls: int, cost: float, run: Run) -> Certificate:
    """`n_balls` and `cost` are about those of a good cover."""
    problem, n_balls = pricer.problem, max(n_balls, spare_balls(pricer.problem), 25)
    if by_weight := is_by_weight(problem):
        points, parts = heavy_points(pricer, n_balls, 2, run)
    else:
        points = pricer.first_net(MULTIPLE * (n_balls + spare_points(problem)), run)
        parts = np.ones(len(points))
    demand, rows = pricer.demand[points], Rows(points)
    is_free = pricer.limits[0] < np.inf and problem.space.sites_are_points
    is_free &= not (np.any(problem.ball_cost.opening) or np.any(problem.ball_cost.min_radius))
    first, best = 2 if len(points) > MANY_POINTS else 0, Certificate()
    for share in SHARES[first:] if parts.any() else ():
        rate = share * cost / parts.sum()
        owed = rate * parts
        if problem.outliers >= len(points) and not by_weight:
            owed = np.minimum(owed, pricer.penalties[points])
        # A ball can gather one point for nothing. If that is its price, few balls are overloaded.
        toll = np.max(owed / demand) * (1 + RECOMPUTE) * is_free
        prices = np.array([toll, 0.0, rate * by_weight])
        found = pricer.overloaded(rows, owed / demand, toll, 0.3, run, exactly=True)
        proven = pricer.certificate(rows, owed / demand, prices, found)
        best = max(best, proven, key=lambda each: each.bound)
        if best.bound > DECENT * share * cost:
            break
    return best


def widened_certificate(pricer: Pricer, small: Certificate, run: Run) -> Certificate:
    """From one that holds only for small balls."""
    places = inverse(pricer.point_order)[small.points]
    rows, weights, prices = Rows(places), WIDENED * small.weights, np.zeros(3)
    found = pricer.overloaded(rows, weights, 0.0, 0.0, run, exactly=True)
    return pricer.certificate(rows, weights, prices, found)


def is_by_weight(problem: Problem) -> bool:
    return problem.outliers >= problem.space.n_points and problem.spare_weight < np.inf


def heavy_points(pricer: Pricer, n_balls: int, times: float, run: Run) -> tuple[Indices, Floats]:
    """Points that weigh so many `times` what may be left out, even if the heaviest count for less.

    Equals are drawn by chance, or they would lie together where one ball could hold them.
    """
    order = run.rng.permutation(len(pricer.weights))
    order = order[np.argsort(-pricer.weights[order], kind="stable")]
    cap = pricer.weights[order[min(n_balls, int(np.count_nonzero(pricer.weights)) - 1)]]
    parts = np.minimum(pricer.weights[order], cap)
    wanted = times * pricer.problem.spare_weight + MULTIPLE * n_balls * cap
    count = np.searchsorted(np.cumsum(parts), wanted) + 1
    kept = np.argsort(order[:count])
    return order[kept], parts[kept]
