"""Distances given as a table."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, all_whole
from ballcover.runtime.jit import kernel
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.fingerprint import digest

# Checking every triangle takes n³ steps, about half a second at this size.
MAX_POINTS_CHECKED = 1500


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
        return np.ascontiguousarray(self.matrix[np.ix_(points, sites)].T)

    def fingerprint(self) -> str:
        return digest(self.matrix)
