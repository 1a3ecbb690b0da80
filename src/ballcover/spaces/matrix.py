"""Distances given as a table."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, all_whole, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.fingerprint import digest

# Checking every triangle takes n³ steps, about half a second at this size.
MAX_POINTS_CHECKED = 1500
# Up to this many entries, a kernel would save less time than it takes to load.
SMALL_MATRIX = 1e6
TILE = 8


@kernel
def _obeys_triangles(matrix: Floats, allowance: float) -> bool:
    for start in range(len(matrix)):
        direct = matrix[start]
        for via in range(len(matrix)):
            onward, shortcuts = matrix[via], 0
            for end in range(start):
                shortcuts += direct[end] > (direct[via] + onward[end]) * allowance
            if shortcuts:
                return False
    return True


@kernel
def _transposed_part(matrix: Floats, rows: Indices, columns: Indices) -> Floats:
    """A few rows at a time, so that both sides use the whole of each cache line."""
    part = np.empty((len(columns), len(rows)))
    for first in range(0, len(rows), TILE):
        tile = rows[first : first + TILE]
        for line in range(len(columns)):
            column, written = np.uint64(columns[line]), part[line, first:]
            for row in range(len(tile)):
                written[row] = matrix[np.uint64(tile[row]), column]
    return part


class MatrixSpace(LocalSpace):
    """Entry [i, j] is the distance from point i to site j. Infinity means out of reach."""

    steps_per_distance = 4.0

    def __init__(self, matrix: Floats, sites_are_points: bool = True) -> None:
        self.matrix = matrix
        self.n_points, self.n_sites = matrix.shape
        self.sites_are_points = sites_are_points

    @cached_property
    def is_metric(self) -> bool:
        matrix = self.matrix
        return bool(
            self.sites_are_points
            and self.n_points <= MAX_POINTS_CHECKED
            and not matrix.diagonal().any()
            and np.allclose(matrix, matrix.T, rtol=RECOMPUTE, atol=0)
            and _obeys_triangles(np.require(matrix, float, ["C", "W"]), 1 + RECOMPUTE)
        )

    @property
    def has_whole_distances(self) -> bool:
        return self.matrix.size <= MAX_POINTS_CHECKED**2 and all_whole(self.matrix)

    def distances(self, sites: Indices, points: Indices) -> Floats:
        if self.matrix.size <= SMALL_MATRIX:
            return np.ascontiguousarray(self.matrix[np.ix_(points, sites)].T)
        return _transposed_part(self.matrix, indices(points), indices(sites))

    def fingerprint(self) -> str:
        return digest(self.matrix)
