"""The estimators whose clusters are balls, and the parameters that each takes."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ballcover.estimators.balls import BallCover
from ballcover.model.options import Metric


class MinSumRadii(BallCover):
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
        outliers: int | str | None = None,
        penalty: ArrayLike | None = None,
        min_size: ArrayLike | None = None,
        coverage: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        serve: float | str | None = None,
        required: ArrayLike | None = None,
        min_radius: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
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


class MinSumSquaredRadii(BallCover):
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
        outliers: int | str | None = None,
        penalty: ArrayLike | None = None,
        min_size: ArrayLike | None = None,
        coverage: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        serve: float | str | None = None,
        required: ArrayLike | None = None,
        min_radius: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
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


class KCenter(BallCover):
    """At most `n_clusters` balls with the least largest radius. Otherwise like `MinSumRadii`."""

    _objective = "max"

    def __init__(
        self,
        n_clusters: int | None = 8,
        *,
        metric: Metric = "euclidean",
        centers: str = "points",
        sites: Any = None,
        max_radius: ArrayLike | None = None,
        outliers: int | str | None = None,
        min_size: ArrayLike | None = None,
        coverage: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        serve: float | str | None = None,
        required: ArrayLike | None = None,
        min_radius: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        units: str | None = None,
        method: str = "auto",
        polish: bool = True,
        gap: float | str = 0.0,
        time_limit: float | None = None,
        work_limit: float | None = None,
        checkable: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self._keep(locals())
