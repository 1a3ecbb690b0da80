"""The best radius for a centre, from unsorted distances."""

import numpy as np

from ballcover.arrays import Floats
from ballcover.jit import kernel


@kernel
def _power(radius: float, exponent: float) -> float:
    if exponent == 1.0:
        return radius
    if exponent == 2.0:
        return radius * radius
    return radius**exponent


@kernel
def _sort_pairs(keys: Floats, values: Floats, count: int) -> None:
    """Shell sort of the first `count` pairs: quick on a handful, and safe on thousands."""
    stride = 1
    while stride < count // 3:
        stride = 3 * stride + 1
    while stride:
        for item in range(stride, count):
            key, value, place = keys[item], values[item], item
            while place >= stride and keys[place - stride] > key:
                keys[place], values[place] = keys[place - stride], values[place - stride]
                place -= stride
            keys[place], values[place] = key, value
        stride //= 3


@kernel
def best_balls(
    distances: Floats,
    weights: Floats,
    exponent: float,
    opening: Floats,
    min_radius: Floats,
    max_radius: Floats,
    bar: Floats,
) -> tuple[Floats, Floats]:
    """Per row of `distances`, the least `opening + radius ** exponent - weight inside`.

    Returns that value and its radius. A value above the row's `bar` may come back as infinity.
    Sorting a whole row is avoided: the weights are summed by rings, and only the rings that may
    hold the best radius are sorted.
    """
    n_sites, n_points = distances.shape
    values, radii = np.full(n_sites, np.inf), np.zeros(n_sites)
    n_rings = min(8 + n_points // 4, 256)
    inside = np.empty(n_rings + 2)  # weight in the rings before each; the last is out of reach
    rings = np.empty(n_points, np.int32)
    keys, gains = np.empty(n_points), np.empty(n_points)
    for site in range(n_sites):
        row, floor, limit = distances[site], min_radius[site], max_radius[site]
        if floor > limit:
            continue
        reach = floor
        for distance in row:
            reach = distance if reach < distance <= limit else reach
        width = max(reach - floor, 1e-290) / (n_rings - 0.5)
        for point in range(n_points):
            ring = min(max(row[point] - floor, 0.0) * (1 / width), n_rings - 1.0)
            rings[point] = int(ring) if row[point] <= reach else n_rings
        inside[:] = 0.0
        for point in range(n_points):
            inside[rings[point] + 1] += weights[point]

        # A ball that ends in a ring costs at least the inner edge and at most the outer one. The
        # hundredth of a ring allows for rounding in the ring numbers.
        target = bar[site] - opening[site] + 1e-12 * (abs(bar[site]) + opening[site])
        for ring in range(n_rings):
            inside[ring + 1] += inside[ring]
            target = min(target, _power(floor + (ring + 1.01) * width, exponent) - inside[ring + 1])
        target += 1e-12 * (inside[n_rings] + abs(target))
        first, last = n_rings, -1
        for ring in range(n_rings):
            inner = floor + max(ring - 0.01, 0.0) * width
            if _power(inner, exponent) - inside[ring + 1] <= target:
                first, last = min(first, ring), ring
        if last < 0:
            continue

        count = 0
        for point in range(n_points):
            if first <= rings[point] <= last:
                keys[count], gains[count] = max(row[point], floor), weights[point]
                count += 1
        _sort_pairs(keys, gains, count)
        best, radii[site] = _power(floor, exponent), floor
        gathered = inside[first]
        for item in range(count):
            gathered += gains[item]
            value = _power(keys[item], exponent) - gathered
            if value < best:
                best, radii[site] = value, keys[item]
        if best <= target:
            values[site] = opening[site] + best
    return values, radii
