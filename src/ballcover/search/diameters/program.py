"""The linear program that covers some points with fractions of clusters."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, smallest
from ballcover.runtime.run import Run
from ballcover.search.diameters.cliques import fill_up

COUNT_ROW, OUTLIER_ROW, FIRST_POINT_ROW = range(3)
# Lengths are in units of a known cost. At this price a point needs no cover, so the program
# always has a solution.
LAST_RESORT = 2.0
COLUMNS_PER_POINT = 3


class Solution(NamedTuple):
    value: float
    weights: Floats  # the dual value of each point
    cluster_price: float
    shares: Floats  # of each cluster


class Program:
    """A row for each of `points`, which are rows of `lengths`, and a column per cluster."""

    def __init__(self, lengths: Floats, penalties: Floats, k: int, outliers: int) -> None:
        self.points = indices()
        self.table = np.zeros((0, 0))
        self.clusters: Mask = np.zeros((0, 0), bool)
        self.diameters = np.zeros(0)
        self._lengths, self._penalties = lengths, penalties
        self._is_cluster = np.zeros(0, bool)  # for each column
        self._model = new_model()
        self._model.setOptionValue("presolve", "off")
        self._model.setOptionValue("simplex_scale_strategy", 0)
        self._model.setOptionValue("simplex_strategy", 0)  # primal after columns, dual after rows
        for limit in (k, outliers):
            self._model.addRow(-highspy.kHighsInf, limit, 0, [], [])

    @property
    def penalties(self) -> Floats:
        return self._penalties[self.points]

    def add_points(self, points: Indices) -> None:
        """Add rows. The new points join the clusters that have room for them."""
        before = len(self.points)
        self.points = np.r_[self.points, points]
        self.table = self._lengths[np.ix_(self.points, self.points)]
        self.clusters = np.pad(self.clusters, ((0, 0), (0, len(points))))
        fill_up(self.table, self.clusters, self.diameters, before)
        columns = np.flatnonzero(self._is_cluster).astype(np.int32)
        for place, point in enumerate(points, before):
            holding = columns[self.clusters[:, place]]
            self._model.addRow(1.0, highspy.kHighsInf, len(holding), holding, np.ones(len(holding)))
            row = FIRST_POINT_ROW + place
            self._add_column(LAST_RESORT, [row])
            self._add_column(min(self._penalties[point], LAST_RESORT), [OUTLIER_ROW, row])
            self._add_column(0.0, [COUNT_ROW, row])
        self._is_cluster = np.r_[self._is_cluster, np.zeros(3 * len(points), bool)]

    def add_clusters(self, clusters: Mask) -> None:
        """Add columns, each with all the further points that it has room for."""
        diameters = np.array([self.table[members][:, members].max() for members in clusters])
        fill_up(self.table, clusters, diameters, 0)
        for members, diameter in zip(clusters, diameters, strict=True):
            self._add_column(diameter, np.r_[COUNT_ROW, FIRST_POINT_ROW + np.flatnonzero(members)])
        self.clusters = np.vstack([self.clusters, clusters])
        self.diameters = np.r_[self.diameters, diameters]
        self._is_cluster = np.r_[self._is_cluster, np.ones(len(clusters), bool)]

    def solve(self, run: Run) -> Solution | None:
        """The optimum over the columns so far, or None if HiGHS fails to find it."""
        if run_model(self._model, run) != highspy.HighsModelStatus.kOptimal:
            return None
        solution, value = self._model.getSolution(), self._model.getObjectiveValue()
        duals = np.array(solution.row_dual)
        kept = self._worth_keeping(np.array(solution.col_dual)[self._is_cluster])
        shares = np.array(solution.col_value)[self._is_cluster][kept]
        self._keep(kept)
        return Solution(value, np.maximum(duals[FIRST_POINT_ROW:], 0.0), -duals[COUNT_ROW], shares)

    def _add_column(self, cost: float, rows: Indices | list[int]) -> None:
        entries = np.array(rows, np.int32)
        self._model.addCol(cost, 0.0, highspy.kHighsInf, len(rows), entries, np.ones(len(rows)))

    def _worth_keeping(self, reduced_costs: Floats) -> Mask:
        """Which clusters to keep. Those in the basis have no reduced cost, and stay."""
        most = COLUMNS_PER_POINT * len(self.points)
        kept = np.full(len(reduced_costs), len(reduced_costs) <= most) | (reduced_costs <= 1e-9)
        kept[smallest(reduced_costs, most // 2)] = True
        return kept

    def _keep(self, kept: Mask) -> None:
        if len(dropped := np.flatnonzero(self._is_cluster)[~kept].astype(np.int32)):
            self._model.deleteCols(len(dropped), dropped)
            self._is_cluster = np.delete(self._is_cluster, dropped)
            self.clusters, self.diameters = self.clusters[kept], self.diameters[kept]
