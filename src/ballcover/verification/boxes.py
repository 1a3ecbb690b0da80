"""The values of very many sites, from a tree of boxes of sites and one of weighted points.

A ball is known by its farthest point. Going down the tree of sites, each box keeps the range of
keys in which that point must lie if the ball's value is to be below a bar. Boxes of points that are
nearer are inside every such ball, those that are farther are in none, and the rest are split.
"""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import (
    ROOT,
    KDTree,
    build_tree,
    distance_of,
    key_of,
    key_range,
    per_node,
)
from ballcover.spaces.vectors import VectorSpace
from ballcover.spaces.weighted_boxes import WeightedBoxes, reach_range
from ballcover.verification.least_value import EDGE, bucket_count, least_value, power
from ballcover.verification.node import Node

# One task takes a subtree of sites with this many levels. The bar falls between tasks.
TASK_LEVELS = 9


def values_by_boxes(
    space: VectorSpace,
    ball_cost: BallCost,
    node: Node,
    boxes: WeightedBoxes,
    keep: int,
    bar: float,
    run: Run,
) -> Floats:
    """A lower bound on each site's value, which is exact for the `keep` least under `bar`."""
    sites = build_tree(space.site_vectors[node.sites], space.norm, space.unit, 1)
    terms = np.array(
        [
            per_node(sites, take(ball_cost.opening, node.sites)[sites.order], np.minimum),
            per_node(sites, node.floors[sites.order], np.minimum),
            per_node(sites, node.caps[sites.order], np.maximum),
        ]
    )
    prices = float(ball_cost.rate), float(ball_cost.exponent)
    values, best = np.empty(len(node.sites)), np.zeros(0)

    def visit(top: int) -> None:
        nonlocal best  # If two threads race, one's news is lost, and the bar only stays higher.
        known = best
        below = float(known.max() if len(known) == keep else bar)
        found = values[sites.starts[top] : sites.stops[top]]
        found[:] = below
        _descend(sites, top, terms, boxes, *prices, below, values)
        if keep < len(values) and len(news := found[found < below]):
            best = np.sort(np.r_[best, news])[:keep]

    first = max(sites.first_leaf >> TASK_LEVELS, ROOT)
    # A scattered order finds good sites, and so a low bar, early.
    run.map(visit, (first + np.random.default_rng(0).permutation(first)).tolist())
    in_order = np.empty(len(values))
    in_order[sites.order] = values
    return in_order


@kernel
def _descend(
    sites: KDTree,
    top: int,
    terms: Floats,
    weighted: WeightedBoxes,
    rate: float,
    exponent: float,
    bar: float,
    values: Floats,
) -> None:
    """Lower `values` for the sites under `top`. `terms` has the opening costs, floors and caps."""
    boxes, weights, widths, links, size = weighted
    levels = int(math.log2(sites.first_leaf / top)) + 1
    # Row L is what a box of sites at level L inherits; the last row is spare.
    lists, counts = np.empty((levels + 3, size), np.int64), np.empty(levels + 2, np.int64)
    ranges, scratch = np.empty((levels + 2, 3)), np.empty((7, size + 8))
    nears, fars, spare = scratch[5], scratch[6], lists[levels + 2]
    lists[0, 0], counts[0] = ROOT, 1
    ranges[0, 0], ranges[0, 2] = 0.0, 0.0
    ranges[0, 1] = key_range(boxes, ROOT, sites.lows, sites.highs, top)[1]
    node, level = top, 0
    while True:
        opening, floor, cap = terms[0, node], terms[1, node], terms[2, node]
        low, high, inside = ranges[level, 0], ranges[level, 1], ranges[level, 2]
        high, members = min(high, key_of(boxes, cap)), sites.stops[node] - sites.starts[node]
        count, items, width = counts[level], lists[level + 1], 0.0
        for place in range(count):
            items[place] = lists[level, place]
        for axis in range(sites.lows.shape[1]):
            width = max(width, sites.highs[node, axis] - sites.lows[node, axis])
        is_coarse = members > 0
        while is_coarse and low <= high:
            for place in range(count):
                spare[place] = box = items[place]
                nears[place], fars[place] = reach_range(
                    weighted, box, sites.lows, sites.highs, node
                )
            room = bar - opening + inside
            low, high = _narrowed(
                boxes,
                spare[:count],
                nears,
                weights,
                low,
                high,
                floor,
                rate,
                exponent,
                room,
                scratch,
            )
            before, count, is_coarse = count, 0, False
            for place in range(before):
                box = spare[place]
                if fars[place] <= low:
                    inside += weights[box]
                elif nears[place] <= high and widths[box] > width:
                    items[count], items[count + 1] = links[box], links[box] + 1
                    count, is_coarse = count + 2, is_coarse or widths[box] > 2 * width
                elif nears[place] <= high:
                    items[count], count = box, count + 1

        if low <= high and node < sites.first_leaf:
            node, level = 2 * node, level + 1
            counts[level], ranges[level, 0], ranges[level, 1] = count, low, high
            ranges[level, 2] = inside
            continue
        if low <= high and members:
            for place in range(count):
                key = reach_range(weighted, items[place], sites.lows, sites.highs, node)[0]
                nears[place], fars[place] = distance_of(boxes, key), weights[items[place]]
            floor = max(floor, min(distance_of(boxes, low), cap))
            value = least_value(nears[:count], fars[:count], floor, cap, rate, exponent, scratch)
            values[sites.starts[node]] = min(bar, opening + value - inside)
        while level and node & 1:
            node, level = node >> 1, level - 1
        if not level:
            return
        node += 1


@subkernel
def _narrowed(
    boxes: KDTree,
    items: Indices,
    nears: Floats,
    weights: Floats,
    low: float,
    high: float,
    floor: float,
    rate: float,
    exponent: float,
    room: float,
    scratch: Floats,
) -> tuple[float, float]:
    """The part of the range in which a ball's cost, less all that it may touch, is under `room`."""
    totals, n_buckets = scratch[0], bucket_count(len(items))
    width = max((high - low) / n_buckets, 1e-300)
    for bucket in range(n_buckets):
        totals[bucket] = 0.0
    for place in range(len(items)):
        if nears[place] <= high:
            bucket = min(int(max(nears[place] - low, 0.0) / width), n_buckets - 1)
            totals[bucket] += weights[items[place]]
    first, last, gathered = np.inf, -1.0, 0.0
    for bucket in range(n_buckets):
        gathered += totals[bucket]
        inner = (low + bucket * width) * (1 - EDGE)
        if power(max(distance_of(boxes, inner), floor), rate, exponent) - gathered < room:
            first, last = min(first, inner), (low + (bucket + 1) * width) * (1 + EDGE)
    return max(low, first), min(high, last)
