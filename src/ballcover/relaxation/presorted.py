"""Pricing on a table that is priced many times: sort each site's points once, then only scan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Singles
from ballcover.runtime.jit import kernel, subkernel


class Presorted(NamedTuple):
    """Per site, its points from near to far, and the cost of reaching each, in `unit`s.

    Costs are rounded down to single precision, so a bound from them holds.
    """

    order: NDArray[np.uint16]
    costs: Singles
    unit: float


def rounded_down(costs: Floats) -> Singles:
    singles = np.minimum(costs * (1 - 2.0**-23), 1e30).astype(np.float32)
    singles[singles < 1e-30] = 0.0
    return singles


@subkernel
def _move_to_corners(
    reach: Floats, point_weights: Floats, corners: Indices, triple_weights: Floats, weights: Floats
) -> None:
    """Seen from one site, a triple is just more weight on its nearest and farthest corner."""
    for point in range(len(weights)):
        weights[point] = point_weights[point]
    for triple in range(len(corners)):
        a, b, c = corners[triple, 0], corners[triple, 1], corners[triple, 2]
        near = a if reach[a] <= reach[b] else b
        far = a + b - near
        weights[near if reach[near] <= reach[c] else c] += triple_weights[triple]
        weights[far if reach[far] >= reach[c] else c] += triple_weights[triple]


@kernel
def best_sorted_balls(
    presorted: Presorted,
    reach: Floats,
    sites: Indices,
    caps: Floats,
    point_weights: Floats,
    corners: Indices,
    triple_weights: Floats,
    extra_reach: Floats,
    extra_costs: Floats,
    extra_weights: Floats,
) -> tuple[Floats, Floats]:
    """Per site, the least cost less weight of a ball within its cap; and that ball's radius.

    Each site also has a few extra rows, sorted by reach. All but the reaches are in `unit`s.
    """
    values, radii = np.empty(len(sites)), np.zeros(len(sites))
    weights = np.empty(len(point_weights))
    for line in range(len(sites)):
        order, costs = presorted.order[sites[line]], presorted.costs[sites[line]]
        row, best, gathered, start = reach[sites[line]], np.inf, 0.0, 0
        if line == 0 or len(corners):
            _move_to_corners(row, point_weights, corners, triple_weights, weights)
        for extra in range(extra_reach.shape[1] + 1):
            is_last = extra == extra_reach.shape[1] or extra_reach[line, extra] > caps[line]
            radius = caps[line] if is_last else extra_reach[line, extra]
            end, beyond = start, len(order)
            while end < beyond:
                middle = (end + beyond) // 2
                if row[order[middle]] <= radius:
                    end = middle + 1
                else:
                    beyond = middle
            # Points at just an extra row's radius come before it, so that it counts them all.
            points, prices, leader = order[start:end], costs[start:end], -1
            for rank in range(len(points)):
                gathered += weights[points[rank]]
                if prices[rank] - gathered < best:
                    best, leader = prices[rank] - gathered, rank
            if leader >= 0:
                radii[line] = row[points[leader]]
            if is_last:
                break
            start, gathered = end, gathered + extra_weights[line, extra]
            if extra_costs[line, extra] - gathered < best:
                best, radii[line] = extra_costs[line, extra] - gathered, radius
        values[line] = best * presorted.unit
    return values, radii
