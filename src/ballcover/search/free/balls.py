"""Balls whose centres may lie anywhere, and the smallest one around some points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.free.anneal import enclose, new_frame
from ballcover.spaces.vectors import VectorSpace


class FreeBalls(NamedTuple):
    centers: Floats
    radii: Floats

    def cost(self, exponent: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.sum(self.radii**exponent))


class Enclosure(NamedTuple):
    """The ball of `radius` at `center` holds the members, and none below `least_radius` does.

    With the centre as the mean of the `rim` points under `shares`, their mean squared distance
    from a spot t away from it is `least_radius`² + t². That is the proof.
    """

    center: Floats
    radius: float
    least_radius: float
    rim: Indices
    shares: Floats
    squared: Floats  # the squared distance to every point, member or not


class Encloser:
    """Finds smallest balls around subsets of `vectors`."""

    def __init__(self, vectors: Floats, run: Run) -> None:
        self._axes, self._run = axes_of(vectors), run
        self._frame = new_frame(*self._axes.shape)

    def around(self, members: Indices, start: Enclosure | None = None) -> Enclosure:
        """`start` is the ball around some of the members, if that is known."""
        axes, frame = self._axes, self._frame
        rim, shares = np.empty(len(frame), np.int64), np.empty(len(frame))
        size = 1 if start is None else len(start.rim)
        rim[:size], shares[:size] = (
            (members[0], 1.0) if start is None else (start.rim, start.shares)
        )
        center, squared = np.empty(len(axes)), np.empty(axes.shape[1])
        reach, size, steps = enclose(axes, members, rim, shares, size, center, squared, frame)
        self._run.spend(8e3 + steps)
        rim, shares = rim[:size], shares[:size]
        least = math.sqrt(math.fsum(shares * squared[rim]) / math.fsum(shares))
        return Enclosure(center, math.sqrt(reach), least, rim, shares, squared)


def axes_of(vectors: Floats) -> Floats:
    """The layout that the kernels read: a row per coordinate."""
    return np.array(vectors.T, order="C")


def distances(vectors: Floats, centers: Floats, points: Indices, run: Run) -> Floats:
    """From the routine that the pass over all points uses too, so that both agree on rims."""
    return VectorSpace(vectors, "euclidean", centers).table(np.arange(len(centers)), points, run)
