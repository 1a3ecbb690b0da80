"""Screening in single precision, around an origin that suits each block of balls."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Singles
from ballcover.runtime.jit import inlined, kernel, subkernel
from ballcover.spaces.quantized import DOUBTED, Table

# Points that stay in the second cache level.
TILE = 512
EPSILON = float(np.finfo(np.float32).eps)
# In units of the largest radius: squares that could overflow, and more than underflow can lose.
HUGE, TINY = 1e30, 1e-20


@kernel
def screen_singles(
    site_vectors: Floats,
    sites: Indices,
    vectors: Floats,
    points: Indices,
    limits: Floats,
    factor: float,
) -> Table:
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
