"""Boxes of centres, halved until each is shown to hold no ball with a value below a target.

A ball's value is its cost less the weight of the points in it. On a sphere, whose radius is
then `sphere`, centres are unit vectors and radii are chords.
"""

import math
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel

# How many of the outermost points that a ball must hold are used to bound its radius.
RIM_POINTS = 5


class Boxes(NamedTuple):
    """What is known of the balls below the target that have their centre in each box.

    Their radius is at least `floors`. They hold points that weigh `sure`, and otherwise only
    some of `undecided[starts[box] : starts[box + 1]]`.
    """

    lows: Floats
    highs: Floats
    floors: Floats
    sure: Floats
    starts: Indices
    undecided: Indices


def bounding_box(points: Floats, sphere: float) -> Boxes:
    """Moving a centre into this box brings it nearer to all the points, unless on a sphere."""
    corners = np.array([[-1.0] * 3, [1.0] * 3]) if sphere else points
    lows, highs = corners.min(axis=0, keepdims=True), corners.max(axis=0, keepdims=True)
    count = len(points)
    return Boxes(lows, highs, np.zeros(1), np.zeros(1), np.array([0, count]), np.arange(count))


@subkernel
def _cost(radius: float, exponent: float, sphere: float) -> float:
    if sphere:
        radius = 2 * sphere * math.asin(min(radius / 2, 1.0))
    if exponent == 2.0:
        return radius * radius
    return radius if exponent == 1.0 else radius**exponent


@subkernel
def _triangle_radius(points: Floats, first: int, second: int, third: int) -> float:
    """The radius of the smallest ball around three points, which need not differ."""
    one = two = three = 0.0
    for axis in range(points.shape[1]):
        one += (points[first, axis] - points[second, axis]) ** 2
        two += (points[second, axis] - points[third, axis]) ** 2
        three += (points[third, axis] - points[first, axis]) ** 2
    short, long = min(one, min(two, three)), max(one, max(two, three))
    middle = max(min(one, two), min(max(one, two), three))
    if short + middle <= long:
        return math.sqrt(long) / 2
    # An acute triangle needs its circumcircle. Its widest angle is at least 60°, and more if
    # the side `short` is short, which keeps rounding from widening a needle.
    ratio = math.sqrt(short / middle)
    cosine = min((short + middle - long) / (2 * ratio * middle), ratio / 2)
    return math.sqrt(long / (1 - cosine * cosine)) / 2


@subkernel
def _middle_length(low: Floats, high: Floats) -> float:
    """How far the box's middle is from the origin, or -1 if the box misses the unit sphere."""
    nearest = farthest = middle = 0.0
    for axis in range(len(low)):
        nearest += max(max(low[axis], -high[axis]), 0.0) ** 2
        farthest += max(-low[axis], high[axis]) ** 2
        middle += ((low[axis] + high[axis]) / 2) ** 2
    return math.sqrt(middle) if nearest <= 1 + 2e-15 and farthest >= 1 - 2e-15 else -1.0


@subkernel
def _order_by_nearness(
    points: Floats, low: Floats, high: Floats, listed: Indices, nearest: Floats
) -> None:
    """Shell sort of `listed` by distance to the box. It arrives in the parent box's order."""
    count = len(listed)
    for item in range(count):
        squared = 0.0
        for axis in range(len(low)):
            at = points[listed[item], axis]
            squared += max(max(low[axis] - at, at - high[axis]), 0.0) ** 2
        nearest[item] = math.sqrt(squared)
    stride = 1
    while stride < count // 30:
        stride = 6 * stride + 1
    while stride:
        for item in range(stride, count):
            key, point, place = nearest[item], listed[item], item
            while place >= stride and nearest[place - stride] > key:
                nearest[place], listed[place] = nearest[place - stride], listed[place - stride]
                place -= stride
            nearest[place], listed[place] = key, point
        stride //= 6


@kernel
def halve(
    boxes: Boxes, points: Floats, weights: Floats, exponent: float, sphere: float, target: float
) -> tuple[Boxes, Floats, Floats]:
    """The halves that may hold a ball below `target`.

    Also returns, per half, a bound on the value of such balls, and a value that some ball at
    its middle does not exceed.
    """
    old_lows, old_highs, old_floors, old_sure, old_starts, old_undecided = boxes
    most, dimension = 2 * len(old_lows), points.shape[1]
    lows, highs = np.empty((most, dimension)), np.empty((most, dimension))
    floors, sure, bounds, middles = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    starts, undecided = np.empty(most + 1, np.int64), np.empty(2 * len(old_undecided), np.int64)
    nearest, rim = np.empty(len(points)), np.empty(RIM_POINTS, np.int64)
    box = starts[0] = 0
    for half in range(most):
        parent, widest = half // 2, 0
        low, high = lows[box], highs[box]
        for axis in range(dimension):
            low[axis], high[axis] = old_lows[parent, axis], old_highs[parent, axis]
            widest = axis if high[axis] - low[axis] > high[widest] - low[widest] else widest
        (high if half % 2 else low)[widest] = (low[widest] + high[widest]) / 2
        length = _middle_length(low, high) if sphere else 1.0
        if length < 0:
            continue
        count = old_starts[parent + 1] - old_starts[parent]
        listed = undecided[starts[box] : starts[box] + count]
        for item in range(count):
            listed[item] = old_undecided[old_starts[parent] + item]
        _order_by_nearness(points, low, high, listed, nearest)

        # A ball holds at most the points whose distance to the box is within its radius. One
        # that is only just below the target cannot spare a point that is heavier than its lead,
        # and so is no smaller than any three of those need. The second round uses that.
        floor, bound = old_floors[parent], np.inf
        for attempt in range(2):
            gathered = old_sure[parent]
            bound = _cost(floor, exponent, sphere) - gathered
            first, last = (0, 0) if bound < target else (-1, -1)
            for item in range(count):
                gathered += weights[listed[item]]
                value = _cost(max(floor, nearest[item]), exponent, sphere) - gathered
                if value < target:
                    bound, last = min(bound, value), item + 1
                    first = last if first < 0 else first
            if attempt or first <= 0:
                break
            floor, count, needed = max(floor, nearest[first - 1]), last, 0
            for item in range(first - 1, -1, -1):
                if needed < RIM_POINTS and weights[listed[item]] > target - bound:
                    rim[needed] = listed[item]
                    needed += 1
            enclosing = 0.0
            for one in range(needed):
                for two in range(one):
                    for three in range(two + 1):
                        enclosing = max(
                            enclosing, _triangle_radius(points, rim[one], rim[two], rim[three])
                        )
            if sphere:  # the chord from the cap's pole to its rim
                enclosing = 2 * math.sin(math.asin(min(enclosing * (1 - 1e-13), 1.0)) / 2)
            floor = max(floor, enclosing)
        if last < 0:
            continue

        kept, reach = 0, floor
        gathered = sure[box] = old_sure[parent]
        middles[box] = _cost(reach, exponent, sphere) - gathered
        for item in range(last):
            point, to_middle, to_corner = listed[item], 0.0, 0.0
            for axis in range(dimension):
                below, above = points[point, axis] - low[axis], high[axis] - points[point, axis]
                to_middle += (points[point, axis] - (low[axis] + high[axis]) / (2 * length)) ** 2
                to_corner += max(below, above) ** 2
            gathered, reach = gathered + weights[point], max(reach, math.sqrt(to_middle))
            middles[box] = min(middles[box], _cost(reach, exponent, sphere) - gathered)
            if to_corner <= floor * floor:
                sure[box] += weights[point]
            else:
                listed[kept] = point
                kept += 1
        floors[box], bounds[box], starts[box + 1] = floor, bound, starts[box] + kept
        box += 1
    halves = Boxes(
        lows[:box],
        highs[:box],
        floors[:box],
        sure[:box],
        starts[: box + 1],
        undecided[: starts[box]],
    )
    return halves, bounds[:box], middles[:box]
