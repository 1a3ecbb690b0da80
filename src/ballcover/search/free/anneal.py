"""Smallest enclosing balls, and the annealing that moves points between them.

They share a file because Numba's cache does not see changes to a kernel in another one. Points
come as `axes`, with a row per coordinate, so that distance loops run in SIMD across points.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.tolerances import FLAT, ON_RIM

# The squared radius of an unused ball, which holds no point.
UNUSED = -1.0
# After this much work a ball is left larger than it need be, so that limits are noticed in time.
STEPS_PER_BALL = 1e8
# Missed points that are compared to find one that is dear to cover.
CONTENDERS = 6
# No more points than this fix a ball, however many dimensions there are.
MAX_RIM = 256

# Numba compiles a function once more for each literal that is passed to it bare.
_int: Any = np.int64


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
    random_state: Indices
    steps: Floats
    squared: Floats  # one per point
    members: Indices  # one per point, and one more
    frame: Floats


def new_frame(dimension: int, n_points: int) -> Floats:
    """Room for `enclose`, with a row for each point that the rim may have."""
    rows = min(dimension + 2, n_points + 1, MAX_RIM)
    return np.empty((rows, dimension + rows + 1))


@subkernel
def _measure(axes: Floats, center: Floats, squared: Floats) -> None:
    for point in range(len(squared)):
        squared[point] = 0.0
    for axis in range(len(center)):
        origin = center[axis]
        for point in range(len(squared)):
            offset = axes[axis, point] - origin
            squared[point] += offset * offset


@subkernel
def _balance(
    axes: Floats, rim: Indices, shares: Floats, size: int, known: int, frame: Floats
) -> tuple[int, float]:
    """Shift `shares` until their mean is equally far from all of `rim`, dropping points at 0.

    Row i of `frame` holds the i-th Gram-Schmidt direction from `rim[0]`, the i-th point's
    coordinates along those directions, and the circumcentre's coordinate. The rows before `known`
    are up to date. Returns the new size and the work done.
    """
    dimension, steps, change = len(axes), 0.0, frame[0]
    while True:
        flat = False
        for row in range(max(known, 1), size):
            steps += 30 + 1.5 * row * dimension
            length = height = 0.0
            for axis in range(dimension):
                frame[row, axis] = axes[axis, rim[row]] - axes[axis, rim[0]]
                length += frame[row, axis] * frame[row, axis]
            middle = length / 2
            for earlier in range(1, row):
                along = 0.0
                for axis in range(dimension):
                    along += frame[row, axis] * frame[earlier, axis]
                for axis in range(dimension):
                    frame[row, axis] -= along * frame[earlier, axis]
                frame[row, dimension + earlier] = along
                middle -= along * frame[earlier, -1]
            for axis in range(dimension):
                height += frame[row, axis] * frame[row, axis]
            height = math.sqrt(height)
            if row > dimension or height <= FLAT * math.sqrt(length):
                flat, size = True, row + 1
                break
            for axis in range(dimension):
                frame[row, axis] /= height
            frame[row, dimension + row], frame[row, -1] = height, middle / height

        # Head for the circumcentre. A last point in the span of the others leaves none; it then
        # takes over shares in the way that keeps the mean still.
        change[0] = 0.0 if flat else 1.0
        for row in range(size - 1, 0, -1):
            rest = 0.0 if flat else frame[row, -1]
            for later in range(row + 1, size):
                rest -= frame[later, dimension + row] * change[later]
            change[row] = 1.0 if flat and row == size - 1 else rest / frame[row, dimension + row]
            change[0] -= change[row]
        stride, leaving = np.inf if flat else 1.0, -1
        for row in range(size):
            change[row] -= 0.0 if flat else shares[row]
            if change[row] < 0 and shares[row] <= -stride * change[row]:
                stride, leaving = -shares[row] / change[row], row
        for row in range(size):
            shares[row] = max(shares[row] + stride * change[row], 0.0)
        if leaving < 0:
            return size, steps
        size, known = size - 1, leaving
        for row in range(leaving, size):
            rim[row], shares[row] = rim[row + 1], shares[row + 1]


@kernel
def enclose(
    axes: Floats,
    members: Indices,
    rim: Indices,
    shares: Floats,
    size: int,
    center: Floats,
    squared: Floats,
    frame: Floats,
) -> tuple[float, int, float]:
    """The smallest ball around `members`, by pivoting the farthest one onto the rim.

    Starts from `size` ≥ 1 of them in `rim`, whose `shares` add up to 1. Fills in `center` and all
    points' `squared` distances from it; returns the squared radius, the size and the work done.
    The radius reaches the farthest member even if rounding, work or a full `rim` ends the search.
    """
    dimension, n_points = axes.shape
    known, steps, proven = _int(0), 0.0, -1.0
    while True:
        size, spent = _balance(axes, rim, shares, size, known, frame)
        for axis in range(dimension):
            origin, offset = axes[axis, rim[0]], 0.0
            for row in range(1, size):
                offset += shares[row] * (axes[axis, rim[row]] - origin)
            center[axis] = origin + offset
        _measure(axes, center, squared)
        steps += 100 + spent + len(members) + 0.3 * n_points * dimension
        farthest, reach, least = members[0], -1.0, 0.0
        for member in members:
            if squared[member] > reach:
                farthest, reach = member, squared[member]
        for row in range(size):
            least += shares[row] * squared[rim[row]]
        stalled = least <= proven or size == len(rim) or steps > STEPS_PER_BALL
        for row in range(size):
            stalled |= rim[row] == farthest
        if stalled or reach <= least * (1 + ON_RIM):
            return reach, size, steps
        rim[size], shares[size] = farthest, 0.0
        known, size, proven = size, size + 1, least


@subkernel
def _uniform(state: Indices) -> float:
    """A number in [0, 1), from Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return ((state[0] >> 11) & (2**53 - 1)) / 2.0**53


@subkernel
def _price(squared_radius: float, exponent: float) -> float:
    if squared_radius <= 0:
        return 0.0
    if exponent == 2.0:
        return squared_radius
    return math.sqrt(squared_radius) if exponent == 1.0 else squared_radius ** (exponent / 2)


@kernel
def resize(walk: Walk, cover: Cover, ball: int, squared_radius: float) -> None:
    """Change a radius, and count the holders again."""
    holders, before, squared = cover.holders, cover.squared_radii[ball], walk.squared
    _measure(walk.axes, cover.centers[ball], squared)
    for point in range(len(holders)):
        holders[point] += (squared[point] <= squared_radius) - (squared[point] <= before)
    cover.squared_radii[ball], cover.sizes[ball] = squared_radius, 0
    walk.steps[0] += 200 + 0.4 * walk.axes.size


@subkernel
def _refit(walk: Walk, cover: Cover, ball: int, newcomer: int) -> None:
    """Fit `ball` to the points that no other holds, and to `newcomer` unless that is -1."""
    axes, holders, center = walk.axes, cover.holders, cover.centers[ball]
    rim, shares, reach = cover.rims[ball], cover.shares[ball], cover.squared_radii[ball]
    squared, members = walk.squared, walk.members
    _measure(axes, center, squared)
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

    size, total = _int(0), 0.0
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


@subkernel
def _cheapest_host(walk: Walk, cover: Cover, point: int, barred: int) -> tuple[int, float]:
    """A ball other than `barred` that would grow little to take `point`, and a guess how much."""
    axes, centers, squared_radii = walk.axes, cover.centers, cover.squared_radii
    state, exponent = walk.random_state, walk.exponent
    host, least = barred, np.inf
    for ball in range(len(centers)):
        if ball == barred:
            continue
        if squared_radii[ball] < 0:
            return ball, 0.0
        squared = 0.0
        for axis in range(len(axes)):
            squared += (axes[axis, point] - centers[ball, axis]) ** 2
        grown = (math.sqrt(squared) + math.sqrt(squared_radii[ball])) / 2
        growth = _price(grown * grown, exponent) - _price(squared_radii[ball], exponent)
        growth *= 0.5 + _uniform(state)
        if growth < least or host == barred:
            host, least = ball, growth
    walk.steps[0] += 100 + len(centers) * (10 + len(axes))
    return host, least


@subkernel
def _dearest_missed(walk: Walk, cover: Cover, barred: int) -> tuple[int, int]:
    """A host, and a missed point that is dear to cover; or -1 and -1."""
    holders, missed, count = cover.holders, walk.members, 0
    for point in range(len(holders)):
        missed[count] = point
        count += holders[point] == 0
    walk.steps[0] += len(holders)
    host, newcomer, most = -1, -1, 0.0
    for _ in range(min(count, CONTENDERS)):
        point = missed[int(_uniform(walk.random_state) * count)]
        ball, growth = _cheapest_host(walk, cover, point, barred)
        if host < 0 or growth > most:
            host, newcomer, most = ball, point, growth
    return host, newcomer


@subkernel
def _next_loose(cover: Cover, after: int) -> int:
    """The next ball that is unfitted or shares a rim point with another, or -1."""
    ball, k = after, len(cover.sizes)
    for _ in range(k):
        ball = ball + 1 if ball + 1 < k else 0
        loose = cover.sizes[ball] == 0 and cover.squared_radii[ball] >= 0
        for row in range(cover.sizes[ball]):
            loose |= cover.holders[cover.rims[ball, row]] > 1
        if loose:
            return ball
    return -1


@subkernel
def _mend(walk: Walk, cover: Cover, change: tuple[int, int, int], until: float) -> bool:
    """Finish a `change`, cover the missed points, and shrink the balls that can shrink.

    Returns False if work ran out.
    """
    ball, newcomer, barred = change
    last = barred if barred >= 0 else int(_uniform(walk.random_state) * len(cover.sizes))
    shrunk = 0
    while walk.steps[0] <= until:
        if newcomer < 0 and not shrunk:
            ball, newcomer = _dearest_missed(walk, cover, barred)
        if newcomer < 0:
            ball = last = _next_loose(cover, last)
            shrunk += 1
            # With ties, two balls could trade a point for ever.
            if ball < 0 or shrunk > 3 * len(cover.sizes):
                return True
        _refit(walk, cover, ball, newcomer)
        newcomer = -1
    return False


@subkernel
def _rim_point(walk: Walk, cover: Cover) -> tuple[int, int]:
    """A random ball, more likely a large one, and a random point on its rim; or -1 and -1."""
    chosen, total, state = -1, 0.0, walk.random_state
    for ball in range(len(cover.sizes)):
        if cover.sizes[ball] > 1:
            radius = math.sqrt(cover.squared_radii[ball])
            total += radius
            chosen = ball if _uniform(state) * total <= radius else chosen
    if chosen < 0:
        return -1, -1
    return chosen, cover.rims[chosen, int(_uniform(state) * cover.sizes[chosen])]


@subkernel
def _disturb(walk: Walk, cover: Cover) -> tuple[int, int, int]:
    """Begin a random change.

    Returns a ball, a point that it must take, and a ball that takes no missed point and shrinks
    last. Each may be -1.
    """
    state, squared_radii = walk.random_state, cover.squared_radii
    kind, amount = _uniform(state), _uniform(state)
    owner, point = _rim_point(walk, cover)
    if point < 0:
        return -1, -1, -1
    ball = _cheapest_host(walk, cover, point, owner)[0]
    if kind < 0.35:  # hand a rim point to a neighbour
        return ball, point, ball if amount < 0.5 else -1
    if kind < 0.5:  # shrink a ball, so that its neighbours must step in
        ball, point, squared = owner, -1, squared_radii[owner] * (1 - 0.7 * amount**3)
    elif kind < 0.65:  # inflate a ball, so that its neighbours may step back
        ball, point = owner if amount < 0.3 else ball, -1
        reach = math.sqrt(squared_radii[owner]) * _uniform(state) ** 3
        squared = (math.sqrt(max(squared_radii[ball], 0.0)) + reach) ** 2
    else:  # move any ball to a rim point
        ball, squared = int(_uniform(state) * len(squared_radii)), UNUSED
    resize(walk, cover, ball, squared)
    if kind > 0.93:  # and split the ball that was there
        resize(walk, cover, owner, squared)
        return ball, point, -1
    return ball, point, ball if amount < 0.5 or point < 0 else -1


@subkernel
def _copy(source: Cover, target: Cover) -> None:
    for ball in range(len(source.sizes)):
        target.squared_radii[ball] = source.squared_radii[ball]
        target.sizes[ball] = source.sizes[ball]
        for axis in range(source.centers.shape[1]):
            target.centers[ball, axis] = source.centers[ball, axis]
        for row in range(source.sizes[ball]):
            target.rims[ball, row] = source.rims[ball, row]
            target.shares[ball, row] = source.shares[ball, row]
    for point in range(len(source.holders)):
        target.holders[point] = source.holders[point]


@kernel
def anneal(
    walk: Walk, cover: Cover, trial: Cover, temperature: float, steps: float, patience: float
) -> bool:
    """Mend `cover`, and then spend `steps` trying random changes to it on `trial`.

    Returns False if `patience` steps did not mend it. Changes need two or more balls.
    """
    if not _mend(walk, cover, (_int(-1), _int(-1), _int(-1)), walk.steps[0] + patience):
        return False
    _copy(cover, trial)
    cost, until = 0.0, walk.steps[0] + steps
    for squared_radius in cover.squared_radii:
        cost += _price(squared_radius, walk.exponent)
    while walk.steps[0] < until:
        walk.steps[0] += 1000 + len(cover.holders)
        whole = _mend(walk, trial, _disturb(walk, trial), until + STEPS_PER_BALL)
        new_cost = 0.0
        for squared_radius in trial.squared_radii:
            new_cost += _price(squared_radius, walk.exponent)
        if whole and new_cost <= cost - temperature * math.log(1 - _uniform(walk.random_state)):
            _copy(trial, cover)
            cost = new_cost
        else:
            _copy(cover, trial)
    return True
