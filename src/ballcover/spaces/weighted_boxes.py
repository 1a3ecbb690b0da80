"""Weighted points and triples of points, as one tree of boxes that know their total weight.

A ball gathers a triple's weight once if it holds any of the three points, and again if it holds
all. So a triple makes two leaves, which a ball reaches at the nearest and the farthest of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined
from ballcover.spaces.kdtree import ROOT, KDTree, build_tree, key_range, padded, per_node, widths_of


class WeightedBoxes(NamedTuple):
    """Arrays by node. Of `tree`, only the boxes and the norm apply.

    `links` has the first of a node's two children, or 0 for a point. For a leaf of a triple it has
    minus the first of three nodes that hold the corners; the odd leaf is the one that needs all.
    `widths` is the longest side of a box, and 0 for any leaf.
    """

    tree: KDTree
    weights: Floats
    widths: Floats
    links: Indices
    n_leaves: int


def triple_tree(corners: Floats, norm: int, unit: float, leaf_size: int) -> KDTree:
    """A tree whose boxes hold whole triples. `corners` is triples × 3 × axes.

    The triple at place p has the `vectors` from 3p on. Triples of like place and size lie together.
    """
    lows, highs = padded(corners.min(axis=1)), padded(corners.max(axis=1))
    tree, axes = build_tree(np.hstack([lows, highs]), norm, unit, leaf_size), lows.shape[1]
    return tree._replace(
        vectors=padded(corners[tree.order].reshape(-1, corners.shape[2])),
        lows=tree.lows[:, :axes].copy(),
        highs=tree.highs[:, axes:].copy(),
    )


def _links(tree: KDTree) -> Indices:
    nodes = np.arange(2 * tree.first_leaf)
    return np.where(nodes < tree.first_leaf, 2 * nodes, 0)


def weighted_points(vectors: Floats, weights: Floats, norm: int, unit: float) -> WeightedBoxes:
    tree = build_tree(vectors, norm, unit, leaf_size=1)
    by_node = per_node(tree, weights[tree.order], np.add)
    return WeightedBoxes(tree, by_node, widths_of(tree), _links(tree), len(weights))


def with_triples(points: WeightedBoxes, corners: Floats, weights: Floats) -> WeightedBoxes:
    """The nodes are those of the points, those of the triples, two roots, leaves, and corners."""
    if not len(weights):
        return points
    first = points.tree
    second = triple_tree(corners, first.norm, first.unit, leaf_size=1)
    weights, count, offset = weights[second.order], len(weights), len(points.links)
    roots = offset + 2 * second.first_leaf
    links, is_leaf = _links(second), _links(second) == 0
    links = np.where(is_leaf, roots + 2 + 2 * second.starts, offset + links)
    own = offset + np.flatnonzero(is_leaf & (second.starts < second.stops))
    sources = np.r_[np.arange(roots), ROOT, offset + ROOT, own.repeat(2)]

    def joined(of_points: Floats, of_triples: Floats) -> Floats:
        return np.concatenate([of_points, of_triples])[sources]

    lows = np.vstack([joined(first.lows, second.lows), second.vectors])
    highs = np.vstack([joined(first.highs, second.highs), second.vectors])
    lows[ROOT], highs[ROOT] = lows[roots : roots + 2].min(0), highs[roots : roots + 2].max(0)
    tree = first._replace(lows=lows, highs=highs)
    links = np.r_[points.links, links][sources]
    by_node, widths = joined(points.weights, 2 * per_node(second, weights, np.add)), widths_of(tree)
    links[ROOT], by_node[ROOT] = roots, by_node[roots] + by_node[roots + 1]
    links[roots + 2 :] = -(len(sources) + 3 * np.arange(count)).repeat(2)
    by_node[roots + 2 :], widths[roots + 2 :] = weights.repeat(2), 0.0
    return WeightedBoxes(tree, by_node, widths, links, points.n_leaves + 2 * count)


@inlined
def reach_range(
    boxes: WeightedBoxes, node: int, lows: Floats, highs: Floats, row: int
) -> tuple[float, float]:
    """The least and greatest key at which a ball from another box gathers a leaf of the node."""
    corner = -boxes.links[node]
    least, most = key_range(boxes.tree, corner if corner > 0 else node, lows, highs, row)
    for other in range(corner + 1, corner + 3 if corner > 0 else corner):
        near, far = key_range(boxes.tree, other, lows, highs, row)
        least = max(least, near) if node & 1 else min(least, near)
        most = max(most, far) if node & 1 else min(most, far)
    return least, most
