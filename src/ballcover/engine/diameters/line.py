"""A lower bound from laying a metric's points on a line, by their distance from one of them.

No two points move apart on the way, so the line's optimum is a bound. That optimum is the
line's length without its k - 1 widest gaps. On dense data it is close, whatever k is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from ballcover.arrays import Floats, Indices, take
from ballcover.engine.diameters.lengths import from_point, traverse
from ballcover.engine.diameters.record import Record
from ballcover.jit import kernel
from ballcover.problem import Problem
from ballcover.run import Run
from ballcover.tolerances import RECOMPUTE, ROUNDING_MARGIN

ORIGINS = 12
# The certificate keeps the first and last point of this many stretches of the line, per cluster.
STRETCHES_PER_CLUSTER = 100
PRICES_TRIED = 22
# Prices are sought down to this share of the line's length.
LEAST_PRICE = 1e-8


def line_bounds(problem: Problem, record: Record, run: Run) -> Iterator[None]:
    """Try lines from a few outer points. The space must be a metric."""
    points, pieces = np.arange(problem.space.n_points), problem.k + problem.outliers
    longest = None
    for traversal in traverse(problem.space, ORIGINS, run):
        origin = traversal.farthest
        if origin is None:
            break
        row = from_point(problem.space, origin, points, run)
        row[origin] = -1.0  # it leads the certificate
        order = np.argsort(row)[: np.isfinite(row).sum()]
        places = np.maximum(row[order], 0.0)
        run.spend(100 * len(points))
        record.prove(without_gaps(places, pieces) - _rounding(places, pieces))
        kept = _thinned(places, STRETCHES_PER_CLUSTER * min(pieces, len(points)))
        record.prove(without_gaps(places[kept], pieces) - _rounding(places, pieces), order[kept])
        worth = without_gaps(places, min(pieces, problem.k + len(points) // 20))
        if longest is None or worth > longest[0]:
            longest = worth, places, order
        yield
    if problem.outliers and longest is not None and longest[1][-1] > 0:
        _, places, order = longest
        record.prove(with_outliers(problem, places, take(problem.penalty, order), run))


def without_gaps(places: Floats, pieces: int) -> float:
    """The least total length of `pieces` intervals over the sorted `places`."""
    return float(np.sort(np.diff(places))[: max(len(places) - pieces, 0)].sum())


def _rounding(places: Floats, pieces: int) -> float:
    """Each interval's ends are off by a share of their distance from the origin, not its length."""
    return min(pieces, len(places)) * places[-1] * ROUNDING_MARGIN


def _thinned(places: Floats, stretches: int) -> Indices:
    stretch = np.floor(places / (places[-1] or 1.0) * stretches)
    changes = np.r_[True, stretch[1:] > stretch[:-1], True]
    return np.flatnonzero(changes[1:] | changes[:-1])


def with_outliers(problem: Problem, places: Floats, penalties: Floats, run: Run) -> float:
    """Put prices on intervals and on outliers, in place of their limits. Any prices give a bound."""
    length = float(places[-1])

    def bound(interval_price: float, outlier_price: float) -> float:
        run.check()
        run.spend(3 * len(places) + 3000)
        paid = cheapest_intervals(places, penalties, interval_price, outlier_price)
        refund = problem.k * interval_price + problem.outliers * outlier_price
        return paid - refund - RECOMPUTE * (paid + refund + problem.k * length)

    def best_at(outlier_price: float) -> float:
        return _peak(lambda interval_price: bound(interval_price, outlier_price), length)

    return best_at(0.0) if problem.outliers >= len(places) else _peak(best_at, length)


def _peak(concave: Callable[[float], float], most: float) -> float:
    """About the highest value between 0 and `most`, sought on a logarithmic scale."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda power: -concave(most * math.exp(power)) / most,
        bounds=(math.log(LEAST_PRICE), 0.0),
        method="bounded",
        options={"maxiter": PRICES_TRIED},
    )
    return float(-found.fun * most)


@kernel
def cheapest_intervals(
    places: Floats, penalties: Floats, interval_price: float, outlier_price: float
) -> float:
    """The least cost of any number of intervals and outliers."""
    best, covering = 0.0, np.inf  # up to this point; and with this point in an interval
    for point in range(len(places)):
        gap = places[point] - places[max(point - 1, 0)]
        covering = min(covering + gap, best + interval_price)
        best = min(covering, best + penalties[point] + outlier_price)
    return best
