"""The columns of pandas, Polars and GeoPandas frames. None of those is imported here."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ballcover.inputs import headers
from ballcover.inputs.columns import holds_numbers, id_doubt, is_number_type
from ballcover.inputs.quantities import number
from ballcover.inputs.systems import Geometry, system_of
from ballcover.model.errors import InputError
from ballcover.runtime.setup_clock import setup_clock

_TEXT_TYPE = re.compile(r"object|str|large_string", re.I)
_SAMPLE_ROWS = 200


class Distances(NamedTuple):
    values: Any
    # The column that names the rows, if there is one.
    row_names: Any
    column_names: list[Any]


def is_frame(data: Any) -> bool:
    return (hasattr(data, "columns") and hasattr(data, "to_numpy")) or has_geometry(data)


def has_geometry(data: Any) -> bool:
    is_geopandas = any(kind.__module__.startswith("geopandas") for kind in type(data).__mro__)
    return is_geopandas and hasattr(data, "geometry")


def geometry_of(frame: Any) -> Geometry:
    with setup_clock:
        from ballcover.inputs.shapes import one_point_each

    shapes = frame.geometry
    return Geometry(one_point_each(shapes.to_numpy()), system_of(shapes.crs))


def columns_of(frame: Any) -> list[Any]:
    if hasattr(frame, "get_columns"):
        return frame.get_columns()
    return [column for _, column in frame.items()]


def is_numeric(column: Any) -> bool:
    """By its type; or by its cells, since one stray word turns a column of numbers into text."""
    if not _TEXT_TYPE.match(str(column.dtype)):
        return is_number_type(column.dtype)
    cells = [str(cell).strip() for cell in column.head(_SAMPLE_ROWS).to_list()]
    cells = [cell for cell in cells if cell not in ("", "None", "nan", "<NA>")]
    if any(re.fullmatch(r"0[0-9]+", cell) for cell in cells):
        return False
    return holds_numbers(sum(number(cell) is not None for cell in cells), len(cells))


def stacked(columns: list[Any]) -> Any:
    """A cell that is no number is passed on as it is, for the caller's checks to name."""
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


def matrix_of(frame: Any) -> Distances:
    """A square without a first column of names, and its columns in the order of its rows."""
    columns, heads = columns_of(frame), list(frame.columns)
    is_extra = len(columns) == len(frame) + 1 and headers.is_label(str(heads[0]))
    names = None
    if len(columns) > 1 and (is_extra or not is_numeric(columns[0])):
        names, columns, heads = columns[0], columns[1:], heads[1:]
    if not columns:
        raise InputError("the data frame has no columns.")
    rows = list(getattr(frame, "index", ())) if names is None else names.to_list()
    column_of = dict(zip(map(str, heads), columns, strict=True))
    if len(rows) == len(columns) == len(column_of) and set(map(str, rows)) == set(column_of):
        columns, heads = [column_of[str(name)] for name in rows], rows
    return Distances(stacked(columns), names, heads)


def sites_table_of(frame: Any) -> Distances:
    """A column per site, without a first column of names."""
    columns, heads = columns_of(frame), list(frame.columns)
    if not columns:
        raise InputError("the data frame has no columns.")
    labels = [str(head) for head in heads]
    has_names = len(columns) > 1 and (
        not is_numeric(columns[0]) or headers.heads_row_names(labels[0], labels[1:])
    )
    values = stacked(columns[has_names:])
    sites = labels[has_names:]
    doubts = {sites[at]: "has the name of no site" for at in headers.no_sites(sites)}
    # Labels in the index, or mere column numbers, leave no room for a column of ids.
    may_be_ids = isinstance(heads[0], str) and not has_names and values.dtype == float
    if may_be_ids and _has_row_numbers(frame) and (doubt := id_doubt(values[:, 0], values[:, 1:])):
        doubts[labels[0]] = doubt
    for label, doubt in doubts.items():
        raise InputError(
            f"column {label!r} {doubt}, so it may hold no distances. Drop it or make it the index; "
            "or, if it is a site, pass the table as an array."
        )
    return Distances(values, columns[0] if has_names else None, heads[has_names:])


def _has_row_numbers(frame: Any) -> bool:
    return not hasattr(frame, "index") or type(frame.index).__name__ == "RangeIndex"
