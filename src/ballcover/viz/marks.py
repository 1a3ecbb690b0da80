"""The marks that pictures of points are made of."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.path import Path

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.viz.layouts import Shape
from ballcover.viz.style import HINT_COLOUR, PALETTE

# More dots than this go into an SVG or PDF as an image, which keeps the file small.
MAX_VECTOR_DOTS = 5000
SMALL_PRINT, TITLE_PRINT = 9, 12


def dots(ax: Axes, positions: Floats, label: str = "", **style: Any) -> None:
    """Markers of one colour, which Matplotlib draws far faster than a scatter plot."""
    style = {"marker": "o", "markeredgewidth": 0, "linestyle": "none", **style}
    style.setdefault("rasterized", len(positions) > MAX_VECTOR_DOTS)
    ax.plot(*positions.T, label=label, **style)


def dot_size(count: int) -> float:
    return float(np.clip(22 / max(count, 1) ** 0.3, 0.7, 5))


def clustered_dots(ax: Axes, positions: Floats, shades: Indices) -> None:
    """Each point in its colour of the palette. Those of shade -1 are left out."""
    size, many = dot_size(len(positions)), len(positions) > MAX_VECTOR_DOTS
    for shade, colour in enumerate(PALETTE):
        if len(chosen := positions[shades == shade]):
            dots(ax, chosen, color=colour, markersize=size, rasterized=many)


def center_marks(
    ax: Axes, positions: Floats, colours: Sequence[str], is_required: Mask, noun: str
) -> None:
    size = float(np.clip(1500 / max(len(positions), 1), 2, 55))
    style: dict[str, Any] = {"edgecolors": "black", "linewidths": size**0.5 / 8, "zorder": 4}
    for chosen, marker, label in (
        (~is_required, "^", noun),
        (is_required, "D", f"required {noun}"),
    ):
        if chosen.any():
            fills = np.array(colours)[chosen].tolist()
            x, y = positions[chosen].T
            ax.scatter(x, y, size, fills, marker=marker, label=label, gid="centers", **style)


def regions(
    ax: Axes, shapes: Sequence[Shape], colours: Sequence[str], opacity: float = 0.1, **style: Any
) -> None:
    """Tinted areas with outlines, one path for each shape."""
    if not shapes:
        return
    paths = [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in shape if len(ring)))
        for shape in shapes
    ]
    areas = PathCollection(
        paths,
        facecolors=to_rgba_array(list(colours), opacity),
        edgecolors=list(colours),
        **{"linewidths": 1.0 if len(shapes) <= 200 else 0.4, "zorder": 1, "gid": "balls", **style},
    )
    ax.add_collection(areas, autolim=False)
    ax.update_datalim(np.vstack([path.vertices for path in paths]))
    ax.autoscale_view()


def caption(ax: Axes, title: str, details: str, hint: str | None = None) -> None:
    """A title over some small print and a hint, all wrapped to the width of the axes."""
    points_wide = ax.get_position(original=True).width * ax.figure.bbox.width * 72 / ax.figure.dpi

    def wrapped(text: str, size: float) -> list[str]:
        # A letter is wider than this, but the text may run a little into the margins.
        letters = max(20, int(points_wide / (0.43 * size)))
        return [line for part in text.splitlines() for line in textwrap.wrap(part, letters)]

    height = 5.0
    for text, colour in ((hint, HINT_COLOUR), (details, "0.3")):
        if lines := wrapped(text or "", SMALL_PRINT):
            ax.annotate(
                "\n".join(lines),
                (0.5, 1),
                (0, height),
                xycoords="axes fraction",
                textcoords="offset points",
                ha="center",
                va="bottom",
                size=SMALL_PRINT,
                color=colour,
                parse_math=False,
                gid="caption",
            )
            height += 1.35 * SMALL_PRINT * len(lines)
    title = "\n".join(wrapped(title, TITLE_PRINT))
    ax.set_title(title, pad=height + 5, size=TITLE_PRINT, parse_math=False)


def legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        # Matplotlib's search for the best place would visit every point.
        many = any(line.get_rasterized() for line in ax.lines)
        key = ax.legend(loc="upper right" if many else "best", fontsize=SMALL_PRINT)
        for mark in key.legend_handles:  # in no one cluster's colour, and never too small to see
            if isinstance(mark, PathCollection):
                mark.set(facecolor="white", sizes=[40], linewidth=0.8)
            elif isinstance(mark, Line2D):
                mark.set(markersize=5, markeredgewidth=0.9)
