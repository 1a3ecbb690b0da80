"""What a fitted cover by balls says about new rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from ballcover.api.assigning import anchors
from ballcover.estimators.base import Cover
from ballcover.inputs.problem import EXPONENTS
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.labelling import nearest_holders


class BallCover(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Cover):
    """The objectives whose clusters have a centre and a radius."""

    def _remember(self, X: Any) -> None:
        result = self.result_
        assert result.radii is not None
        self.cluster_centers_ = result.centers
        self.cluster_radii_ = result.radii
        self.center_indices_ = result.center_indices
        self._n_features_out = result.n_clusters
        self._anchors: Any = result.centers
        if result.centers is None:
            self._anchors = anchors(result)

    def transform(self, X: Any) -> Floats:
        """The distance from each row of `X` to each centre."""
        X = self._new_data(X)
        return self._distances(self._anchors, X).T

    def predict(self, X: Any) -> Indices:
        """For each row of `X`, the nearest centre whose ball holds it.

        A row outside the balls goes to the one whose rim is nearest; or gets -1, if `outliers`,
        `penalty` or `serve` let the fit leave points out.
        """
        X = self._new_data(X)
        options = self.result_.options
        is_unlimited = options.penalty is not None or options.serve is not None
        may_leave_out = is_unlimited if options.outliers is None else options.outliers
        blocks = self._blocks(self._anchors, X)
        return np.concatenate([self._label(block, bool(may_leave_out)) for block in blocks])

    def score(self, X: Any, y: None = None) -> float:
        """Minus the objective when the fitted balls shrink or grow to hold every row of `X`."""
        X = self._new_data(X)
        radii = np.zeros(len(self.cluster_radii_))
        for distances in self._blocks(self._anchors, X):
            labels = self._label(distances, may_leave_out=False)
            if (labels < 0).any():
                return -np.inf
            np.maximum.at(radii, labels, distances[labels, np.arange(len(labels))])
        if self._objective == "max":
            return -float(radii.max())
        return -float(
            np.sum(radii ** (self.result_.options.exponent or EXPONENTS[self._objective]))
        )

    def _label(self, distances: Floats, may_leave_out: bool) -> Indices:
        coverage = self.result_.options.coverage
        needed = np.min(coverage) if may_leave_out and coverage is not None else 1
        radii = np.array(self.cluster_radii_)  # a copy, since joblib may load it read-only
        labels = nearest_holders(distances, radii, np.full(distances.shape[1], float(needed)))
        if not may_leave_out and len(radii):
            outside = (labels < 0) & np.isfinite(distances).any(axis=0)
            labels[outside] = (distances[:, outside] - radii[:, None]).argmin(axis=0)
        return labels
