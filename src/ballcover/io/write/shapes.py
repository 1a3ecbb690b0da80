"""Points and balls as Shapely geometries, in degrees or in the file's own coordinate system."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from ballcover.io.dataset import Dataset
from ballcover.io.write import cells, tables
from ballcover.io.write.cover import Cover
from ballcover.model.names import EARTH_RADIUS_KM, earth_radius
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats
from ballcover.viz import geodesic, geometry
from ballcover.viz.layouts import SHAPED

# None stands for a thing that has no shape.
Geometries: TypeAlias = NDArray[np.object_]

# Corners for all the balls together. With the most, a side strays by 0.004% of the radius.
CORNERS, FEWEST_CORNERS, MOST_CORNERS = 1_000_000, 64, 360


def attributes(dataset: Dataset, covers: Sequence[Cover]) -> pl.DataFrame:
    """The input's rows with their clusters, and without a column of geometry."""
    table = cells.typed(dataset.table, cells.untyped_columns(dataset))
    if dataset.geo_metadata:
        table = table.drop(json.loads(dataset.geo_metadata)["columns"], strict=False)
    return tables.beside(table, tables.assignments(covers, dataset.table.height))


def of_rows(dataset: Dataset) -> tuple[Geometries, str | None]:
    """The shape of each row of the input, as the file has it, and the system that it is in."""
    own = dataset.located or dataset
    if own.shapes is not None:
        return shapely.from_wkb(own.shapes.to_numpy(), on_invalid="ignore"), own.axes.system
    found, xy = np.full(own.table.height, None), own.axes.native(own.X)
    found[own.kept] = np.where(np.isfinite(xy).all(axis=1), shapely.points(xy), None)
    return found, own.axes.system


def centers(covers: Sequence[Cover]) -> Geometries:
    """In the terms of X, as is all that `in_degrees` and `in_own_system` take."""
    return shapely.points(np.vstack([np.asarray(cover.result.centers) for cover in covers]))


def balls(covers: Sequence[Cover]) -> Geometries:
    count = sum(cover.result.n_clusters for cover in covers)
    corners = int(np.clip(CORNERS // max(count, 1), FEWEST_CORNERS, MOST_CORNERS)) // 4 * 4
    shapes = [shape for cover in covers for shape in _balls(cover.result, corners)]
    return np.array(shapes, dtype=object)


def in_own_system(shapes: Geometries, dataset: Dataset) -> Geometries:
    return _anticlockwise(shapely.transform(shapes, lambda xy: _finite(dataset.axes.native(xy))))


def in_degrees(shapes: Geometries, dataset: Dataset) -> Geometries:
    """Longitude first, and cut at the date line."""
    placed = shapely.transform(shapes, lambda xy: _finite(lon_lat(dataset.axes.degrees(xy))))
    if dataset.metric not in ("geo", "haversine"):  # geodesic discs come cut
        west, _, east, _ = shapely.bounds(placed).T
        for row in np.flatnonzero(east - west > 180):
            placed[row] = _cut(placed[row])
    return _anticlockwise(placed)


def lon_lat(places: Floats) -> Floats:
    return np.column_stack([geodesic.wrapped(places[:, 1]), places[:, 0]])


def _balls(result: Result, corners: int) -> list[Any]:
    assert result.centers is not None and result.radii is not None
    # The sides touch the circle from outside, so that a point on its rim lies in the polygon.
    radii = result.radii / np.cos(np.pi / corners)
    if result.metric in SHAPED:
        unit = geometry.unit_ball(result.metric, np.eye(2), corners)
        radii = radii if result.metric == "euclidean" else result.radii
        rings = result.centers[:, None] + radii[:, None, None] * unit
        return list(np.where(radii > 0, shapely.convex_hull(shapely.linestrings(rings)), None))
    if result.metric not in ("geo", "haversine"):
        return [None] * result.n_clusters
    is_geo = result.metric == "geo"
    degrees, globe = (1.0, earth_radius(result.options.units)) if is_geo else (180 / np.pi, 1.0)
    discs = geodesic.discs(result.centers * degrees, radii * (EARTH_RADIUS_KM / globe), corners)
    return [
        _joined(
            [shapely.Polygon(rim / degrees, [h / degrees for h in holes]) for rim, *holes in disc]
        )
        for disc in discs
    ]


def _joined(polygons: list[Any]) -> Any:
    return shapely.MultiPolygon(polygons) if len(polygons) > 1 else next(iter(polygons), None)


def _cut(polygon: Any) -> Any:
    ring = shapely.get_coordinates(polygon)
    ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    if abs(ring[0, 0] - ring[-1, 0]) > 180:  # it goes round a pole
        pole = np.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    copies = [shapely.Polygon(ring + np.array([turn, 0])) for turn in (-360, 0, 360)]
    return shapely.union_all(shapely.clip_by_rect(copies, -180, -90, 180, 90))


def _finite(xy: Floats) -> Floats:
    """A corner beyond a system's reach takes the place of the corner before it."""
    is_known = np.isfinite(xy).all(axis=1)
    if is_known.all():
        return xy
    return xy[np.maximum.accumulate(np.where(is_known, np.arange(len(xy)), is_known.argmax()))]


def _anticlockwise(shapes: Geometries) -> Geometries:
    """Shapely's normal form has its outer rings clockwise."""
    return shapely.reverse(shapely.normalize(shapes))
