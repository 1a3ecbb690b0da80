"""Distances as a diameter reads them: the longer direction, and 0 from a point to itself."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.custom import CustomSpace
from ballcover.spaces.far_apart import farthest_first_by_tree
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.traversal import Traversal, farthest_first
from ballcover.spaces.vectors import VectorSpace

# The interpreter's share of a call that is made of a few dozen NumPy operations.
STEPS_PER_CALL = 3e4

# For this many centres, passes over all points are quicker than building a k-d tree.
FEW_CENTERS = 40

MAX_SAMPLE = 2000
MIN_SAMPLE = 30
STEPS_PER_SAMPLE = 1e9
STEPS_PER_GRAPH_NODE = 150


class Tabulated(MatrixSpace):
    """All lengths of a space, computed once."""

    def __init__(self, space: Space, run: Run) -> None:
        super().__init__(among(space, np.arange(space.n_points), run))

    def distances(self, sites: Indices, points: Indices) -> Floats:
        return self.matrix[np.ix_(sites, points)]


def is_symmetric(space: Space) -> bool:
    """Whether that is known without looking at the distances."""
    if isinstance(space, CustomSpace):
        return not callable(space.metric)
    return isinstance(space, VectorSpace | GraphSpace | Tabulated)


def between(space: Space, rows: Indices, columns: Indices, run: Run) -> Floats:
    """The table of lengths from `rows` to `columns`."""
    run.spend(STEPS_PER_CALL)
    table = space.table(rows, columns, run)
    if not is_symmetric(space):
        np.maximum(table, space.table(columns, rows, run).T, out=table)
    if not isinstance(space, VectorSpace | GraphSpace | Tabulated):
        table[rows[:, None] == columns] = 0.0
    return table


def from_point(space: Space, point: int, columns: Indices, run: Run) -> Floats:
    """One row of `between`."""
    return between(space, np.array([point]), columns, run)[0]


def among(space: Space, points: Indices, run: Run) -> Floats:
    """The symmetric table of lengths among distinct `points`."""
    run.spend(STEPS_PER_CALL + 2 * len(points) ** 2)
    table = space.table(points, points, run)
    np.fill_diagonal(table, 0.0)
    return table if isinstance(space, VectorSpace | Tabulated) else np.maximum(table, table.T)


def traverse(space: Space, run: Run, *counts: int) -> Iterator[Traversal]:
    """Farthest-first under these lengths: at each of `counts`, and between them if it is slow."""
    if isinstance(space, VectorSpace) and space.is_low_dimensional and max(counts) > FEW_CENTERS:
        return farthest_first_by_tree(space, sorted(set(counts)), run)
    points = np.arange(space.n_points)

    def row(point: int) -> Floats:
        run.spend(5 * len(points))
        return from_point(space, point, points, run)

    return farthest_first(row, len(points), max(counts))


def sample_size(space: Space) -> int:
    """How many points can have their lengths to all others computed in about a second."""
    if isinstance(space, VectorSpace) and space.is_low_dimensional:
        return MAX_SAMPLE
    steps = STEPS_PER_GRAPH_NODE if isinstance(space, GraphSpace) else space.steps_per_distance + 5
    return int(np.clip(STEPS_PER_SAMPLE / (steps * space.n_points), MIN_SAMPLE, MAX_SAMPLE))


def table_size(space: Space) -> int:
    """How many points can have the lengths among them computed in about a second."""
    if isinstance(space, GraphSpace):
        return sample_size(space)
    affordable = (STEPS_PER_SAMPLE / space.steps_per_distance) ** 0.5
    return int(np.clip(affordable, MIN_SAMPLE, MAX_SAMPLE))
