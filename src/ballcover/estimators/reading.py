"""An estimator's data as arrays.

As elsewhere in scikit-learn, every column is a coordinate. Only a frame of places, by its metric
or by its geometry, is read as `solve` would read it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from ballcover.inputs import data
from ballcover.inputs.axes import Axes
from ballcover.inputs.columns import ON_SPHERE
from ballcover.inputs.frame_columns import has_geometry
from ballcover.inputs.frames import in_axes, is_frame, read_frames
from ballcover.inputs.series import values_in_order
from ballcover.model.errors import InputError
from ballcover.model.options import Metric, Options

WITHOUT_COORDINATES = ("precomputed", "graph")


def training_data(estimator: Any, X: Any, options: Options) -> tuple[Any, Options, Axes]:
    """`X` and `options` without frames, and the axes in which to read new rows."""
    metric = options.metric
    if metric == "precomputed" and np.ndim(options.sites) == 2:
        raise InputError("pass a table of distances to sites as X, with sites=True.")
    if _has_places(X, metric):
        validate_data(estimator, X, skip_check_array=True)
        X, options, axes = read_frames(X, options)
        return data.coordinates(check_array(X), metric), options, axes
    options = replace(options, **values_in_order(X, options))
    if is_frame(X) and is_frame(options.sites) and {*X.columns} <= {*options.sites.columns}:
        options = replace(options, sites=options.sites[list(X.columns)].to_numpy())
    return _every_column(estimator, X, metric, reset=True), options, Axes(metric)


def new_data(estimator: Any, X: Any, axes: Axes) -> Any:
    if _has_places(X, axes.metric) or axes.system is not None:
        return data.coordinates(check_array(in_axes(X, axes)), axes.metric)
    return _every_column(estimator, X, axes.metric, reset=False)


def _has_places(X: Any, metric: Metric) -> bool:
    return is_frame(X) and (metric in ON_SPHERE or has_geometry(X))


def _every_column(estimator: Any, X: Any, metric: Metric, *, reset: bool) -> Any:
    X = validate_data(
        estimator,
        X,
        reset=reset,
        dtype=np.float64,
        accept_sparse=metric == "graph",
        ensure_all_finite=metric not in WITHOUT_COORDINATES,  # infinity means out of reach
    )
    if metric == "precomputed":
        return data.distance_table(X, "X", of_sites=True)
    return data.edge_lengths(X) if metric == "graph" else data.coordinates(X, metric)
