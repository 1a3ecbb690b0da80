"""The disc that gathers the most weight, by branch and bound over boxes of centres.

A box is a middle and three half-sides: of coordinates, or on a sphere, of latitude and longitude
in radians. Lengths are chords between vectors.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, subkernel
from ballcover.spaces.kdtree import ROOT, KDTree, after, key_between, key_range

# A box is halved no further once it is this share of the radius.
FINEST = 3e-4
# The rows of `Room.boxes`: what the caller asks about, and the answer. A stack follows.
ASKED, FOUND, STACK = range(3)
MIDDLE, HALF, COUNT, SURE = 0, 3, 6, 7
STEPS_PER_BOX, STEPS_PER_POINT = 90, 5


class Room(NamedTuple):
    """The points, and room to work in. A row of `near` has a vector and a weight."""

    tree: KDTree
    is_round: bool
    radius: float
    places: Indices
    near: Floats
    boxes: Floats
    steps: Floats


def new_room(tree: KDTree, is_round: bool, radius: float) -> Room:
    count = len(tree.order)
    places, near = np.zeros(count, np.int64), np.zeros((count, 4))
    return Room(tree, is_round, float(radius), places, near, np.zeros((200, 8)), np.zeros(1))


@subkernel
def list_near(room: Room, vectors: Floats, row: int, reach: float) -> int:
    """Put the places within `reach` of a vector in `room.places`, and return their number."""
    tree, places, key, node, count, visits = room.tree, room.places, reach * reach, ROOT, 0, 0
    while node:
        least, most = key_range(tree, node, vectors, vectors, row)
        visits += 1
        if least > key:
            node = after(node)
        elif most > key and node < tree.first_leaf:
            node *= 2
        else:
            for place in range(tree.starts[node], tree.stops[node]):
                places[count] = place
                count += (
                    most <= key or key_between(tree.norm, tree.vectors, place, vectors, row) <= key
                )
            node = after(node)
    room.steps[0] += 20 * visits + 3 * count
    return count


@inlined
def load(room: Room, row: int, place: int, weight: float) -> None:
    for axis in range(3):
        room.near[row, axis] = room.tree.vectors[place, axis]
    room.near[row, 3] = weight


@inlined
def center_of(is_round: bool, boxes: Floats, row: int) -> tuple[float, float, float, float, int]:
    """The middle's vector, the most that a centre in the box is away from it, and the long side."""
    x, y, z = boxes[row, 0], boxes[row, 1], boxes[row, 2]
    high, wide, deep = boxes[row, HALF], boxes[row, HALF + 1], boxes[row, HALF + 2]
    if is_round:
        ring, z = math.cos(x), math.sin(x)
        x, y = ring * math.cos(y), ring * math.sin(y)
        wide *= min(abs(ring) + abs(z) * high, 1.0)  # the cosine rises no faster than its tangent
    longest = 0 if high >= max(wide, deep) else 1 if wide >= deep else 2
    return x, y, z, math.sqrt(high * high + wide * wide + deep * deep), longest


@subkernel
def heaviest(
    room: Room, count: int, floor: float, tolerance: float, patience: float
) -> tuple[float, float]:
    """Search the box that is `ASKED` about, for the first `count` points of `room.near`.

    Returns the most weight found, with the vector of its centre in `FOUND`, and a weight that no
    disc exceeds. It is within `tolerance`, or below `floor`, unless `patience` steps did not do.
    """
    near, boxes, radius = room.near, room.boxes, room.radius
    for column in range(COUNT):
        boxes[STACK, column] = boxes[ASKED, column]
    boxes[STACK, COUNT], boxes[STACK, SURE] = count, 0.0
    top, best, ceiling, steps = STACK, -1.0, 0.0, 0.0
    while top >= STACK:
        x, y, z, corner, longest = center_of(room.is_round, boxes, top)
        inner, outer = max(radius - corner, 0.0) ** 2, (radius + corner) ** 2
        sure = value = boxes[top, SURE]
        undecided = lean = 0.0
        # The points that stay undecided move to the front, where both halves will find them.
        count, kept = int(boxes[top, COUNT]), 0
        for row in range(count):
            a, b, c, weight = near[row, 0], near[row, 1], near[row, 2], near[row, 3]
            key = (a - x) ** 2 + (b - y) ** 2 + (c - z) ** 2
            value += weight if key <= radius * radius else 0.0
            sure += weight if key < inner else 0.0
            if inner <= key <= outer:
                undecided += weight
                if room.is_round:  # how far north or east
                    lean += weight * (b * x - a * y if longest else c - z)
                else:
                    lean += weight * (near[row, longest] - boxes[top, longest])
                for column in range(4):
                    near[row, column] = near[kept, column]
                near[kept, 0], near[kept, 1], near[kept, 2], near[kept, 3] = a, b, c, weight
                kept += 1
        steps += STEPS_PER_BOX + STEPS_PER_POINT * count
        if value > best:
            best, boxes[FOUND, 0], boxes[FOUND, 1], boxes[FOUND, 2] = value, x, y, z
        most = sure + undecided
        is_spent = steps > patience or corner <= FINEST * radius or top + 1 == len(boxes)
        if most <= max(best + tolerance, floor) or is_spent:
            ceiling, top = max(ceiling, most), top - 1
            continue
        boxes[top, HALF + longest] /= 2
        boxes[top, COUNT], boxes[top, SURE] = kept, sure
        for column in range(SURE + 1):
            boxes[top + 1, column] = boxes[top, column]
        step = math.copysign(boxes[top, HALF + longest], lean)
        boxes[top, longest] -= step
        boxes[top + 1, longest] += step
        top += 1
    room.steps[0] += steps
    return best, ceiling
