"""Land, lakes and borders from Natural Earth, in as much detail as a view needs.

scripts/make_outlines.py makes the file. For each layer it holds the `steps` from corner to corner
in longitude and latitude, the `sizes` of the lines, and the corners' `levels`. A corner of level n
survives simplifying with a tolerance of FINEST * 2 ** (n - 1).
"""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices

CREDIT = "Made with Natural Earth"
FILE = "outlines.npz"
# In degrees.
GRID, FINEST = 0.0036, 0.006
LEVELS = 7


class Layer(NamedTuple):
    name: str
    colour: str
    is_area: bool
    width: float = 0.0


SEA = "#dde8f0"
# From the bottom up.
LAYERS = (
    Layer("land", "#faf9f5", is_area=True),
    Layer("lakes", SEA, is_area=True),
    Layer("states", "#c9c6bd", is_area=False, width=0.8),
    Layer("countries", "#a5a198", is_area=False, width=1.0),
)


def outlines(layer: Layer, low: Floats, high: Floats, tolerance: float) -> list[Floats]:
    """Lines of (longitude, latitude): within `tolerance` in a box, and coarse around it.

    The world comes three times over, side by side, since a view may cross the date line.
    """
    corners, levels, owners = _stored(layer.name)
    is_coarse = levels == LEVELS
    is_fine = FINEST * 2.0**levels > tolerance
    # A side that crosses the box may have both its ends outside.
    margin = (high - low) / 10 + 2
    lines = []
    for turn in (-360, 0, 360):
        shifted = corners + np.array([turn, 0])
        inside = ((shifted >= low - margin) & (shifted <= high + margin)).all(axis=1)
        kept = is_coarse | (is_fine & inside)
        sizes = np.bincount(owners[kept])
        kept &= sizes[owners] >= (4 if layer.is_area else 2)
        lines += np.split(shifted[kept], np.flatnonzero(np.diff(owners[kept])) + 1)
    return lines


@cache
def _stored(name: str) -> tuple[Floats, Indices, Indices]:
    """Each corner, its level, and the number of its line."""
    with files(__package__).joinpath(FILE).open("rb") as file, np.load(file) as arrays:
        steps, levels, sizes = (arrays[f"{name}_{part}"] for part in ("steps", "levels", "sizes"))
    return np.cumsum(steps.T, axis=0) * GRID, levels, np.repeat(np.arange(len(sizes)), sizes)
