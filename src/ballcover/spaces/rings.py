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
# The column of `Lists.inside` with the weight held. Knapsacks use three more.
HELD = 0


class Weighted(NamedTuple):
    """A line per axis first, and one of weights last. After `n_points` columns, a triple has three.

    A ball gathers a triple's weight once if it holds any of the three points, and again if all.
    """

    lines: Floats
    n_axes: int
    n_points: int


def weighted(
    vectors: Floats, weights: Floats, corners: Floats | None = None, stakes: Floats | None = None
) -> Weighted:
    """`corners` is triples × 3 × axes, and `stakes` are their weights."""
    count = len(weights)
    if corners is not None and stakes is not None:
        vectors = np.vstack([vectors, corners.reshape(-1, vectors.shape[1])])
        weights = np.r_[weights, np.outer(stakes, [1, 1, 0]).ravel()]
    return Weighted(np.vstack([vectors.T, weights]).copy(order="C"), vectors.shape[1], count)


def summing_error(*weights: Floats) -> float:
    """More than a value can be wrong by. Each term is added and taken away a few times at most."""
    return 8 * (len(weights[0]) + 32) * 2.0**-53 * float(np.abs(weights).sum())


class Band(NamedTuple):
    """Ring i has the keys from `edges[i]` to `edges[i + 1]`, and costs `costs[i]` or more."""

    edges: Floats
    costs: Floats
    scale: float  # rings per unit of key


class Lists(NamedTuple):
    """A stack of lists, by depth in the tree of sites, and room to work."""

    lines: Floats
    n_axes: int
    levels: Indices
    inside: Floats  # per depth, the sums over what lies before the first live ring
    nears: Floats
    fars: Floats
    slots: NDArray[np.uint32]
    lanes: Floats
    totals: Floats
    is_hopeful: Mask
    sums: Floats


def new_lists(points: Weighted, depth: int) -> Lists:
    """The list at depth 0 has all the points and rings."""
    n_lines, size = points.lines.shape
    lines, levels = np.empty((n_lines, depth * size + 3)), np.zeros((depth, 5), np.int64)
    lines[:, :size], levels[0] = points.lines, [0, points.n_points, size, 0, RINGS - 1]
    lanes = (np.arange(size) % LANES).astype(float)
    room = np.empty(size), np.empty(size), np.empty(size, np.uint32), lanes
    n_slots = FIRST_SLOT + max(RINGS, size) + 1
    by_slot = np.empty(n_slots), np.zeros(FIRST_SLOT + RINGS + 1, bool), np.empty((n_slots, 3))
    return Lists(lines, points.n_axes, levels, np.zeros((depth, 4)), *room, *by_slot)


@inlined
def ring_of(band: Band, key: float) -> float:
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
def tally(lists: Lists, band: Band, depth: int, last: int) -> tuple[int, int]:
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
    for item in range(len(weights)):  # in floats, for SIMD; no step after `ring_of` rounds
        place, lane = (nears[item] - origin) * scale, lanes[item]
        slot = FIRST_SLOT + np.floor((place - low) * share)
        slot = lane if place < low else slot
        slots[item] = np.int32(LANES + lane if place >= high else slot)
    for slot in range(FIRST_SLOT + count):
        totals[slot] = 0.0
    for item in range(len(weights)):
        totals[slots[item]] += weights[item]
    gathered = lists.inside[depth, HELD]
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
    levels = lists.levels
    size = levels[depth, END] - levels[depth, START]
    last = measure(lists, band, depth, sites, costs, node)
    if last < 0:
        return 20
    _join_triples(lists.nears, levels[depth, TRIPLES] - levels[depth, START], size)
    count, shift = tally(lists, band, depth, last)
    if not keep_live(lists, band, depth, count, shift, last, bar - costs.of_node[node, OPENING]):
        return 100 + 2 * size
    _join_triples(lists.fars, levels[depth, TRIPLES] - levels[depth, START], size)
    _keep_undecided(lists, band, depth)
    return 150 + 4 * size


@inlined
def measure(
    lists: Lists, band: Band, depth: int, sites: KDTree, costs: SiteCosts, node: int
) -> int:
    """Fill `nears` and `fars` for a node. Returns the last live ring that it reaches, or -1."""
    levels = lists.levels
    start, size = levels[depth, START], levels[depth, END] - levels[depth, START]
    last = int(min(levels[depth, LAST], np.floor(ring_of(band, costs.of_node[node, LIMIT_KEY]))))
    levels[depth + 1, FIRST], levels[depth + 1, LAST] = RINGS, -1
    if last < levels[depth, FIRST]:
        return -1
    nears, fars = lists.nears[:size], lists.fars[:size]
    key_ranges_from(sites, node, lists.lines, lists.n_axes, start, nears, fars)
    return last


@inlined
def keep_live(
    lists: Lists, band: Band, depth: int, count: int, shift: int, last: int, bar: float
) -> bool:
    """Give the next depth the rings whose cost less `totals` is under `bar`. Are there any?"""
    low, high = RINGS, -1
    for slot in range(count):
        ring = lists.levels[depth, FIRST] + (slot << shift)
        if band.costs[ring] - lists.totals[FIRST_SLOT + slot] < bar:
            low, high = min(low, ring), min(ring + (1 << shift) - 1, last)
    lists.levels[depth + 1, FIRST], lists.levels[depth + 1, LAST] = low, high
    return low <= high


@subkernel
def _keep_undecided(lists: Lists, band: Band, depth: int) -> None:
    """List the points that the next depth's live rings may cut. A triple stays or goes whole."""
    levels, nears, fars, kept = lists.levels, lists.nears, lists.fars, lists.slots
    start, end = levels[depth, START], levels[depth, END]
    weights, n_points = lists.lines[-1, start:end], levels[depth, TRIPLES] - start
    low, high = float(levels[depth + 1, FIRST]), float(levels[depth + 1, LAST] + 1)
    origin, scale, inside, count = band.edges[0], band.scale, lists.inside[depth, HELD], 0
    for item in range(n_points):
        is_inside = (fars[item] - origin) * scale < low
        is_cut = ((nears[item] - origin) * scale < high) & (not is_inside)
        kept[item], fars[item] = is_cut, weights[item] if is_inside else 0.0
    for item in range(n_points):
        step, inside = kept[item], inside + fars[item]
        kept[np.uint64(count)], count = item, count + step
    levels[depth + 1, START], levels[depth + 1, TRIPLES] = end, end + count
    for item in range(n_points, len(weights), 3):
        n_inside = int(ring_of(band, fars[item]) < low) + int(ring_of(band, fars[item + 1]) < low)
        if n_inside < 2 and ring_of(band, nears[item + n_inside]) < high:
            kept[count], kept[count + 1], kept[count + 2] = item, item + 1, item + 2
            count += 3
        else:
            inside += n_inside * weights[item]
    lists.inside[depth + 1, HELD] = inside
    copy_kept(lists, depth, count)


@inlined
def copy_kept(lists: Lists, depth: int, count: int) -> None:
    """The first `count` of `slots` name the items that go on to the next depth."""
    start, end, kept = lists.levels[depth, START], lists.levels[depth, END], lists.slots
    lists.levels[depth + 1, END] = end + count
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
    keys_from(sites.norm, sites.vectors[site, : lists.n_axes], lists.lines, keys, start)
    _join_triples(keys, levels[depth, TRIPLES] - start, end - start)
    count, shift = tally(lists, band, depth, last)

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
        slot = (int(ring_of(band, keys[item])) - first) >> shift
        gathered = gains[item] + (gathered if slot == current else totals[FIRST_SLOT + slot - 1])
        radius, current = max(distance_of(sites, keys[item]), floor), slot
        value = opening + power(radius, costs.exponent) - gathered
        if radius <= costs.of_site[site, LIMIT] and value < best:
            best, best_key = value, keys[item]
    return best, best_key
