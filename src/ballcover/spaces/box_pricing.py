"""The balls that gather more weight than they cost, with centres anywhere in space or on a sphere.

As `tree_pricing`, but the tree is one of boxes that are halved on the way down. It ends at boxes of
some width, whose balls are taken to hold all that any of them might.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, lean_kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.spaces.ball_values import sort_pairs
from ballcover.spaces.kdtree import (
    ROOT,
    KDTree,
    distance_of,
    key_ranges_from,
    keys_from,
    lengths_of,
    padded,
)
from ballcover.spaces.norms import ARC
from ballcover.spaces.rings import (
    END,
    FIRST,
    HELD,
    LAST,
    START,
    Band,
    Lists,
    narrow,
    new_lists,
    weighted,
)
from ballcover.spaces.site_costs import OPENING, SiteCosts, power
from ballcover.spaces.tree_pricing import bands_of
from ballcover.spaces.vectors import VectorSpace

MOST_DEPTH, MOST_FOUND, STEPS_PER_CALL = 100, 100_000, 5e7
# Columns of what is found, after a centre's three.
LENGTH, COST, VALUE = 3, 4, 5
# Entries of `_Walk.counters`.
DEPTH, CELL_DEPTH, COUNT = range(3)


class Overloads(NamedTuple):
    """All that a ball of each cost may hold lies within the key of its centre."""

    centers: Floats
    keys: Floats
    costs: Floats
    values: Floats


class Fineness(NamedTuple):
    """As shares of a band's largest radius: the width of the last boxes, and of a cell of them that
    gives one ball. Unless it `is_exact`, only the middle of each last box is tried."""

    box: float
    cell: float
    is_exact: bool = True


class _Walk(NamedTuple):
    boxes: KDTree  # the node after `ROOT` by some depth is the box at that depth
    is_second: Indices  # per depth, which half of the box before it that is
    counters: Indices
    found: Floats


def overloads(
    space: VectorSpace,
    points: Indices,
    weights: Floats,
    exponent: float,
    price: float,
    fineness: Fineness,
    run: Run,
) -> Overloads:
    """The worst ball per band and cell, if it gathers more than its cost and the `price`."""
    vectors = space.vectors[points]
    listed, root = weighted(vectors, weights), _root(space, vectors)
    costs = SiteCosts(exponent, np.zeros((0, 5)), np.tile([price, np.inf], (len(root.lows), 1)))

    def visit(band: Band) -> tuple[Floats, int]:
        boxes = root._replace(lows=root.lows.copy(), highs=root.highs.copy())
        counters, lists, work = np.array([0, MOST_DEPTH, 0]), new_lists(listed, MOST_DEPTH + 2), 0
        walk = _Walk(boxes, np.zeros(MOST_DEPTH + 1, np.int64), counters, np.zeros((MOST_FOUND, 6)))
        box, cell = np.array(fineness[:2]) * lengths_of(root, band.edges)[-1]
        while counters[DEPTH] >= 0:
            run.check()
            work += _walk(walk, lists, band, costs, box, cell, fineness.is_exact)
        found = walk.found[: counters[COUNT] + 1]
        return found[found[:, VALUE] < 0], work

    answers = run.map(visit, bands_of(root, costs, vectors.T, weights))
    run.spend(sum(work + 1e5 for _, work in answers))
    found = np.vstack([found for found, _ in answers])
    return Overloads(found[:, :LENGTH].copy(), found[:, LENGTH] ** 2, *found[:, COST:].T.copy())


def _root(space: VectorSpace, vectors: Floats) -> KDTree:
    """Moving a centre into the points' box brings it nearer to them all, unless on a sphere."""
    corners = np.array([[-1.0] * 3, [1.0] * 3]) if space.norm == ARC else padded(vectors)
    lows, highs = (
        np.tile(end, (ROOT + MOST_DEPTH + 1, 1)) for end in (corners.min(0), corners.max(0))
    )
    none = np.zeros(0, np.int64)
    return KDTree(none, corners, lows, highs, none, none, 0, space.norm, float(space.unit))


@lean_kernel
def _walk(
    walk: _Walk, lists: Lists, band: Band, costs: SiteCosts, box: float, cell: float, is_exact: bool
) -> int:
    """Go on for a while, and return the work done. At the end, the depth is -1."""
    boxes, is_second, counters, found = walk
    depth, work = counters[DEPTH], 0
    while depth >= 0 and work < STEPS_PER_CALL:
        node, is_live = ROOT + depth, boxes.norm != ARC or _cut_to_sphere(boxes, ROOT + depth)
        width = boxes.highs[node, _widest(boxes, node)] - boxes.lows[node, _widest(boxes, node)]
        if depth <= counters[CELL_DEPTH]:
            counters[COUNT] += (
                found[counters[COUNT], VALUE] < 0 and counters[COUNT] < len(found) - 1
            )
            counters[CELL_DEPTH] = depth if width <= cell else MOST_DEPTH
        if is_live:
            work += narrow(lists, band, depth, boxes, costs, node, found[counters[COUNT], VALUE])
            is_live = lists.levels[depth + 1, FIRST] <= lists.levels[depth + 1, LAST]
        if is_live and width > box and depth < MOST_DEPTH:
            is_second[depth + 1], depth = 0, depth + 1
        else:
            if is_live:
                work += _worst(lists, band, depth, boxes, costs, is_exact, found[counters[COUNT]])
            while is_second[depth]:
                depth -= 1
            is_second[depth], depth = 1, depth or -1
        if depth > 0:
            _halve(boxes, ROOT + depth, is_second[depth])
    counters[DEPTH] = depth
    return work


@inlined
def _widest(boxes: KDTree, node: int) -> int:
    lows, highs, widest = boxes.lows[node], boxes.highs[node], 0
    for axis in range(1, 3):
        widest = axis if highs[axis] - lows[axis] > highs[widest] - lows[widest] else widest
    return widest


@inlined
def _halve(boxes: KDTree, node: int, is_second: int) -> None:
    lows, highs, widest = boxes.lows, boxes.highs, _widest(boxes, node - 1)
    for axis in range(3):
        lows[node, axis], highs[node, axis] = lows[node - 1, axis], highs[node - 1, axis]
    (lows if is_second else highs)[node, widest] = (lows[node, widest] + highs[node, widest]) / 2


@subkernel
def _cut_to_sphere(boxes: KDTree, node: int) -> bool:
    """Shrink a box toward its part of the unit sphere. Is there any?"""
    lows, highs = boxes.lows[node], boxes.highs[node]
    for axis in range(3):
        least, most = 1 - 1e-15, 1 + 1e-15  # of the square on this axis
        for other in ((axis + 1) % 3, (axis + 2) % 3):
            least -= max(-lows[other], highs[other]) ** 2
            most -= max(max(lows[other], -highs[other]), 0.0) ** 2
        if most < 0:
            return False
        inner, outer = math.sqrt(max(least, 0.0)), math.sqrt(most)
        lows[axis] = max(lows[axis], inner if lows[axis] > -inner else -outer)
        highs[axis] = min(highs[axis], -inner if highs[axis] < inner else outer)
        if lows[axis] > highs[axis]:
            return False
    return True


@subkernel
def _worst(
    lists: Lists,
    band: Band,
    depth: int,
    boxes: KDTree,
    costs: SiteCosts,
    is_exact: bool,
    found: Floats,
) -> int:
    """Replace what is `found` if a ball in the live rings of this last box has a lower value."""
    node, level, middle = ROOT + depth, lists.levels[depth + 1], lists.totals[:3]
    size, corner = level[END] - level[START], 0.0
    for axis in range(3):
        middle[axis] = (boxes.lows[node, axis] + boxes.highs[node, axis]) / 2
        corner += (boxes.highs[node, axis] - middle[axis]) ** 2
    keys, weights = lists.nears[:size], lists.fars[:size]
    if is_exact:
        key_ranges_from(boxes, node, lists.lines, lists.n_axes, level[START], keys, weights)
    else:
        keys_from(boxes.norm, middle[: lists.n_axes], lists.lines, keys, level[START])
    for item in range(size):
        weights[item] = lists.lines[-1, level[START] + item]
    sort_pairs(keys, weights, size)
    gathered, key = lists.inside[depth + 1, HELD], band.edges[level[FIRST]] * (1 - 1e-12)
    for item in range(size + 1):
        cost = costs.of_node[node, OPENING] + power(distance_of(boxes, key), costs.exponent)
        if cost - gathered < found[VALUE]:
            for axis in range(3):
                found[axis] = middle[axis]
            found[LENGTH] = (math.sqrt(key) + is_exact * math.sqrt(corner)) * (1 + 1e-12)
            found[COST], found[VALUE] = cost, cost - gathered
        if item < size:
            gathered, key = gathered + weights[item], max(key, keys[item])
    return 200 + 40 * size
