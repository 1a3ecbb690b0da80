"""Points with coordinates, under a norm or on a sphere."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.model.space import Level
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces import norms
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.cells import MAX_DIMENSION, ZOrder, build_levels
from ballcover.spaces.fingerprint import digest

NORMS = {
    "euclidean": norms.EUCLIDEAN,
    "manhattan": norms.MANHATTAN,
    "chebyshev": norms.CHEBYSHEV,
    "angular": norms.ARC,
    "geo": norms.ARC,
    "haversine": norms.ARC,
}

# With fewer sites than this, pricing them all is quicker than walking down the cells.
MIN_SITES_FOR_CELLS = 2000


def embed(coordinates: Floats, metric: str) -> Floats:
    """The vectors that the kernels read: unit vectors where distance is an arc."""
    if metric == "angular":
        scaled = coordinates / np.maximum(coordinates.max(1), -coordinates.min(1))[:, None]
        scaled /= np.sqrt(np.einsum("ij,ij->i", scaled, scaled))[:, None]
        return scaled
    if metric in ("geo", "haversine"):
        quarter = 90.0 if metric == "geo" else np.pi / 2
        latitude, longitude = coordinates.T
        # Every way to write a pole, or a place on the date line, must give the same vector.
        longitude = np.where(longitude >= 2 * quarter, longitude - 4 * quarter, longitude)
        at_pole = np.abs(latitude) == quarter
        if metric == "geo":
            latitude, longitude = np.radians(latitude), np.radians(longitude)
        ring = np.where(at_pole, 0.0, np.cos(latitude))
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        )
    # A read-only array would make Numba compile every kernel a second time.
    return np.require(coordinates, float, ["C", "W"])


class VectorSpace(LocalSpace):
    """Coordinates under one of `NORMS`. Without `sites`, the points are the sites."""

    def __init__(self, points: Floats, metric: str, sites: Floats | None = None) -> None:
        self.metric = metric
        self.points = points
        self.sites = points if sites is None else sites
        self.sites_are_points = sites is None
        self.n_points, self.n_sites = len(self.points), len(self.sites)
        self.vectors = embed(points, metric)
        self.site_vectors = self.vectors if sites is None else embed(sites, metric)
        self.norm = NORMS[metric]
        self.unit = EARTH_RADIUS_KM if metric == "geo" else 1.0
        self.dimension = self.vectors.shape[1]
        self.steps_per_distance = 1 + self.dimension / 6 + (4 if self.norm == norms.ARC else 0)
        self._levels: list[Level] | None = None

    @property
    def is_metric(self) -> bool:
        return True

    def distances(self, sites: Indices, points: Indices) -> Floats:
        return norms.pairwise(
            self.site_vectors,
            np.ascontiguousarray(sites, np.int64),
            self.vectors,
            np.ascontiguousarray(points, np.int64),
            self.norm,
            self.unit,
        )

    def fingerprint(self) -> str:
        return digest(self.points) if self.sites_are_points else digest(self.points, self.sites)

    def site_coordinates(self, sites: Indices) -> Floats:
        return self.sites[sites]

    @cached_property
    def _curve(self) -> ZOrder:
        return ZOrder(self.vectors)

    @cached_property
    def _site_curve(self) -> ZOrder:
        return self._curve if self.sites_are_points else ZOrder(self.site_vectors)

    def cells(self, run: Run) -> list[Level]:
        if self.dimension > MAX_DIMENSION or self.n_sites < MIN_SITES_FOR_CELLS:
            return []
        if self._levels is None:
            self._levels = build_levels(self._site_curve, self._farthest_members, run)
        return self._levels

    def _farthest_members(self, leaders: Indices, order: Indices, bounds: Indices) -> Floats:
        return norms.farthest_members(
            self.site_vectors, leaders, order, bounds, self.norm, self.unit
        )

    def net(self, count: int, run: Run) -> Indices:
        if self.dimension > MAX_DIMENSION or count >= self.n_points:
            return super().net(count, run)
        return self._curve.leaders(self._curve.bounds(count))

    def site_net(self, count: int, run: Run) -> Indices:
        if self.dimension > MAX_DIMENSION or count >= self.n_sites:
            return super().site_net(count, run)
        return self._site_curve.leaders(self._site_curve.bounds(count))
