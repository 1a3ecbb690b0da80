"""A lower bound from laying a metric's points on a line, by their distance from one of them.

No two points move apart on the way, so the line's optimum is a bound. That optimum is the
line's length without its k - 1 widest gaps. On dense data it is close, whatever k is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN
from ballcover.search.diameters.partition import Best
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.spans.lengths import from_point, traverse

ORIGINS = 12
LINES_KEPT = 2
# A tree prunes by lines up to this many clusters and outliers, and knows this many more gaps.
MAX_PIECES = 200
SPARE_GAPS = 20
PRICES_TRIED = 22
# Prices are sought down to this share of the line's length.
LEAST_PRICE = 1e-8


class Lines(NamedTuple):
    """Lines through all points. `gaps[line]` has the middle and width of its widest, in order."""

    origins: Indices
    lengths: Floats
    gaps: Floats


NO_LINES = Lines(indices(), np.zeros(0), np.zeros((0, 0, 2)))


def line_bounds(problem: Problem, best: Best, run: Run) -> Generator[None, None, Lines]:
    """Try lines from a few outer points, and return the best. The space must be a metric."""
    n_points, pieces = problem.space.n_points, problem.k + problem.outliers
    found = []
    for traversal in traverse(problem.space, run, ORIGINS):
        if (origin := traversal.farthest) is not None:
            order, places = _lay_out(problem, origin, run)
            margin = _margin(problem, places)
            bound = without_gaps(places, pieces) - margin
            best.raise_bound(bound, Certificate("line", bound, order[:1]))
            worth = without_gaps(places, min(pieces, problem.k + n_points // 20))
            gaps = _widest_gaps(places, min(pieces, MAX_PIECES) + SPARE_GAPS)
            found.append((worth, origin, places[-1] - margin, gaps, len(order) == n_points))
        yield
    if not found:
        return NO_LINES
    found.sort(key=lambda line: -line[0])
    _, origins, lengths, widest, is_whole = zip(*found[:LINES_KEPT], strict=True)
    if problem.outliers:
        order, places = _lay_out(problem, origins[0], run)
        bound, *prices = with_outliers(problem, places, take(problem.penalty, order), run)
        best.raise_bound(bound, Certificate("line", bound, order[:1], np.array(prices)))
    if pieces > MAX_PIECES or not all(is_whole):
        return NO_LINES
    return Lines(indices(origins), np.array(lengths), np.array(widest))


def _lay_out(problem: Problem, origin: int, run: Run) -> tuple[Indices, Floats]:
    """The points that `origin` reaches, by distance and with itself first; and those distances."""
    row = from_point(problem.space, origin, np.arange(problem.space.n_points), run)
    row[origin] = -1.0
    order = np.argsort(row)[: np.isfinite(row).sum()]
    run.spend(100 * len(row))
    return order, np.maximum(row[order], 0.0)


def _widest_gaps(places: Floats, count: int) -> Floats:
    widths = np.diff(places)
    widest = smallest(-widths, count)
    return np.column_stack([places[widest] + widths[widest] / 2, widths[widest]])


def without_gaps(places: Floats, pieces: int) -> float:
    """The least total length of `pieces` intervals over the sorted `places`."""
    return float(np.sort(np.diff(places))[: max(len(places) - pieces, 0)].sum())


def _margin(problem: Problem, places: Floats) -> float:
    """Each interval's ends are off by a share of their distance from the origin, not its length."""
    # A matrix passes for a metric although its triangles may fail by RECOMPUTE.
    share = 3 * RECOMPUTE if isinstance(problem.space, MatrixSpace) else ROUNDING_MARGIN
    return float(min(problem.k, len(places)) * places[-1] * share)


def with_outliers(
    problem: Problem, places: Floats, penalties: Floats, run: Run
) -> tuple[float, float, float]:
    """A bound, and the prices on intervals and outliers that replace their limits to give it."""
    length, tried = float(places[-1]), [(0.0, 0.0, 0.0)]

    def bound(interval_price: float, outlier_price: float) -> float:
        run.check()
        run.spend(3 * len(places) + 3000)
        paid = cheapest_intervals(places, penalties, interval_price, outlier_price)
        refund = problem.k * interval_price + problem.outliers * outlier_price
        value = paid - refund - RECOMPUTE * (paid + refund) - _margin(problem, places)
        tried.append((value, interval_price, outlier_price))
        return value

    def best_at(outlier_price: float) -> float:
        return _peak(lambda interval_price: bound(interval_price, outlier_price), length)

    if length:
        best_at(0.0) if problem.outliers >= len(places) else _peak(best_at, length)
    return max(tried)


def _peak(concave: Callable[[float], float], most: float) -> float:
    """About the highest value between 0 and `most`, sought on a logarithmic scale."""
    with setup_clock:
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
