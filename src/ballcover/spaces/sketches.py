"""A space's vectors in 16 bits, and short ones in their place, which are never farther apart.

A sketch has a vector's coordinates along a few principal axes, and the length of the rest. Where
most pairs are far beyond a radius, their sketches show that.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, slices
from ballcover.runtime.run import Run
from ballcover.spaces.quantized import LONGEST, Quantized, quantized
from ballcover.spaces.vectors import VectorSpace

# Sketches have one of these lengths, and take at most this share of the time without them.
LENGTHS, WORTHWHILE = (16, 32, 48, 64, 96, 128, 160, 192, 256), 0.8
# The axes come from so many vectors, and the length is tried on so many of each side.
SAMPLE, TRIED = 2000, 256
# Below this, so much of a distance could be lost to underflow.
LEAST_UNIT = 1e-150
ROWS_PER_BLOCK, STEPS_PER_ENTRY = 1024, 4


class Sides(NamedTuple):
    sites: Quantized
    points: Quantized


def steps_in_table(length: float) -> float:
    """Per pair of quantized vectors."""
    return 1.4 + length / 70


def steps_alone(length: float) -> float:
    return 15 + length / 18


class Rounded:
    """The `whole` vectors of a space, in which a chord is so many times as long: the `factor`."""

    def __init__(self, space: VectorSpace, origin: Floats, factor: float, run: Run) -> None:
        points = quantized(space.vectors, origin, factor)
        sites = points if space.sites_are_points else quantized(space.site_vectors, origin, factor)
        self.whole, self.factor = Sides(sites, points), factor
        self._sketches: dict[int, Sides] = {}
        run.spend(STEPS_PER_ENTRY * points.vectors.size)

    def sketches(self, sites: Indices, reach: Floats, points: Indices, run: Run) -> Sides | None:
        """Of the length that saves these most, if any saves enough. Each site has its `reach`."""
        width, limits = self.whole.points.vectors.shape[1], _spread(reach, TRIED)[:, None] ** 2
        tried = [
            side.vectors[_spread(rows, TRIED)].astype(float)
            for side, rows in zip(self.whole, (sites, points), strict=True)
        ]

        def steps(length: int) -> float:
            left, right = (self._sketched(vectors, length) for vectors in tried)
            squares = _squares(left)[:, None] + _squares(right) - 2 * left @ right.T
            return steps_in_table(length) + steps_alone(width) * float(np.mean(squares <= limits))

        most, longest = WORTHWHILE * steps_in_table(width), min(self.whole.points.vectors.shape)
        lengths = [each for each in LENGTHS if steps_in_table(each) < most and each < longest]
        run.spend(3e6 * len(lengths))
        least, length = min(((steps(each), each) for each in lengths), default=(np.inf, 0))
        if least > most:
            return None
        if length not in self._sketches:
            short = self._shortened(self.whole.points, length, run)
            is_same = self.whole.sites is self.whole.points
            others = short if is_same else self._shortened(self.whole.sites, length, run)
            self._sketches = {length: Sides(others, short)}
        return self._sketches[length]

    @cached_property
    def _axes(self) -> Floats:
        """Orthonormal columns, the widest first, by subspace iteration."""
        sample = _spread(self.whole.points.vectors, SAMPLE).astype(float)
        axes = sample[: min(LENGTHS[-1], sample.shape[1])].T
        for _ in range(2):
            axes = np.linalg.qr(sample.T @ (sample @ axes))[0]
        along = sample @ axes
        return axes @ np.linalg.eigh(along.T @ along)[1][:, ::-1]

    def _sketched(self, vectors: Floats, length: int) -> Floats:
        along = vectors @ self._axes[:, : length - 1]
        return np.c_[along, np.sqrt(np.maximum(_squares(vectors) - _squares(along), 0.0))]

    def _shortened(self, whole: Quantized, length: int, run: Run) -> Quantized:
        short = np.empty((len(whole.vectors), length))
        for block in slices(len(short), ROWS_PER_BLOCK):
            run.check()
            short[block] = self._sketched(whole.vectors[block].astype(float), length)
        run.spend(whole.vectors.size * (1 + length / 20))
        found = quantized(short, np.zeros(length), 1.0)
        return found._replace(error=found.error + whole.error)


_ROUNDED: WeakKeyDictionary[VectorSpace, Rounded | None] = WeakKeyDictionary()


def rounded(space: VectorSpace, run: Run) -> Rounded | None:
    """Made once for each space. None if its vectors are all but the same."""
    if space not in _ROUNDED:
        origin, longest = _spread(space.vectors, SAMPLE).mean(axis=0), 0.0
        for vectors in (space.vectors, space.site_vectors)[space.sites_are_points :]:
            for block in slices(len(vectors), ROWS_PER_BLOCK // 4):
                longest = max(longest, np.sqrt(_squares(vectors[block] - origin).max()))
        is_usable = LEAST_UNIT < longest < np.inf
        _ROUNDED[space] = Rounded(space, origin, LONGEST / longest, run) if is_usable else None
    return _ROUNDED[space]


def _spread(items: np.ndarray, count: int) -> np.ndarray:
    return items[:: -(-len(items) // count)]


def _squares(vectors: Floats) -> Floats:
    return np.einsum("ij,ij->i", vectors, vectors)
