"""Coordinates under one of SciPy's metrics, or under the user's function."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ballcover.model.errors import InputError
from ballcover.model.options import Metric
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.tolerances import COSINE_NOISE
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.fingerprint import digest

TRUE_METRICS = ("canberra", "hamming", "jaccard", "mahalanobis", "minkowski", "seuclidean")


def fitted_parameters(points: Floats, metric: Metric) -> dict[str, Any]:
    """What SciPy would otherwise estimate anew from each block that it is handed."""
    if metric not in ("seuclidean", "mahalanobis"):
        return {}
    if len(points) < 2 or not np.ptp(points, axis=0).all():
        raise InputError(f"metric {metric!r} needs every column to vary.")
    if metric == "seuclidean":
        return {"V": points.var(axis=0, ddof=1)}
    covariance = np.atleast_2d(np.cov(points.T))
    if np.linalg.matrix_rank(covariance) < len(covariance):
        raise InputError("metric 'mahalanobis' needs columns that are linearly independent.")
    return {"VI": np.linalg.inv(covariance)}


class CustomSpace(LocalSpace):
    """A function is called as `metric(point, site)`. Nothing is assumed of it but its sign."""

    def __init__(self, points: Floats, metric: Metric, sites: Floats | None = None) -> None:
        self.metric = metric
        self.points = points
        self.sites = points if sites is None else sites
        self.sites_are_points = sites is None
        self.n_points, self.n_sites = len(self.points), len(self.sites)
        self.steps_per_distance = 5000.0 if callable(metric) else 10.0 + 2 * points.shape[1]
        self._parameters = fitted_parameters(points, metric)

    @property
    def is_metric(self) -> bool:
        return self.metric in TRUE_METRICS

    def distances(self, sites: Indices, points: Indices) -> Floats:
        table = cdist(self.points[points], self.sites[sites], self.metric, **self._parameters).T
        if self.metric in ("cosine", "correlation"):
            table[table < COSINE_NOISE] = 0.0
        if not (table >= 0).all():
            site, point = np.argwhere(~(table >= 0))[0]
            raise InputError(
                f"the metric gave {table[site, point]} from row {points[point]} to row "
                f"{sites[site]}; a distance must be a number, 0 or more."
            )
        return np.ascontiguousarray(table)

    def fingerprint(self) -> str:
        return digest(self.points) if self.sites_are_points else digest(self.points, self.sites)

    def site_coordinates(self, sites: Indices) -> Floats:
        return self.sites[sites]
