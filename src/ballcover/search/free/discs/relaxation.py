"""The covering LP over all discs, by column generation.

Its duals are weights on the points. Scaled until no disc gathers more than 1, any weights give a
bound.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.first_order import FirstOrder, Fractional
from ballcover.search.cover.lists import Lists
from ballcover.search.cover.setcover import Goal, SetCover
from ballcover.search.cover.working import rows_for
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
SWEEPS_PER_ROUND = 16
# An unused disc that gathers less than this is dropped, and so is a weight below the second.
LIGHT, DUST = 0.93, 1e-5
FINEST_TOLERANCE = 0.002


class Relaxation:
    """`estimate` is what the last weights would prove if no disc were too heavy."""

    def __init__(self, problem: Problem, space: VectorSpace, centers: Floats) -> None:
        self._problem, self._space = problem, space
        self._goal, self._unit = Goal(problem.k), 1.0
        if problem.objective == "uncovered":
            self._goal = Goal(problem.k, np.inf, counts_sets=False)
            self._unit = losses_of(problem).max() or 1.0  # `FirstOrder` limits its prices
        elif problem.outliers:
            limits = (problem.outliers < space.n_points) + (problem.spare_weight < np.inf)
            self._goal = Goal(problem.k, np.inf, max(limits, 1))
        self._losses = losses_of(problem) / self._unit if problem.outliers else None
        self._solution: Fractional | None = None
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
        cover = self._cover(radius, run)
        relaxation = FirstOrder(cover, self._goal)
        if self._solution is not None:
            relaxation.resume(self._solution._replace(amounts=self._amounts, weights=self._weights))
        relaxation.advance(SWEEPS_PER_ROUND, np.inf, run)
        self._solution = relaxation.solution()
        self._amounts, self._weights, level, *_ = self._solution
        weights = self._per_point() / level
        weights[weights < DUST * weights.mean()] = 0.0
        priced = price(self._space, self._tiles, radius, weights, self._tolerance, run)
        kept = (self._amounts > 0) | (cover.rows_of.sums(self._weights) > LIGHT * level)
        self._centers, self._amounts = self._centers[kept], self._amounts[kept]
        self._add(priced.centers)

        points = np.flatnonzero(weights)
        if not len(points):
            return Certificate("discs")
        weights, scaled = weights[points], (weights / priced.overloads)[points] * (1 - RECOMPUTE)
        self._tolerance = max((1 - scaled.sum() / weights.sum()) / 5, FINEST_TOLERANCE)
        if self._problem.objective == "uncovered":
            level *= self._unit
            self.estimate = (weights.sum() - self._problem.k) * level
            bound = (scaled.sum() * (1 - RECOMPUTE) - self._problem.k) * level
            return Certificate("discs", max(bound, 0.0), points, scaled * level)
        needed = self._discs_needed(points, scaled, radius, run)
        self.estimate = needed + weights.sum() - scaled.sum()
        return Certificate("discs", max(needed, 0.0), points, scaled)

    def _cover(self, radius: float, run: Run) -> SetCover:
        pairs = pairs_within(
            around(self._space, self._centers), radius * (1 + 2 * WIDER), run, points=self._rows
        )
        assert pairs is not None
        rows = rows_for(self._problem, self._rows)
        if self._losses is not None:
            rows = rows._replace(weights=np.bincount(self._row_of, self._losses).astype(float))
        lists = Lists(pairs.starts, pairs.points.view(np.uint32))
        return SetCover(lists, np.arange(len(self._centers)), rows)

    def _per_point(self) -> Floats:
        """A row's weight lies on its point, or if any may be left out, on all of its cell."""
        if self._losses is None:
            return np.bincount(self._rows, self._weights, self._space.n_points).astype(float)
        totals = np.bincount(self._row_of, self._losses).clip(1e-300)
        return (self._weights / totals)[self._row_of] * self._losses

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
