"""The best radius for a centre, from unsorted distances."""

import numpy as np

from ballcover.runtime.arrays import Floats
from ballcover.runtime.jit import kernel, subkernel

LANES = 4
# The points of each ring that may hold the best radius are kept as a linked list.
END, HOPELESS = -1, -2


@subkernel
def _power(radius: float, exponent: float) -> float:
    if exponent == 1.0:
        return radius
    if exponent == 2.0:
        return radius * radius
    return radius**exponent


@subkernel
def sort_pairs(keys: Floats, values: Floats, count: int) -> None:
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
    values, radii = np.empty(n_sites), np.empty(n_sites)
    n_rings = min(8 + n_points // 6, 256)
    inside = np.empty(n_rings + 1)  # the weight in the rings before each
    rings, tallies = np.empty(n_points, np.int32), np.empty(LANES * (n_rings + 1))
    heads, links = np.empty(n_rings + 1, np.int32), np.empty(n_points, np.int32)
    heads[n_rings] = HOPELESS
    ends = np.empty(2)
    end_bits = ends.view(np.int64)
    keys, gains = np.empty(n_points), np.empty(n_points)
    for site in range(n_sites):
        row, floor, limit = distances[site], min_radius[site], max_radius[site]
        values[site], radii[site] = np.inf, 0.0
        if floor > limit:
            continue
        # Floats from 0 up are ordered as their bits are, and a maximum of integers can use SIMD.
        ends[0], ends[1] = abs(floor), abs(limit)
        bits, most, allowed = row.view(np.int64), end_bits[0], end_bits[1]
        for point in range(n_points):
            most = max(most, bits[point] if bits[point] <= allowed else 0)
        end_bits[0] = most
        reach = ends[0]
        width = max(reach - floor, 1e-290) / (n_rings - 0.5)
        for point in range(n_points):
            depth = min(max(row[point] - floor, 0.0) * (1 / width), n_rings - 1.0)
            rings[point] = np.int32(depth if row[point] <= reach else n_rings)
        # Neighbours fall in one ring. With a tally each, they need not wait for one another.
        for tally in range(len(tallies)):
            tallies[tally] = 0.0
        for point in range(n_points):
            tallies[np.uint64(LANES * rings[point] + point % LANES)] += weights[point]
        inside[0] = 0.0
        for ring in range(n_rings):
            inside[ring + 1] = 0.0
            for lane in range(LANES):
                inside[ring + 1] += tallies[np.uint64(LANES * ring + lane)]

        # A ball that ends in a ring costs at least the inner edge and at most the outer one. The
        # hundredth of a ring allows for rounding in the ring numbers.
        target = bar[site] - opening[site] + 1e-12 * (abs(bar[site]) + opening[site])
        for ring in range(n_rings):
            inside[ring + 1] += inside[ring]
            target = min(target, _power(floor + (ring + 1.01) * width, exponent) - inside[ring + 1])
        target += 1e-12 * (inside[n_rings] + abs(target))
        hopeful = 0
        for ring in range(n_rings):
            inner = _power(floor + max(ring - 0.01, 0.0) * width, exponent)
            heads[ring] = END if inner - inside[ring + 1] <= target else HOPELESS
            hopeful += heads[ring] == END
        if not hopeful:
            continue

        for point in range(n_points):
            slot = np.uint64(rings[point])
            if heads[slot] != HOPELESS:
                links[point], heads[slot] = heads[slot], point
        best, radii[site] = _power(floor, exponent), floor
        for ring in range(n_rings):
            inner = floor + max(ring - 0.01, 0.0) * width
            if heads[ring] < 0 or _power(inner, exponent) - inside[ring + 1] > best:
                continue
            count, point, gathered = 0, heads[ring], inside[ring]
            while point != END:
                keys[count], gains[count] = max(row[point], floor), weights[point]
                count, point = count + 1, links[point]
            sort_pairs(keys, gains, count)
            for item in range(count):
                gathered += gains[item]
                value = _power(keys[item], exponent) - gathered
                if value < best:
                    best, radii[site] = value, keys[item]
        if best <= target:
            values[site] = opening[site] + best
    return values, radii
