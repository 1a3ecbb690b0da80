"""The master LP, which covers some points with fractions of clusters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.relaxation.covering import CoveringLP
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.run import Run
from ballcover.search.diameters.pricing import fill_up

CLUSTER_LIMIT, OUTLIER_LIMIT = range(2)
# Lengths are in units of a known cost. At this price a point needs no cover, so the LP
# always has a solution.
LAST_RESORT = 2.0


class Solution(NamedTuple):
    value: float
    weights: Floats  # the dual value of each point
    cluster_price: float
    shares: Floats  # of each cluster


class Master:
    """A row for each of `points`, which are rows of `lengths`, and a column per cluster."""

    def __init__(self, lengths: Floats, penalties: Floats, k: int, outliers: int, run: Run) -> None:
        self.points = indices()
        self.table = np.zeros((0, 0))
        self.clusters: Mask = np.zeros((0, 0), bool)
        self.diameters = np.zeros(0)
        self._lengths, self._penalties = lengths, penalties
        self._is_cluster = np.zeros(0, bool)  # for each column
        self._lp = CoveringLP(run, [k, outliers])

    @property
    def penalties(self) -> Floats:
        return self._penalties[self.points]

    def add_points(self, points: Indices) -> None:
        """Add rows. The new points join the clusters that have room for them."""
        before, count = len(self.points), len(points)
        self.points = np.r_[self.points, points]
        self.table = self._lengths[np.ix_(self.points, self.points)]
        self.clusters = np.pad(self.clusters, ((0, 0), (0, count)))
        fill_up(self.table, self.clusters, self.diameters, before)
        holds = np.zeros((count, len(self._is_cluster)), bool)
        holds[:, self._is_cluster] = self.clusters[:, before:].T
        self._lp.add_rows(holds)
        alone = np.eye(count, len(self.points), before, bool)
        self._lp.add_columns(np.full(count, LAST_RESORT), alone)
        self._lp.add_columns(np.minimum(self._penalties[points], LAST_RESORT), alone, OUTLIER_LIMIT)
        self._lp.add_columns(np.zeros(count), alone, CLUSTER_LIMIT)
        self._is_cluster = np.r_[self._is_cluster, np.zeros(3 * count, bool)]

    def add_clusters(self, clusters: Mask) -> None:
        """Add columns, each with all the further points that it has room for."""
        diameters = np.array([self.table[members][:, members].max() for members in clusters])
        fill_up(self.table, clusters, diameters, 0)
        self._lp.add_columns(diameters, clusters, CLUSTER_LIMIT)
        self.clusters = np.vstack([self.clusters, clusters])
        self.diameters = np.r_[self.diameters, diameters]
        self._is_cluster = np.r_[self._is_cluster, np.ones(len(clusters), bool)]

    def solve(self) -> Solution | None:
        """The optimum over the columns so far, or None if HiGHS fails to find it."""
        if (solved := self._lp.solve()) is None:
            return None
        shares = solved.amounts[self._is_cluster]
        return Solution(solved.value, solved.weights, solved.prices[CLUSTER_LIMIT], shares)
