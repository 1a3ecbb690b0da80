"""The marks that pictures of points are made of."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.path import Path

from ballcover.runtime.arrays import Floats, Indices
from ballcover.viz.layouts import Shape
from ballcover.viz.style import PALETTE

# More dots than this go into an SVG or PDF as an image, which keeps the file small.
MAX_VECTOR_DOTS = 5000
SMALL_PRINT = 9


def dots(ax: Axes, positions: Floats, label: str = "", **style: Any) -> None:
    """Markers of one colour, which Matplotlib draws far faster than a scatter plot."""
    style = {"marker": "o", "markeredgewidth": 0, "linestyle": "none", **style}
    style.setdefault("rasterized", len(positions) > MAX_VECTOR_DOTS)
    ax.plot(*positions.T, label=label, **style)


def dot_size(count: int) -> float:
    return float(np.clip(22 / max(count, 1) ** 0.3, 0.7, 5))


def clustered_dots(ax: Axes, positions: Floats, labels: Indices) -> None:
    """The points that have a cluster, in its colour."""
    size, many = dot_size(len(positions)), len(positions) > MAX_VECTOR_DOTS
    shades = np.where(labels < 0, -1, labels % len(PALETTE))
    for shade, colour in enumerate(PALETTE):
        if len(chosen := positions[shades == shade]):
            dots(ax, chosen, color=colour, markersize=size, rasterized=many)


def center_marks(ax: Axes, positions: Floats, colours: Sequence[str]) -> None:
    size = 50 if len(positions) <= 50 else 14
    style: dict[str, Any] = {"marker": "P", "edgecolors": "black", "linewidths": 0.7, "zorder": 4}
    ax.scatter(
        positions[:, 0], positions[:, 1], s=size, c=colours, label="centre", gid="centers", **style
    )


def regions(
    ax: Axes, shapes: Sequence[Shape], colours: Sequence[str], opacity: float = 0.1, **style: Any
) -> None:
    """Tinted areas with outlines, one path for each shape."""
    if not shapes:
        return
    paths = [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in shape)) for shape in shapes
    ]
    areas = PathCollection(
        paths,
        facecolors=to_rgba_array(list(colours), opacity),
        edgecolors=list(colours),
        **{"linewidths": 1.0, "zorder": 1, "gid": "balls", **style},
    )
    ax.add_collection(areas, autolim=False)
    ax.update_datalim(np.vstack([path.vertices for path in paths]))
    ax.autoscale_view()


def caption(ax: Axes, title: str, details: str) -> None:
    """A title over some small print, which is wrapped to the width of the axes."""
    points_wide = ax.get_position(original=True).width * ax.figure.bbox.width * 72 / ax.figure.dpi
    lines = textwrap.wrap(details, max(20, int(points_wide / (0.52 * SMALL_PRINT))))
    ax.annotate(
        "\n".join(lines),
        (0.5, 1),
        (0, 5),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="bottom",
        size=SMALL_PRINT,
        color="0.3",
        parse_math=False,
    )
    ax.set_title(title, pad=10 + 1.25 * SMALL_PRINT * len(lines), parse_math=False)


def legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        # Matplotlib's search for the best place would visit every point.
        many = any(line.get_rasterized() for line in ax.lines)
        ax.legend(loc="upper right" if many else "best", fontsize=SMALL_PRINT)
