"""The rows that the LP begins with."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.even import spare_balls, spare_points
from ballcover.relaxation.large.cells import RowCells
from ballcover.relaxation.large.pricer import Pricer
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.spaces.labelling import nearest_labels

FIRST_ROWS, FIRST_ROWS_PER_BALL = 3000, 12
FEWEST_CELLS, CELLS_PER_BALL = 15_000, 20
# If more points are left out, or under `serve`, most points come to carry weight.
MANY_LEFT_OUT = 1500


def weighs_most(problem: Problem) -> bool:
    """Whether so many points may be left out that a bound needs weight on most of them."""
    return problem.spare_weight < np.inf or spare_points(problem) > MANY_LEFT_OUT


def first_rows(
    pricer: Pricer, cover: Balls, fineness: int, run: Run
) -> tuple[Indices, RowCells | None]:
    """A net, and the points that the `cover` leaves out within a limit; or else all the points.

    If those are many, the rows are cells, `fineness` times as many as at first.
    """
    problem, n_points = pricer.problem, len(pricer.sizes)
    n_balls = max(len(cover.sites), spare_balls(problem), 1)
    missed = (
        np.flatnonzero(nearest_labels(problem, cover, run) < 0) if problem.outliers else indices()
    )
    if weighs_most(problem) or (not spare_points(problem) and len(missed) > MANY_LEFT_OUT):
        count = fineness * (FEWEST_CELLS + CELLS_PER_BALL * n_balls)
        if n_points <= 1.5 * count:
            return np.arange(n_points), None
        cells = RowCells(pricer, count, n_balls, run)
        return cells.leaders, cells
    rows = pricer.first_net(FIRST_ROWS + FIRST_ROWS_PER_BALL * n_balls, run)
    return np.union1d(rows, pricer.places_of(missed)) if problem.limits[1] < np.inf else rows, None
