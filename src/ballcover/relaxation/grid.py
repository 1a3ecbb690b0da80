"""A fixed table of reaches from a pool of sites to a set of points."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.relaxation.node import Requirement
from ballcover.relaxation.presorted import Presorted, best_sorted_balls, rounded_down
from ballcover.relaxation.rows import Rows
from ballcover.runtime.arrays import Floats, Indices, indices, slices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.ordering import points_together

# Sorting the table pays once it has been priced this many times.
PRICINGS_BEFORE_SORTING = 12


class Grid(Rows):
    """Its rows are the points, neighbours together, and then one node's requirements."""

    def __init__(self, problem: Problem, sites: Indices, points: Indices, run: Run) -> None:
        super().__init__(problem, sites, run)
        self.points = points_together(problem.space, sites, points, run)
        self._table = self.reach_between(sites, self.points)
        self._presorted: Presorted | None = None
        self._pricings = 0
        self.require(())

    def require(self, requirements: tuple[Requirement, ...]) -> None:
        self.keys = np.r_[self.points, indices([key for key, _ in requirements])]
        self.demand = np.r_[take(self.problem.coverage, self.points), np.ones(len(requirements))]
        reaches = [reach for _, reach in requirements]
        self._required = np.array(reaches).reshape(len(reaches), len(self.sites)).T.copy()

    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        return _gathered(self._table, self._required, indices(sites), indices(rows))

    def cheapest_balls(self, known: Indices) -> tuple[Indices, Floats]:
        """The least ball for each point but the `known`. Without one, its weight would soar."""
        rows = np.flatnonzero(~np.isin(self.points, known))
        reach = self.reach_table(np.arange(len(self.sites)), rows)
        sites, radii = reach.argmin(axis=0), reach.min(axis=0)
        balls = np.unique(sites[np.isfinite(radii)] + 1j * radii[np.isfinite(radii)])
        return indices(balls.real), balls.imag.copy()

    def best_balls(
        self, sites: Indices, caps: Floats, weights: Floats, bar: float
    ) -> tuple[Floats, Floats]:
        self._pricings += 1
        if self._pricings <= PRICINGS_BEFORE_SORTING or not weights.any():
            return super().best_balls(sites, caps, weights, bar)
        presorted = self._presorted = self._presorted or self._sort(float(weights.sum()))
        weights, ball_cost = weights / presorted.unit, self.problem.ball_cost
        # A last extra row, without weight, stands for the least ball, which may hold no point.
        reach = np.c_[self._required[sites], take(ball_cost.min_radius, self.sites[sites])]
        order = np.argsort(reach, axis=1)
        reach, gains = (
            np.take_along_axis(reach, order, 1),
            np.r_[weights[len(self.points) :], 0][order],
        )
        costs = ball_cost.costs(self.sites[sites], reach) / presorted.unit
        values, radii = np.empty((2, len(sites)))

        def visit(block: slice) -> None:
            extras = reach[block], costs[block], gains[block]
            values[block], radii[block] = best_sorted_balls(
                presorted, self._table, sites[block], caps[block], weights, *extras
            )

        self.run.map(visit, slices(len(sites), 8 * BLOCK_ENTRIES // len(self.points)))
        self.run.spend(3e5 + len(sites) * (len(self.points) + 150 * reach.shape[1]))
        return values, radii

    def _sort(self, unit: float) -> Presorted:
        order, costs = (np.empty(self._table.shape, kind) for kind in (np.uint16, np.float32))

        def visit(block: slice) -> None:
            order[block], reach = (
                np.argsort(self._table[block], axis=1),
                np.sort(self._table[block]),
            )
            costs[block] = rounded_down(
                self.problem.ball_cost.costs(self.sites[block], reach) / unit
            )

        self.run.map(visit, slices(len(self.sites), BLOCK_ENTRIES // len(self.points)))
        self.run.spend(25 * self._table.size)
        return Presorted(order, costs, unit)


@kernel
def _gathered(left: Floats, right: Floats, lines: Indices, columns: Indices) -> Floats:
    """Part of the table that `left` and `right` make side by side."""
    part, width = np.empty((len(lines), len(columns))), left.shape[1]
    for line in range(len(lines)):
        first, second = left[lines[line]], right[lines[line]]
        for place in range(len(columns)):
            column = columns[place]
            part[line, place] = first[column] if column < width else second[column - width]
    return part
