"""Distances given as a table."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ballcover.model.memory import memory_bytes
from ballcover.runtime.arrays import Floats, Indices, all_whole, indices, slices
from ballcover.runtime.jit import kernel
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.fingerprint import digest

# Checking every triangle takes n³ steps, about half a second at this size.
MAX_POINTS_CHECKED = 1500
# Up to this many entries, a kernel would save less time than it takes to load.
SMALL_MATRIX = 1e6
TILE, LARGEST_COPY = 8, 8e8
_TURNING = threading.Lock()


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
def part_of(table: NDArray[Any], lines: Indices, columns: Indices) -> NDArray[Any]:
    part = np.empty((len(lines), len(columns)), table.dtype)
    for line in range(len(lines)):
        row, written = table[lines[line]], part[line]
        for at in range(len(columns)):
            written[at] = row[np.uint64(columns[at])]
    return part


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
        self.sites_are_points, self._entries_read = sites_are_points, 0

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
        self._entries_read += len(sites) * len(points)
        if self._entries_read > self.matrix.size / 8 and (by_site := self._turned()) is not None:
            return part_of(by_site, indices(sites), indices(points))
        return _transposed_part(self.matrix, indices(points), indices(sites))

    def _turned(self) -> Floats | None:
        with _TURNING:
            return self._by_site

    @cached_property
    def _by_site(self) -> Floats | None:
        """A copy with a row per site, which is several times as quick to read; if there is room."""
        if self.matrix.nbytes > min(LARGEST_COPY, memory_bytes() / 8):
            return None
        copy = np.empty((self.n_sites, self.n_points))
        for block in slices(self.n_points, TILE * TILE):  # twice as quick as all at once
            copy[:, block] = self.matrix[block].T
        return copy

    def fingerprint(self) -> str:
        return digest(self.matrix)
