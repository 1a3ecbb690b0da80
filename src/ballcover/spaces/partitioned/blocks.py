"""The data that tasks work on: a worker's block of points, and the few rows that travel."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask, distinct, indices
from ballcover.runtime.run import Run
from ballcover.spaces.cells import MAX_DIMENSION
from ballcover.spaces.vectors import VectorSpace

# About what the Z-order and the cells add for each point.
INDEX_BYTES = 28


@dataclass(frozen=True, eq=False)
class Rows:
    """Some points, with their `numbers` in the whole input.

    The `vectors` travel too: another machine's sine may differ in the last digit, and a point
    would then lie outside a ball of radius 0 around itself.
    """

    metric: str
    numbers: Indices
    points: Floats
    vectors: Floats
    units: str | None

    @staticmethod
    def union(several: Sequence[Rows]) -> Rows:
        """Each of their rows once, in order of number."""
        numbers, points, vectors = (
            np.concatenate([getattr(rows, name) for rows in several])
            for name in ("numbers", "points", "vectors")
        )
        joined = Rows(several[0].metric, numbers, points, vectors, several[0].units)
        return joined.at(np.unique(numbers, return_index=True)[1])

    def at(self, positions: Indices | Mask) -> Rows:
        points = self.points[positions]
        vectors = self.vectors[positions] if _is_embedded(self.metric) else points
        return Rows(self.metric, self.numbers[positions], points, vectors, self.units)

    def holds(self, numbers: Indices) -> Mask:
        """Which of `numbers` are here. Like `numbered`, it needs rows in order of number."""
        after = np.searchsorted(self.numbers, numbers, side="right")
        return after > np.searchsorted(self.numbers, numbers)

    def numbered(self, numbers: Indices) -> Rows:
        return self.at(indices(np.searchsorted(self.numbers, numbers)))

    def space(self) -> VectorSpace:
        space = VectorSpace(self.points[:0], self.metric, units=self.units)
        space.points = space.sites = self.points
        space.vectors = space.site_vectors = _for_kernels(self.vectors)
        space.n_points = space.n_sites = len(self.points)
        return space


def _is_embedded(metric: str) -> bool:
    return metric in ("angular", "geo", "haversine")


def _for_kernels(vectors: Floats) -> Floats:
    """An array that came over the network may be read-only, which Numba compiles anew for."""
    return np.require(vectors, float, ["C", "W", "A"])


class Block(VectorSpace):
    """The consecutive points from number `first` on."""

    def __init__(self, points: Floats, metric: str, first: int, units: str | None = None) -> None:
        super().__init__(points, metric, units=units)
        self.first = first

    def index(self, run: Run) -> None:
        """Build now what passes would build on first use, so that Dask counts and spills it."""
        if self.dimension <= MAX_DIMENSION:
            self.net(1, run)
            self.cells(run)

    def keep_tree(self, pair: VectorSpace) -> None:
        """Save the next pass from building again the k-d tree that this one built on `pair`."""
        self.trees = [(vectors, tree) for vectors, tree in pair.trees if vectors is self.vectors]

    def rows(self, numbers: Indices) -> Rows:
        """Those of `numbers` that are in this block."""
        numbers = numbers[(self.first <= numbers) & (numbers < self.first + self.n_points)]
        numbers = np.sort(distinct(numbers))
        points = self.points[numbers - self.first]
        vectors = self.vectors[numbers - self.first] if _is_embedded(self.metric) else points
        return Rows(self.metric, numbers, points, vectors, self.units)

    def __sizeof__(self) -> int:
        embedded = self.vectors.nbytes if _is_embedded(self.metric) else 0
        return self.points.nbytes + embedded + INDEX_BYTES * self.n_points


def between(sites: VectorSpace, points: VectorSpace) -> VectorSpace:
    """The sites of one space, with any cells that it has built, and the points of another."""
    pair = copy.copy(sites)
    pair.points, pair.vectors, pair.n_points = points.points, points.vectors, points.n_points
    pair.sites_are_points, pair.trees = False, sites.trees + points.trees
    return pair
