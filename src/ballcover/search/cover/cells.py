"""Thinning dense places: the points in one small cell become one row, and its sites one set.

Coordinates are cut by a grid, and a graph by the nodes of a net.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, inverse, take
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.kdtree import ROOT, KDTree, distance_of, key_between
from ballcover.spaces.norms import ARC
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.vectors import VectorSpace

STEPS_PER_ITEM, MAX_GRID_POINTS = 150, 20_000_000
# The members of a net's cell are within this many widths of their leader, as in a square.
NET_RADIUS = 0.7
# Squares this many cells wide are thinned only if they have as many items as cells.
NEIGHBOURHOOD = 6


class Cells(NamedTuple):
    """Item i is in cell `of_items[i]`, within that cell's `slack` of its leader."""

    leaders: Indices
    slack: Floats
    of_items: Indices


def has_cells(space: Space) -> bool:
    if isinstance(space, GraphSpace):
        return True
    return is_indexed(space) and max(space.n_points, space.n_sites) <= MAX_GRID_POINTS


def dimension_of(space: Space) -> int:
    """A graph is taken for roads, and a sphere lies in one dimension more than it has."""
    return max(space.dimension - (space.norm == ARC), 1) if isinstance(space, VectorSpace) else 2


def extent_of(space: Space) -> float:
    """No cell need be wider."""
    if isinstance(space, GraphSpace):
        return float(space.graph.data.sum())
    tree = cast(VectorSpace, space).point_tree()
    return float((tree.highs[ROOT] - tree.lows[ROOT]).max() * tree.unit)


def points_in_order(space: Space) -> Indices:
    """With neighbours together."""
    if isinstance(space, GraphSpace):
        return space.paths.order
    return cast(VectorSpace, space).point_tree().order


def sites_in_order(space: Space) -> Indices:
    if isinstance(space, GraphSpace):
        return np.argsort(inverse(space.paths.order)[space.site_nodes], kind="stable")
    return cast(VectorSpace, space).site_tree().order


def point_cells(space: Space, width: float, run: Run) -> Cells:
    """Cells of about this width, with neighbours together."""
    if isinstance(space, GraphSpace):
        return _net_cells(space, np.arange(space.n_points), width, run, 0.0)
    return _grid_cells(cast(VectorSpace, space).point_tree(), width, run, 0.0)


def site_cells(space: Space, width: float, run: Run, ranks: PerItem = 0.0) -> Cells:
    """A leader has the top rank in its cell, and then is central."""
    if isinstance(space, GraphSpace):
        return _net_cells(space, space.site_nodes, width, run, ranks)
    return _grid_cells(cast(VectorSpace, space).site_tree(), width, run, ranks)


def _net_cells(space: GraphSpace, nodes: Indices, width: float, run: Run, ranks: PerItem) -> Cells:
    cells, lengths = space.paths.net(NET_RADIUS * width)
    cells, lengths = cells[nodes], lengths[nodes]
    order = np.lexsort((lengths, -take(ranks, np.arange(len(nodes))), cells))
    _, firsts, cells[order] = np.unique(cells[order], return_index=True, return_inverse=True)
    leaders = order[firsts]
    run.spend(5 * STEPS_PER_NODE * space.n_points)
    return Cells(leaders, np.maximum.reduceat(lengths[order], firsts) + lengths[leaders], cells)


def _grid_cells(tree: KDTree, width: float, run: Run, ranks: PerItem) -> Cells:
    width = width / tree.unit if tree.norm == ARC else width
    count = len(tree.order)
    squares = _numbered(_codes(tree.vectors, NEIGHBOURHOOD * width))
    is_dense = np.bincount(squares)[squares] > NEIGHBOURHOOD**2
    cells = _numbered(np.where(is_dense, _codes(tree.vectors, width), 1 + np.arange(count)))
    sizes = np.bincount(cells)
    middles = np.column_stack([np.bincount(cells, axis) / sizes for axis in tree.vectors.T])
    places, keys = np.full(len(sizes), -1), np.zeros(len(sizes))
    by_place = ranks[tree.order] if isinstance(ranks, np.ndarray) else np.zeros(count)
    _find_leaders(tree, cells, middles, by_place, places, keys)
    of_items = np.empty_like(cells)
    of_items[tree.order] = cells
    run.spend(STEPS_PER_ITEM * count)
    return Cells(tree.order[places], keys, of_items)


def _codes(vectors: Floats, width: float) -> Indices:
    """A hash of each vector's cell. Two cells that shared one would only make a loose cell."""
    codes = np.zeros(len(vectors), np.int64)
    for axis in vectors.T:
        with np.errstate(over="ignore"):
            bits = (np.floor(axis / width) + 0.0).view(np.int64)
        codes = (codes ^ bits ^ (bits >> 32)) * 6364136223846793005
        codes ^= codes >> 29
    return codes


def _numbered(codes: Indices) -> Indices:
    """Equal codes get equal numbers, in order of first appearance."""
    numbers, table = np.empty_like(codes), np.full(2 << len(codes).bit_length(), -1)
    _number(codes, table, numbers)
    return numbers


@lean_kernel
def _number(codes: Indices, table: Indices, numbers: Indices) -> None:
    count, mask = 0, len(table) - 1
    for item in range(len(codes)):
        slot = (codes[item] * 6364136223846793005 >> 24) & mask
        while table[slot] >= 0 and codes[table[slot]] != codes[item]:
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], numbers[item] = item, count
            count += 1
        numbers[item] = numbers[table[slot]]


@lean_kernel
def _find_leaders(
    tree: KDTree, cells: Indices, middles: Floats, ranks: Floats, leaders: Indices, slack: Floats
) -> None:
    for place in range(len(cells)):
        cell = cells[place]
        key, rival = key_between(tree.norm, tree.vectors, place, middles, cell), leaders[cell]
        if rival < 0 or (ranks[place], -key) > (ranks[rival], -slack[cell]):
            leaders[cell], slack[cell] = place, key
    slack[:] = 0.0
    for place in range(len(cells)):
        key = key_between(tree.norm, tree.vectors, place, tree.vectors, leaders[cells[place]])
        slack[cells[place]] = max(slack[cells[place]], key)
    for cell in range(len(slack)):
        slack[cell] = distance_of(tree, slack[cell])
