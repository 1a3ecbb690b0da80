"""From data frames to arrays, by the rules that the command has for files."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ballcover.inputs import frame_columns, headers, systems
from ballcover.inputs.axes import (
    Axes,
    axes_for,
    axes_of_columns,
    beside,
    geometry_beside,
    metric_to_read,
)
from ballcover.inputs.columns import choose_coordinates
from ballcover.inputs.frame_columns import has_geometry, is_frame
from ballcover.inputs.joins import Items
from ballcover.inputs.series import items_of, values_for
from ballcover.inputs.values import one_of
from ballcover.model.errors import InputError
from ballcover.model.names import METRIC_ALIASES, METRICS, SCIPY_METRICS
from ballcover.model.options import Metric, Options

__all__ = ["in_axes", "is_frame", "known_metric", "read_frames"]

_WITHOUT_COORDINATES = ("precomputed", "graph")


def known_metric(metric: Any) -> Metric | None:
    if metric is None or callable(metric):
        return metric
    name = METRIC_ALIASES.get(metric, metric) if isinstance(metric, str) else metric
    return one_of("metric", name, METRICS + SCIPY_METRICS)


def read_frames(X: Any, options: Options) -> tuple[Any, Options, Axes]:
    """`X` and `options` with arrays in place of frames, Series and the names of columns.

    A frame settles the metric and the units, unless they are given. Other input passes through.
    """
    metric = known_metric(options.metric)
    if is_frame(X) and not len(X):
        raise InputError("the data frame has no points.")
    points = items_of("point", X)
    if metric == "precomputed":
        axes = Axes(metric)
        is_table = is_frame(X) and np.ndim(options.sites) < 2
        taken = list(X.columns) if is_table else []
        X, argument, sites = _distances(X, options.sites, points)
    else:
        argument = options.sites
        sites = points if argument is None else items_of("site", argument)
        is_implied = metric is None and is_frame(X)
        X, axes = _read(X, metric) if is_frame(X) else (X, Axes(metric or "euclidean"))
        taken = list(axes.columns)
        if argument is not None:
            if is_implied:
                _refuse_places(argument, axes)
            argument = in_axes(argument, axes, "sites")
    values = values_for(options, points, sites, taken)
    units = options.units or axes.units
    return X, replace(options, metric=axes.metric, units=units, sites=argument, **values), axes


def in_axes(rows: Any, axes: Axes, name: str = "X") -> Any:
    """Sites or new points, in the columns and the system of the points that gave `axes`."""
    try:
        if not is_frame(rows):
            return _array_in_axes(rows, axes)
        if not len(rows):
            raise InputError("the data frame has no points.")
        if axes.metric in _WITHOUT_COORDINATES:
            return _read(rows, axes.metric)[0]
        if has_geometry(rows):
            return geometry_beside(frame_columns.geometry_of(rows), axes)
        names = [str(column) for column in rows.columns]
        is_shared = bool(axes.columns) and all(headers.has(names, name) for name in axes.columns)
        X, own = _columns(rows, metric_to_read(axes), axes.columns if is_shared else None)
        return beside(X, own, axes)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _array_in_axes(rows: Any, axes: Axes) -> Any:
    """An array has the terms of X already, unless X was taken from a map to the globe."""
    if not systems.is_projected(axes.system):
        return rows
    try:
        return beside(np.asarray(rows, dtype=float), Axes("euclidean"), axes)
    except InputError:
        raise
    except (TypeError, ValueError):  # the checks of `solve` say what is wrong
        return rows


def _read(frame: Any, metric: Metric | None) -> tuple[Any, Axes]:
    if metric in _WITHOUT_COORDINATES:
        return frame_columns.matrix_of(frame).values, Axes(metric)
    if not has_geometry(frame):
        return _columns(frame, metric)
    geometry = frame_columns.geometry_of(frame)
    axes, _ = axes_for(geometry, metric)
    return axes.coordinates(geometry), axes


def _columns(frame: Any, metric: Metric | None, wanted: Any = None) -> tuple[Any, Axes]:
    columns = frame_columns.columns_of(frame)
    are_numeric = [frame_columns.is_numeric(column) for column in columns]
    choice = choose_coordinates(list(frame.columns), are_numeric, metric, wanted)
    X = frame_columns.stacked([columns[at] for at in choice.positions])
    return X, axes_of_columns(X, choice.columns, choice.metric)


def _refuse_places(sites: Any, axes: Axes) -> None:
    if is_frame(sites) and not axes.is_on_earth:
        own = Axes("euclidean")
        if has_geometry(sites) or not all(name in sites.columns for name in axes.columns):
            own = _read(sites, None)[1]
        if systems.is_geographic(own.system):
            raise InputError(
                "sites has latitudes and longitudes, but X has coordinates in a plane. "
                "Pass metric='geo' if those of X are degrees too."
            )


def _distances(X: Any, sites: Any, points: Items) -> tuple[Any, Any, Items]:
    """X, the `sites` argument, and the sites, under "precomputed"."""
    if is_frame(sites):
        table = frame_columns.sites_table_of(sites)
        rows = getattr(sites, "index", None) if table.row_names is None else table.row_names
        order = slice(None) if rows is None else points.order_in(rows, "sites")
        return _without_columns(X), table.values[order], Items("site", table.column_names)
    if not is_frame(X):
        return X, sites, Items("site")
    if sites is None:
        return frame_columns.matrix_of(X).values, None, points
    if np.ndim(sites) == 2:
        return _without_columns(X), sites, Items("site")
    table = frame_columns.sites_table_of(X)
    labels = table.column_names
    if sites is not True:
        labels = [labels[at] for at in np.ravel(sites) if at in range(len(labels))]
    return table.values, sites, Items("site", labels)


def _without_columns(X: Any) -> Any:
    """Beside a table of distances, a frame only labels the points."""
    return np.empty((len(X), 0)) if is_frame(X) else X
