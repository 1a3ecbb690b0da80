"""Points from the shapes of a map: a point as it is, and a polygon at a point inside it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import GeometryType

from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats, Indices

_POINTS = (GeometryType.POINT, GeometryType.MULTIPOINT)
_POLYGONS = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)


class Points(NamedTuple):
    """A row for each shape, and more for a multipoint. NaN where a shape is absent or empty."""

    xy: Floats
    # The shape that each row came from.
    rows: Indices
    notes: tuple[str, ...]


def points_of(shapes: Any, where: Callable[[int], str]) -> Points:
    """`shapes` is an array of Shapely geometries, and `where` names one of them."""
    shapes = np.array(shapes, dtype=object)
    shapes[shapely.is_empty(shapes)] = None
    for at in np.flatnonzero(shapely.get_type_id(shapes) == GeometryType.GEOMETRYCOLLECTION):
        shapes[at] = _main_part(shapes[at])
    kinds = shapely.get_type_id(shapes)
    if (others := ~np.isin(kinds, (*_POINTS, *_POLYGONS, GeometryType.MISSING))).any():
        other = int(np.argmax(others))
        raise InputError(
            f"{where(other)} is a {shapes[other].geom_type!r}, not a point or a polygon. "
            "Save points along it instead."
        )
    notes = polygon_notes(shapes)
    is_polygon = np.isin(kinds, _POLYGONS)
    shapes[is_polygon] = shapely.point_on_surface(shapes[is_polygon])
    counts = shapely.get_num_coordinates(shapes)
    rows = np.repeat(np.arange(len(shapes)), np.maximum(counts, 1))
    xy = np.full((len(rows), 2), np.nan)
    xy[counts[rows] > 0] = shapely.get_coordinates(shapes)
    if len(rows) > len(shapes):
        notes += ("Each point of a multipoint is a row, with all the values of its feature.",)
    return Points(xy, rows, notes)


def polygon_notes(shapes: Any) -> tuple[str, ...]:
    if not np.isin(shapely.get_type_id(shapes), _POLYGONS).any():
        return ()
    return (
        "Each polygon is taken at one point inside it. A ball that holds that point need not "
        "hold the whole polygon.",
    )


def one_point_each(cells: Sequence[Any], where: Callable[[int], str] = "row {}".format) -> Floats:
    """The points of a column that must keep its number of rows."""
    xy, rows, _ = points_of(as_shapes(cells, where), where)
    if len(rows) > len(cells):
        at = int(rows[np.argmin(np.diff(rows))])
        raise InputError(f"{where(at)} holds several points. Give each its own row (explode).")
    return xy


def as_shapes(cells: Collection[Any], where: Callable[[int], str]) -> Any:
    """Shapely geometries, from themselves, from well-known binary or from GeoArrow's points."""
    given = np.fromiter(cells, dtype=object, count=len(cells))
    first = next((cell for cell in given if cell is not None), None)
    if first is None or isinstance(first, shapely.Geometry):
        return given
    if isinstance(first, dict) and {"x", "y"} <= set(first):
        xy = np.array([(cell["x"], cell["y"]) if cell else (None, None) for cell in given], float)
        return np.where(np.isnan(xy).any(axis=1), None, shapely.points(xy))
    if not isinstance(first, bytes):
        raise InputError("its shapes are stored as GeoArrow lists. Save them as WKB.")
    try:
        shapes = shapely.from_wkb(given, on_invalid="ignore")
    except NotImplementedError:
        raise InputError("it has curved shapes. Save them as plain polygons.") from None
    if (broken := shapely.is_missing(shapes) & np.not_equal(given, None)).any():  # type: ignore[call-overload]
        raise InputError(f"the geometry of {where(int(np.argmax(broken)))} is damaged.")
    return shapes


def _main_part(collection: Any) -> Any:
    """KML gives an area and the point for its label as one feature."""
    parts = shapely.get_parts(collection)
    kinds = shapely.get_type_id(parts)
    if np.isin(kinds, _POINTS).any():
        return shapely.multipoints(shapely.get_coordinates(parts[np.isin(kinds, _POINTS)]))
    if np.isin(kinds, _POLYGONS).any():
        return shapely.multipolygons(shapely.get_parts(parts[np.isin(kinds, _POLYGONS)]))
    return collection
