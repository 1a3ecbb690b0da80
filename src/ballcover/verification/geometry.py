"""Groups of nearby vectors, and the distance that a diameter is measured in."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace

# Distances that are held at once, per thread.
BLOCK_ENTRIES = 1 << 19


def in_blocks(items: Indices, width: int) -> list[Indices]:
    """`items` in runs, each short enough for a table of `width` distances per item."""
    size = max(1, BLOCK_ENTRIES // max(width, 1))
    return [items[start : start + size] for start in range(0, len(items), size)]


def halves(space: VectorSpace, members: Indices) -> tuple[Indices, Indices]:
    """Two or more points, split at the median of their widest axis."""
    axes = np.ascontiguousarray(space.vectors[members].T)
    middle = len(members) // 2
    order = np.argpartition(axes[np.ptp(axes, axis=1).argmax()], middle)
    return members[order[:middle]], members[order[middle:]]


def leader_and_spread(space: VectorSpace, members: Indices) -> tuple[int, float]:
    """A central member, and the distance from it within which all the others lie."""
    axes = np.ascontiguousarray(space.vectors[members].T)
    middle = (axes.min(axis=1) + axes.max(axis=1)) / 2
    leader = members[np.abs(axes - middle[:, None]).max(axis=0).argmin()]
    return int(leader), float(space.distances(np.array([leader]), members).max())


def separations(space: Space, rows: Indices, columns: Indices) -> Floats:
    """Distances between points in the longer direction, and 0 from a point to itself."""
    table = space.distances(rows, columns)
    if isinstance(space, VectorSpace | GraphSpace):
        return table
    table = np.maximum(table, space.distances(columns, rows).T)
    table[rows[:, None] == columns] = 0.0
    return table
