"""Narrow a set of vectors down to a few among which its farthest pair lies."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces import norms
from ballcover.spaces.cells import MAX_DIMENSION, ZOrder
from ballcover.spaces.vectors import VectorSpace

# A squared length is ruled out only when it falls short by this share, far above its rounding.
MARGIN = 1e-13
MIN_FOR_BOXES = 4000
LEAF = 8
TILE = 1024
STEPS_PER_CALL = 5_000_000
MAX_SIGNED_DIMENSION = 8


def candidates(space: VectorSpace, members: Indices, run: Run) -> Indices:
    """Some of `members`, with the same diameter."""
    if space.norm == norms.MANHATTAN and space.dimension > MAX_SIGNED_DIMENSION:
        return members
    run.check()
    run.spend(len(members) * (20 + 6 * space.dimension))
    vectors = space.vectors.take(members, axis=0)
    if space.norm == norms.CHEBYSHEV:
        axis = vectors[:, np.ptp(vectors, axis=0).argmax()]
        return members[np.unique([axis.argmin(), axis.argmax()])]
    if space.norm == norms.MANHATTAN:
        return members[_signed_extremes(vectors - vectors[0], run)]

    # Chords and arcs are in the same order. Differences from a member keep all their digits.
    vectors -= vectors[0].copy()
    first, second = _long_pair(vectors, run)
    known = float(_squares(vectors[[first]] - vectors[[second]])[0])
    ends = np.unique([first, second])
    if known == 0:
        return members[ends]
    vectors -= (vectors[first] + vectors[second]) / 2
    radii = np.sqrt(_squares(vectors))
    outer = np.flatnonzero((radii + radii.max()) ** 2 >= known * (1 - MARGIN))
    if len(outer) > LEAF**2:
        if space.dimension <= MAX_DIMENSION and len(outer) >= MIN_FOR_BOXES:
            outer = outer[_by_boxes(space, members[outer], vectors[outer], known, run)]
        else:
            outer = outer[np.argsort(-radii[outer], kind="stable")]
            scale = radii.max()
            scaled = vectors.take(outer, axis=0)
            scaled /= scale
            outer = outer[_by_products(scaled, known / scale**2, run)]
    return members[np.union1d(outer, ends)]


def _squares(vectors: Floats) -> Floats:
    return np.einsum("ij,ij->i", vectors, vectors)


def _signed_extremes(vectors: Floats, run: Run) -> Indices:
    """A Manhattan distance is the largest difference between sums of signed coordinates."""
    widest, ends = -1.0, [0]
    for signs in itertools.product((1.0, -1.0), repeat=vectors.shape[1] - 1):
        run.check()
        run.spend(2 * vectors.size)
        sums = np.einsum("ij,j->i", vectors, np.array([1.0, *signs]))
        low, high = int(sums.argmin()), int(sums.argmax())
        if sums[high] - sums[low] > widest:
            widest, ends = sums[high] - sums[low], [low, high]
    return indices(np.unique(ends))


def _long_pair(vectors: Floats, run: Run) -> tuple[int, int]:
    """Hop from point to farthest point a few times."""
    squares = _squares(vectors)
    first, second = 0, int(squares.argmax())
    for _ in range(2):
        run.check()
        away = squares - 2 * np.einsum("ij,j->i", vectors, vectors[second])
        first, second = second, int(away.argmax())
    return first, second


def _by_products(vectors: Floats, known: float, run: Run) -> Indices:
    """Screen all pairs by single-precision matrix products. Norms fall from 1 along `vectors`."""
    squares = _squares(vectors)
    ones = np.ones(len(vectors))
    left = np.column_stack([vectors, squares, ones]).astype(np.float32)
    right = np.column_stack([-2 * left[:, :-2], left[:, -1], left[:, -2]])
    # The terms of a product add up to at most 4 in size, and each brings one rounding.
    error = 4 * (left.shape[1] + 4) * float(np.finfo(np.float32).eps)
    longest = np.zeros(len(vectors))
    for row in range(0, len(vectors), TILE):
        for column in range(row, len(vectors), TILE):
            if (math.sqrt(squares[row]) + math.sqrt(squares[column])) ** 2 < known - error:
                break
            run.check()
            rows, columns = slice(row, row + TILE), slice(column, column + TILE)
            tile = left[rows] @ right[columns].T
            run.spend(tile.size * (0.5 + left.shape[1] / 30))
            if (most := float(tile.max())) >= known - error:
                known = max(known, most - error)
                longest[rows] = np.maximum(longest[rows], tile.max(axis=1))
                longest[columns] = np.maximum(longest[columns], tile.max(axis=0))
    return np.flatnonzero(longest >= known - error)


def _by_boxes(
    space: VectorSpace, members: Indices, centered: Floats, known: float, run: Run
) -> Indices:
    """Search pairs of boxes in a binary tree over the Z-order curve."""
    order = ZOrder(centered).order
    ordered = centered.take(order, axis=0)
    order = order[np.r_[True, _squares(ordered[1:] - ordered[:-1]) > 0]]
    run.check()
    run.spend(200 * len(members))
    low, high = _boxes(centered.take(order, axis=0))
    vectors = space.vectors.take(members[order], axis=0)
    stack = np.ones((256, 2), np.int64)
    record, ends = np.array([known, -np.inf]), np.zeros(2, np.int64)
    height = 1
    while height:
        run.check()
        height, steps = descend_boxes(
            vectors, low, high, space.norm == norms.ARC, stack, height, record, ends
        )
        run.spend(steps)
    return order[ends]


def _boxes(vectors: Floats) -> tuple[Floats, Floats]:
    """Corners of the boxes in heap order, from 1. A last column bounds the squared norms."""
    rows = np.column_stack([vectors, _squares(vectors)])
    starts = np.arange(0, len(rows), LEAF)
    leaves = 1 << (len(starts) - 1).bit_length()
    corners = []
    for pick, empty in ((np.minimum, np.inf), (np.maximum, -np.inf)):
        corner = np.full((2 * leaves, rows.shape[1]), empty)
        corner[leaves : leaves + len(starts)] = pick.reduceat(rows, starts)
        width = leaves
        while width > 1:
            level = corner[width : 2 * width]
            corner[width // 2 : width] = pick(level[::2], level[1::2])
            width //= 2
        corners.append(corner)
    return corners[0], corners[1]


@kernel
def descend_boxes(
    vectors: Floats,
    low: Floats,
    high: Floats,
    on_sphere: bool,
    stack: Indices,
    height: int,
    record: Floats,
    ends: Indices,
) -> tuple[int, int]:
    """Work off some of the pairs of boxes on `stack`. Returns its new height, and the steps.

    `record` holds the longest squared chord known, and the rank of the pair `ends`.
    """
    count, dimension = vectors.shape
    leaves, steps = len(low) // 2, 0
    while height and steps < STEPS_PER_CALL:
        height -= 1
        steps += 20
        one, other = stack[height, 0], stack[height, 1]
        if one > other or high[other, dimension] < 0:
            continue
        # |p - q|² = 2|p|² + 2|q|² - |p + q|² is tight on round shapes, where corners are not.
        corners, rounded = 0.0, 2 * (high[one, dimension] + high[other, dimension])
        for axis in range(dimension):
            far = max(high[one, axis] - low[other, axis], high[other, axis] - low[one, axis])
            near = max(low[one, axis] + low[other, axis], -high[one, axis] - high[other, axis])
            corners += far * far
            rounded -= near * near if near > 0 else 0.0
        if min(corners, rounded) < record[0] * (1 - MARGIN):
            continue
        if one < leaves:
            for child in range(4):
                stack[height, 0], stack[height, 1] = 2 * one + child // 2, 2 * other + child % 2
                height += 1
            continue
        steps += 3 * LEAF * LEAF
        for p in range((one - leaves) * LEAF, min((one - leaves + 1) * LEAF, count)):
            for q in range((other - leaves) * LEAF, min((other - leaves + 1) * LEAF, count)):
                apart = opposite = 0.0
                for axis in range(dimension):
                    difference = vectors[p, axis] - vectors[q, axis]
                    total = vectors[p, axis] + vectors[q, axis]
                    apart += difference * difference
                    opposite += total * total
                # The chord between nearly opposite points has too few digits to rank them.
                rank = apart / opposite if on_sphere else apart
                if rank > record[1]:
                    record[0], record[1], ends[0], ends[1] = max(record[0], apart), rank, p, q
    return height, steps
