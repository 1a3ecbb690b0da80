"""Which points balls hold, in high dimensions, at a fraction of the cost of their distances.

Products in single precision settle all pairs but those within rounding of a rim. These are
measured, so the answer is just that of `Space.distances`. In a large table, sketches first rule out
most pairs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space, Summary
from ballcover.runtime.arrays import Floats, Indices, Mask, Singles, indices, slices
from ballcover.runtime.jit import inlined, kernel, subkernel, unordered
from ballcover.runtime.run import Run
from ballcover.spaces.norms import ARC, EUCLIDEAN
from ballcover.spaces.sketches import LONE_PAIR, SLACK, Chosen, Sketches, sketches_for
from ballcover.spaces.triangle import Block, groups
from ballcover.spaces.vectors import VectorSpace

# Points per tile, which stays in the second cache level; and the balls that repay making one.
TILE, BALLS_PER_BLOCK = 512, 192
# Limits on a block, which takes a byte per pair and cannot be stopped; and blocks per batch.
MOST_ENTRIES, MOST_STEPS, BATCH = 2e7, 1e8, 16
GROUP_SCALE, SKETCHED_SCALE = 6, 24
# Sketches are tried if a table has so many rows and columns, and would take so many steps.
SKETCHED_SIDE, SKETCHED_STEPS = 800, 5e8
EPSILON = float(np.finfo(np.float32).eps)
# In units of the largest radius: squares that could overflow, and more than underflow can lose.
HUGE, TINY = 1e30, 1e-20
OUTSIDE, INSIDE, DOUBTED = range(3)


def can_screen(space: Space, entries: float) -> TypeGuard[VectorSpace]:
    """A table of few `entries` is measured, which spares a small input these kernels."""
    return (
        isinstance(space, VectorSpace)
        and space.norm in (EUCLIDEAN, ARC)
        and not space.is_low_dimensional
        and entries > 8 * BLOCK_ENTRIES
    )


def steps_to_screen(space: VectorSpace) -> float:
    """Per pair, at most."""
    return _steps_per_pair(space.dimension)


def _steps_per_pair(dimension: float) -> float:
    return 0.5 + dimension / 24


def screened(
    space: VectorSpace,
    balls: Balls,
    points: Indices,
    task: Callable[[Block, Mask], Summary],
    run: Run,
) -> Iterator[tuple[Block, Summary]]:
    """Blocks of the balls, each with what `task` makes of the points that they hold."""
    short = _sketches(space, balls, points, run)
    steps = _steps_per_pair(short.length if short else space.dimension)
    most = min(MOST_ENTRIES, MOST_STEPS / steps)
    found = groups(space, balls, points, run, scale=SKETCHED_SCALE if short else GROUP_SCALE)
    blocks = (
        Block(rows[part], columns)
        for rows, columns, _ in found
        for part in slices(len(rows), int(min(most / (len(columns) + 1), BALLS_PER_BLOCK)))
    )

    def visit(block: Block) -> tuple[Summary, float]:
        asked = space, balls.at(block.rows), points[block.columns]
        if short is None:
            return task(block, held(*asked)), 0.0
        table, n_lone = _by_sketches(short, block, _chords(space, asked[1].radii))
        return task(block, _settled(*asked, table)), LONE_PAIR * n_lone * steps_to_screen(space)

    while batch := list(islice(blocks, BATCH)):
        for block, (summary, more) in zip(batch, run.map(visit, batch), strict=True):
            run.spend(len(block.rows) * len(block.columns) * steps + more)
            yield block, summary


def held(space: VectorSpace, balls: Balls, points: Indices) -> Mask:
    """A row per ball, and a column per point."""
    sites, points, chords = indices(balls.sites), indices(points), _chords(space, balls.radii)
    scale = float(np.clip(chords.max(), 1e-140, 1e200))
    limits = np.where(balls.radii < 0, -np.inf, np.minimum(chords / scale, 1.0) ** 2)
    table = _screen(space.site_vectors, sites, space.vectors, points, limits, 1 / scale)
    return _settled(space, balls, points, table)


def _chords(space: VectorSpace, radii: Floats) -> Floats:
    radii = np.maximum(radii, 0.0)
    return 2 * np.sin(np.minimum(radii / space.unit, np.pi) / 2) if space.norm == ARC else radii


def _settled(space: VectorSpace, balls: Balls, points: Indices, table: NDArray[np.uint8]) -> Mask:
    starts, columns = entries_of(table == DOUBTED)
    distances = space.listed_distances(indices(balls.sites), starts, indices(points[columns]))
    rows = np.repeat(np.arange(len(table)), np.diff(starts))
    table[rows, columns] = distances <= balls.radii[rows]
    return table.view(bool)


def _sketches(space: VectorSpace, balls: Balls, points: Indices, run: Run) -> Sketches | None:
    steps = len(balls.sites) * len(points) * steps_to_screen(space)
    if min(len(balls.sites), len(points)) < SKETCHED_SIDE or steps < SKETCHED_STEPS:
        return None
    sides = Chosen(space.site_vectors, balls.sites), Chosen(space.vectors, points)
    return sketches_for(*sides, _chords(space, balls.radii), run)


def _by_sketches(short: Sketches, block: Block, chords: Floats) -> tuple[NDArray[np.uint8], int]:
    """The block's table, and how many of its pairs the sketches did not rule out."""
    (rows, columns), (sites, points, unit) = map(indices, block[:2]), short
    chords = np.minimum(chords, 3 * unit) / unit
    table = _screen(sites.short, rows, points.short, columns, (chords + 2 * SLACK) ** 2, 1.0)
    count = int(np.count_nonzero(table))
    _screen_singly(sites.whole, rows, points.whole, columns, chords, table)
    return table, count


def entries_of(table: Mask) -> tuple[Indices, Indices]:
    """Row i is true in `columns[starts[i]:starts[i + 1]]`."""
    rows, columns = np.divmod(np.flatnonzero(table), max(table.shape[1], 1))
    return np.searchsorted(rows, np.arange(len(table) + 1)), columns


@kernel
def _screen(
    site_vectors: Floats,
    sites: Indices,
    vectors: Floats,
    points: Indices,
    limits: Floats,
    factor: float,
) -> NDArray[np.uint8]:
    """`limits` are squared radii. Vectors are taken from the first site, and times the `factor`."""
    origin, depth = site_vectors[sites[0]], (vectors.shape[1] + 3) // 4 * 4
    centers = np.zeros((depth, (len(sites) + 3) // 4 * 4), np.float32)
    # Rows that lay a power of two apart would compete for the same lines of the cache.
    tile, products = np.zeros((depth, TILE + 16), np.float32), np.empty((4, TILE), np.float32)
    center_squares, squares = np.empty(len(sites), np.float32), np.empty(TILE, np.float32)
    _transpose(site_vectors, sites, origin, factor, centers, center_squares)
    table = np.empty((len(sites), len(points)), np.uint8)
    # Each term brings one rounding, and they add up to at most twice the sum of the squares.
    error = np.float32((depth + 8) * 2 * EPSILON)
    for start in range(0, len(points), TILE):
        count = min(TILE, len(points) - start)
        _transpose(vectors, points[start : start + count], origin, factor, tile, squares)
        for row in range(len(sites)):
            if row % 4 == 0:
                _multiply(centers, row, tile, products)
            inner = np.float32(limits[row] * (1 - 8 * EPSILON) - TINY)
            outer = np.float32(limits[row] * (1 + 8 * EPSILON) + TINY)
            out, product, own = table[row, start:], products[row % 4], center_squares[row]
            for column in range(count):
                both = own + squares[column]
                estimate, doubt = both - product[column] - product[column], error * both
                is_in, is_out = estimate + doubt < inner, estimate - doubt > outer
                out[column] = np.uint8(DOUBTED - np.uint8(is_in) - 2 * np.uint8(is_out))
    return table


@kernel
def _screen_singly(
    centers: Singles,
    rows: Indices,
    vectors: Singles,
    columns: Indices,
    chords: Floats,
    table: NDArray[np.uint8],
) -> None:
    """Look again at the entries that are not `OUTSIDE`, with vectors that are a little off."""
    places, error = np.empty(len(rows) + 1, np.int64), (vectors.shape[1] + 8) * 2 * EPSILON
    inner = np.maximum(chords - 2 * SLACK, 0.0) ** 2 * (1 - error)
    outer = (chords + 2 * SLACK) ** 2 * (1 + error)
    is_live = np.zeros(len(columns), np.uint8)
    for row in range(len(rows)):
        for column in range(len(columns)):
            is_live[column] |= table[row, column]
    for column in range(len(columns)):
        count = 0
        for row in range(len(rows) if is_live[column] else 0):
            places[np.uint64(count)] = row
            count += table[row, column] != OUTSIDE
        for at in range(count):
            row = places[at]
            square = _square(centers, rows[row], vectors, columns[column])
            table[row, column] = DOUBTED - (square < inner[row]) - 2 * (square > outer[row])


@unordered
def _square(centers: Singles, row: int, vectors: Singles, column: int) -> float:
    total, a, b = np.float32(0.0), centers[row], vectors[column]
    for axis in range(len(a)):
        total += (a[axis] - b[axis]) * (a[axis] - b[axis])
    return float(total)


@subkernel
def _transpose(
    vectors: Floats, chosen: Indices, origin: Floats, factor: float, out: Singles, squares: Singles
) -> None:
    for column in range(len(chosen)):
        vector = vectors[chosen[column]]
        for axis in range(len(origin)):
            out[axis, column] = (vector[axis] - origin[axis]) * factor
        squares[column] = 0.0
    for axis in range(len(origin)):
        for column in range(len(chosen)):
            squares[column] += out[axis, column] * out[axis, column]
    for column in range(len(chosen)):
        squares[column] = squares[column] if squares[column] < HUGE else np.nan


@subkernel
def _multiply(centers: Singles, first: int, tile: Singles, products: Singles) -> None:
    """Four centres by four axes at a time, which SIMD keeps in registers.

    BLAS is a third quicker, but starts threads of its own, whatever `n_jobs` allows.
    """
    products[:] = 0.0
    for axis in range(0, len(tile), 4):
        a, b = _four(centers[axis:], first), _four(centers[axis:], first + 1)
        c, d = _four(centers[axis:], first + 2), _four(centers[axis:], first + 3)
        lines = tile[axis:]
        for column in range(products.shape[1]):
            point = _four(lines, column)
            products[0, column] += _dot(a, point)
            products[1, column] += _dot(b, point)
            products[2, column] += _dot(c, point)
            products[3, column] += _dot(d, point)


@inlined
def _four(lines: Singles, column: int) -> tuple[float, ...]:
    at = np.uint64(column)
    return lines[0, at], lines[1, at], lines[2, at], lines[3, at]


@inlined
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
