"""The balls that gather more weight than they cost, by branch and bound over two k-d trees.

Radii are taken a band at a time, and a band is cut into rings. Walking down the tree of sites, each
node keeps the rings in which one of its sites might still have a good ball, and the boxes of
weighted points that those rings may cut. All other weight is known to lie inside or outside.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, lean_kernel, subkernel
from ballcover.runtime.random import below
from ballcover.runtime.run import Run
from ballcover.spaces.ball_values import sort_pairs
from ballcover.spaces.kdtree import ROOT, KDTree, distance_of, keys_from, keys_of, radii_of
from ballcover.spaces.site_costs import FLOOR, LIMIT, LIMIT_KEY, OPENING, SiteCosts, power
from ballcover.spaces.weighted_boxes import WeightedBoxes, reach_range, widths_of

RINGS, MOST_BANDS = 64, 14
# A search that is not exact tries one site in this many of a leaf.
STRIDE = 3
# Boxes of points are split until they are this share of the width of the box of sites.
FINER = 0.5
# A band's share of the sites is walked in parts of about this many, to notice the limits.
SITES_PER_JOB = 32768
# Columns of `_Walk.levels`: the end of a node's list of boxes, and its first and last live ring.
END, FIRST, LAST = range(3)


class Bargains(NamedTuple):
    """Balls of negative value. Each is the best in its band for a cell of `counts` sites."""

    places: Indices
    keys: Floats
    values: Floats
    counts: Indices


class _Band(NamedTuple):
    """Ring i has the keys from `edges[i]` to `edges[i + 1]`, and costs `costs[i]` or more."""

    edges: Floats
    costs: Floats
    scale: float  # rings per unit of key
    cell: float  # sites whose box is no larger than this key share one answer


class _Walk(NamedTuple):
    """Room to work, by depth in the tree of sites."""

    boxes: Indices
    levels: Indices
    inside: Floats  # the weight within the first live ring of every site of the node
    rings: Floats
    axes: Floats
    weights: Floats
    needs_all: Mask
    keys: Floats
    gains: Floats
    slots: NDArray[np.int32]
    stack: Indices
    random: Indices  # 0 for an exact search


def bargains(
    sites: KDTree,
    costs: SiteCosts,
    weighted: WeightedBoxes,
    cell: float,
    run: Run,
    *,
    exactly: bool,
) -> Bargains:
    """The best ball per band and cell of sites, if its value is negative.

    A cell is no wider than the share `cell` of a band's largest radius. Unless `exactly`, one
    random site stands for each.
    """
    seed = 0 if exactly else int(run.rng.integers(1, 2**62))
    leaves, axes = weighted.n_leaves, sites.vectors.shape[1]
    extents, first = widths_of(sites), 1 << (len(sites.order) // SITES_PER_JOB).bit_length()
    first = min(first, sites.first_leaf)

    def visit(job: tuple[_Band, int]) -> tuple[Bargains, int]:
        band, top = job
        size, depth = int(sites.stops[top] - sites.starts[top]), sites.first_leaf.bit_length() + 2
        walk = _Walk(
            np.empty(depth * leaves + 1, np.int64),
            np.zeros((depth, 3), np.int64),
            np.zeros(depth),
            np.zeros(RINGS + 2),
            np.empty((axes, 3 * leaves)),
            np.empty(leaves),
            np.empty(leaves, bool),
            np.empty(3 * leaves),
            np.empty(leaves),
            np.empty(leaves, np.int32),
            np.empty(128, np.int64),
            np.array([seed + top if seed else 0]),
        )
        found = Bargains(
            np.empty(size, np.int64), np.empty(size), np.empty(size), np.empty(size, np.int64)
        )
        count, work = _walk(sites, extents, costs, weighted, band, top, walk, found)
        return Bargains(*(column[:count] for column in found)), work  # type: ignore[arg-type]

    bands = _bands(sites, costs, weighted, cell)
    answers = run.map(visit, [(band, top) for band in bands for top in range(first, 2 * first)])
    run.spend(sum(work + 3e4 for _, work in answers))
    return Bargains(*map(np.concatenate, zip(*(found for found, _ in answers), strict=True)))


def _bands(sites: KDTree, costs: SiteCosts, weighted: WeightedBoxes, cell: float) -> list[_Band]:
    """From the largest radius that could pay, down by halves to one that costs next to nothing."""
    points, exponent = weighted.tree, costs.exponent
    least_opening, widest = costs.of_node[ROOT]
    span = np.maximum(points.highs[ROOT] - sites.lows[ROOT], sites.highs[ROOT] - points.lows[ROOT])
    top = min(widest, max(span.sum(), np.sum(span**2)) * (1 + 1e-9))
    with np.errstate(over="ignore"):
        affordable = np.array([max(weighted.weights[ROOT] - least_opening, 0.0)]) ** (1 / exponent)
    top = max(min(top, keys_of(sites, affordable * (1 + 1e-6))[0]), 1e-280)
    negligible = max(least_opening, float(np.median(weighted.weights[weighted.links <= 0]))) / 4
    bands = []
    for number in range(MOST_BANDS):
        radius = radii_of(sites, np.array([top]))
        is_last = number == MOST_BANDS - 1 or radius[0] ** exponent <= 4 * negligible
        low = 0.0 if is_last else keys_of(sites, radius / 2)[0]
        edges = np.linspace(low, top * (1 + 1e-9), RINGS + 1)  # bands overlap, against rounding
        with np.errstate(over="ignore"):
            prices = (radii_of(sites, edges) * (1 - 4e-7)) ** exponent
        bands.append(
            _Band(edges, prices, RINGS / (edges[-1] - low), float(cell * radius[0] / sites.unit))
        )
        if is_last:
            break
        top = low
    return bands


@inlined
def _ring(band: _Band, key: float) -> int:
    """Monotone in the key, which is all that sorting by rings relies on."""
    return int(min(max((key - band.edges[0]) * band.scale + 1, 0.0), RINGS + 1.0)) - 1


@lean_kernel
def _walk(
    sites: KDTree,
    extents: Floats,
    costs: SiteCosts,
    weighted: WeightedBoxes,
    band: _Band,
    top: int,
    walk: _Walk,
    found: Bargains,
) -> tuple[int, int]:
    """Returns how many balls were `found` below the node `top`, and the work done."""
    walk.boxes[0], walk.levels[1, END], walk.levels[1, LAST] = ROOT, 1, RINGS
    node, depth, count, work = top, 2, 0, 0
    cell_end, bar = 0, 0.0
    while True:
        start, stop = sites.starts[node], sites.stops[node]
        lows, highs, row, is_leaf = sites.lows, sites.highs, node, node >= sites.first_leaf
        if start >= cell_end:
            count, bar = count + (bar < 0), 0.0
            cell_end = stop if extents[node] <= band.cell else start
            found.counts[count] = stop - start
        if walk.random[0] and cell_end == stop:
            start += below(walk.random, stop - start)
            lows, highs, row, is_leaf, stop = sites.vectors, sites.vectors, start, True, start + 1
        finest = -1.0 if is_leaf else FINER * extents[node]
        work += _narrow(
            lows, highs, row, finest, costs.of_node[node], weighted, band, walk, depth, bar
        )
        is_live = walk.levels[depth, FIRST] <= walk.levels[depth, LAST]
        if is_live and not is_leaf:
            node, depth = 2 * node, depth + 1
            continue
        size, points = _lay_out(weighted, walk, depth) if is_live else (0, 0)
        stride = STRIDE if walk.random[0] and stop - start > 1 else 1
        start += below(walk.random, stride) if stride > 1 else 0
        for site in range(start, stop if is_live else start, stride):
            if site >= cell_end:
                count, bar = count + (bar < 0), 0.0
                found.counts[count] = 1
            _measure(sites, site, walk, size, points)
            value, key = _best_ball(sites, site, costs, band, walk, depth, size, bar)
            work += 60 + 3 * size + 3 * (size - points)
            work += walk.levels[depth, LAST] - walk.levels[depth, FIRST]
            if value < bar:
                found.places[count], found.keys[count], found.values[count] = site, key, value
                bar = value
        while node & 1 and node != top:
            node, depth = node >> 1, depth - 1
        if node == top:
            return count + (bar < 0), work
        node += 1


@subkernel
def _narrow(
    lows: Floats,
    highs: Floats,
    row: int,
    finest: float,
    kindest: Floats,
    weighted: WeightedBoxes,
    band: _Band,
    walk: _Walk,
    depth: int,
    bar: float,
) -> int:
    """For a box of sites, refine its parent's boxes and live rings. Returns the work."""
    links, levels, rings, stack = weighted.links, walk.levels, walk.rings, walk.stack
    first, end, inside = levels[depth - 1, FIRST], levels[depth - 1, END], walk.inside[depth - 1]
    last, work = min(levels[depth - 1, LAST], _ring(band, kindest[LIMIT_KEY]), RINGS - 1), 60
    for ring in range(first, last + 1):
        rings[ring] = 0.0
    for entry in range(levels[depth - 2, END], levels[depth - 1, END] if first <= last else 0):
        stack[0], height = walk.boxes[entry], 1
        while height:
            height, work = height - 1, work + 16
            box = stack[height]
            least, most = reach_range(weighted, box, lows, highs, row)
            ring = _ring(band, least)
            if ring > last:
                continue
            if _ring(band, most) < first:
                inside += weighted.weights[box]
            elif links[box] > 0 and weighted.widths[box] > finest:
                for child in range(links[box], links[box] + 2):
                    stack[height] = child
                    height += weighted.weights[child] > 0
            else:
                walk.boxes[end], end = box, end + 1
                rings[max(ring, first)] += weighted.weights[box]
    levels[depth, END], walk.inside[depth], low, high = end, inside, RINGS, -1
    for ring in range(first, last + 1):
        inside += rings[ring]
        if kindest[OPENING] + band.costs[ring] - inside < bar:
            low, high = min(low, ring), ring
    levels[depth, FIRST], levels[depth, LAST] = low, high
    return work + 2 * (last - first)


@subkernel
def _lay_out(weighted: WeightedBoxes, walk: _Walk, depth: int) -> tuple[int, int]:
    """Copy a list of leaves, an axis per line, for SIMD. Returns how many, and how many are points.

    The points come first. The second and third corners of the triples follow all the leaves.
    """
    boxes = walk.boxes[walk.levels[depth - 1, END] : walk.levels[depth, END]]
    size, points, back, lows = len(boxes), 0, len(boxes), weighted.tree.lows
    for box in boxes:
        corner = -weighted.links[box]
        points, back = points + (corner <= 0), back - (corner > 0)
        item = back if corner > 0 else points - 1
        walk.weights[item], walk.needs_all[item] = weighted.weights[box], box & 1
        for axis in range(len(walk.axes)):
            walk.axes[axis, item] = lows[corner if corner > 0 else box, axis]
            if corner > 0:
                spare = size + 2 * (size - 1 - item)
                walk.axes[axis, spare] = lows[corner + 1, axis]
                walk.axes[axis, spare + 1] = lows[corner + 2, axis]
    return size, points


@inlined
def _measure(sites: KDTree, site: int, walk: _Walk, size: int, points: int) -> None:
    """The keys at which the site reaches the leaves that are laid out."""
    keys = walk.keys
    keys_from(sites.norm, sites.vectors[site], walk.axes, keys[: 3 * size - 2 * points])
    for item in range(points, size):
        spare = size + 2 * (size - 1 - item)
        a, b, c = keys[item], keys[spare], keys[spare + 1]
        keys[item] = max(a, max(b, c)) if walk.needs_all[item] else min(a, min(b, c))


@subkernel
def _best_ball(
    sites: KDTree,
    site: int,
    costs: SiteCosts,
    band: _Band,
    walk: _Walk,
    depth: int,
    size: int,
    bar: float,
) -> tuple[float, float]:
    """The value and key of the site's best ball in the live rings, if that is under `bar`."""
    rings, keys, gains, slots = walk.rings, walk.keys, walk.gains, walk.slots
    first, last, inside = walk.levels[depth, FIRST], walk.levels[depth, LAST], walk.inside[depth]
    opening, floor = costs.of_site[site, OPENING], costs.of_site[site, FLOOR]
    # Slot s is ring s - 1. The slots `first` and `last + 2` take all that is inside or outside.
    origin, scale = band.edges[0], band.scale
    for item in range(size):
        slots[item] = np.int32(min(max((keys[item] - origin) * scale + 1, first), last + 2))
    for slot in range(first, last + 3):
        rings[slot] = 0.0
    for item in range(size):
        rings[np.uint32(slots[item])] += walk.weights[item]

    # Only the rings that may hold the best ball are sorted.
    least_cost, gathered = power(floor, costs.exponent), inside + rings[first]
    low, high, target = RINGS, -1, bar - opening
    for ring in range(first, last + 1):
        gathered += rings[ring + 1]
        rings[ring + 1] = max(band.costs[ring], least_cost) - gathered
        if rings[ring + 1] < target:
            high = ring
            if band.edges[ring + 1] * (1 + 1e-6) < costs.of_site[site, LIMIT_KEY]:
                target = min(target, max(band.costs[ring + 1], least_cost) * (1 + 1e-4) - gathered)
    for ring in range(high, first - 1, -1):
        low = ring if rings[ring + 1] <= target else low
    kept = 0
    for item in range(size if low <= high else 0):
        if slots[item] <= low:
            inside += walk.weights[item]
        elif slots[item] <= high + 1:
            keys[kept], gains[kept], kept = keys[item], walk.weights[item], kept + 1
    sort_pairs(keys, gains, kept)
    best, best_key = np.inf, 0.0
    for item in range(kept):
        inside += gains[item]
        radius = max(distance_of(sites, keys[item]), floor)
        value = opening + power(radius, costs.exponent) - inside
        if radius <= costs.of_site[site, LIMIT] and value < best:
            best, best_key = value, keys[item]
    return best, best_key
