"""Weighted points, summed by rings of keys around a site or a box of sites.

The points are flat lists, an axis per line, so that measuring them takes SIMD. Each box of sites
keeps the rings in which one of its sites might have a good ball, and lists the points that those
rings may cut. All other weight is known to lie inside or outside.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, subkernel
from ballcover.spaces.ball_values import sort_pairs
from ballcover.spaces.kdtree import KDTree, distance_of, key_ranges_from, keys_from
from ballcover.spaces.site_costs import FLOOR, LIMIT, LIMIT_KEY, OPENING, SiteCosts, power

RINGS = 1024
# Neighbouring rings share a slot, so that there are about this many points to each.
POINTS_PER_SLOT, FEWEST_SLOTS = 6, 8
# What is inside, and what is outside, has this many slots, so that sums need not wait in line.
LANES = 4
FIRST_SLOT = 2 * LANES
# Columns of `Lists.levels`: where a list's points begin, its triples, its end, and its live rings.
START, TRIPLES, END, FIRST, LAST = range(5)


class Weighted(NamedTuple):
    """A line per axis and one of weights. After `n_points` columns, each triple has three.

    A ball gathers a triple's weight once if it holds any of the three points, and again if all.
    """

    lines: Floats
    n_points: int


def weighted(
    vectors: Floats, weights: Floats, corners: Floats | None = None, stakes: Floats | None = None
) -> Weighted:
    """`corners` is triples × 3 × axes, and `stakes` are their weights."""
    count = len(weights)
    if corners is not None and stakes is not None:
        vectors = np.vstack([vectors, corners.reshape(-1, vectors.shape[1])])
        weights = np.r_[weights, np.outer(stakes, [1, 1, 0]).ravel()]
    return Weighted(np.vstack([vectors.T, weights]).copy(order="C"), count)


class Band(NamedTuple):
    """Ring i has the keys from `edges[i]` to `edges[i + 1]`, and costs `costs[i]` or more."""

    edges: Floats
    costs: Floats
    scale: float  # rings per unit of key


class Lists(NamedTuple):
    """A stack of lists, by depth in the tree of sites, and room to work."""

    lines: Floats
    levels: Indices
    inside: Floats  # per depth, the weight that lies before the first live ring
    nears: Floats
    fars: Floats
    slots: NDArray[np.uint32]
    lanes: Floats
    totals: Floats
    is_hopeful: Mask


def new_lists(points: Weighted, depth: int) -> Lists:
    """The list at depth 0 has all the points and rings."""
    n_lines, size = points.lines.shape
    lines, levels = np.empty((n_lines, depth * size + 3)), np.zeros((depth, 5), np.int64)
    lines[:, :size], levels[0] = points.lines, [0, points.n_points, size, 0, RINGS - 1]
    lanes = (np.arange(size) % LANES).astype(float)
    room = np.empty(size), np.empty(size), np.empty(size, np.uint32), lanes
    n_slots = FIRST_SLOT + RINGS + 1
    return Lists(lines, levels, np.zeros(depth), *room, np.empty(n_slots), np.zeros(n_slots, bool))


@inlined
def _place(band: Band, key: float) -> float:
    """Its whole part is the key's ring. It is monotone, which is all that the rings rely on."""
    return (key - band.edges[0]) * band.scale


@subkernel
def _join_triples(keys: Floats, start: int, stop: int) -> None:
    """From the keys of three points to those at which a ball holds any of them, and all."""
    for item in range(start, stop, 3):
        a, b, c = keys[item], keys[item + 1], keys[item + 2]
        keys[item], keys[item + 1] = min(a, min(b, c)), max(a, max(b, c))
        keys[item + 2] = keys[item + 1]


@subkernel
def _tally(lists: Lists, band: Band, depth: int, last: int) -> tuple[int, int]:
    """Give each of `nears` a slot, and make `totals` the weight up to the end of each slot.

    Returns the number of slots, and the log of the rings in each.
    """
    start, first = lists.levels[depth, START], lists.levels[depth, FIRST]
    weights, totals, shift = lists.lines[-1, start : lists.levels[depth, END]], lists.totals, 0
    while (last - first) >> shift > FEWEST_SLOTS + len(weights) // POINTS_PER_SLOT:
        shift += 1
    count, nears, slots = ((last - first) >> shift) + 1, lists.nears, lists.slots
    origin, scale, low, high = band.edges[0], band.scale, float(first), float(last + 1)
    lanes, share = lists.lanes, 1 / (1 << shift)
    for item in range(len(weights)):  # in floats, for SIMD; no step after `_place` rounds
        place, lane = (nears[item] - origin) * scale, lanes[item]
        slot = FIRST_SLOT + np.floor((place - low) * share)
        slot = lane if place < low else slot
        slots[item] = np.int32(LANES + lane if place >= high else slot)
    for slot in range(FIRST_SLOT + count):
        totals[slot] = 0.0
    for item in range(len(weights)):
        totals[slots[item]] += weights[item]
    gathered = lists.inside[depth]
    for lane in range(LANES):
        gathered += totals[lane]
    for slot in range(FIRST_SLOT - 1, FIRST_SLOT + count):
        gathered += totals[slot] if slot >= FIRST_SLOT else 0.0
        totals[slot] = gathered
    return count, shift


@subkernel
def narrow(
    lists: Lists, band: Band, depth: int, sites: KDTree, costs: SiteCosts, node: int, bar: float
) -> int:
    """From the list at `depth`, make the next, for balls under `bar` at a node. Returns the work.

    If there can be none, the new list has no live ring.
    """
    levels, lines = lists.levels, lists.lines
    start, end, first = levels[depth, START], levels[depth, END], levels[depth, FIRST]
    last = int(min(levels[depth, LAST], np.floor(_place(band, costs.of_node[node, LIMIT_KEY]))))
    levels[depth + 1, FIRST], levels[depth + 1, LAST] = RINGS, -1
    if last < first:
        return 20
    nears, fars = lists.nears[: end - start], lists.fars[: end - start]
    key_ranges_from(sites, node, lines, len(lines) - 1, start, nears, fars)
    _join_triples(nears, levels[depth, TRIPLES] - start, end - start)
    count, shift = _tally(lists, band, depth, last)
    low, high, room = RINGS, -1, bar - costs.of_node[node, OPENING]
    for slot in range(count):
        ring = first + (slot << shift)
        if band.costs[ring] - lists.totals[FIRST_SLOT + slot] < room:
            low, high = min(low, ring), min(ring + (1 << shift) - 1, last)
    if low > high:
        return 100 + 2 * (end - start)
    levels[depth + 1, FIRST], levels[depth + 1, LAST] = low, high
    _join_triples(fars, levels[depth, TRIPLES] - start, end - start)
    _keep_undecided(lists, band, depth)
    return 150 + 4 * (end - start)


@subkernel
def _keep_undecided(lists: Lists, band: Band, depth: int) -> None:
    """List the points that the next depth's live rings may cut. A triple stays or goes whole."""
    levels, nears, fars, kept = lists.levels, lists.nears, lists.fars, lists.slots
    start, end = levels[depth, START], levels[depth, END]
    weights, n_points = lists.lines[-1, start:end], levels[depth, TRIPLES] - start
    low, high = float(levels[depth + 1, FIRST]), float(levels[depth + 1, LAST] + 1)
    origin, scale, inside, count = band.edges[0], band.scale, lists.inside[depth], 0
    for item in range(n_points):
        is_inside = (fars[item] - origin) * scale < low
        is_cut = ((nears[item] - origin) * scale < high) & (not is_inside)
        kept[item], fars[item] = is_cut, weights[item] if is_inside else 0.0
    for item in range(n_points):
        step, inside = kept[item], inside + fars[item]
        kept[np.uint64(count)], count = item, count + step
    levels[depth + 1, START], levels[depth + 1, TRIPLES] = end, end + count
    for item in range(n_points, len(weights), 3):
        n_inside = int(_place(band, fars[item]) < low) + int(_place(band, fars[item + 1]) < low)
        if n_inside < 2 and _place(band, nears[item + n_inside]) < high:
            kept[count], kept[count + 1], kept[count + 2] = item, item + 1, item + 2
            count += 3
        else:
            inside += n_inside * weights[item]
    levels[depth + 1, END], lists.inside[depth + 1] = end + count, inside
    for number in range(len(lists.lines)):
        source, target = lists.lines[number, start:end], lists.lines[number, end : end + count]
        for item in range(count):
            target[item] = source[kept[item]]


@subkernel
def best_ball(
    lists: Lists, band: Band, depth: int, sites: KDTree, costs: SiteCosts, site: int, bar: float
) -> tuple[float, float]:
    """The value and key of the site's best ball in the live rings, if that is under `bar`."""
    levels, totals, is_hopeful = lists.levels, lists.totals, lists.is_hopeful
    start, end, first = levels[depth, START], levels[depth, END], levels[depth, FIRST]
    keys, last = lists.nears[: end - start], levels[depth, LAST]
    keys_from(sites.norm, sites.vectors[site, : len(lists.lines) - 1], lists.lines, keys, start)
    _join_triples(keys, levels[depth, TRIPLES] - start, end - start)
    count, shift = _tally(lists, band, depth, last)

    # A ball that ends in a slot costs at least its inner edge, and at most its outer one.
    opening, floor = costs.of_site[site, OPENING], costs.of_site[site, FLOOR]
    least_cost, target, n_hopeful = power(floor, costs.exponent), bar - opening, 0
    for slot in range(count):
        outer = min(first + (slot + 1 << shift), last + 1)
        is_allowed = band.edges[outer] * (1 + 1e-6) < costs.of_site[site, LIMIT_KEY]
        if is_allowed and totals[FIRST_SLOT + slot] > totals[FIRST_SLOT - 1]:
            dearest = max(band.costs[outer], least_cost) * (1 + 1e-4)
            target = min(target, dearest - totals[FIRST_SLOT + slot])
    for slot in range(count):
        value = max(band.costs[first + (slot << shift)], least_cost) - totals[FIRST_SLOT + slot]
        is_hopeful[FIRST_SLOT + slot] = value <= target
        n_hopeful += value <= target
    best, best_key, kept, slots, gains = np.inf, 0.0, 0, lists.slots, lists.fars
    for item in range(len(keys) if n_hopeful else 0):
        if is_hopeful[slots[item]]:
            keys[kept], gains[kept], kept = keys[item], lists.lines[-1, start + item], kept + 1
    sort_pairs(keys, gains, kept)
    current, gathered = -1, 0.0
    for item in range(kept):
        slot = (int(_place(band, keys[item])) - first) >> shift
        gathered = gains[item] + (gathered if slot == current else totals[FIRST_SLOT + slot - 1])
        radius, current = max(distance_of(sites, keys[item]), floor), slot
        value = opening + power(radius, costs.exponent) - gathered
        if radius <= costs.of_site[site, LIMIT] and value < best:
            best, best_key = value, keys[item]
    return best, best_key
