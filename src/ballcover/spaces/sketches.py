"""Short vectors in place of long ones, which are never farther apart than those.

A sketch has a vector's coordinates along a few principal axes, and the length of the rest. Where
most pairs are far beyond a radius, their sketches show that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Singles, slices
from ballcover.runtime.run import Run

# Sketches have one of these lengths, and at most this share of a vector's.
LENGTHS, LONGEST = (8, 16, 32, 48, 64, 96, 128, 160, 192, 256), 0.6
# The axes come from so many vectors, and the length is tried on so many of each side.
SAMPLE, TRIED = 2000, 256
# A pair that is compared on its own takes as long as so many in a table.
LONE_PAIR = 3.5
# Rounding moves a sketch by far less than this share of the longest vector.
SLACK = 1e-5
# Below this, so much of a distance could be lost to underflow.
LEAST_UNIT = 1e-150
# Beside a vector that is so many times as long as the sample's, the others would be blurred.
FARTHEST = 1e3
ROWS_PER_BLOCK = 256


class Sketched(NamedTuple):
    """The sketches of some vectors, and those in single precision. Each is off by under `SLACK`."""

    short: Floats
    whole: Singles


class Sketches(NamedTuple):
    """Of some sites and points, by position. They lie within one `unit` of a common origin."""

    sites: Sketched
    points: Sketched
    unit: float

    @property
    def length(self) -> int:
        return int(self.points.short.shape[1])


class Chosen(NamedTuple):
    """Some `rows` of a table of `vectors`."""

    vectors: Floats
    rows: Indices

    def spread(self, count: int) -> Floats:
        return self.vectors[self.rows[:: -(-len(self.rows) // count)]]


def sketches_for(sites: Chosen, points: Chosen, reach: Floats, run: Run) -> Sketches | None:
    """Of the length that saves most, if any does. Each site has its `reach`."""
    dimension, sample = points.vectors.shape[1], points.spread(SAMPLE)
    lengths = [length for length in LENGTHS if length <= LONGEST * min(sample.shape)]
    origin = sample.mean(axis=0)
    if not lengths or (unit := float(np.abs(sample - origin).max())) < LEAST_UNIT:
        return None
    axes = _principal_axes((sample - origin) / unit, lengths[-1])
    run.spend(sample.size * lengths[-1])

    def sketched(vectors: Floats, length: int) -> Floats:
        along = vectors @ axes[:, : length - 1]
        return np.c_[along, np.sqrt(np.maximum(_squares(vectors) - _squares(along), 0.0))]

    def steps(length: int) -> float:
        left, right = (sketched(vectors, length) for vectors in tried)
        squares = _squares(left)[:, None] + _squares(right) - 2 * left @ right.T
        limits = (reach[:: -(-len(reach) // TRIED)].clip(0) / unit) ** 2
        return length + LONE_PAIR * dimension * float(np.mean(~(squares > limits[:, None])))

    def all_of(side: Chosen) -> Sketched:
        count = len(side.rows)
        found = Sketched(np.empty((count, length)), np.empty((count, dimension), np.float32))
        for block in slices(count, ROWS_PER_BLOCK):
            found.whole[block] = vectors = (side.vectors[side.rows[block]] - origin) / unit
            found.short[block] = sketched(vectors, length)
            run.spend(vectors.size * (3 + length / 20))
        return found

    with np.errstate(over="ignore", invalid="ignore"):
        tried = [(side.spread(TRIED) - origin) / unit for side in (sites, points)]
        least, length = min((steps(length), length) for length in lengths)
        if least > LONGEST * dimension:
            return None
        left, right = all_of(sites), all_of(points)
        longest = float(np.sqrt(np.r_[_squares(left.short), _squares(right.short)].max()))
    if not longest < FARTHEST:
        return None
    for table in (*left, *right):
        table /= longest
    return Sketches(left, right, unit * longest)


def _principal_axes(sample: Floats, count: int) -> Floats:
    """Orthonormal columns, the widest first, by subspace iteration."""
    axes = sample[:count].T
    for _ in range(2):
        axes = np.linalg.qr(sample.T @ (sample @ axes))[0]
    along = sample @ axes
    return axes @ np.linalg.eigh(along.T @ along)[1][:, ::-1]


def _squares(vectors: Floats) -> Floats:
    return np.einsum("ij,ij->i", vectors, vectors)
