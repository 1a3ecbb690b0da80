"""What the columns of X mean, so that sites and new points can be given the same meaning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ballcover.inputs import headers, systems
from ballcover.inputs.columns import ON_SPHERE
from ballcover.inputs.systems import WGS84, Geometry
from ballcover.model.errors import InputError
from ballcover.model.options import Metric
from ballcover.runtime.arrays import Floats

# A projection that misstates distances by more than this share is not measured in.
MAX_DISTORTION = 0.01


@dataclass(frozen=True)
class Axes:
    """How the rows of a file or a frame became the rows of X."""

    metric: Metric
    # The `units` of `solve`, where a projection is measured on the globe in its own unit.
    units: str | None = None
    # The columns that X came from, if they have names.
    columns: tuple[str, ...] = ()
    # The input's own system, which under a metric on the sphere is not that of X.
    system: str | None = None
    # Whether X has its latitude, or y, in the first column.
    y_first: bool = False
    # Whether the input's own coordinates are so small that they could pass for degrees.
    is_near_origin: bool = False

    @property
    def is_on_earth(self) -> bool:
        return self.system is not None or self.metric in ON_SPHERE

    @property
    def length_unit(self) -> str | None:
        """The unit of the distances, if it is known."""
        if self.metric == "geo":
            return self.units or "km"
        is_length = self.metric in ("euclidean", "manhattan", "chebyshev")
        if is_length and self.system and systems.is_projected(self.system):
            return systems.length_unit(self.system)
        return None

    @property
    def _measured_in(self) -> str | None:
        """The system of X."""
        if self.metric not in ON_SPHERE:
            return self.system
        return self.system if self.system and systems.is_in_degrees(self.system) else WGS84

    def coordinates(self, geometry: Geometry) -> Floats:
        """Rows like those of X. A geometry without a system is taken to have the input's."""
        if geometry.system is None:
            geometry = Geometry(geometry.xy, self.system)
        target = self._measured_in
        xy = geometry.into(target) if geometry.system and target else geometry.xy
        if self.metric == "haversine" and geometry.system:
            xy = np.radians(xy)
        return xy[:, ::-1] if self.y_first or self.metric in ON_SPHERE else xy

    def degrees(self, rows: Floats) -> Floats:
        """Latitude and longitude, for rows like those of X."""
        geometry = self._geometry(rows)
        if geometry.system and not systems.is_in_degrees(geometry.system):
            return geometry.into(WGS84)[:, ::-1]
        return geometry.xy[:, ::-1]

    def native(self, rows: Floats) -> Floats:
        """x and y in the input's own system, for rows like those of X."""
        geometry = self._geometry(rows)
        return geometry.into(self.system) if self.system else geometry.xy

    def _geometry(self, rows: Floats) -> Geometry:
        xy = rows[:, ::-1] if self.y_first or self.metric in ON_SPHERE else rows
        return Geometry(np.degrees(xy) if self.metric == "haversine" else xy, self._measured_in)


def axes_for(geometry: Geometry, metric: Metric | None) -> tuple[Axes, tuple[str, ...]]:
    """How to measure a geometry, and what to tell the user about it."""
    system = geometry.system
    if systems.is_geographic(system):
        return Axes(metric or "geo", system=_credible(geometry), y_first=True), ()
    if system is None:
        doubt = "It names no coordinate system, so distances are straight lines in its unit."
        if systems.may_be_degrees(geometry.xy):
            doubt += " These may be degrees: if so, pass --metric geo."
        columns = ("y", "x") if metric in ON_SPHERE else ("x", "y")
        return Axes(metric or "euclidean", columns=columns), () if metric else (doubt,)

    is_near_origin = bool((np.abs(geometry.xy) <= 360).all(axis=1).any())
    flat = Axes(metric or "euclidean", system=system, is_near_origin=is_near_origin)
    if metric in ON_SPHERE:
        return flat, ()
    name, unit = systems.name(system), systems.length_unit(system)
    distortion = systems.distortion(geometry)
    if distortion <= MAX_DISTORTION:
        note = f"The system is {name}: distances are straight lines in {unit or 'its unit'}."
        return flat, () if metric else (note,)
    fault = f"{name} misstates distances here by up to {distortion:.1%}"
    if metric:
        return flat, (f"{fault}. To measure on the globe, pass --metric geo.",)
    if unit is None:
        raise InputError(
            f"{fault}, and has an unusual unit. Pass --metric geo to measure on the globe in km, "
            "or --metric euclidean to measure on the map."
        )
    on_globe = Axes("geo", unit, system=system, is_near_origin=is_near_origin)
    return on_globe, (f"{fault}, so they are measured on the globe, in {unit}.",)


def _credible(geometry: Geometry) -> str | None:
    """GeoJSON that names no system claims degrees, even where it holds metres."""
    is_beyond = geometry.system == WGS84 and (np.abs(geometry.xy) > [360, 90]).any(axis=1).all()
    return None if is_beyond else geometry.system


def axes_of_columns(X: Any, names: Sequence[str], metric: Metric, is_place: bool = False) -> Axes:
    """The axes of `X`, from columns of these names. `is_place` if its cells were angles."""
    named = [headers.axes(name) for name in names]
    is_place = is_place or named == [["latitude"], ["longitude"]]
    system = WGS84 if metric == "geo" else None
    if is_place and metric not in ON_SPHERE and X.dtype == float:
        system = _credible(Geometry(X[:, ::-1], WGS84))
    y_first = is_place or metric in ON_SPHERE or named == [["y"], ["x"]]
    return Axes(metric, columns=tuple(names), system=system, y_first=y_first)


def metric_to_read(axes: Axes) -> Metric:
    """The metric under which to read a table that is to go beside points with these `axes`."""
    return "euclidean" if systems.is_projected(axes.system) else axes.metric


def beside(rows: Any, own: Axes, axes: Axes) -> Any:
    """`rows` of numbers from columns with their `own` axes, in the terms of `axes`.

    They were read under `metric_to_read(axes)`.
    """
    if np.ndim(rows) != 2 or rows.shape[1] != 2 or rows.dtype != float:
        return rows  # the checks of `solve` say what is wrong
    xy = rows[:, ::-1] if own.y_first else rows
    has_order = _has_order(own)
    if not systems.is_projected(axes.system):
        has_both = has_order and axes.metric not in ON_SPHERE and _has_order(axes)
        return rows[:, ::-1] if has_both and own.y_first != axes.y_first else rows
    if own.system is not None:
        return axes.coordinates(Geometry(xy, own.system, is_declared=False))
    if axes.metric in ON_SPHERE and axes.units is None and not (np.abs(rows) > 360).any():
        return xy[:, ::-1] if has_order else rows  # the metric was asked for, and takes angles
    if systems.may_be_degrees(xy if has_order else xy / [1, 2]) and not axes.is_near_origin:
        raise InputError(
            f"these look like degrees, but the points are in {systems.name(str(axes.system))}. "
            "Call the columns latitude and longitude, or save them with their coordinate system."
        )
    return axes.coordinates(Geometry(xy))


def geometry_beside(geometry: Geometry, axes: Axes) -> Floats:
    """A geometry in the terms of `axes`."""
    geometry = Geometry(geometry.xy, _credible(geometry))
    if geometry.system is None and systems.is_projected(axes.system):
        return beside(geometry.xy, Axes("euclidean", columns=("x", "y")), axes)
    if not axes.is_on_earth and systems.is_geographic(geometry.system) and not _has_order(axes):
        return geometry.xy[:, ::-1]  # as they would be read alone
    return axes.coordinates(geometry)


def _has_order(axes: Axes) -> bool:
    """Whether it is known which column of X is which axis."""
    named = [headers.axes(name) for name in axes.columns]
    return axes.y_first or axes.system is not None or named == [["x"], ["y"]]
