"""Distances as a diameter reads them, for input that is not a metric."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.base import LocalSpace


class Separations(LocalSpace):
    """The longer direction between two points, and 0 from a point to itself.

    Under these, a cluster lies in a ball as large as its diameter around any of its points. So a
    bound on the sum of radii is also one on the sum of diameters.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self.n_points = self.n_sites = space.n_points
        self.sites_are_points = True
        self.steps_per_distance = 2 * space.steps_per_distance

    @property
    def is_metric(self) -> bool:
        return False

    def distances(self, sites: Indices, points: Indices) -> Floats:
        table = self._space.distances(sites, points)
        np.maximum(table, self._space.distances(points, sites).T, out=table)
        table[sites[:, None] == points] = 0.0
        return table

    def fingerprint(self) -> str:
        return self._space.fingerprint()
