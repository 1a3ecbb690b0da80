"""Parquet files, and the points of GeoParquet."""

from __future__ import annotations

import json
import struct
from typing import Any

import numpy as np
import polars as pl

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import limits
from ballcover.io.read.source import Source
from ballcover.io.read.table import Geometry, Table
from ballcover.model.errors import InputError

# Well-known binary: a byte order, a type, then x and y. The type is 1, 1001 with z, and so on.
_WKB_POINT_SIZE = 21


def read_parquet(source: Source, options: ReadOptions) -> Table:
    try:
        with source.open() as stream:
            scan = pl.scan_parquet(stream)
            count = scan.select(pl.len()).collect().item()
            limits.require_shape(count, len(scan.collect_schema()))
            cells = scan.collect()
        with source.open() as stream:
            geo = pl.read_parquet_metadata(stream).get("geo")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("it is not a Parquet file, or it is damaged or cut short.") from None
    if not cells.height:
        raise InputError("there are no points: it has no rows.")
    geometry = _geometry(cells, geo) if geo and not options.columns else None
    lines = np.arange(1, cells.height + 1)
    return Table(cells, cells.columns, lines, "row", decimal=options.decimal, geometry=geometry)


def _geometry(cells: pl.DataFrame, metadata: str) -> Geometry | None:
    try:
        geo = json.loads(metadata)
        name = geo["primary_column"]
        if name not in cells.columns:
            return None
        # No entry means longitude and latitude, but null means unknown.
        is_geographic = _is_geographic(geo["columns"][name].get("crs", {"type": "GeographicCRS"}))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("its GeoParquet metadata is damaged.") from None
    points = [_point(shape, row) for row, shape in enumerate(cells[name].to_list(), 1)]
    return Geometry(np.array(points, dtype=float), is_geographic, (name,))


def _is_geographic(crs: Any) -> bool:
    if crs is None:
        return False
    inner = crs.get("source_crs") or next(iter(crs.get("components", [])), None)
    return _is_geographic(inner) if inner else crs["type"] == "GeographicCRS"


def _point(shape: Any, row: int) -> tuple[float, ...]:
    if shape is None:
        return np.nan, np.nan
    if isinstance(shape, dict) and {"x", "y"} <= set(shape):
        return shape["x"], shape["y"]
    if isinstance(shape, bytes) and len(shape) >= _WKB_POINT_SIZE:
        kind, *point = struct.unpack_from("<Idd" if shape[0] else ">Idd", shape, 1)
        if kind in (1, 1001, 2001, 3001, 0x80000001):
            return tuple(point)
    raise InputError(f"the geometry of row {row} is not a point. Save the centroids instead.")
