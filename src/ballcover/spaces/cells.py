"""Nested groups of nearby sites, so that pricing can dismiss a whole group at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ballcover.model.space import Level
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run

# Above this many dimensions, cells are nearly as wide as the data and dismiss nothing.
MAX_DIMENSION = 6
TOP_CELLS = 128
GROWTH = 6
CODE_BITS = 62


@kernel
def z_codes(vectors: Floats, low: Floats, extent: float) -> Indices:
    """Position along the Z-order curve: a shared prefix means a shared box."""
    count, dimension = vectors.shape
    bits = min(CODE_BITS // dimension, 24)
    scale = (2.0**bits - 1) / extent
    spaced = np.zeros(256, np.int64)  # each byte, with room for the other axes between its bits
    for byte in range(256):
        for bit in range(8):
            spaced[byte] |= ((byte >> bit) & 1) << (bit * dimension)
    codes = np.zeros(count, np.int64)
    for row in range(count):
        for axis in range(dimension):
            step = int((vectors[row, axis] - low[axis]) * scale)
            for shift in range(0, bits, 8):
                codes[row] |= spaced[(step >> shift) & 255] << (shift * dimension + axis)
    return codes


@kernel
def central_members(vectors: Floats, order: Indices, bounds: Indices) -> Indices:
    """For each run of `order`, the member nearest to the middle of its bounding box."""
    dimension = vectors.shape[1]
    leaders = np.empty(len(bounds) - 1, np.int64)
    middle = np.empty(dimension)
    for cell in range(len(leaders)):
        members = order[bounds[cell] : bounds[cell + 1]]
        for axis in range(dimension):
            low = high = vectors[members[0], axis]
            for member in members:
                low, high = min(low, vectors[member, axis]), max(high, vectors[member, axis])
            middle[axis] = (low + high) / 2
        least = np.inf
        for member in members:
            squared = 0.0
            for axis in range(dimension):
                squared += (vectors[member, axis] - middle[axis]) ** 2
            if squared < least:
                least, leaders[cell] = squared, member
    return leaders


class ZOrder:
    """Vectors sorted along the Z-order curve, to be cut into boxes of any size."""

    def __init__(self, vectors: Floats) -> None:
        low = np.array([column.min() for column in vectors.T])
        extent = max(float(column.max() - column.min()) for column in vectors.T)
        codes = z_codes(vectors, low, max(extent, 1e-290))
        self.vectors = vectors
        self.order = indices(np.argsort(codes))
        # How many low bits must be dropped before two neighbours share a box.
        ordered = codes[self.order]
        self._splits = np.frexp((ordered[1:] ^ ordered[:-1]).astype(float))[1].astype(np.int8)
        histogram = np.bincount(self._splits, minlength=CODE_BITS + 3)
        self._boxes = len(vectors) - np.cumsum(histogram)  # by the number of bits dropped

    def bounds(self, count: int) -> Indices:
        """Where the boxes begin and end in `order`, for the finest cut into at most `count`."""
        dropped = int(np.argmax(self._boxes <= count))
        return indices(np.r_[0, np.flatnonzero(self._splits > dropped) + 1, len(self.order)])

    def leaders(self, bounds: Indices) -> Indices:
        return central_members(self.vectors, self.order, bounds)


def build_levels(
    curve: ZOrder, farthest: Callable[[Indices, Indices, Indices], Floats], run: Run
) -> list[Level]:
    """`farthest(leaders, order, bounds)` gives each leader's distance to its farthest member."""
    total = len(curve.order)
    cuts = []
    count = TOP_CELLS
    while count * GROWTH // 2 < total:
        cuts.append(curve.bounds(count))
        count *= GROWTH

    def level(depth: int) -> Level:
        bounds = cuts[depth]
        leaders = curve.leaders(bounds)
        children = np.searchsorted(cuts[depth + 1], bounds) if depth + 1 < len(cuts) else bounds
        return Level(leaders, farthest(leaders, curve.order, bounds), indices(children))

    levels = run.map(level, range(len(cuts)))
    run.spend(30 * total * len(cuts))
    return [*levels, Level(curve.order, np.broadcast_to(0.0, total), indices())]
