"""Values per point or per site, from a pandas Series in any order or from a frame's column."""

from __future__ import annotations

from collections.abc import Container, Iterator
from typing import Any

from ballcover.inputs import headers
from ballcover.inputs.frame_columns import is_frame
from ballcover.inputs.joins import Items
from ballcover.inputs.quantities import is_quantity
from ballcover.inputs.values import flags
from ballcover.model.errors import InputError
from ballcover.model.options import PER_POINT, PER_SITE, Options


def items_of(noun: str, data: Any) -> Items:
    if not is_frame(data):
        return Items(noun)
    return Items(noun, getattr(data, "index", None), data if hasattr(data, "columns") else None)


def values_in_order(X: Any, options: Options) -> dict[str, Any]:
    """`values_for`, for callers that take every column of `X` as it is."""
    points = items_of("point", X)
    sites = points if options.sites is None else items_of("site", options.sites)
    columns = list(getattr(points.frame, "columns", ()))
    if options.sites is True and columns:
        sites = Items("site", columns)
    return values_for(options, points, sites, columns)


def values_for(
    options: Options, points: Items, sites: Items, taken: Container[Any]
) -> dict[str, Any]:
    """Each option that is a Series or names a column, as an array in the order of its items.

    `taken` are the columns of the points' frame that X is made of.
    """
    found = {}
    for name, value, items in _per_item(options, points, sites):
        if isinstance(value, str) and value in getattr(items.frame, "columns", ()):
            # `verify` is not told the column's name, and would read it as a part of X.
            if items is points and value in taken:
                raise InputError(
                    f"column {value!r} would be both {name} and a part of X. "
                    "Drop it from the frame, and pass the column itself."
                )
            column = items.frame[value]
            found[name] = flags(name, _texts(column)) if name == "required" else column.to_numpy()
        elif isinstance(value, str) and items.frame is not None and not is_quantity(value):
            columns = headers.listing([str(column) for column in items.frame.columns])
            raise InputError(
                f"{name} is {value!r:.60}, which is no number or column of: {columns}."
            )
        elif _is_series(value) and not (name == "required" and value.dtype.kind in "iu"):
            found[name] = value.to_numpy()[items.order_in(value.index, name)]
    return found


def _per_item(options: Options, points: Items, sites: Items) -> Iterator[tuple[str, Any, Items]]:
    for name in (*PER_POINT, *PER_SITE, "required"):
        yield name, getattr(options, name), points if name in PER_POINT else sites


def _is_series(value: Any) -> bool:
    is_pandas = type(value).__module__.startswith("pandas")
    return is_pandas and hasattr(value, "index") and getattr(value, "ndim", None) == 1


def _texts(column: Any) -> list[str]:
    cells = (str(cell) for cell in column.to_list())
    return ["" if cell in ("None", "nan", "<NA>") else cell for cell in cells]
