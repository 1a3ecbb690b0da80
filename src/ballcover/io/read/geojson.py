"""GeoJSON points (RFC 7946), longitude first."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import limits
from ballcover.io.read.table import Geometry, Table, unused
from ballcover.model.errors import InputError

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
# Files from before the RFC may name a coordinate system. These ones are in degrees.
_GEOGRAPHIC = re.compile(
    r"CRS:?(84|83|27)h?$|EPSG\D.*?(?<!\d)(4[0-3]\d\d|4[67]\d\d|4979|6318|6668|7844)$", re.I
)
_NOT_GEOJSON = "it is JSON, but not GeoJSON: a FeatureCollection of points is expected."


def read_geojson(text: str, options: ReadOptions) -> Table:
    limits.require_size(len(text), limits.MAX_GEOJSON_BYTES, "the GeoJSON")
    documents = list(_documents(text))
    features = [feature for document in documents for feature in _features(document)]
    numbers, points, records = [], [], []
    for number, feature in enumerate(features, 1):
        for point in _points(feature, number):
            numbers.append(number)
            points.append(point)
            records.append(_record(feature))
    if not points:
        raise InputError("there are no points: it has no features.")

    names = list(dict.fromkeys(name for record in records for name in record))
    limits.require_shape(len(records), len(names))
    columns = {name: _column([record.get(name) for record in records]) for name in names}
    xy, is_geographic = np.array(points), _is_geographic(documents[0])
    axes = [unused(axis, names) for axis in (("longitude", "latitude") if is_geographic else "xy")]
    columns |= {axis: pl.Series(xy[:, at], nan_to_null=True) for at, axis in enumerate(axes)}
    geometry = Geometry(xy, is_geographic, tuple(axes[::-1] if is_geographic else axes))
    return Table(
        pl.DataFrame(columns),
        list(columns),
        np.array(numbers),
        "feature",
        decimal=options.decimal,
        geometry=geometry,
    )


def _documents(text: str) -> Iterator[Any]:
    """One document, or one to a line."""
    decoder, at = json.JSONDecoder(), 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            is_cut = not text.rstrip().endswith("}") or error.pos >= len(text.rstrip())
            raise InputError(
                f"line {error.lineno}, column {error.colno} is not valid JSON: "
                f"{error.msg.lower()}.{' The file may be cut short.' * is_cut}"
            ) from None
        except (RecursionError, ValueError):
            raise InputError("its JSON is nested too deeply, or has an absurd number.") from None
        yield document


def _features(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return document["features"]
    if kind == "Feature":
        return [document]
    if kind is not None and "coordinates" in document:
        return [{"geometry": document}]
    raise InputError(_NOT_GEOJSON)


def _points(feature: Any, number: int) -> list[tuple[float, float]]:
    if not isinstance(feature, dict) or not ("geometry" in feature or "properties" in feature):
        raise InputError(_NOT_GEOJSON)
    geometry = feature.get("geometry") or {"type": "Point"}
    kind = geometry.get("type") if isinstance(geometry, dict) else geometry
    if kind not in ("Point", "MultiPoint") or not isinstance(geometry, dict):
        raise InputError(
            f"feature {number} is a {kind!r:.40}, not a point. Save the centroids instead."
        )
    written = geometry.get("coordinates")
    is_many = kind == "MultiPoint" and isinstance(written, list) and written
    return [_position(position, number) for position in (written if is_many else [written])]  # type: ignore[union-attr]


def _position(position: Any, number: int) -> tuple[float, float]:
    if position is None or position == []:
        return math.nan, math.nan
    try:
        if isinstance(position, list) and bool not in map(type, position):
            x, y = (math.nan if value in (None, "") else float(value) for value in position[:2])
            return x, y
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"feature {number} has the coordinates {position!r:.40}, not two numbers.")


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    record = properties if isinstance(properties, dict) else {}
    return {unused("id", record): feature["id"]} | record if "id" in feature else record


def _column(values: list[Any]) -> pl.Series:
    """Values of one type keep it. Any others become their JSON text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pl.Series(values, dtype=pl.Boolean)
    if kinds and kinds <= {int, float} and all(abs(v) < 2**53 for v in values if type(v) is int):
        return pl.Series(values, dtype=pl.Int64 if kinds == {int} else pl.Float64, strict=False)
    texts = [
        v if v is None or isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values
    ]
    # JSON can escape half of a surrogate pair, which UTF-8 cannot hold.
    return pl.Series([t and t.encode(errors="replace").decode() for t in texts], dtype=pl.String)


def _is_geographic(document: Any) -> bool:
    crs = document.get("crs") if isinstance(document, dict) else None
    if not crs:
        return True
    try:
        name = crs["properties"].get("name") or f"EPSG:{crs['properties']['code']}"
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"its coordinate system is not understood: {crs!r:.80}.") from None
    return bool(_GEOGRAPHIC.search(str(name)))
