"""Fits that are right, and yet probably not what was wanted."""

from __future__ import annotations

import warnings
from typing import Any

from ballcover.describe import cures, lopsided
from ballcover.inputs import headers
from ballcover.model.result import Result

# This function, `fit`, and then its caller.
_CALLER = 3
_CURES = {
    "squared": "MinSumSquaredRadii",
    "max": "KCenter",
    "capacity": "capacity",
    "outliers": "outliers",
}


def warn_of_degrees(X: Any, metric: Any) -> None:
    found = {axis for name in getattr(X, "columns", ()) for axis in headers.axes(str(name))}
    in_degrees = getattr(getattr(X, "crs", None), "is_geographic", False)
    if metric == "euclidean" and (in_degrees or found >= {"latitude", "longitude"}):
        warnings.warn(
            "X has latitudes and longitudes, which metric='euclidean' takes for coordinates in a "
            "plane. Pass metric='geo' for distances on the globe.",
            UserWarning,
            stacklevel=_CALLER,
        )


def warn_of_one_big_cluster(result: Result) -> None:
    if not (finding := lopsided(result)):
        return
    warnings.warn(
        f"{finding} This objective favours that where no gaps set the groups apart. "
        f"Try {cures(result, _CURES)}; or KMeans, if the groups overlap.",
        UserWarning,
        stacklevel=_CALLER,
    )
