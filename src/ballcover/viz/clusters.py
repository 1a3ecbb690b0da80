"""The picture of a result: the points by cluster, with their balls or diameters."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices
from ballcover.viz import geometry, marks, style
from ballcover.viz.figures import axes_or_new
from ballcover.viz.layouts import Layout, diameter_lines, layout_of


def plot_result(X: Any, result: Result, ax: Axes | None = None) -> Axes:
    """Draw `result` over `X`, the data that was solved, and return the axes.

    More than two dimensions, a matrix or a graph are projected, and the title says so.
    """
    layout, labels = layout_of(X, result), np.asarray(result.labels)
    ax = axes_or_new(ax)
    marks.clustered_dots(ax, layout.points, labels)
    note = layout.note
    if result.radii is None:
        _draw_diameters(ax, layout, geometry.members_of(labels, result.n_clusters))
    else:
        note += _draw_balls(ax, layout, result, labels)
    _draw_extras(ax, layout, labels)
    layout.frame(ax)
    marks.caption(ax, style.headline(result), f"{style.census(result)}. {note}")
    marks.legend(ax)
    return ax


def _draw_balls(ax: Axes, layout: Layout, result: Result, labels: Indices) -> str:
    """Returns what the reader must know about the shapes."""
    assert result.radii is not None
    centers = layout.centers(result)
    colours = [style.colour(cluster) for cluster in range(result.n_clusters)]
    marks.center_marks(ax, centers, colours)
    if layout.has_balls:
        marks.regions(ax, list(map(layout.ball, centers, result.radii)), colours)
        return ""
    clusters = geometry.members_of(labels, result.n_clusters)
    spans = [np.vstack([layout.points[m], c]) for m, c in zip(clusters, centers, strict=True)]
    hulls = [[span[geometry.rim(span)]] for span in spans]
    marks.regions(ax, hulls, colours, linestyles="dotted", gid="outlines")
    return "Outlines enclose the clusters, and are not their balls."


def _draw_diameters(ax: Axes, layout: Layout, clusters: list[Indices]) -> None:
    lines, colours = [], []
    for cluster, members in enumerate(clusters):
        for line in diameter_lines(layout, members):
            lines.append(line)
            colours.append(style.colour(cluster))
    if lines:
        # The dark edge shows a line against a dense cluster of its own colour.
        ax.add_collection(LineCollection(lines, colors="black", linewidths=2.6, zorder=3))
        ax.add_collection(
            LineCollection(lines, colors=colours, zorder=3, label="diameter", gid="diameters")
        )


def _draw_extras(ax: Axes, layout: Layout, labels: Indices) -> None:
    if not layout.space.sites_are_points:
        size = marks.dot_size(len(layout.sites)) + 1
        hollow = {"marker": "s", "markerfacecolor": "none", "markeredgewidth": 0.7, "zorder": 1.5}
        marks.dots(ax, layout.sites, "site", color=style.SITE_COLOUR, markersize=size, **hollow)
    if len(left_out := layout.points[labels < 0]):
        size = marks.dot_size(len(left_out)) + 1
        cross = {"marker": "x", "markeredgewidth": size / 5, "zorder": 3}
        marks.dots(ax, left_out, "left out", color=style.LEFT_OUT_COLOUR, markersize=size, **cross)
