"""The heaviest disc of each tile, and by how much the discs over each point may be too heavy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ballcover.runtime.arrays import Floats, Indices, slices
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.search.free.balls import sphere_of
from ballcover.search.free.discs.heaviest import (
    ASKED,
    COUNT,
    FOUND,
    HALF,
    Room,
    center_of,
    heaviest,
    list_near,
    load,
    new_room,
)
from ballcover.spaces.discs import blur, chord
from ballcover.spaces.kdtree import padded
from ballcover.spaces.vectors import VectorSpace, embed

TILES_PER_CALL, STEPS_PER_TILE = 100, 3e6
# Discs are taken this much larger, so that the boxes of `verify` need not be finer.
WIDER = 1e-6


class Priced(NamedTuple):
    centers: Floats  # of discs that gather more than 1
    overloads: Floats  # per point, at least 1, and at least what any disc over it gathers


def grid_cells(space: VectorSpace, side: float, run: Run) -> tuple[Indices, Indices]:
    """One point of each cell of a grid that has any, and the cell of each point."""
    places = np.floor((space.vectors - space.vectors[0]) / (chord(space, side) + blur(space)))
    # Irrational factors tell the cells apart. A rare clash only makes the LP less exact.
    numbers = places @ np.sqrt([1, 2, 3])[: space.dimension]
    run.spend(150 * len(numbers))
    return np.unique(numbers, return_index=True, return_inverse=True)[1:]


def tiles_of(space: VectorSpace, radius: float, share: float, run: Run) -> Floats:
    """Boxes that hold the centre of every disc worth a look, up to this radius.

    From its middle to a corner, each is at most `share` of the radius.
    """
    is_round, reach = bool(sphere_of(space)), _reach(space, radius)
    vectors = padded(space.vectors)
    low, high = vectors.min(axis=0), vectors.max(axis=0)
    if is_round:
        low, high = np.array([[-np.pi / 2, -np.pi, 0], [np.pi / 2, np.pi, 0]])
    tree, boxes, done = (
        KDTree(vectors, balanced_tree=False),
        np.r_[low + high, high - low][None] / 2,
        [],
    )
    run.spend(300 * len(vectors))
    while len(boxes):
        run.check()
        run.spend(1e5 + 1500 * len(boxes))
        middles, sides = boxes[:, :HALF], boxes[:, HALF:].copy()
        if is_round:
            sides[:, 1] *= np.cos((np.abs(middles[:, 0]) - sides[:, 0]).clip(0))
            middles = embed(middles[:, :2], "haversine")
        corners = np.linalg.norm(sides, axis=1)
        is_near = (
            tree.query(middles, distance_upper_bound=2 * (reach + corners.max()))[0]
            <= reach + corners
        )
        done.append(boxes[is_near & (corners <= share * reach)])
        large = is_near & (corners > share * reach)
        boxes, longest = boxes[large], sides[large].argmax(axis=1)
        steps = np.where(np.arange(3) == longest[:, None], boxes[:, HALF:] / 2, 0.0)
        boxes = np.vstack([boxes + np.hstack([sign * steps, -steps]) for sign in (-1, 1)])
    return np.vstack(done)


def price(
    space: VectorSpace, tiles: Floats, radius: float, weights: Floats, tolerance: float, run: Run
) -> Priced:
    tree = space.point_tree()
    room = new_room(tree, bool(sphere_of(space)), _reach(space, radius))
    by_place, overloads = weights[tree.order], np.ones(len(weights))
    found, values = np.zeros((len(tiles), 3)), np.zeros(len(tiles))
    for part in slices(len(tiles), TILES_PER_CALL):
        run.check()
        _price(room, tiles[part], by_place, tolerance, found[part], values[part], overloads)
    run.spend(room.steps[0] + 20 * len(weights))
    overloads[tree.order] = overloads.copy()
    return Priced(found[values > 1 + tolerance, : space.dimension], overloads)


def _reach(space: VectorSpace, radius: float) -> float:
    return chord(space, radius) * (1 + WIDER) + 4 * blur(space)


@lean_kernel
def _price(
    room: Room,
    tiles: Floats,
    weights: Floats,
    tolerance: float,
    found: Floats,
    values: Floats,
    overloads: Floats,
) -> None:
    places = room.places
    for tile in range(len(tiles)):
        found[tile, 0], found[tile, 1], found[tile, 2], corner, _ = center_of(
            room.is_round, tiles, tile
        )
        count = 0
        for place in places[: list_near(room, found, tile, room.radius + corner)]:
            places[count] = place
            load(room, count, place, weights[place])
            count += weights[place] > 0
        for column in range(COUNT):
            room.boxes[ASKED, column] = tiles[tile, column]
        values[tile], most = heaviest(room, count, 1.0, tolerance, STEPS_PER_TILE + 1000 * count)
        for axis in range(3):
            found[tile, axis] = room.boxes[FOUND, axis]
        for place in places[:count]:
            overloads[place] = max(overloads[place], most)
