"""GeoJSON per RFC 7946: the circles, then the points, then the centres, as a map stacks them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from polars import selectors

from ballcover.io.dataset import Dataset
from ballcover.io.write import shapes, tables
from ballcover.io.write.atomic import replacing
from ballcover.io.write.cover import Cover

BATCH_ROWS = 50_000
# Of a degree: a hundredth of a millimetre.
DECIMALS = 10


def write_geojson(path: Path, dataset: Dataset, covers: Sequence[Cover]) -> None:
    # The property that tells the features apart must not hide one of the user's columns.
    kind = tables.unused("feature", dataset.table.columns)
    placed = [cover for cover in covers if cover.result.centers is not None]
    rows = tables.clusters(placed, dataset.columns).to_dicts()

    def features(name: str, found: shapes.Geometries) -> Iterator[str]:
        found = shapely.transform(shapes.in_degrees(found, dataset), lambda xy: xy.round(DECIMALS))
        for shape, row in zip(shapely.to_geojson(found), rows, strict=True):
            if shape is not None:  # no valid polygon shows a ball of radius 0
                text = json.dumps({kind: name} | row, ensure_ascii=False, separators=(",", ":"))
                yield f'{{"type":"Feature","geometry":{shape},"properties":{text}}}'

    circles = features("circle", shapes.balls(placed)) if rows else ()
    centers = features("center", shapes.centers(placed)) if rows else ()
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for count, text in enumerate(chain(circles, _points(dataset, covers, kind), centers)):
            file.write(f",\n{text}" if count else f"\n{text}")
        file.write("\n]}\n")


def _points(dataset: Dataset, covers: Sequence[Cover], kind: str) -> Iterator[str]:
    """A feature per input row, in batches. A row without a place has a null geometry."""
    assert dataset.places is not None
    table = shapes.attributes(dataset, covers)
    table = table.with_columns(selectors.binary().bin.encode("hex"), pl.lit("point").alias(kind))
    places = np.full((table.height, 2), np.nan)
    places[dataset.kept] = shapes.lon_lat(dataset.places)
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
