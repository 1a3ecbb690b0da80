"""GeoParquet, for an input that came with geometry. It keeps the shapes and their system."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl
import pyproj
import shapely

from ballcover.io.dataset import Dataset
from ballcover.io.write import shapes, tables
from ballcover.io.write.cells import Sheet
from ballcover.io.write.cover import Cover


def with_geometry(
    sheets: dict[str, Sheet], dataset: Dataset, covers: Sequence[Cover]
) -> dict[str, Sheet]:
    """The sheets of the points and of the clusters, as GeoParquet. A cluster is its centre."""
    points, clusters, system = sheets["points"], sheets["clusters"], dataset.axes.system
    if dataset.geo_metadata:
        geo = json.loads(dataset.geo_metadata)
        for column in geo["columns"].values():
            column.pop("bbox", None)  # in a folder, that of only one of the files
        points = replace(points, metadata={"geo": json.dumps(geo)})
    else:
        points = _with_column(points, *shapes.of_rows(dataset))
    if system and covers and covers[0].result.centers is not None:
        centers = shapes.in_own_system(shapes.centers(covers), dataset)
        clusters = _with_column(clusters, centers, system)
    return {"points": points, "clusters": clusters}


def _with_column(sheet: Sheet, geometries: shapes.Geometries, system: str | None) -> Sheet:
    name = tables.unused("geometry", sheet.table.columns)
    column = pl.Series(name, shapely.to_wkb(geometries, flavor="iso").tolist(), pl.Binary)
    # No "crs" would mean longitude and latitude; null means unknown.
    crs: Any = system and pyproj.CRS(system).to_json_dict()
    described = {"encoding": "WKB", "geometry_types": [], "crs": crs}
    geo = {"version": "1.1.0", "primary_column": name, "columns": {name: described}}
    return replace(sheet, table=sheet.table.hstack([column]), metadata={"geo": json.dumps(geo)})
