"""A column of shapes in a text table, as QGIS and PostGIS export them."""

from __future__ import annotations

import numpy as np
import polars as pl

from ballcover.inputs.columns import holds_numbers
from ballcover.inputs.systems import WGS84, Geometry, system_of
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError

_SRID = r"(?i)^SRID=([0-9]{1,9});"
_TEXT = r"(?i)^(SRID=[0-9]+;)?(MULTI)?(POINT|POLYGON|LINESTRING)[ ZM]*\("
_HEX = r"(?i)^010[1-7]0000[0-9A-F]{34,}$"


def holds_shapes(table: Table, at: int) -> bool:
    sample = table.sample(at)
    return holds_numbers(int(sample.str.contains(f"{_TEXT}|{_HEX}").sum()), len(sample))


def geometry_in(table: Table, at: int) -> tuple[Geometry, tuple[str, ...]]:
    """A point for each row. Without an SRID, the shapes are taken to be in degrees."""
    import shapely

    from ballcover.inputs.shapes import one_point_each, polygon_notes

    cells = table.text(at)
    is_hex = cells.str.contains(_HEX).to_numpy()
    written = cells.str.replace(_SRID, "").to_numpy()
    shapes = shapely.from_wkt(np.where(is_hex, "", written), on_invalid="ignore")
    shapes[is_hex] = shapely.from_wkb(written[is_hex], on_invalid="ignore")
    unread = (
        shapely.is_missing(shapes) & ~table.missing(np.full((len(cells), 1), np.nan), [at])[:, 0]
    )
    if unread.any():
        row = int(np.argmax(unread))
        raise InputError(f"{table.where(row, at)} is {cells[row][:40]!r}, which is no whole shape.")
    codes = {*cells.str.extract(_SRID).cast(pl.Int64).drop_nulls(), *shapely.get_srid(shapes)}
    declared = [f"EPSG:{code}" for code in codes if code > 0]
    if len(declared) > 1:
        raise InputError(f"column {table.labels[at]!r} has shapes in several coordinate systems.")
    xy = one_point_each(shapes, lambda row: table.where(row, at))
    return Geometry(xy, system_of(declared[0] if declared else WGS84)), polygon_notes(shapes)
