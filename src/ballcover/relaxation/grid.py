"""A fixed table of reaches from a pool of sites to a set of points."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.relaxation.keys import CutPool, points_of
from ballcover.relaxation.node import Node
from ballcover.relaxation.presorted import Presorted, best_sorted_balls, rounded_down
from ballcover.relaxation.rows import Rows
from ballcover.runtime.arrays import Floats, Indices, indices, slices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.ordering import points_together

# Sorting the table pays once it has been priced this many times.
PRICINGS_BEFORE_SORTING = 12


class Grid(Rows):
    """Its rows are the points, neighbours together; then one node's other rows, triples last."""

    def __init__(
        self,
        problem: Problem,
        sites: Indices,
        points: Indices,
        run: Run,
        cuts: CutPool | None = None,
    ) -> None:
        super().__init__(problem, sites, run, cuts)
        self.points = points_together(problem.space, sites, points, run)
        self._table = self.reach_between(sites, self.points)
        self._others = np.zeros((len(sites), 0))  # the reach of the rows that follow the points
        self._presorted: Presorted | None = None
        self._pricings = 0
        self.set_rows(self.points, take(problem.coverage, self.points))

    def enter(self, node: Node) -> None:
        """Take on the node's requirements, and those of its cuts whose points are all here."""
        places = dict(zip(self.points.tolist(), range(len(self.points)), strict=True))
        others = [(key, 1.0, reach) for key, reach in node.requirements]
        triples = []
        for key in node.cuts.tolist():
            rows = [places.get(point, -1) for point in points_of(self.cuts[key])]
            if min(rows) >= 0:
                demand, reach = self.cut_row(key)
                if reach is None:
                    triples.append((sorted(rows)[1], key, demand))
                else:
                    others.append((key, demand, reach))
        triples.sort()  # neighbours together
        keys = [key for key, _, _ in others] + [key for _, key, _ in triples]
        demands = [demand for _, demand, _ in others] + [demand for _, _, demand in triples]
        self.set_rows(
            np.r_[self.points, indices(keys)], np.r_[self.demand[: len(self.points)], demands]
        )
        reaches = [reach for _, _, reach in others]
        self._others = np.array(reaches).reshape(len(reaches), len(self.sites)).T.copy()

    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        return _gathered(self._table, self._others, indices(sites), indices(rows))

    def cheapest_balls(self, known: Indices) -> tuple[Indices, Floats]:
        """The least ball for each point but the `known`. Without one, its weight would soar."""
        rows = np.flatnonzero(~np.isin(self.points, known))
        reach = self.reach_table(np.arange(len(self.sites)), rows)
        sites, radii = reach.argmin(axis=0), reach.min(axis=0)
        balls = np.unique(sites[np.isfinite(radii)] + 1j * radii[np.isfinite(radii)])
        return indices(balls.real), balls.imag.copy()

    def best_balls(
        self, sites: Indices, caps: Floats, weights: Floats, bars: Floats
    ) -> tuple[Floats, Floats]:
        self._pricings += 1
        if self._pricings <= PRICINGS_BEFORE_SORTING or not weights.any():
            return super().best_balls(sites, caps, weights, bars)
        presorted = self._presorted = self._presorted or self._sort(float(weights.sum()))
        weights, ball_cost = weights / presorted.unit, self.problem.ball_cost
        # A last extra row, without weight, stands for the least ball, which may hold no point.
        on_points, on_others, on_triples = np.split(
            weights, [len(self.points), len(self.keys) - len(self.triples)]
        )
        weighted = np.flatnonzero(on_others)
        reach = np.c_[self._others[sites][:, weighted], self.least_radii(sites)]
        order = np.argsort(reach, axis=1)
        reach, gains = np.take_along_axis(reach, order, 1), np.r_[on_others[weighted], 0][order]
        triples = self.corners[on_triples > 0], on_triples[on_triples > 0]
        costs = ball_cost.costs(self.sites[sites], reach) / presorted.unit
        values, radii = np.empty((2, len(sites)))

        def visit(block: slice) -> None:
            extras = reach[block], costs[block], gains[block]
            values[block], radii[block] = best_sorted_balls(
                presorted, self._table, sites[block], caps[block], on_points, *triples, *extras
            )

        self.run.map(visit, slices(len(sites), 8 * BLOCK_ENTRIES // len(self.points)))
        per_site = len(self.points) + 4 * len(triples[1]) + 150 * reach.shape[1]
        self.run.spend(3e5 + len(sites) * per_site)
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
