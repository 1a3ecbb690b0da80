"""A fixed table of reaches from a pool of sites to a set of points."""

from __future__ import annotations

import numpy as np

from ballcover.arrays import Floats, Indices, indices, take
from ballcover.jit import kernel
from ballcover.problem import Problem
from ballcover.relaxation.node import Requirement
from ballcover.relaxation.rows import Rows
from ballcover.run import Run
from ballcover.spaces.ordering import points_together


class Grid(Rows):
    """Its rows are the points, neighbours together, and then one node's requirements."""

    def __init__(self, problem: Problem, sites: Indices, points: Indices, run: Run) -> None:
        super().__init__(problem, sites, run)
        self.points = points_together(problem.space, sites, points, run)
        self._table = self.reach_between(sites, self.points)
        self.require(())

    def require(self, requirements: tuple[Requirement, ...]) -> None:
        self.keys = np.r_[self.points, indices([key for key, _ in requirements])]
        self.demand = np.r_[take(self.problem.coverage, self.points), np.ones(len(requirements))]
        reaches = [reach for _, reach in requirements]
        self._required = np.array(reaches).reshape(len(reaches), len(self.sites)).T.copy()

    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        return _gathered(self._table, self._required, indices(sites), indices(rows))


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
