"""The covering LP over all discs, by column generation and primal-dual steps (Chambolle and Pock).

A disc costs 1, and leaving a point out costs `rate` times its loss. The rate is steered to where
the limit on discs, or on what is left out, is just met. The duals are weights on the points.
Scaled until no disc gathers more than 1, any weights give a bound.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.free.balls import around
from ballcover.search.free.discs.local import losses_of
from ballcover.search.free.discs.pricing import WIDER, grid_cells, price, tiles_of
from ballcover.spaces.discs import far_parts
from ballcover.spaces.pairs import pairs_within
from ballcover.spaces.vectors import VectorSpace

# One row stands for all the points in a cell of this share of the radius.
ROW_SIDE = 1 / 12
# From its middle to a corner, a tile is at most this share of the radius. Each gives a disc per
# round, so few discs need smaller tiles.
TILE, FEW_DISCS = 0.7, 100
# A round has about this much work, within this range of iterations.
STEPS_PER_ROUND, ITERATIONS = 3e7, (30, 200)
# The logarithm of the rate moves within this range per round: faster while it goes one way.
STRIDES = 0.005, 0.7
# An unused disc that gathers less than this is dropped, and so is a weight below the second.
LIGHT, DUST = 0.93, 1e-5
FINEST_TOLERANCE = 0.002


class Relaxation:
    """`estimate` is what the last weights would prove if no disc were too heavy."""

    def __init__(
        self, problem: Problem, space: VectorSpace, centers: Floats, least_loss: float
    ) -> None:
        self._problem, self._space = problem, space
        self._losses = losses_of(problem) if problem.outliers else None
        most = 1.0 if self._losses is None else self._losses.sum()
        self._rate, self._stride = 1 / (min(least_loss, most) or most or 1.0), 0.2
        self._centers, self._amounts = centers, np.ones(len(centers))
        self._tile = TILE if len(centers) > FEW_DISCS else TILE / 2
        self._tolerance, self._built_for, self._radius, self.estimate = 0.1, -1.0, np.inf, 0.0

    def _set_radius(self, radius: float, run: Run) -> None:
        space = self._space
        if not self._built_for / 1.4 <= radius <= self._built_for:
            self._built_for = radius * (1.15 if self._problem.objective == "max" else 1.0)
            self._tiles = tiles_of(space, self._built_for, self._tile, run)
            self._rows, self._row_of = grid_cells(space, ROW_SIDE * radius, run)
            self._weights = np.zeros(len(self._rows))
        if radius < self._radius:  # these discs leave no row without one
            self._add(space.vectors[grid_cells(space, radius / 2, run)[0]])
        self._radius = radius

    def _add(self, centers: Floats) -> None:
        self._centers = np.vstack([self._centers, centers])
        self._amounts = np.r_[self._amounts, np.zeros(len(centers))]

    def round(self, radius: float, run: Run) -> Certificate:
        """Improve the weights, and price them. Under `max`, the bound is a number of discs."""
        self._set_radius(radius, run)
        holds = self._holds(radius, run)
        rate, next_rate = self._rate, self._iterate(holds, run)
        weights, self._rate = self._per_point(), next_rate
        weights[weights < DUST * weights.mean()] = 0.0
        priced = price(self._space, self._tiles, radius, weights, self._tolerance, run)
        kept = (self._amounts > 0) | (holds @ self._weights > LIGHT)
        self._centers, self._amounts = self._centers[kept], self._amounts[kept]
        self._add(priced.centers)

        points = np.flatnonzero(weights)
        if not len(points):
            return Certificate("discs")
        weights, scaled = weights[points], (weights / priced.overloads)[points] * (1 - RECOMPUTE)
        self._tolerance = max((1 - scaled.sum() / weights.sum()) / 5, FINEST_TOLERANCE)
        if self._problem.objective == "uncovered":
            self.estimate = (weights.sum() - self._problem.k) / rate
            bound = (scaled.sum() * (1 - RECOMPUTE) - self._problem.k) / rate
            return Certificate("discs", max(bound, 0.0), points, scaled / rate)
        needed = self._discs_needed(points, scaled, radius, run)
        self.estimate = needed + weights.sum() - scaled.sum()
        return Certificate("discs", max(needed, 0.0), points, scaled)

    def _holds(self, radius: float, run: Run) -> csr_array:
        pairs = pairs_within(
            around(self._space, self._centers), radius * (1 + 2 * WIDER), run, points=self._rows
        )
        assert pairs is not None
        shape = len(self._centers), len(self._rows)
        return csr_array(
            (np.ones(len(pairs.points)), pairs.points, pairs.starts.astype(np.int32)), shape
        )

    def _iterate(self, holds: csr_array, run: Run) -> float:
        """Returns the rate for the next round."""
        amounts, weights, by_row = self._amounts, self._weights, holds.T
        losses = None if self._losses is None else np.bincount(self._row_of, self._losses)
        # A point can always have a disc of its own.
        caps = np.ones(len(weights)) if losses is None else np.minimum(self._rate * losses, 1.0)
        # A weight's step suits its share of the discs over it. The steps of the amounts then
        # follow from the rule for diagonal preconditioning.
        masses = caps + 1e-300
        degrees = (by_row @ np.ones(len(amounts))).clip(1)
        shares = masses / np.maximum(by_row @ (holds @ masses) / degrees, masses)
        primal, dual = 1 / (holds @ shares).clip(1e-3), shares / degrees
        steps = 3e4 + 2.5 * holds.nnz + 8 * sum(holds.shape)
        count = int(np.clip(STEPS_PER_ROUND / steps, *ITERATIONS))
        mean_amounts = np.zeros(len(amounts))
        for _ in range(count):
            run.check()
            run.spend(steps)
            before, amounts = amounts, np.maximum(amounts + primal * (holds @ weights - 1), 0.0)
            weights = np.clip(weights + dual * (1 - by_row @ (2 * amounts - before)), 0.0, caps)
            mean_amounts += amounts / count
        self._amounts, self._weights = amounts, weights
        if losses is not None:
            lack = (1 - by_row @ mean_amounts).clip(0)
            return self._steered(losses.astype(float), mean_amounts.sum(), lack)
        return self._rate

    def _steered(self, losses: Floats, discs: float, lack: Floats) -> float:
        problem, is_cheap = self._problem, self._rate * losses < 1
        if problem.objective == "uncovered":
            excess = problem.k / max(discs + lack[~is_cheap].sum(), 1e-9)
        else:
            limits = (problem.outliers < self._space.n_points) + (problem.spare_weight < np.inf)
            excess = float(lack[is_cheap] @ losses[is_cheap]) / max(limits, 1)
        is_onward = (excess > 1) == (self._stride > 0)
        stride = float(np.clip(abs(self._stride) * (1.3 if is_onward else 0.5), *STRIDES))
        self._stride = stride if excess > 1 else -stride
        return self._rate * np.exp(self._stride)

    def _per_point(self) -> Floats:
        """A row's weight lies on its point, or if any may be left out, on all of its cell."""
        if self._losses is None:
            return np.bincount(self._rows, self._weights, self._space.n_points).astype(float)
        totals = np.bincount(self._row_of, self._losses).clip(1e-300)
        return np.minimum(self._weights / totals, self._rate)[self._row_of] * self._losses

    def _discs_needed(self, points: Indices, weights: Floats, radius: float, run: Run) -> float:
        problem = self._problem
        run.spend(1500 * len(points))
        if not problem.outliers:
            totals = np.bincount(far_parts(self._space, points, radius), weights) * (1 - RECOMPUTE)
            # The largest part stays a fraction, so that progress shows.
            return float(np.ceil(totals).sum() - np.ceil(totals.max()) + totals.max())
        waived = np.sort(weights)[::-1][: problem.outliers].sum()
        if problem.spare_weight < np.inf:
            demands = take(problem.weights, points)
            order = np.argsort(demands / weights)
            sums = (np.r_[0.0, np.cumsum(values[order])] for values in (demands, weights))
            waived = min(waived, np.interp(problem.spare_weight * (1 + RECOMPUTE) + 1e-300, *sums))
        return float(weights.sum() * (1 - RECOMPUTE) - waived * (1 + RECOMPUTE))
