"""GeoPackage, in the input's own coordinate system: layers of points, centres and circles."""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import pyproj
import shapely
from pyogrio import errors, raw

from ballcover.io.dataset import Dataset
from ballcover.io.write import cells, shapes, tables
from ballcover.io.write.atomic import replacing
from ballcover.io.write.cover import Cover


def write_geopackage(path: Path, dataset: Dataset, covers: Sequence[Cover]) -> None:
    own, system = shapes.of_rows(dataset)
    layers = {"points": (shapes.attributes(dataset, covers), own)}
    if placed := [cover for cover in covers if cover.result.centers is not None]:
        clusters = tables.clusters(placed, dataset.columns)
        layers["centers"] = clusters, shapes.in_own_system(shapes.centers(placed), dataset)
        layers["circles"] = clusters, shapes.in_own_system(shapes.balls(placed), dataset)
    # GDAL reads meaning into a path, such as an archive or an address, so it gets a plain one.
    with replacing(path) as draft, TemporaryDirectory() as scratch:
        file = Path(scratch) / "plan.gpkg"
        try:
            for name, (table, geometries) in layers.items():
                _write_layer(file, name, table, geometries, system)
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise OSError(str(error).rstrip(".")) from None
        shutil.copyfile(file, draft)


def _write_layer(
    file: Path, name: str, table: pl.DataFrame, geometries: shapes.Geometries, system: str | None
) -> None:
    # SQLite tells no two names apart by their case.
    table = cells.flat(tables.beside(table[:, :1], table[:, 1:]))
    kinds = {shape.geom_type for shape in geometries if shape is not None}
    kind = "MultiPolygon" if name == "circles" else kinds.pop() if len(kinds) == 1 else "Unknown"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        raw.write(
            str(file),
            shapely.to_wkb(geometries, output_dimension=2),
            [_field(column) for column in table],
            table.columns,
            [column.is_null().to_numpy() for column in table],
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=system and _for_gdal(system),
            promote_to_multi=kind == "MultiPolygon",
            layer_options={
                "FID": tables.unused("fid", table.columns),
                "GEOMETRY_NAME": tables.unused("geom", table.columns),
            },
        )


def _for_gdal(system: str) -> str:
    """Given the newer WKT, GDAL takes a UTM zone in feet for the standard one in metres."""
    try:
        return pyproj.CRS(system).to_wkt("WKT1_GDAL") or system
    except pyproj.exceptions.CRSError:  # the older cannot express it
        return system


def _field(column: pl.Series) -> Any:
    """The values in a type that GDAL has. A mask says which are null."""
    kind = column.dtype
    if kind.is_float() or kind == pl.Boolean or (kind.is_integer() and _fits(column)):
        return column.fill_null(strategy="zero").to_numpy()
    if kind == pl.Date or (isinstance(kind, pl.Datetime) and kind.time_zone is None):
        return column.to_numpy()
    return column.cast(pl.String).to_numpy()


def _fits(column: pl.Series) -> bool:
    return column.dtype not in (pl.UInt64, pl.Int128)
