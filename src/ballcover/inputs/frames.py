"""Coordinates from pandas, Polars and GeoPandas frames. None of them is imported here."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ballcover.inputs import headers
from ballcover.inputs.columns import ON_SPHERE, choose_coordinates, holds_numbers, is_number_type
from ballcover.model.errors import InputError
from ballcover.model.options import Metric

_TEXT_TYPE = re.compile(r"object|str|large_string", re.I)
_SAMPLE_ROWS = 200


def is_frame(data: Any) -> bool:
    return (hasattr(data, "columns") and hasattr(data, "to_numpy")) or _has_geometry(data)


def coordinates_of(frame: Any, metric: Metric | None) -> tuple[Any, Metric]:
    """The frame's coordinates, and `metric` or else the one that its columns imply.

    A cell that is no number is passed on as it is, for the caller's checks to name.
    """
    if not len(frame):
        raise InputError("the data frame has no points.")
    if metric in ("precomputed", "graph"):
        return _distances(frame), metric
    if _has_geometry(frame):
        return _geometry(frame.geometry, metric)
    columns = _columns(frame)
    choice = choose_coordinates(list(frame.columns), [_is_numeric(c) for c in columns], metric)
    return _stacked([columns[at] for at in choice.positions]), choice.metric


def aligned(sites: Any, points: Any) -> Any:
    """`sites` in the coordinate system or the column order of `points`, if both are frames."""
    if not is_frame(sites) or not is_frame(points):
        return sites
    if _has_geometry(sites) or _has_geometry(points):
        if getattr(sites, "crs", None) and getattr(points, "crs", None):
            return sites.to_crs(points.crs)
        return sites
    shared = [name for name in points.columns if name in sites.columns]
    if len(set(shared)) == len(shared):
        return sites[shared + [name for name in sites.columns if name not in shared]]
    return sites


def _has_geometry(data: Any) -> bool:
    is_geopandas = any(kind.__module__.startswith("geopandas") for kind in type(data).__mro__)
    return is_geopandas and hasattr(data, "geometry")


def _geometry(shapes: Any, metric: Metric | None) -> tuple[Any, Metric]:
    """A geographic coordinate system means "geo"; a projected one, or none, "euclidean"."""
    is_absent = np.asarray(shapes.isna() | shapes.is_empty)
    if (others := np.asarray(shapes.geom_type != "Point") & ~is_absent).any():
        row = int(np.argmax(others))
        raise InputError(
            f"row {row} is a {shapes.iloc[row].geom_type}, not a point. Pass the frame's .centroid."
        )
    crs = shapes.crs
    is_geographic = crs is not None and crs.is_geographic
    if crs is not None and (is_geographic or metric in ON_SPHERE) and not _is_in_degrees(crs):
        shapes = shapes.to_crs(4326)
    points = np.full((len(shapes), 2), np.nan)
    points[~is_absent] = shapes[~is_absent].get_coordinates().to_numpy()
    if not is_geographic and metric not in ON_SPHERE:
        return points, metric or "euclidean"
    places = points[:, ::-1]
    return np.radians(places) if metric == "haversine" and crs else places, metric or "geo"


def _is_in_degrees(crs: Any) -> bool:
    from_greenwich = crs.is_geographic and crs.prime_meridian.longitude == 0
    return bool(from_greenwich and crs.axis_info[0].unit_name.lower().startswith("degree"))


def _columns(frame: Any) -> list[Any]:
    if hasattr(frame, "get_columns"):
        return frame.get_columns()
    return [column for _, column in frame.items()]


def _is_numeric(column: Any) -> bool:
    """By its type; or by its cells, since one stray word turns a column of numbers into text."""
    if not _TEXT_TYPE.match(str(column.dtype)):
        return is_number_type(column.dtype)
    cells = [str(cell).strip() for cell in column.head(_SAMPLE_ROWS).to_list()]
    cells = [cell for cell in cells if cell not in ("", "None", "nan", "<NA>")]
    if any(re.fullmatch(r"0[0-9]+", cell) for cell in cells):
        return False
    return holds_numbers(sum(map(_is_float, cells)), len(cells))


def _is_float(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _stacked(columns: list[Any]) -> Any:
    return np.column_stack([_values(column) for column in columns])


def _values(column: Any) -> Any:
    if is_number_type(column.dtype):
        if hasattr(column, "cast"):
            return column.cast(float).to_numpy()
        return column.to_numpy(dtype=float, na_value=np.nan)
    cells = np.fromiter(column.to_list(), dtype=object)
    try:
        return cells.astype(float)
    except (TypeError, ValueError):
        return cells


def _distances(frame: Any) -> Any:
    """The matrix without a first column of names, and its columns in the order of its rows."""
    columns, heads = _columns(frame), list(frame.columns)
    rows = list(getattr(frame, "index", ()))
    is_extra = len(columns) == len(frame) + 1 and headers.is_label(str(heads[0]))
    if len(columns) > 1 and (is_extra or not _is_numeric(columns[0])):
        rows, columns, heads = columns[0].to_list(), columns[1:], heads[1:]
    if not columns:
        raise InputError("the data frame has no columns.")
    column_of = dict(zip(map(str, heads), columns, strict=True))
    if len(rows) == len(columns) == len(column_of) and set(map(str, rows)) == set(column_of):
        columns = [column_of[str(name)] for name in rows]
    return _stacked(columns)
