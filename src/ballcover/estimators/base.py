"""What every estimator does: check the data, call `solve`, and measure new rows."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import fields, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from ballcover.api import solve
from ballcover.estimators.doubts import warn_of_degrees, warn_of_one_big_cluster
from ballcover.estimators.reading import WITHOUT_COORDINATES, new_data, training_data
from ballcover.inputs import data
from ballcover.inputs.axes import Axes
from ballcover.inputs.frames import known_metric
from ballcover.inputs.values import whole
from ballcover.model.options import Metric, Options
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.runtime.arrays import Floats
from ballcover.runtime.tolerances import COSINE_NOISE
from ballcover.spaces.custom import fitted_parameters
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import NORMS, VectorSpace

# The limit when none is given. It ignores the clock, so that a fit can be repeated.
DEFAULT_WORK_LIMIT = 5000


class Cover(ClusterMixin, BaseEstimator):
    """Every parameter but `n_clusters` and `random_state` goes to `solve` under its own name."""

    _objective: str
    metric: Metric

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        """The parameters of our own class. A user's subclass may have more of them, or fewer."""
        ours = next(kind for kind in reversed(cls.__mro__) if "_objective" in vars(kind))
        return {name: p.default for name, p in inspect.signature(ours).parameters.items()}

    def _keep(self, arguments: dict[str, Any]) -> None:
        for name in self._defaults():
            setattr(self, name, arguments[name])

    def __getstate__(self) -> dict[str, Any]:
        """A large proof would dwarf the model. `result_.save_proof` keeps it."""
        state = dict(super().__getstate__())
        if result := state.get("result_"):
            state["result_"] = replace(result, certificate=result.certificate.light())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release had fewer parameters."""
        super().__setstate__(self._defaults() | state)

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
        arguments = {name: getattr(self, name) for name in self._defaults()}
        k, seed = arguments.pop("n_clusters"), _seed(arguments.pop("random_state"))
        k = None if k is None else whole("n_clusters", k, least=1)
        if arguments["time_limit"] is None and arguments["work_limit"] is None:
            arguments["work_limit"] = DEFAULT_WORK_LIMIT
        metric = arguments["metric"] = known_metric(self.metric) or "euclidean"
        warn_of_degrees(X, metric)
        asked = {f.name: arguments.pop(f.name) for f in fields(Options) if f.name in arguments}
        X, options, self._axes = training_data(self, X, Options(k, self._objective, **asked))
        self.result_ = solve(X, seed=seed, **vars(options), **arguments)
        self.labels_ = self.result_.labels
        self.inertia_ = self.result_.cost
        self.lower_bound_ = self.result_.lower_bound
        self._metric_parameters = fitted_parameters(X, metric)
        self._remember(X)
        warn_of_one_big_cluster(self.result_)
        return self

    def _remember(self, X: Any) -> None:
        """Set the attributes that depend on the objective."""
        raise NotImplementedError

    def _new_data(self, X: Any) -> Any:
        check_is_fitted(self, "result_")
        return new_data(self, X, getattr(self, "_axes", None) or Axes(self.result_.options.metric))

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
            return VectorSpace(X, metric, anchors, self.result_.options.units).distances(
                *everything
            )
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
