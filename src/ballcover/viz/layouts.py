"""How each kind of data, and a ball in it, is laid on the page."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from matplotlib.axes import Axes

from ballcover.describe.distances import nearest_points
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.custom import CustomSpace
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace, embed
from ballcover.viz import geometry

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

    def balls(self, centers: Floats, radii: Floats, corners: int = 128) -> list[Shape]:
        """The balls round some coordinates, if the layout `has_balls`."""
        raise NotImplementedError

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

    def _project(self, coordinates: Floats) -> Floats:
        return coordinates @ self.axes - self.origin @ self.axes

    @property
    def _thickness(self) -> float:
        """Half the height that an interval is given, to be seen."""
        return float(np.ptp(self.points[:, 0])) / 20 or 1.0

    def balls(self, centers: Floats, radii: Floats, corners: int = 128) -> list[Shape]:
        sizes = np.column_stack([radii, radii])
        if self.dimension == 1:
            sizes[:, 1] = self._thickness
            unit = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
        else:
            unit = geometry.unit_ball(str(self.metric), self.axes, corners)
        return [[ring] for ring in self._project(centers)[:, None] + sizes[:, None] * unit]

    def frame(self, ax: Axes) -> None:
        if self.dimension == 1:
            ax.set(yticks=[], ylim=(-4 * self._thickness, 4 * self._thickness))
            return
        ax.set_aspect("equal", adjustable="datalim")
        if self.dimension > 2:
            ax.set(xlabel="first component", ylabel="second component")


class Sketch(Layout):
    """Data without coordinates, placed so that distances on the page resemble its own."""

    def __init__(self, space: Space) -> None:
        self.space = space
        rows, note = stand_ins(space)
        self.points = geometry.embedding(space)
        self.sites = self.points[rows]
        self.note = f"Projected from the distances by multidimensional scaling. {note}"

    def frame(self, ax: Axes) -> None:
        ax.set_aspect("equal", adjustable="datalim")
        ax.set(xticks=[], yticks=[])


def stand_ins(space: Space) -> tuple[Indices, str]:
    """The point at which to draw each site that has no coordinates, and a note if it is a guess."""
    if space.sites_are_points:
        return np.arange(space.n_points), ""
    if isinstance(space, GraphSpace):
        return space.site_nodes, ""
    return nearest_points(space), "Each site is drawn at its nearest point. "
