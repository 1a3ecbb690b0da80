"""Vectors rounded to 16-bit integers, whose products are exact and twice as quick as floats'.

By the triangle inequality, rounding changes a distance by at most the two vectors' errors.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel

Shorts: TypeAlias = NDArray[np.int16]
Table: TypeAlias = NDArray[np.uint8]

OUTSIDE, INSIDE, DOUBTED = range(3)
# No vector may be longer before rounding, so that an entry fits 16 bits.
LONGEST = 32_000.0
# Axes per instruction; and the sites and points whose products stay in registers.
LANES, SITES, POINTS = 16, 4, 2
# Points that stay in the second cache level.
TILE = 128


class Quantized(NamedTuple):
    """Each row of `vectors` is within the `error` of what it stands for."""

    vectors: Shorts
    squares: Indices
    error: float


class Side(NamedTuple):
    """Some `rows` of quantized vectors."""

    of: Quantized
    rows: Indices


@kernel
def quantized(vectors: Floats, origin: Floats, factor: float) -> Quantized:
    """Of the vectors from the `origin`, times the `factor`."""
    rounded = np.zeros((len(vectors), -(-len(origin) // LANES) * LANES), np.int16)
    squares, worst = np.zeros(len(vectors), np.int64), 0.0
    for row in range(len(vectors)):
        error, square = 0.0, 0
        for axis in range(len(origin)):
            value = (vectors[row, axis] - origin[axis]) * factor
            rounded[row, axis] = whole = int(np.rint(value))
            error, square = error + (value - whole) ** 2, square + whole * whole
        squares[row], worst = square, max(worst, error)
    return Quantized(rounded, squares, np.sqrt(worst) + 0.01)


_WORD = ir.IntType(32)
_SHORTS, _SUMS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(_WORD, LANES // 2)


def _fold(code: Any, first: Any, second: Any, lanes: list[int], step: int) -> Any:
    """Of both vectors together, those `lanes` plus the ones a `step` farther."""
    masks = _SUMS(lanes), _SUMS([lane + step for lane in lanes])
    return code.add(*(code.shuffle_vector(first, second, mask) for mask in masks))


def _write_products(code: Any, sites: list[Any], points: list[Any], width: Any) -> list[Any]:
    """Of up to eight pairs of rows. Only in this pattern does LLVM multiply and add at once."""

    def widened(row: Any, step: Any) -> Any:
        return code.sext(code.load(code.gep(row, [step]), align=2), ir.VectorType(_WORD, LANES))

    totals = [cgutils.alloca_once_value(code, _SUMS(None)) for _ in sites for _ in points]
    with cgutils.for_range(code, width) as loop:
        left, right = ([widened(row, loop.index) for row in side] for side in (sites, points))
        for total, each in zip(totals, (code.mul(a, b) for a in left for b in right), strict=True):
            paired = _fold(code, each, each, list(range(0, LANES, 2)), 1)
            code.store(code.add(code.load(total), paired), total)
    parts, within_halves = [code.load(total) for total in totals] * 8, [0, 2, 8, 10, 4, 6, 12, 14]
    for count in (8, 4):
        parts = [_fold(code, *pair, within_halves, 1) for pair in [*pairwise(parts)][:count:2]]
    sums = _fold(code, parts[0], parts[1], [0, 1, 2, 3, 8, 9, 10, 11], 4)
    return [code.extract_element(sums, _WORD(at)) for at in range(len(totals))]


def _multiplier(n_sites: int, n_points: int) -> Any:
    """An intrinsic for the products of so many sites and points, as vector instructions.

    For each side it takes a table, some row numbers, and the first of those to use.
    """

    def write(context: Any, code: Any, signature: Any, values: Any) -> Any:
        def array(at: int) -> Any:
            return context.make_array(signature.args[at])(context, code, values[at])

        def rows(at: int, count: int) -> list[Any]:
            data, numbers = code.bitcast(array(at).data, _SHORTS.as_pointer()), array(at + 1).data
            places = (code.add(values[at + 2], width.type(each)) for each in range(count))
            starts = (code.mul(code.load(code.gep(numbers, [each])), width) for each in places)
            return [code.gep(data, [start]) for start in starts]

        width = code.udiv(code.extract_value(array(0).shape, 1), values[2].type(LANES))
        found = _write_products(code, rows(0, n_sites), rows(3, n_points), width)
        return context.make_tuple(code, signature.return_type, found)

    def typed(_: Any, sites: Any, rows: Any, i: Any, points: Any, columns: Any, j: Any) -> Any:
        result = types.UniTuple(types.int32, n_sites * n_points)
        return result(sites, rows, types.int64, points, columns, types.int64), write

    return intrinsic(typed)


_products, _product = _multiplier(SITES, POINTS), _multiplier(1, 1)


def limits_for(sites: Side, points: Side, reach: Floats) -> Indices:
    """Per site, the squares below which a point is surely in `reach`, and above which it is not."""
    error, reach = sites.of.error + points.of.error, np.minimum(reach, 3 * LONGEST)
    return np.array([np.maximum(reach - error, 0.0) ** 2, (reach + error) ** 2 + 1], np.int64)


@kernel
def screen(sites: Side, points: Side, limits: Indices) -> Table:
    """A row per site, and a column per point."""
    rows = np.concatenate((sites.rows, np.zeros(SITES, np.int64)))
    columns = np.concatenate((points.rows, np.zeros(POINTS, np.int64)))
    table = np.empty((len(sites.rows), len(points.rows)), np.uint8)
    products, squares = np.empty((SITES, TILE), np.int32), points.of.squares[points.rows]
    for start in range(0, len(squares), TILE):
        tile = squares[start : start + TILE]
        for first in range(0, len(table), SITES):
            _multiply(sites.of.vectors, rows[first:], points.of.vectors, columns[start:], products)
            for row in range(first, min(first + SITES, len(table))):
                own = sites.of.squares[rows[row]]
                inner, outer = limits[0, row] - own, limits[1, row] - own
                _judge(products[row - first], tile, inner, outer, table[row, start:])
    return table


@subkernel
def _multiply(
    sites: Shorts, rows: Indices, points: Shorts, columns: Indices, products: NDArray[np.int32]
) -> None:
    for at in range(0, min(TILE, len(columns) - POINTS), POINTS):
        a, b, c, d, e, f, g, h = _products(sites, rows, 0, points, columns, at)
        one, other = np.uint64(at), np.uint64(at + 1)
        products[0, one], products[0, other], products[1, one], products[1, other] = a, b, c, d
        products[2, one], products[2, other], products[3, one], products[3, other] = e, f, g, h


@subkernel
def _judge(
    products: NDArray[np.int32], squares: Indices, inner: int, outer: int, out: Table
) -> None:
    for at in range(len(squares)):
        rest = squares[at] - 2 * np.int64(products[at])
        out[at] = np.uint8(DOUBTED - np.uint8(rest < inner) - 2 * np.uint8(rest > outer))


@kernel
def screen_singly(sites: Side, points: Side, limits: Indices, table: Table) -> int:
    """Look again at the entries that are not `OUTSIDE`. Returns their number."""
    (left, rows), (right, columns) = sites, points
    places, total = np.empty(TILE + 1, np.int64), 0
    for start in range(0, len(columns), TILE):
        for row in range(len(rows)):
            count = _list_live(table[row, start : start + TILE], places)
            for at in range(count):
                column = np.uint64(start + places[at])
                (product,) = _product(left.vectors, rows, row, right.vectors, columns, column)
                square = left.squares[rows[row]] + right.squares[columns[column]] - 2 * product
                is_in, is_out = square < limits[0, row], square > limits[1, row]
                table[row, column] = DOUBTED - is_in - 2 * is_out
            total += count
    return total


@subkernel
def _list_live(line: Table, places: Indices) -> int:
    is_live, count = np.uint8(0), 0
    for at in range(len(line)):
        is_live |= line[at]
    for at in range(len(line) if is_live else 0):
        places[np.uint64(count)] = at
        count += line[at] != OUTSIDE
    return count
