"""A site's value: the least, over its balls, of the ball's cost less the weight inside."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel

# More than the share by which rounding can misplace the edge of a bucket.
EDGE = 1e-14


@subkernel
def power(radius: float, rate: float, exponent: float) -> float:
    """A ball's cost, without its opening cost."""
    if rate == 0 or exponent == 0:
        return rate
    return radius if exponent == 1 else radius * radius if exponent == 2 else radius**exponent


@subkernel
def bucket_count(items: int) -> int:
    return 8 + items // 8


@subkernel
def least_value(
    reaches: Floats,
    gains: Floats,
    floor: float,
    cap: float,
    rate: float,
    exponent: float,
    scratch: Floats,
) -> float:
    """The least, for radii from `floor` to `cap`, of the cost less the `gains` within reach.

    Sorting all the reaches would be slow. So they go into buckets of equal width, and only those
    buckets are sorted in which a ball could be the best. `scratch` has 5 rows of `len(gains) + 8`.
    """
    if floor > cap:
        return np.inf
    inside, count, top = 0.0, 0, floor
    totals, skipped, radii, weights, buckets = (
        scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    )  # fmt: skip
    for row in range(len(gains)):
        reach = reaches[row]
        radii[count], weights[count] = reach, gains[row]
        inside += gains[row] if reach <= floor else 0.0
        count += (reach > floor) & (reach <= cap)
        top = max(top, reach if reach <= cap else floor)
    best, n_buckets = power(floor, rate, exponent) - inside, bucket_count(count)
    width = max((top - floor) / n_buckets, 1e-300)
    for bucket in range(n_buckets):
        totals[bucket] = 0.0
    for row in range(count):
        buckets[row] = bucket = min(int((radii[row] - floor) / width), n_buckets - 1)
        totals[bucket] += weights[row]
    gathered = inside
    for bucket in range(n_buckets):
        gathered += totals[bucket]
        outer = min((floor + (bucket + 1) * width) * (1 + EDGE), top)
        best = min(best, power(outer, rate, exponent) - gathered)

    gathered, passed = inside, inside
    for bucket in range(n_buckets):
        gathered += totals[bucket]
        inner = (floor + bucket * width) * (1 - EDGE)
        if power(inner, rate, exponent) - gathered < best:
            skipped[bucket] = passed
        else:
            skipped[bucket], passed = -1.0, passed + totals[bucket]
    live = 0
    for row in range(count):
        radii[live], weights[live], buckets[live] = radii[row], weights[row], buckets[row]
        live += skipped[int(buckets[row])] >= 0
    _sort(radii, weights, buckets, live)
    gathered = 0.0
    for row in range(live):
        gathered += weights[row]
        best = min(best, power(radii[row], rate, exponent) - gathered - skipped[int(buckets[row])])
    return best


@subkernel
def _sort(keys: Floats, first: Floats, second: Floats, count: int) -> None:
    """Shell's sort of three columns."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for row in range(gap, count):
            key, one, other, at = keys[row], first[row], second[row], row
            while at >= gap and keys[at - gap] > key:
                keys[at], first[at], second[at] = keys[at - gap], first[at - gap], second[at - gap]
                at -= gap
            keys[at], first[at], second[at] = key, one, other


@kernel
def least_values(
    starts: Indices,
    reaches: Floats,
    gains: Floats,
    floors: Floats,
    caps: Floats,
    rate: float,
    exponent: float,
) -> Floats:
    """`least_value` of each site. Site i has the entries `starts[i]:starts[i + 1]`."""
    values, longest = np.empty(len(floors)), 0
    for site in range(len(floors)):
        longest = max(longest, starts[site + 1] - starts[site])
    scratch = np.empty((5, longest + 8))
    for site in range(len(floors)):
        start, stop = starts[site], starts[site + 1]
        values[site] = least_value(
            reaches[start:stop],
            gains[start:stop],
            floors[site],
            caps[site],
            rate,
            exponent,
            scratch,
        )
    return values


@kernel
def sums_by_site(starts: Indices, points: NDArray[np.int32], weights: Floats) -> Floats:
    sums = np.zeros(len(starts) - 1)
    for site in range(len(sums)):
        total = 0.0
        for point in points[starts[site] : starts[site + 1]]:
            total += weights[np.uint32(point)]
        sums[site] = total
    return sums
