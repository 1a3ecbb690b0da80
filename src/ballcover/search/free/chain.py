"""The state of the annealing, and how one of its balls is resized or fitted again."""

from __future__ import annotations

import math
from typing import NamedTuple

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.search.free.enclosing import enclose, measure, whole

# The squared radius of an unused ball, which holds no point.
UNUSED = -1.0


class Cover(NamedTuple):
    """Each centre is the mean, under `shares`, of the first `sizes` points of its `rims` row.

    Those points lie on the ball's rim, which proves that no smaller ball holds them. A size of 0
    marks a ball that has yet to be fitted.
    """

    centers: Floats
    squared_radii: Floats
    rims: Indices
    shares: Floats
    sizes: Indices
    holders: Indices  # per point, how many balls hold it


class Walk(NamedTuple):
    """What the kernels read, two counters that they advance, and room for them to work in."""

    axes: Floats
    exponent: float
    sphere: float  # its radius, or 0 in Euclidean space
    random_state: Indices
    steps: Floats
    squared: Floats  # one per point
    members: Indices  # one per point, and one more
    frame: Floats


@subkernel
def ball_cost(squared_radius: float, walk: Walk) -> float:
    if squared_radius <= 0:
        return 0.0
    if walk.sphere:
        # Only points of no hemisphere have an enclosure as large as the sphere.
        angle = math.asin(math.sqrt(squared_radius)) if squared_radius < 1 - 1e-12 else math.pi
        squared_radius = (walk.sphere * angle) ** 2
    if walk.exponent == 2.0:
        return squared_radius
    return (
        math.sqrt(squared_radius) if walk.exponent == 1.0 else squared_radius ** (walk.exponent / 2)
    )


@kernel
def resize(walk: Walk, cover: Cover, ball: int, squared_radius: float) -> None:
    """Change a radius, and count the holders again."""
    holders, before, squared = cover.holders, cover.squared_radii[ball], walk.squared
    measure(walk.axes, cover.centers[ball], squared)
    for point in range(len(holders)):
        holders[point] += (squared[point] <= squared_radius) - (squared[point] <= before)
    cover.squared_radii[ball], cover.sizes[ball] = squared_radius, 0
    walk.steps[0] += 200 + 0.4 * walk.axes.size


@subkernel
def refit(walk: Walk, cover: Cover, ball: int, newcomer: int) -> None:
    """Fit `ball` to the points that no other holds, and to `newcomer` unless that is -1."""
    axes, holders, center = walk.axes, cover.holders, cover.centers[ball]
    rim, shares, reach = cover.rims[ball], cover.shares[ball], cover.squared_radii[ball]
    squared, members = walk.squared, walk.members
    measure(axes, center, squared)
    members[0], count = newcomer, int(newcomer >= 0)
    for point in range(len(holders)):
        inside = squared[point] <= reach
        holders[point] -= inside
        members[count] = point
        count += inside & (holders[point] == 0)
    walk.steps[0] += 500 + len(holders) * (1.5 + 0.3 * len(axes))
    if count == 0:
        cover.squared_radii[ball], cover.sizes[ball] = UNUSED, 0
        return

    size, total = whole(0), 0.0
    for row in range(cover.sizes[ball]):
        if holders[rim[row]] == 0 and shares[row] > 0:
            rim[size], shares[size] = rim[row], shares[row]
            size, total = size + 1, total + shares[row]
    for row in range(size):
        shares[row] /= total
    if size == 0:
        rim[0], shares[0], size = members[0], 1.0, size + 1
    reach, size, steps = enclose(
        axes, members[:count], rim, shares, size, center, squared, walk.frame
    )
    for point in range(len(holders)):
        holders[point] += squared[point] <= reach
    cover.squared_radii[ball], cover.sizes[ball] = reach, size
    walk.steps[0] += steps
