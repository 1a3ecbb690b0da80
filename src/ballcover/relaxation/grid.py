"""A fixed table of reaches from a pool of sites to a set of points."""

from __future__ import annotations

import numpy as np

from ballcover.arrays import Floats, Indices, indices, take
from ballcover.jit import kernel
from ballcover.problem import Problem
from ballcover.relaxation.node import Requirement
from ballcover.relaxation.rows import Rows
from ballcover.run import Run
from ballcover.spaces.base import Space

LANDMARKS = 8


class Grid(Rows):
    """Its rows are the points, neighbours together, and then one node's requirements."""

    def __init__(self, problem: Problem, sites: Indices, points: Indices, run: Run) -> None:
        super().__init__(problem, sites, run)
        self.points = points[neighbourly_order(problem.space, sites, points, run)]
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


def neighbourly_order(space: Space, sites: Indices, points: Indices, run: Run) -> Indices:
    """The leaves of a k-d tree whose axes are the distances to a few sites.

    That needs no coordinates. The order affects only speed.
    """
    landmarks = sites[np.linspace(0, len(sites) - 1, min(LANDMARKS, len(sites))).astype(int)]
    axes = np.nan_to_num(space.table(landmarks, points, run).T, posinf=-1.0)
    order = places = np.arange(len(points))
    for depth in range((len(points) // 2).bit_length()):
        cells = (places << depth) // len(points)
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        spans = np.maximum.reduceat(axes[order], starts) - np.minimum.reduceat(axes[order], starts)
        order = order[np.lexsort((axes[order, spans.argmax(axis=1)[cells]], cells))]
    run.spend(2000 * len(points))
    return order
