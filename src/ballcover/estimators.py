"""`solve` as scikit-learn estimators."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags, check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ballcover.api import solve
from ballcover.arrays import Floats, Indices, indices
from ballcover.checks import data
from ballcover.checks.problem import EXPONENTS
from ballcover.checks.space import known_metric
from ballcover.checks.values import whole
from ballcover.errors import InputError
from ballcover.frames import coordinates_of, is_frame
from ballcover.labelling import nearest_holders
from ballcover.options import Metric
from ballcover.spaces.base import BLOCK_ENTRIES
from ballcover.spaces.custom import fitted_parameters
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import NORMS, VectorSpace, embed
from ballcover.tolerances import COSINE_NOISE

# The limit when none is given. It ignores the clock, so that a fit can be repeated.
DEFAULT_WORK_LIMIT = 5000

WITHOUT_COORDINATES = ("precomputed", "graph")


class _Cover(ClusterMixin, BaseEstimator):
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


class _BallCover(ClassNamePrefixFeaturesOutMixin, TransformerMixin, _Cover):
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
            sites = result.options.sites
            self._anchors = (sites if np.ndim(sites) == 1 else np.arange(X.shape[1]))[
                result.center_indices
            ]

    def transform(self, X: Any) -> Floats:
        """The distance from each row of `X` to each centre."""
        X = self._new_data(X)
        return self._distances(self._anchors, X).T

    def predict(self, X: Any) -> Indices:
        """For each row of `X`, the nearest centre whose ball holds it.

        A row outside the balls goes to the one whose rim is nearest; or gets -1, if `outliers`
        or `penalty` let the fit leave points out.
        """
        X = self._new_data(X)
        options = self.result_.options
        may_leave_out = (
            options.penalty is not None if options.outliers is None else options.outliers
        )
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


class MinSumRadii(_BallCover):
    """At most `n_clusters` balls with the least sum of radii, and a bound on the best possible.

    `n_clusters` and `random_state` are `k` and `seed` of `ballcover.solve`, which describes the
    other parameters. With neither `time_limit` nor `work_limit`, the work limit is 5,000.

    Attributes:
        labels_: The cluster of each training row, or -1 for one left out.
        inertia_: The cost of the cover.
        lower_bound_: No cover costs less than this.
        result_: The whole `Result`, with its certificate.
        cluster_centers_: Coordinates of the centres; None for a matrix or a graph.
        cluster_radii_: The radius of each ball.
        center_indices_: Rows of `sites` or else of `X`; None for free centres.
    """

    _objective = "radii"

    def __init__(
        self,
        n_clusters: int | None = 8,
        *,
        metric: Metric = "euclidean",
        centers: str = "points",
        sites: Any = None,
        exponent: float | None = None,
        opening_cost: ArrayLike | None = None,
        max_radius: ArrayLike | None = None,
        outliers: int | None = None,
        penalty: ArrayLike | None = None,
        min_size: ArrayLike | None = None,
        coverage: ArrayLike | None = None,
        method: str = "auto",
        guesses: int | None = None,
        polish: bool = True,
        gap: float = 0.0,
        time_limit: float | None = None,
        work_limit: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self._keep(locals())


class MinSumSquaredRadii(_BallCover):
    """At most `n_clusters` balls with the least sum of squared radii. Otherwise `MinSumRadii`."""

    _objective = "squared"

    def __init__(
        self,
        n_clusters: int | None = 8,
        *,
        metric: Metric = "euclidean",
        centers: str = "points",
        sites: Any = None,
        opening_cost: ArrayLike | None = None,
        max_radius: ArrayLike | None = None,
        outliers: int | None = None,
        penalty: ArrayLike | None = None,
        min_size: ArrayLike | None = None,
        coverage: ArrayLike | None = None,
        method: str = "auto",
        guesses: int | None = None,
        polish: bool = True,
        gap: float = 0.0,
        time_limit: float | None = None,
        work_limit: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self._keep(locals())


class KCenter(_BallCover):
    """At most `n_clusters` balls with the least largest radius. Otherwise like `MinSumRadii`."""

    _objective = "max"

    def __init__(
        self,
        n_clusters: int | None = 8,
        *,
        metric: Metric = "euclidean",
        sites: Any = None,
        max_radius: ArrayLike | None = None,
        outliers: int | None = None,
        coverage: ArrayLike | None = None,
        method: str = "auto",
        polish: bool = True,
        gap: float = 0.0,
        time_limit: float | None = None,
        work_limit: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self._keep(locals())


class MinSumDiameters(_Cover):
    """At most `n_clusters` clusters with the least sum of diameters.

    Like `MinSumRadii`, with `cluster_diameters_` in place of the centres and radii.
    """

    _objective = "diameters"

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        metric: Metric = "euclidean",
        outliers: int | None = None,
        penalty: ArrayLike | None = None,
        method: str = "auto",
        guesses: int | None = None,
        polish: bool = True,
        gap: float = 0.0,
        time_limit: float | None = None,
        work_limit: float | None = None,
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
        return self.labels_[self._nearest(self._new_data(X))]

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


def _seed(random_state: Any) -> int:
    """A whole number is the seed itself, so that a fit matches `solve` with that seed."""
    if isinstance(random_state, Integral):
        return whole("random_state", random_state, least=0)
    return int(check_random_state(random_state).randint(2**31 - 1))
