"""What every estimator does: check the data, call `solve`, and measure new rows."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import (
    BaseEstimator,
    ClusterMixin,
)
from sklearn.utils import Tags, check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ballcover.api import solve
from ballcover.inputs import data
from ballcover.inputs.frames import coordinates_of, is_frame
from ballcover.inputs.space import known_metric
from ballcover.inputs.values import whole
from ballcover.model.errors import InputError
from ballcover.model.options import Metric
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.runtime.arrays import Floats
from ballcover.runtime.tolerances import COSINE_NOISE
from ballcover.spaces.custom import fitted_parameters
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import NORMS, VectorSpace

# The limit when none is given. It ignores the clock, so that a fit can be repeated.
DEFAULT_WORK_LIMIT = 5000

WITHOUT_COORDINATES = ("precomputed", "graph")


class Cover(ClusterMixin, BaseEstimator):
    """Every parameter but `n_clusters` and `random_state` goes to `solve` under its own name."""

    _objective: str
    metric: Metric

    def _keep(self, arguments: dict[str, Any]) -> None:
        for name in self._get_param_names():
            setattr(self, name, arguments[name])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Cross-validation must cut a square matrix both ways, but not a table of sites.
        square = getattr(self, "sites", None) is None
        tags.input_tags.pairwise = self.metric in WITHOUT_COORDINATES and square
        tags.input_tags.positive_only = self.metric in WITHOUT_COORDINATES
        tags.input_tags.sparse = self.metric == "graph"
        return tags

    def fit(self, X: Any, y: None = None) -> Self:
        """Cluster the rows of `X`. `y` is ignored."""
        options = self.get_params(deep=False)
        k, seed = options.pop("n_clusters"), _seed(options.pop("random_state"))
        k = None if k is None else whole("n_clusters", k, least=1)
        if options["time_limit"] is None and options["work_limit"] is None:
            options["work_limit"] = DEFAULT_WORK_LIMIT
        if self.metric == "precomputed" and np.ndim(options.get("sites")) == 2:
            raise InputError("pass a table of distances to sites as X, with sites=True.")
        metric = known_metric(self.metric) or "euclidean"
        X = self._checked(X, metric, reset=True)
        self.result_ = solve(X, k, self._objective, seed=seed, **options | {"metric": metric})
        self.labels_ = self.result_.labels
        self.inertia_ = self.result_.cost
        self.lower_bound_ = self.result_.lower_bound
        self._metric_parameters = fitted_parameters(X, metric)
        self._remember(X)
        return self

    def _remember(self, X: Any) -> None:
        """Set the attributes that depend on the objective."""
        raise NotImplementedError

    def _checked(self, X: Any, metric: Metric, *, reset: bool) -> Any:
        if metric in ("geo", "haversine") and is_frame(X):
            # As in `solve`, the names say which column is the latitude.
            validate_data(self, X, reset=reset, skip_check_array=True)
            return data.coordinates(check_array(coordinates_of(X, metric)[0]), metric)
        X = validate_data(
            self,
            X,
            reset=reset,
            dtype=np.float64,
            accept_sparse=metric == "graph",
            ensure_all_finite=metric not in WITHOUT_COORDINATES,  # infinity means out of reach
        )
        if metric == "precomputed":
            return data.distance_table(X, "X", of_sites=True)
        return data.edge_lengths(X) if metric == "graph" else data.coordinates(X, metric)

    def _new_data(self, X: Any) -> Any:
        check_is_fitted(self, "result_")
        return self._checked(X, self.result_.options.metric, reset=False)

    def _distances(self, anchors: Any, X: Any) -> Floats:
        """A row per anchor, digit for digit as in `solve`, since points lie right on the rims.

        Anchors are coordinates, or else column or node numbers.
        """
        metric = self.result_.options.metric
        if metric == "precomputed":
            return np.ascontiguousarray(X[:, anchors].T)
        everything = np.arange(len(anchors)), np.arange(X.shape[0])
        if metric == "graph":
            return GraphSpace(X, anchors).distances(*everything)
        if isinstance(metric, str) and metric in NORMS:
            return VectorSpace(X, metric, anchors).distances(*everything)
        table = np.ascontiguousarray(cdist(X, anchors, metric, **self._metric_parameters).T)
        if metric in ("cosine", "correlation"):
            table[table < COSINE_NOISE] = 0.0
        return table

    def _blocks(self, anchors: Any, X: Any) -> Iterator[Floats]:
        """`_distances` for some rows of `X` at a time, in bounded memory."""
        size = X.shape[0] if data.is_sparse(X) else max(64, BLOCK_ENTRIES // max(len(anchors), 1))
        for start in range(0, X.shape[0], size):
            yield self._distances(anchors, X[start : start + size])


def _seed(random_state: Any) -> int:
    """A whole number is the seed itself, so that a fit matches `solve` with that seed."""
    if isinstance(random_state, Integral):
        return whole("random_state", random_state, least=0)
    return int(check_random_state(random_state).randint(2**31 - 1))
