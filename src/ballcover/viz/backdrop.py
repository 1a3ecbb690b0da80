"""What makes a plot of longitudes and latitudes a map: outlines, and a scale bar."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ballcover.describe.amounts import number
from ballcover.model.names import UNITS, earth_radius
from ballcover.viz.outlines import CREDIT, LAYERS, SEA, outlines

# Outlines are true to this share of the picture's width.
DETAIL = 1 / 1500
# Over more degrees of latitude than this, the scale varies too much to go unsaid.
EVEN_SCALE = 15


def draw_outlines(ax: Axes) -> None:
    """Land and borders behind what is drawn already, which alone sets the view."""
    low, high = ax.dataLim.get_points()
    span = max(high - low)
    # The view will grow along its shorter side.
    low, high = (low + high) / 2 - span, (low + high) / 2 + span
    ax.set_facecolor(SEA)
    for depth, layer in enumerate(LAYERS):
        paths = [
            Path(line, closed=layer.is_area) if layer.is_area else Path(line)
            for line in outlines(layer, low, high, span * DETAIL)
            if (line.max(axis=0) >= low).all() and (line.min(axis=0) <= high).all()
        ]
        shapes = PathCollection(
            # As one path, so that a ring inside another is a hole in it.
            [Path.make_compound_path(*paths)] if paths else [],
            facecolors=layer.colour if layer.is_area else "none",
            edgecolors="none" if layer.is_area else layer.colour,
            linewidths=0.8 * layer.width,
            zorder=depth / 10,
            gid=layer.name,
        )
        ax.add_collection(shapes, autolim=False)
    ax.text(0.995, 0.005, CREDIT, transform=ax.transAxes, ha="right", va="bottom", size=6, c="0.4")


def draw_scale(ax: Axes, latitude: float, unit: str) -> None:
    """A bar of a round length, which is true from east to west at `latitude`."""
    unit = unit if unit in UNITS else "km"
    per_degree = np.radians(earth_radius(unit)) * np.cos(np.radians(latitude))
    room = max(ax.dataLim.width * per_degree, np.radians(ax.dataLim.height) * earth_radius(unit))
    if not room:
        return
    power = 10 ** np.floor(np.log10(room / 4))
    length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= room / 4)
    label = f"{number(length)} {unit}"
    if ax.dataLim.height > EVEN_SCALE:
        label += f" at {abs(latitude):.0f}°{'NS'[latitude < 0]}"
    look = {"frameon": False, "label_top": True, "sep": 3, "fontproperties": {"size": 8}}
    ax.add_artist(
        AnchoredSizeBar(ax.transData, length / per_degree, label, "lower left", pad=0.6, **look)
    )
