"""GeoJSON per RFC 7946: the circles, then the points, then the centres, as a map stacks them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from polars import selectors

from ballcover.io.dataset import Dataset
from ballcover.io.write import cells, tables
from ballcover.io.write.atomic import replacing
from ballcover.io.write.cover import Cover
from ballcover.io.write.sheets import untyped_columns
from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.runtime.arrays import Floats
from ballcover.viz import geodesic

# A side of the polygon then strays from the circle by 0.004% of the radius.
CORNERS = 360
BATCH_ROWS = 50_000


def write_geojson(path: Path, dataset: Dataset, covers: Sequence[Cover]) -> None:
    # The property that tells the features apart must not hide one of the user's columns.
    kind = tables.unused("feature", dataset.table.columns)
    circles, centers = _balls(dataset, covers, kind)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for count, text in enumerate(chain(circles, _points(dataset, covers, kind), centers)):
            file.write(f",\n{text}" if count else f"\n{text}")
        file.write("\n]}\n")


def _degrees(places: Floats, metric: str) -> Floats:
    """Rows of (longitude, latitude) in degrees, from the input's (latitude, longitude)."""
    latitudes, longitudes = (places if metric == "geo" else np.degrees(places)).T
    return np.column_stack([geodesic.wrapped(longitudes), latitudes])


def _feature(geometry: dict[str, Any], properties: dict[str, Any]) -> str:
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json.dumps(feature, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _balls(dataset: Dataset, covers: Sequence[Cover], kind: str) -> tuple[list[str], list[str]]:
    circles, centers = [], []
    kilometres = 1.0 if dataset.metric == "geo" else EARTH_RADIUS_KM
    for cover in covers:
        if cover.result.centers is None:
            continue
        places = _degrees(cover.result.centers, dataset.metric).tolist()
        rows = tables.clusters([cover], dataset.columns).to_dicts()
        for place, row in zip(places, rows, strict=True):
            centers.append(
                _feature({"type": "Point", "coordinates": place}, {kind: "center"} | row)
            )
            if disc := _disc(place[0], place[1], row["radius"] * kilometres):
                circles.append(_feature(disc, {kind: "circle"} | row))
    return circles, centers


def _disc(longitude: float, latitude: float, radius_km: float) -> dict[str, Any] | None:
    """None for a ball of radius 0, which no valid polygon shows."""
    polygons = [
        [ring[:, ::-1].round(10).tolist() for ring in rings]
        for rings in geodesic.disc(latitude, longitude, radius_km, CORNERS)
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons} if polygons else None


def _points(dataset: Dataset, covers: Sequence[Cover], kind: str) -> Iterator[str]:
    """A feature per input row, in batches. A row without a place has a null geometry."""
    table = cells.typed(dataset.table, untyped_columns(dataset))
    table = tables.beside(table, tables.assignments(covers, table.height))
    table = table.with_columns(selectors.binary().bin.encode("hex"), pl.lit("point").alias(kind))
    places = np.full((table.height, 2), np.nan)
    places[dataset.kept] = _degrees(dataset.X, dataset.metric)
    features = pl.DataFrame({"place": places, "properties": table.to_struct()}).select(
        pl.struct(
            type=pl.lit("Feature"),
            geometry=pl.when(pl.Series(np.isfinite(places).all(axis=1))).then(
                pl.struct(type=pl.lit("Point"), coordinates="place")
            ),
            properties="properties",
        )
    )
    for batch in features.iter_slices(BATCH_ROWS):
        yield ",\n".join(batch.to_series().struct.json_encode())
