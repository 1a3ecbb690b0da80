"""Thinning dense places: the points in one cell of a grid become one row, and its sites one set."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, PerItem
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import KDTree, distance_of, key_between
from ballcover.spaces.norms import ARC

STEPS_PER_ITEM = 150
# Squares this many cells wide are thinned only if they have as many items as cells.
NEIGHBOURHOOD = 6


class Cells(NamedTuple):
    """Item i is in cell `of_items[i]`, within that cell's `slack` of its leader."""

    leaders: Indices
    slack: Floats
    of_items: Indices


def grid_cells(tree: KDTree, width: float, run: Run, ranks: PerItem = 0.0) -> Cells:
    """Cells of this width, in the tree's order. A leader has the top rank, and then is central."""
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
