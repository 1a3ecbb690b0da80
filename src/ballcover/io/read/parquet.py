"""Parquet files, and the shapes of GeoParquet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from ballcover.inputs.geoparquet import declared
from ballcover.inputs.systems import Geometry
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import first_edition, limits
from ballcover.io.read.source import Source
from ballcover.io.read.table import Features, Table
from ballcover.model.errors import InputError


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
    lines = np.arange(1, cells.height + 1)
    table = Table(cells, cells.columns, lines, "row", decimal=options.decimal)
    if not geo or options.columns or options.pairs or not (found := declared(geo, cells.columns)):
        return table
    column, system = found
    if options.edition == 1:
        system = first_edition.geoparquet_system(geo, column)
    return _with_features(table, column, system, geo)


def _with_features(table: Table, column: str, system: str | None, metadata: str) -> Table:
    import shapely

    from ballcover.inputs.shapes import as_shapes, points_of

    stored = table.cells[column]
    shapes = as_shapes(stored.to_list(), table.where)
    xy, rows, notes = points_of(shapes, table.where)
    if stored.dtype != pl.Binary:
        stored = pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary)
    if len(rows) > len(shapes):
        table, stored = replace(table, cells=table.cells[rows], lines=rows + 1), stored[rows]
    features = Features(Geometry(xy, system), (column,), stored, metadata)
    return replace(table, features=features, notes=notes)
