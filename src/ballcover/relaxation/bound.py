"""The lower bound that any non-negative weights on any points prove."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import Query
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN

# A bound under this share of the LP's value is worth a second try with shrunk weights.
FAR_OFF = 0.9


def sum_of_least(values: Floats, count: int) -> float:
    """The least sum of at most `count` of the values."""
    negative = values[values < 0]
    if len(negative) > count:
        negative = np.partition(negative, count)[:count]
    return float(negative.sum())


def weight_bound(dues: Floats, penalties: Floats, outliers: int, values: Floats, k: int) -> float:
    """No cover costs less than this.

    A point's due is its weight times its coverage, and a site's value is the least cost of a
    ball there less the weight inside. A cover's balls gather every due, except those of the
    points left out, so its cost is at least: all dues, plus the values of its at most k sites,
    plus penalty less due for each point left out.
    """
    total = float(dues.sum())
    balls = sum_of_least(values, k)
    waived = sum_of_least(penalties - dues, outliers) if outliers else 0.0
    return total + balls + waived - ROUNDING_MARGIN * (total - balls - waived)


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
    problem: Problem, points: Indices, weights: Floats, values: Floats
) -> Certificate:
    """The certificate for `weights`, given the values of the k best sites or bounds on them."""
    dues = weights * take(problem.coverage, points)
    penalties = take(problem.penalty, points)
    bound = weight_bound(dues, penalties, problem.outliers, values, problem.k)
    if bound <= 0:
        return Certificate()
    return Certificate("weights", bound, points[weights > 0], weights[weights > 0])


def certify(problem: Problem, points: Indices, weights: Floats, run: Run) -> Certificate:
    """The certificate for `weights`, from a pass over all sites."""
    points, weights = points[weights > 0], weights[weights > 0]
    (offers,) = problem.space.price([Query(points, weights, problem.k)], problem.ball_cost, run)
    return certificate_from(problem, points, weights, offers.values)
