"""Names beside marks, as many as fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from ballcover.runtime.arrays import Floats

# Among more marks than this, a name no longer points to one.
MOST_NAMED = 150
LONGEST_NAME = 28
# Where a name may stand: its offset in points, and its alignment.
SIDES = (
    ((6, 0), "left", "center"),
    ((-6, 0), "right", "center"),
    ((0, 6), "center", "bottom"),
    ((0, -6), "center", "top"),
)


class Names(Artist):
    """Earlier names go first. What fits is known only once the figure is laid out and drawn."""

    zorder = 5

    def __init__(self, ax: Axes, positions: Floats, names: Sequence[str]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax, self._positions = ax, positions
        halo = [withStroke(linewidth=2.5, foreground="white")]
        self.texts = [
            Annotation(_short(name), tuple(position), (0, 0), textcoords="offset points")
            for position, name in zip(self._positions, names, strict=True)
        ]
        for text in self.texts:
            text.set(size=8, parse_math=False, path_effects=halo, figure=ax.figure)
            text.axes = ax
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        reach = renderer.points_to_pixels(3.0)
        marks = self._ax.transData.transform(self._positions)
        taken = [Bbox(np.array([mark - reach, mark + reach])) for mark in marks]
        if legend := self._ax.get_legend():
            taken.append(legend.get_window_extent(renderer))
        for text in self.texts:
            if box := self._place(text, taken, renderer):
                taken.append(box)
                text.draw(renderer)
            text.set_visible(box is not None)

    def _place(self, text: Annotation, taken: list[Bbox], renderer: RendererBase) -> Bbox | None:
        text.set_visible(True)
        for offset, across, up in SIDES:
            text.set(position=offset, horizontalalignment=across, verticalalignment=up)
            box = text.get_window_extent(renderer)
            is_inside = self._ax.bbox.count_contains(box.get_points()) == 2
            if is_inside and not box.count_overlaps(taken):
                return box
        return None


def _short(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
