"""Distances given for some pairs only."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array

from ballcover.model.space import Summary
from ballcover.runtime.arrays import Floats, Indices, all_whole, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.base import LocalSpace, scan_listed
from ballcover.spaces.fingerprint import digest
from ballcover.spaces.near import NearTask


@kernel
def _look_up(
    starts: Indices,
    listed: Indices,
    lengths: Floats,
    sites: Indices,
    points: Indices,
    order: Indices,
) -> Floats:
    """The table from `sites` to `points`, which `order` sorts. Both lists are walked in step."""
    table = np.full((len(sites), len(points)), np.inf)
    for row in range(len(sites)):
        entry, end = starts[sites[row]], starts[sites[row] + 1]
        high = end
        while entry < high and len(order):  # skip to the first point that is asked for
            middle = (entry + high) // 2
            if listed[middle] < points[order[0]]:
                entry = middle + 1
            else:
                high = middle
        for column in order:
            while entry < end and listed[entry] < points[column]:
                entry += 1
            if entry == end:
                break
            if listed[entry] == points[column]:
                table[row, column] = lengths[entry]
    return table


def _by_site(table: Any) -> csc_array:
    """One entry per pair, the shortest. SciPy would add up a pair that is listed twice."""
    listed = coo_array(table)
    finite = np.isfinite(listed.data)
    points, sites, lengths = listed.row[finite], listed.col[finite], listed.data[finite]
    merged = csc_array((lengths, (points, sites)), shape=listed.shape, dtype=float)
    if merged.nnz < len(lengths):
        keys = sites.astype(np.int64) * listed.shape[0] + points
        order = np.lexsort((lengths, keys))
        kept = order[np.unique(keys[order], return_index=True)[1]]
        merged = csc_array((lengths[kept], (points[kept], sites[kept])), listed.shape, float)
    merged.sort_indices()
    merged.data += 0.0  # -0 would change the fingerprint
    return merged


class SparseSpace(LocalSpace):
    """Entry [i, j] of a SciPy sparse `table` is the distance from point i to site j.

    A pair that is absent is out of reach, and a stored zero is a distance of 0. Site j reaches
    `points[starts[j]:starts[j + 1]]`, in rising order, at those `lengths`.
    """

    def __init__(self, table: Any, sites_are_points: bool = False) -> None:
        merged = _by_site(table)
        self.n_points, self.n_sites = merged.shape
        self.sites_are_points = sites_are_points
        self.starts, self.points = indices(merged.indptr), indices(merged.indices)
        self.lengths: Floats = merged.data

    @property
    def table_by_site(self) -> csc_array:
        """The table, with a column per site."""
        return csc_array((self.lengths, self.points, self.starts), (self.n_points, self.n_sites))

    @property
    def is_metric(self) -> bool:
        return False

    @property
    def has_whole_distances(self) -> bool:
        return all_whole(self.lengths)

    def distances(self, sites: Indices, points: Indices) -> Floats:
        points = indices(points)
        order = np.argsort(points, kind="stable")
        return _look_up(self.starts, self.points, self.lengths, indices(sites), points, order)

    def scan_near(
        self, sites: Indices, task: NearTask[Summary], run: Run
    ) -> list[tuple[Indices, Summary]]:
        return scan_listed(self.table_by_site[:, sites].T, task, run)

    def fingerprint(self) -> str:
        return digest(indices([self.n_points]), self.starts, self.points, self.lengths)
