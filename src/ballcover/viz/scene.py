"""A result with all that a picture of it needs, whether a plot or the page."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ballcover.describe import Description, describe
from ballcover.describe.distances import center_sites, members_of, space_of
from ballcover.inputs.axes import Axes
from ballcover.inputs.frames import is_frame, read_frames
from ballcover.model.errors import InputError
from ballcover.model.options import Options
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.spaces.custom import CustomSpace
from ballcover.spaces.vectors import VectorSpace
from ballcover.viz import geometry, style
from ballcover.viz.globe import Located, Projected, Sphere
from ballcover.viz.layouts import Layout, Plane, Shape, Sketch

# Corners for all the balls together. The more balls, the fewer each gets.
CORNERS = 200_000


@dataclass(frozen=True, eq=False)
class Scene:
    layout: Layout
    result: Result
    description: Description
    # One per point, and one per cluster.
    names: list[str] | None = None
    center_names: list[str] | None = None

    @cached_property
    def labels(self) -> Indices:
        return np.asarray(self.result.labels)

    @cached_property
    def members(self) -> list[Indices]:
        return members_of(self.labels, self.result.n_clusters)

    @cached_property
    def centers(self) -> Floats:
        """Where each cluster's centre is drawn. One without a centre stands at its mean."""
        if self.result.radii is not None:
            return self.layout.sites[center_sites(self.result)]
        means = [self.layout.points[members].mean(axis=0) for members in self.members]
        return np.reshape(means, (-1, 2))

    @cached_property
    def shades(self) -> Indices:
        return style.shades(self.centers)

    @cached_property
    def is_required(self) -> Mask:
        required = self.result.options.required
        return np.isin(center_sites(self.result), [] if required is None else required)

    @property
    def kind(self) -> str:
        """What `shapes` are."""
        if self.result.radii is None:
            return "diameters"
        return "balls" if self.layout.has_balls else "outlines"

    @property
    def note(self) -> str:
        """What the reader must know so as not to be misled by the picture."""
        caution = "Outlines enclose the clusters, and do not show their reach."
        return (self.layout.note + (caution if self.kind == "outlines" else "")).strip()

    def shapes(self) -> list[Shape]:
        layout, result = self.layout, self.result
        if result.radii is None:
            pairs = (geometry.farthest_pair(layout.space, m, layout.points) for m in self.members)
            return [layout.segment(*layout.points[pair]) for pair in pairs]
        if layout.has_balls and result.centers is not None:
            corners = int(np.clip(CORNERS // max(result.n_clusters, 1), 32, 128))
            return layout.balls(result.centers, result.radii, corners // 4 * 4)
        clusters = zip(self.members, self.centers, strict=True)
        spans = (np.vstack([layout.points[members], center]) for members, center in clusters)
        return [[span[geometry.rim(span)]] for span in spans]


def layout_of(
    X: Any, result: Result, axes: Axes | None = None, places: Floats | None = None
) -> Layout:
    """The layout of `X`, whose coordinates lie along `axes`. A table may have `places` instead."""
    if type(X).__module__.startswith("dask"):
        raise InputError("a picture needs the points in memory. Pass X.compute().")
    space = space_of(X, result)
    if not isinstance(space, VectorSpace | CustomSpace):
        return Sketch(space) if places is None else Located(space, places)
    if isinstance(space, VectorSpace):
        if space.metric in ("geo", "haversine"):
            return Sphere(space)
        if axes and axes.is_on_earth:
            return Projected(space, axes)
    return Plane(space)


def scenes_of(
    X: Any,
    results: list[Result],
    names: Iterable[Any] | None = None,
    center_names: Iterable[Any] | None = None,
    site_names: Iterable[Any] | None = None,
    demand: str | None = None,
) -> list[Scene]:
    """The scenes for a caller's arguments. The results answer one `X`, and differ only in k."""
    first = results[0]
    X, axes = _read(X, first)
    layout = layout_of(X, first, axes)
    points = _texts(names, "names", "point", first.n_points)
    sites = _texts(site_names, "site_names", "site", layout.space.n_sites)
    if center_names is not None and len(results) > 1:
        raise InputError("center_names is for one result. For several, pass site_names.")
    centers = _texts(center_names, "center_names", "cluster", first.n_clusters)
    if sites is None and first.options.sites is None:
        sites = points

    def named(result: Result) -> list[str] | None:
        if centers is not None or sites is None or result.center_indices is None:
            return centers
        return [sites[site] for site in result.center_indices]

    unit = axes.length_unit if axes else None
    return [
        Scene(layout, result, describe(result, unit, demand), points, named(result))
        for result in results
    ]


def _read(X: Any, result: Result) -> tuple[Any, Axes | None]:
    """A frame's coordinates, with what it says of them."""
    if not is_frame(X) or result.metric in ("precomputed", "callable"):
        return X, None
    X, _, axes = read_frames(X, Options(None, metric=result.metric))
    return X, axes


def _texts(values: Iterable[Any] | None, name: str, item: str, count: int) -> list[str] | None:
    if values is None:
        return None
    texts = [_text(value) for value in values]
    if len(texts) != count:
        raise InputError(f"{name} must have one entry per {item} ({count}); got {len(texts)}.")
    return texts


def _text(value: Any) -> str:
    return "" if value is None or (isinstance(value, float) and np.isnan(value)) else str(value)
