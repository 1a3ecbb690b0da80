"""Distance kernels for vectors.

Every distance comes from coordinate differences, so none loses digits far from the origin.
"""

import math

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, kernel, subkernel

EUCLIDEAN, MANHATTAN, CHEBYSHEV, ARC = range(4)

# Coordinates per tile of points: a tile stays in the first two cache levels.
TILE_ENTRIES = 4096
WIDE_CHORD = 1.9

# The Taylor coefficients of 2 asin(c / 2) / c in c², highest first.
ARC_SERIES = np.array([math.comb(2 * n, n) / 16**n / (2 * n + 1) for n in reversed(range(15))])


@subkernel
def arc(chord: float) -> float:
    """2 asin(chord / 2), to rounding, for a chord under `WIDE_CHORD`. Unlike asin, it uses SIMD.

    Halving the arc twice leaves a chord so short that the series ends early.
    """
    for _ in range(2):
        chord /= math.sqrt(2 + math.sqrt(4 - chord * chord))
    total = 0.0
    for term in range(len(ARC_SERIES)):
        total = total * (chord * chord) + ARC_SERIES[term]
    return 4 * chord * total


@subkernel
def _wide_angle(a: Floats, b: Floats) -> float:
    """The angle between nearly opposite unit vectors, whose chord has too few digits."""
    squared = 0.0
    for axis in range(len(a)):
        squared += (a[axis] + b[axis]) ** 2
    return math.pi - 2 * math.asin(math.sqrt(squared) / 2)


@kernel
def pairwise(
    site_vectors: Floats, sites: Indices, vectors: Floats, points: Indices, norm: int, unit: float
) -> Floats:
    """Distances from `sites` to `points`. An arc is in radians times `unit`.

    Points are transposed a tile at a time, so that SIMD runs across points and each sum keeps
    its order.
    """
    dimension = vectors.shape[1]
    table = np.empty((len(sites), len(points)))
    width = max(64, TILE_ENTRIES // dimension)
    tile = np.empty((dimension, width))
    for start in range(0, len(points), width):
        count = min(width, len(points) - start)
        for column in range(count):
            for axis in range(dimension):
                tile[axis, column] = vectors[points[start + column], axis]
        for row in range(len(sites)):
            site, out = site_vectors[sites[row]], table[row, start : start + count]
            for column in range(count):
                out[column] = 0.0
            for axis in range(dimension):
                origin, line = site[axis], tile[axis]
                if norm == MANHATTAN:
                    for column in range(count):
                        out[column] += abs(line[column] - origin)
                elif norm == CHEBYSHEV:
                    for column in range(count):
                        out[column] = max(out[column], abs(line[column] - origin))
                else:
                    for column in range(count):
                        out[column] += (line[column] - origin) * (line[column] - origin)
            if norm in (EUCLIDEAN, ARC):
                _from_squares(out, site, vectors, points[start:], norm, unit)
    return table


@subkernel
def _from_squares(
    out: Floats, site: Floats, vectors: Floats, points: Indices, norm: int, unit: float
) -> None:
    for column in range(len(out)):
        out[column] = math.sqrt(out[column])
    if norm == ARC:
        for column in range(len(out)):
            chord = out[column]
            out[column] = unit * arc(chord) if chord < WIDE_CHORD else -1.0
        for column in range(len(out)):
            if out[column] < 0:
                out[column] = unit * _wide_angle(site, vectors[points[column]])


@inlined
def _with_offset(total: float, offset: float, norm: int) -> float:
    if norm == CHEBYSHEV:
        return max(total, abs(offset))
    return total + (abs(offset) if norm == MANHATTAN else offset * offset)


@kernel
def listed(
    site_vectors: Floats,
    sites: Indices,
    starts: Indices,
    vectors: Floats,
    points: Indices,
    norm: int,
    unit: float,
) -> Floats:
    """`pairwise` to the last bit, from the i-th site only to `points[starts[i]:starts[i + 1]]`.

    Four sums run side by side, since each must keep its order.
    """
    found = np.empty(len(points) + 3)
    for row in range(len(sites)):
        site, first, last = site_vectors[sites[row]], starts[row], starts[row + 1] - 1
        for at in range(first, last + 1, 4):
            a, b = vectors[points[at]], vectors[points[min(at + 1, last)]]
            c, d = vectors[points[min(at + 2, last)]], vectors[points[min(at + 3, last)]]
            to_a = to_b = to_c = to_d = 0.0
            for axis in range(len(site)):
                to_a = _with_offset(to_a, a[axis] - site[axis], norm)
                to_b = _with_offset(to_b, b[axis] - site[axis], norm)
                to_c = _with_offset(to_c, c[axis] - site[axis], norm)
                to_d = _with_offset(to_d, d[axis] - site[axis], norm)
            found[at], found[at + 1], found[at + 2], found[at + 3] = to_a, to_b, to_c, to_d
        if norm in (EUCLIDEAN, ARC):
            _from_squares(found[first : last + 1], site, vectors, points[first:], norm, unit)
    return found[:-3]


@kernel
def farthest_members(
    vectors: Floats, leaders: Indices, order: Indices, bounds: Indices, norm: int, unit: float
) -> Floats:
    """For each run of `order`, no less than the largest distance from its leader to a member."""
    farthest = np.zeros(len(leaders))
    for cell in range(len(leaders)):
        most = 0.0
        for member in order[bounds[cell] : bounds[cell + 1]]:
            total = 0.0
            for axis in range(vectors.shape[1]):
                offset = vectors[member, axis] - vectors[leaders[cell], axis]
                total = _with_offset(total, offset, norm)
            most = max(most, total)
        if norm in (EUCLIDEAN, ARC):
            most = math.sqrt(most)
        if norm == ARC:
            most = unit * (2 * math.asin(most / 2) if most < WIDE_CHORD else math.pi)
        farthest[cell] = most
    return farthest
