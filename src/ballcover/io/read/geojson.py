"""GeoJSON (RFC 7946), longitude first."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
import polars as pl

from ballcover.inputs.headers import unused
from ballcover.inputs.systems import WGS84, Geometry, system_of
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import first_edition
from ballcover.io.read.features import feature_name, features_table
from ballcover.io.read.records import frame_of
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError

_NOT_GEOJSON = "it is JSON, but not GeoJSON: a FeatureCollection is expected."
_SHAPES = ("Point", "MultiPoint", "Polygon", "MultiPolygon", "LineString", "MultiLineString")


def is_geojson(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    if not isinstance(first, dict):
        return False
    if first.get("type") == "Topology":
        raise InputError("it is TopoJSON. Save it as GeoJSON.")
    if first.get("type") in ("FeatureCollection", "Feature"):
        return True
    return _is_shape(first) or _is_shape(first.get("geometry")) or _is_bare_feature(first)


def _is_shape(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in _SHAPES and "coordinates" in value


def _is_bare_feature(record: dict[str, Any]) -> bool:
    return "properties" in record and not record.get("geometry", True)


def read_geojson(documents: list[Any], options: ReadOptions) -> Table:
    features = [feature for document in documents for feature in _features(document)]
    geometries = [_geometry(feature, at) for at, feature in enumerate(features)]
    found = {_system(document, options) for document in documents}
    if len(found) > 1:
        raise InputError("its documents have different coordinate systems.")
    values = frame_of([_record(feature) for feature in features])
    if all(geometry["type"] == "Point" for geometry in geometries):
        xy = np.array([_position(g.get("coordinates"), at) for at, g in enumerate(geometries)])
        return features_table(values, Geometry(xy, found.pop()), np.arange(len(xy)), None, options)

    import shapely

    from ballcover.inputs.shapes import points_of

    shapes = [_shape(geometry, at) for at, geometry in enumerate(geometries)]
    xy, rows, notes = points_of(shapes, feature_name)
    wkb = pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary)
    return features_table(values, Geometry(xy, found.pop()), rows, wkb, options, notes)


def _features(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return document["features"]
    if kind is not None and "coordinates" in document:
        return [{"geometry": document}]
    if isinstance(document, dict) and (kind == "Feature" or "geometry" in document):
        return [document]
    raise InputError(_NOT_GEOJSON)


def _geometry(feature: Any, at: int) -> dict[str, Any]:
    if _is_shape(feature):
        return feature
    if not isinstance(feature, dict) or not ("geometry" in feature or "properties" in feature):
        raise InputError(_NOT_GEOJSON)
    geometry = feature.get("geometry") or {"type": "Point"}
    if not isinstance(geometry, dict) or "type" not in geometry:
        raise InputError(
            f"{feature_name(at)} has the geometry {geometry!r:.40}, which is no shape."
        )
    return geometry


def _shape(geometry: dict[str, Any], at: int) -> Any:
    import shapely

    written = geometry.get("coordinates")
    if geometry["type"] in ("Point", "MultiPoint"):
        is_many = geometry["type"] == "MultiPoint" and isinstance(written, list) and written
        points = [_position(position, at) for position in is_many or [written]]
        return shapely.multipoints(points) if is_many else shapely.points(points[0])
    try:
        return shapely.from_geojson(json.dumps(geometry))
    except shapely.GEOSException as error:
        raise InputError(f"the geometry of {feature_name(at)} is damaged: {error!s:.100}") from None


def _position(position: Any, at: int) -> tuple[float, float]:
    if position is None or position == []:
        return math.nan, math.nan
    try:
        if isinstance(position, list) and bool not in map(type, position):
            x, y = (math.nan if value in (None, "") else float(value) for value in position[:2])
            return x, y
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{feature_name(at)} has the coordinates {position!r:.40}, not two numbers.")


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        own = ("type", "geometry", "properties", "coordinates", "bbox", "crs", "id")
        properties = {name: value for name, value in feature.items() if name not in own}
    return {unused("id", properties): feature["id"]} | properties if "id" in feature else properties


def _system(document: Any, options: ReadOptions) -> str | None:
    """Files from before the RFC may name a system, and GDAL still writes them."""
    crs = document.get("crs") if isinstance(document, dict) else None
    if not crs:
        return WGS84
    try:
        name = str(crs["properties"].get("name") or f"EPSG:{crs['properties']['code']}")
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"its coordinate system is not understood: {crs!r:.80}.") from None
    return first_edition.geojson_system(name) if options.edition == 1 else system_of(name)
