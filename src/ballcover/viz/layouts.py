"""How each kind of data, and a ball in it, is laid on the page."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ballcover.inputs.space import build_space
from ballcover.model.errors import InputError
from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.model.result import Result
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.custom import CustomSpace
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.vectors import VectorSpace, embed
from ballcover.viz import geodesic, geometry

GEOGRAPHIC = ("geo", "haversine")
SHAPED = ("euclidean", "manhattan", "chebyshev")

# Rings of (x, y): an outline and then its holes.
Shape = list[Floats]


class Layout(ABC):
    """Positions on the page, as rows of (x, y). `note` says how they distort the data."""

    space: Space
    points: Floats
    sites: Floats
    note = ""
    has_balls = False  # whether a ball has a known shape on the page

    def centers(self, result: Result) -> Floats:
        return self.sites[result.center_indices]

    def ball(self, center: Floats, radius: float) -> Shape:
        """The ball round a position, if the layout `has_balls`."""
        return []

    def segment(self, start: Floats, end: Floats) -> list[Floats]:
        """Lines that show the way between two positions."""
        return [np.array([start, end])]

    @abstractmethod
    def frame(self, ax: Axes) -> None:
        """Set the axes' labels and proportions."""


class Plane(Layout):
    """Coordinates: as they are, or projected onto their two principal components."""

    def __init__(self, space: VectorSpace | CustomSpace) -> None:
        self.space, self.metric = space, space.metric
        points, sites = space.points, space.sites
        if self.metric in ("angular", "cosine"):
            points, sites = embed(points, "angular"), embed(sites, "angular")
            self.note = "Directions, drawn at length 1. "
        self.dimension = points.shape[1]
        self.origin, self.axes = np.zeros(self.dimension), np.eye(self.dimension, 2)
        if self.dimension > 2:
            self.origin, self.axes, share = geometry.principal_plane(points)
            self.note += (
                f"Projected from {self.dimension} dimensions onto two principal components "
                f"({share:.0%} of the variance). "
            )
        self.points = self._project(points)
        self.sites = self.points if space.sites_are_points else self._project(sites)
        self.has_balls = self.metric in SHAPED

    @cached_property
    def _unit_ball(self) -> Floats:
        return geometry.unit_ball(str(self.metric), self.axes)

    def _project(self, coordinates: Floats) -> Floats:
        return coordinates @ self.axes - self.origin @ self.axes

    def centers(self, result: Result) -> Floats:
        if result.center_indices is None and result.centers is not None:
            return self._project(result.centers)
        return super().centers(result)

    def ball(self, center: Floats, radius: float) -> Shape:
        if self.dimension == 1:  # an interval, given some height to be seen
            return [center + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * [radius, 1]]
        return [center + radius * self._unit_ball]

    def frame(self, ax: Axes) -> None:
        if self.dimension == 1:
            ax.set(yticks=[], ylim=(-4, 4))
            return
        ax.set_aspect("equal", adjustable="datalim")
        if self.dimension > 2:
            ax.set(xlabel="first component", ylabel="second component")


class Globe(Layout):
    """Longitude and latitude in degrees, with the map's edges far from the places."""

    has_balls = True

    def __init__(self, space: VectorSpace) -> None:
        self.space = space
        degrees = 1.0 if space.metric == "geo" else 180 / np.pi
        self.kilometres = EARTH_RADIUS_KM / space.unit  # in one unit of distance
        points, sites = space.points * degrees, space.sites * degrees
        self.middle = geodesic.middle_longitude(np.r_[points[:, 1], sites[:, 1]])
        self.points, self.sites = self._place(points), self._place(sites)

    def _place(self, places: Floats) -> Floats:
        return np.column_stack([geodesic.wrapped(places[:, 1], self.middle), places[:, 0]])

    def ball(self, center: Floats, radius: float, steps: int = 128) -> Shape:
        polygons = geodesic.disc(center[1], center[0], radius * self.kilometres, steps, self.middle)
        return [ring[:, ::-1] for polygon in polygons for ring in polygon]

    def segment(self, start: Floats, end: Floats) -> list[Floats]:
        line = self._place(geodesic.arc(start[::-1], end[::-1], steps=128))
        return np.split(line, np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1)

    def frame(self, ax: Axes) -> None:
        latitude = np.clip((self.points[:, 1].min() + self.points[:, 1].max()) / 2, -70, 70)
        # Kilometres are then as long across as up, in the middle of the picture.
        aspect = 1 / np.cos(np.radians(latitude))
        # A small region may grow to fill the axes; a large one would grow past the poles.
        ax.set_aspect(aspect, adjustable="datalim" if self._has_room(ax) else "box")
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees(geodesic.wrapped(x))))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y)))

    @staticmethod
    def _has_room(ax: Axes) -> bool:
        drawn = ax.dataLim
        return max(-drawn.ymin, drawn.ymax) + drawn.width / 2 < 90


class Sketch(Layout):
    """Data without coordinates, placed so that distances on the page resemble its own."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.points = self.sites = geometry.embedding(space)
        self.note = "Projected from the distances by multidimensional scaling. "
        if isinstance(space, GraphSpace):
            self.sites = self.points[space.site_nodes]
        elif isinstance(space, MatrixSpace) and not space.sites_are_points:
            self.sites = self.points[space.matrix.argmin(axis=0)]
            self.note += "Each site is drawn at its nearest point. "

    def frame(self, ax: Axes) -> None:
        ax.set_aspect("equal", adjustable="datalim")
        ax.set(xticks=[], yticks=[])


def layout_of(X: Any, result: Result) -> Layout:
    """The layout of `X`, which `result` must be the answer for."""
    if type(X).__module__.startswith("dask"):
        raise InputError("a picture needs the points in memory. Pass X.compute().")
    metric = result.options.metric
    # A stored result has lost its function. Balls are then drawn as for any other function.
    space = build_space(X, _straight if metric == "callable" else metric, result.options.sites)[0]
    if space.n_points != result.n_points:
        raise InputError(
            f"X has {space.n_points:,} points, but the result is for {result.n_points:,}."
        )
    if not isinstance(space, VectorSpace | CustomSpace):
        return Sketch(space)
    return Globe(space) if isinstance(space, VectorSpace) and metric in GEOGRAPHIC else Plane(space)


def diameter_lines(layout: Layout, members: Indices) -> list[Floats]:
    start, end = layout.points[geometry.farthest_pair(layout.space, members, layout.points)]
    return layout.segment(start, end)


def _straight(start: Floats, end: Floats) -> float:
    return float(np.linalg.norm(start - end))


def _degrees(angle: Any) -> str:
    return f"{round(float(angle), 8) + 0.0:.10g}°".replace("-", "−")
