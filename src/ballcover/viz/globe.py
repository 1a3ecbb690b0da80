"""Data on the Earth, laid out by longitude and latitude."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ballcover.inputs.axes import Axes as CoordinateAxes
from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats
from ballcover.spaces.vectors import VectorSpace
from ballcover.viz import backdrop, geodesic
from ballcover.viz.layouts import Layout, Plane, Shape, stand_ins


class Globe(Layout):
    """Degrees, with the map's edges far from the places. `middle` is the longitude between them."""

    def __init__(self, space: Space, points: Floats, sites: Floats) -> None:
        """`points` and `sites` are rows of (latitude, longitude)."""
        self.space = space
        self.middle = geodesic.middle_longitude(np.r_[points[:, 1], sites[:, 1]])
        self.points, self.sites = self._wrapped(points), self._wrapped(sites)

    def _wrapped(self, places: Floats) -> Floats:
        return np.column_stack([geodesic.wrapped(places[:, 1], self.middle), places[:, 0]])

    def segment(self, start: Floats, end: Floats) -> list[Floats]:
        line = self._wrapped(geodesic.arc(start[::-1], end[::-1], steps=128))
        return np.split(line, np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1)

    def frame(self, ax: Axes) -> None:
        drawn = ax.dataLim
        # A small region may grow to fill the axes; a large one would grow past the poles.
        has_room = max(-drawn.ymin, drawn.ymax) + drawn.width / 2 < 90
        # Kilometres are then as long across as up, in the middle of the picture.
        aspect = 1 / np.cos(np.radians(self.true_latitude))
        ax.set_aspect(aspect, adjustable="datalim" if has_room else "box")
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _angle(geodesic.wrapped(x))))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _angle(y)))
        ax.tick_params(colors="0.4", labelsize=8)
        backdrop.draw_outlines(ax)

    @property
    def true_latitude(self) -> float:
        return float(np.clip((self.points[:, 1].min() + self.points[:, 1].max()) / 2, -70, 70))


class Sphere(Globe):
    """Latitudes and longitudes, whose balls are geodesic circles."""

    has_balls = True

    def __init__(self, space: VectorSpace) -> None:
        self.earth_radius = space.unit
        self._to_degrees = 1.0 if space.metric == "geo" else 180 / np.pi
        super().__init__(space, space.points * self._to_degrees, space.sites * self._to_degrees)

    def balls(self, centers: Floats, radii: Floats, corners: int = 128) -> list[Shape]:
        kilometres = radii * (EARTH_RADIUS_KM / self.earth_radius)
        discs = geodesic.discs(centers * self._to_degrees, kilometres, corners, self.middle)
        return [[ring[:, ::-1] for polygon in disc for ring in polygon] for disc in discs]


class Projected(Globe):
    """Coordinates in a declared system, whose balls are shapes in that system's plane."""

    def __init__(self, space: VectorSpace, axes: CoordinateAxes) -> None:
        self._axes, self._plane = axes, Plane(space)
        self.has_balls = self._plane.has_balls
        super().__init__(space, axes.degrees(space.points), axes.degrees(space.sites))

    def balls(self, centers: Floats, radii: Floats, corners: int = 128) -> list[Shape]:
        rings = np.array(self._plane.balls(centers, radii, corners)).reshape(-1, 2)
        placed = self._wrapped(self._axes.degrees(rings)).reshape(len(radii), corners + 1, 2)
        # A corner beyond the system's reach has no place on the Earth.
        return [[ring[np.isfinite(ring).all(axis=1)]] for ring in placed]


class Located(Globe):
    """Places whose distances come from a table or a graph, such as driving times."""

    def __init__(self, space: Space, places: Floats) -> None:
        rows, self.note = stand_ins(space)
        super().__init__(space, places, places[rows])


def _angle(degrees: Any) -> str:
    return f"{round(float(degrees), 8) + 0.0:.10g}°".replace("-", "−")
