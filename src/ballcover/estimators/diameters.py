"""The estimator whose clusters have no centres."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ballcover.estimators.base import Cover
from ballcover.estimators.reading import WITHOUT_COORDINATES
from ballcover.model.errors import InputError
from ballcover.model.options import Metric
from ballcover.runtime.arrays import Indices, indices
from ballcover.spaces.vectors import NORMS, embed


class MinSumDiameters(Cover):
    """At most `n_clusters` clusters with the least sum of diameters.

    Like `MinSumRadii`, with `cluster_diameters_` in place of the centres and radii.
    """

    _objective = "diameters"

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        metric: Metric = "euclidean",
        outliers: int | str | None = None,
        penalty: ArrayLike | None = None,
        units: str | None = None,
        method: str = "auto",
        guesses: int | None = None,
        polish: bool = True,
        gap: float | str = 0.0,
        time_limit: float | None = None,
        work_limit: float | None = None,
        checkable: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self._keep(locals())

    def _remember(self, X: Any) -> None:
        self.cluster_diameters_ = self.result_.diameters
        by_number = self.result_.metric in WITHOUT_COORDINATES
        self._anchors = np.arange(X.shape[0]) if by_number else X.copy()

    def predict(self, X: Any) -> Indices:
        """For each row of `X`, the label of the nearest training point."""
        X = self._new_data(X)
        return self.labels_[self._nearest(X)]

    def score(self, X: Any, y: None = None) -> float:
        """Minus the sum of diameters of `X` in its predicted clusters, with -1 as one of them."""
        X = self._new_data(X)
        if self.result_.metric in WITHOUT_COORDINATES:
            raise InputError("score needs coordinates. Pass a scoring function of your own.")
        labels = self.labels_[self._nearest(X)]
        clusters = (X[labels == label] for label in np.unique(labels))
        return -float(sum(max(map(np.max, self._blocks(rows, rows))) for rows in clusters))

    def _nearest(self, X: Any) -> Indices:
        metric = self.result_.metric
        if metric == "graph":  # its nodes are the training points
            return np.arange(X.shape[0])
        if metric in NORMS:  # on a sphere, the shortest chord is the shortest arc
            power = {"manhattan": 1, "chebyshev": np.inf}.get(metric, 2)
            return indices(KDTree(embed(self._anchors, metric)).query(embed(X, metric), p=power)[1])
        return np.concatenate([block.argmin(axis=0) for block in self._blocks(self._anchors, X)])
