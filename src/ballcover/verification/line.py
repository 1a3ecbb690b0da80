"""Bounds on a sum of diameters from laying the points out by their distance from one of them.

In a metric no cluster gets wider on the way, so the clusters cost at least their intervals.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN
from ballcover.spaces.matrix import MatrixSpace
from ballcover.verification.geometry import separations
from ballcover.verification.report import require

MARGIN = ROUNDING_MARGIN / 10
# Gaps that are told apart, beyond one per interval. All others count as the narrowest of these.
SPARE_GAPS = 20


class Line:
    """Those of `points`, or of all, that `origin` reaches, under at most k + outliers intervals."""

    def __init__(self, problem: Problem, origin: int, points: Indices | None = None) -> None:
        space = problem.space
        require(
            isinstance(origin, np.integer) and 0 <= origin < space.n_points,
            "a line starts from a point that the input does not have.",
        )
        require(space.is_metric, "a line proves nothing unless the distances are a metric.")
        self._points = np.arange(space.n_points) if points is None else points
        self.places = separations(space, indices([origin]), self._points)[0]
        self._problem, self._pieces = problem, problem.k + problem.outliers
        self._order = np.argsort(self.places)[: np.isfinite(self.places).sum()]
        ordered = self.places[self._order]
        self._gaps, self._length = np.diff(ordered), ordered[-1]
        widest = np.argsort(-self._gaps)[: self._pieces + SPARE_GAPS]
        self._starts, self._widths = ordered[widest], self._gaps[widest]
        # A matrix passes for a metric although its symmetry and its triangles are a little off.
        share = 2 * RECOMPUTE if isinstance(space, MatrixSpace) else MARGIN
        self._slack = min(problem.k, len(ordered)) * self._length * share

    def cost(self) -> float:
        """The line's length, without the widest gaps that can be skipped."""
        return float(np.sort(self._gaps)[::-1][self._pieces - 1 :].sum() - self._slack)

    def cost_around(self, lows: Floats, highs: Floats) -> Floats:
        """Per row, the least cost of intervals of which some must contain these.

        An empty one runs from infinity down. Overlaps are paid twice. Intervals that meet form
        one piece, and the pieces can skip one gap fewer than their number, outside these only.
        """
        require(len(self._order) == len(self.places), "a tree's line must reach every point.")
        order = np.argsort(lows, axis=1)
        lows, highs = np.take_along_axis(lows, order, 1), np.take_along_axis(highs, order, 1)
        shared = (
            np.minimum(np.maximum.accumulate(highs, axis=1)[:, :-1], highs[:, 1:]) - lows[:, 1:]
        )
        skips = self._pieces - 1 - (shared >= 0).sum(axis=1)
        outside = np.ones((len(lows), len(self._starts)), bool)
        for low, high in zip(lows.T, highs.T, strict=True):
            outside &= (self._starts < low[:, None]) | (self._starts >= high[:, None])
        taken = outside & (outside.cumsum(axis=1, dtype=np.int32) <= skips[:, None])
        skipped = taken @ self._widths + (skips - taken.sum(axis=1)) * self._widths[-1:].sum()
        return self._length + shared.clip(0).sum(axis=1) - skipped - self._slack

    def cost_at_prices(self, interval_price: float, outlier_price: float) -> float:
        """The cheapest way at these prices and with no limits, less the price of the limits."""
        problem = self._problem
        fines = take(problem.penalty, self._points[self._order]) + outlier_price
        paid, covering = 0.0, np.inf  # up to this point; and with this point in an interval
        for gap, fine in zip([0.0, *self._gaps.tolist()], fines.tolist(), strict=True):
            covering = min(covering + gap, paid + interval_price)
            paid = min(covering, paid + fine)
        refund = problem.k * interval_price + problem.outliers * outlier_price
        return float(paid - refund - RECOMPUTE / 2 * (paid + refund) - self._slack)
