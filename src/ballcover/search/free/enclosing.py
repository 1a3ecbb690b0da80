"""Smallest enclosing balls, by pivoting on their dual.

Points come as `axes`, with a row per coordinate, so that distance loops run in SIMD across points.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import FLAT, ON_RIM

# After this much work a ball is left larger than it need be, so that limits are noticed in time.
STEPS_PER_BALL = 1e8
# No more points than this fix a ball, however many dimensions there are.
MAX_RIM = 256

# Numba compiles a function once more for each literal that is passed to it bare.
whole: Any = np.int64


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


def new_frame(dimension: int, n_points: int) -> Floats:
    """Room for `enclose`, with a row for each point that the rim may have."""
    rows = min(dimension + 2, n_points + 1, MAX_RIM)
    return np.empty((rows, dimension + rows + 1))


@subkernel
def measure(axes: Floats, center: Floats, squared: Floats) -> None:
    for point in range(len(squared)):
        squared[point] = 0.0
    for axis in range(len(center)):
        origin = center[axis]
        for point in range(len(squared)):
            offset = axes[axis, point] - origin
            squared[point] += offset * offset


@subkernel
def _balance(
    axes: Floats, rim: Indices, shares: Floats, size: int, known: int, frame: Floats
) -> tuple[int, float]:
    """Shift `shares` until their mean is equally far from all of `rim`, dropping points at 0.

    Row i of `frame` holds the i-th Gram-Schmidt direction from `rim[0]`, the i-th point's
    coordinates along those directions, and the circumcentre's coordinate. The rows before `known`
    are up to date. Returns the new size and the work done.
    """
    dimension, steps, change = len(axes), 0.0, frame[0]
    while True:
        flat = False
        for row in range(max(known, 1), size):
            steps += 30 + 1.5 * row * dimension
            length = height = 0.0
            for axis in range(dimension):
                frame[row, axis] = axes[axis, rim[row]] - axes[axis, rim[0]]
                length += frame[row, axis] * frame[row, axis]
            middle = length / 2
            for earlier in range(1, row):
                along = 0.0
                for axis in range(dimension):
                    along += frame[row, axis] * frame[earlier, axis]
                for axis in range(dimension):
                    frame[row, axis] -= along * frame[earlier, axis]
                frame[row, dimension + earlier] = along
                middle -= along * frame[earlier, -1]
            for axis in range(dimension):
                height += frame[row, axis] * frame[row, axis]
            height = math.sqrt(height)
            if row > dimension or height <= FLAT * math.sqrt(length):
                flat, size = True, row + 1
                break
            for axis in range(dimension):
                frame[row, axis] /= height
            frame[row, dimension + row], frame[row, -1] = height, middle / height

        # Head for the circumcentre. A last point in the span of the others leaves none; it then
        # takes over shares in the way that keeps the mean still.
        change[0] = 0.0 if flat else 1.0
        for row in range(size - 1, 0, -1):
            rest = 0.0 if flat else frame[row, -1]
            for later in range(row + 1, size):
                rest -= frame[later, dimension + row] * change[later]
            change[row] = 1.0 if flat and row == size - 1 else rest / frame[row, dimension + row]
            change[0] -= change[row]
        stride, leaving = np.inf if flat else 1.0, -1
        for row in range(size):
            change[row] -= 0.0 if flat else shares[row]
            if change[row] < 0 and shares[row] <= -stride * change[row]:
                stride, leaving = -shares[row] / change[row], row
        for row in range(size):
            shares[row] = max(shares[row] + stride * change[row], 0.0)
        if leaving < 0:
            return size, steps
        size, known = size - 1, leaving
        for row in range(leaving, size):
            rim[row], shares[row] = rim[row + 1], shares[row + 1]


@kernel
def enclose(
    axes: Floats,
    members: Indices,
    rim: Indices,
    shares: Floats,
    size: int,
    center: Floats,
    squared: Floats,
    frame: Floats,
) -> tuple[float, int, float]:
    """The smallest ball around `members`, by pivoting the farthest one onto the rim.

    Starts from `size` ≥ 1 of them in `rim`, whose `shares` add up to 1. Fills in `center` and all
    points' `squared` distances from it; returns the squared radius, the size and the work done.
    The radius reaches the farthest member even if rounding, work or a full `rim` ends the search.
    """
    dimension, n_points = axes.shape
    known, steps, proven = whole(0), 0.0, -1.0
    while True:
        size, spent = _balance(axes, rim, shares, size, known, frame)
        for axis in range(dimension):
            origin, offset = axes[axis, rim[0]], 0.0
            for row in range(1, size):
                offset += shares[row] * (axes[axis, rim[row]] - origin)
            center[axis] = origin + offset
        measure(axes, center, squared)
        steps += 100 + spent + len(members) + 0.3 * n_points * dimension
        farthest, reach, least = members[0], -1.0, 0.0
        for member in members:
            if squared[member] > reach:
                farthest, reach = member, squared[member]
        for row in range(size):
            least += shares[row] * squared[rim[row]]
        stalled = least <= proven or size == len(rim) or steps > STEPS_PER_BALL
        for row in range(size):
            stalled |= rim[row] == farthest
        if stalled or reach <= least * (1 + ON_RIM):
            return reach, size, steps
        rim[size], shares[size] = farthest, 0.0
        known, size, proven = size, size + 1, least
