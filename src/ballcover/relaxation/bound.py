"""The lower bound that any non-negative weights on any points prove: a Lagrangian relaxation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import Offers, Query
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.spaces.offers import offers_at

# A bound under this share of the LP's value is worth a second try with shrunk weights.
FAR_OFF = 0.9


class Term(NamedTuple):
    """A part of a bound, and the summed magnitudes from which its rounding error comes."""

    value: float
    magnitude: float


def safe_sum(*terms: Term) -> float:
    value, magnitude = map(sum, zip(*terms, strict=True))
    return value if math.isinf(value) else value - ROUNDING_MARGIN * magnitude


def sum_of_least(values: Floats, count: int) -> float:
    """The least sum of at most `count` of the values."""
    negative = values[values < 0]
    if len(negative) > count:
        negative = np.partition(negative, count)[:count]
    return float(negative.sum())


def weight_bound(owed: Floats, penalties: Floats, outliers: int, values: Floats, k: int) -> float:
    """No cover costs less than this.

    A point is owed its weight times its coverage, and a site's value is the least cost of a ball
    there less the weight inside. A cover's balls gather all that is owed, except to the points
    left out, so its cost is at least: all that is owed, plus the values of its at most k sites,
    plus the penalty less what it is owed for each point left out.
    """
    total = float(owed.sum())
    balls = sum_of_least(values, k)
    waived = sum_of_least(penalties - owed, outliers) if outliers else 0.0
    return total + balls + waived - ROUNDING_MARGIN * (total - balls - waived)


def sites_term(values: Floats, is_required: Mask, k: int) -> Term:
    """The least that the values of a cover's sites add up to."""
    required = values[is_required]
    others = sum_of_least(values[~is_required], k - len(required))
    return Term(float(required.sum()) + others, float(np.abs(required).sum()) - others)


def marginal_value(values: Floats, is_required: Mask, k: int) -> float:
    """The value that `sites_term` would give up to make room for another site."""
    values, room = values[~is_required], k - int(is_required.sum())
    if room <= 0:
        return -math.inf
    return min(0.0, float(np.partition(values, room - 1)[room - 1])) if len(values) >= room else 0.0


def outliers_term(
    problem: Problem, points: Indices, owed: Floats, decided: dict[int, bool]
) -> tuple[Term, float]:
    """The least that leaving points out adds, and the price of spare weight that proves it."""
    if not problem.outliers:
        return Term(0.0, 0.0), 0.0
    out = indices([point for point, is_out in decided.items() if is_out])
    paid, waived = float(take(problem.penalty, out).sum()), float(owed[np.isin(points, out)].sum())
    values = take(problem.penalty, points) - owed
    free = (values < 0) & ~np.isin(points, indices(list(decided)))
    values, count, price, credit = values[free], problem.outliers - len(out), 0.0, 0.0
    magnitude = paid + waived
    if math.isfinite(problem.spare_weight):
        loads = take(problem.weights, points[free])
        spare = max(problem.spare_weight - float(take(problem.weights, out).sum()), 0.0)
        price = _knapsack_price(values, loads, count, spare)
        values, credit = values + price * loads, price * spare
        magnitude += 2 * price * problem.spare_weight
    others = sum_of_least(values, count)
    return Term(paid - waived + others - credit, magnitude - others), price


def _knapsack_price(values: Floats, loads: Floats, count: int, spare: float) -> float:
    """The price of load that makes most of `sum_of_least(values + price * loads) - price * spare`.

    That is concave and piecewise linear, so Newton's method ends at the top in a few steps.
    """

    def tangent(price: float) -> tuple[float, float]:
        priced = values + price * loads
        chosen = smallest(priced, min(count, int(np.sum(priced < 0))))
        return float(values[chosen].sum()), float(loads[chosen].sum()) - spare

    rising, falling, price = tangent(0.0), (sum_of_least(values[loads == 0], count), -spare), 0.0
    for _ in range(60 if rising[1] > 0 else 0):
        price = max((falling[0] - rising[0]) / (rising[1] - falling[1]), 0.0)
        line = tangent(price)
        if not falling[1] < line[1] < rising[1]:
            break
        rising, falling = (line, falling) if line[1] > 0 else (rising, line)
    return price


def shrinkage(costs: Floats, values: Floats, ball_price: float, total: float) -> float:
    """A factor on weights that add up to `total`, given each site's best ball under them.

    Weights that are slightly too high overload many balls at once, and the bound pays for up to k
    of them. Shrinking the weights gains until the balls still overloaded gather just the total.
    """
    overloaded = values < -ball_price
    gathered = costs[overloaded] - values[overloaded]
    ratios = (costs[overloaded] + ball_price) / gathered
    order = np.argsort(ratios)
    enough = np.cumsum(gathered[order]) >= total
    return float(ratios[order[enough.argmax()]]) if enough.any() else 1.0


def certificate_from(
    problem: Problem,
    points: Indices,
    weights: Floats,
    values: Floats,
    is_required: Mask | None = None,
) -> Certificate:
    """The certificate for `weights`, given the values of the k best sites or bounds on them.

    If the problem requires sites, `values` must have them all, and `is_required` mark them.
    """
    if is_required is None:
        is_required = np.zeros(len(values), bool)
    owed = weights * take(problem.coverage, points)
    total = float(owed.sum())
    left_out, _ = outliers_term(problem, points, owed, {})
    bound = safe_sum(Term(total, total), sites_term(values, is_required, problem.k), left_out)
    if bound <= 0:
        return Certificate()
    return Certificate("weights", bound, points[weights > 0], weights[weights > 0])


def best_sites(problem: Problem, query: Query, run: Run) -> tuple[Offers, Mask]:
    """A pass over all sites: the answer to `query` and the required sites, and which those are."""
    space, ball_cost, required = problem.space, problem.ball_cost, problem.required
    offers = Offers(indices(), np.zeros(0), np.zeros(0))
    if len(query.points) or query.below > 0:
        (offers,) = space.price([query], ball_cost, run)
    if len(required):
        everything = Query(query.points, query.weights, len(required), math.inf)
        theirs = offers_at(space, required, everything, ball_cost, run)
        others = ~np.isin(offers.sites, required)
        offers = Offers(*(np.r_[a, b[others]] for a, b in zip(theirs, offers, strict=True)))
    return offers, np.isin(offers.sites, required)


def certify(problem: Problem, points: Indices, weights: Floats, run: Run) -> Certificate:
    """The certificate for `weights`, from a pass over all sites."""
    points, weights = points[weights > 0], weights[weights > 0]
    offers, is_required = best_sites(problem, Query(points, weights, problem.k), run)
    return certificate_from(problem, points, weights, offers.values, is_required)
