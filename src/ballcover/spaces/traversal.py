"""Farthest-first traversal: each new centre is the point farthest from those before it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import Floats, Indices, indices


class Traversal(NamedTuple):
    """Centres so far; each point's nearest one and its distance; and the next point to take."""

    centers: list[int]
    labels: Indices
    nearest: Floats
    farthest: int | None  # None once no other point is at any distance from the centres

    def balls(self) -> Balls:
        radii = np.zeros(len(self.centers))
        np.maximum.at(radii, self.labels, self.nearest)
        return Balls(indices(self.centers), radii)


def farthest_first(
    distances_to_all: Callable[[int], Floats], n_points: int, k: int
) -> Iterator[Traversal]:
    """The traversal after each of up to k centres. Every step updates the same arrays."""
    centers: list[int] = []
    labels, nearest = np.zeros(n_points, np.int64), np.full(n_points, np.inf)
    is_center = np.zeros(n_points, bool)
    farthest: int | None = 0
    while farthest is not None and len(centers) < k:
        row = distances_to_all(farthest)
        labels[row < nearest] = len(centers)
        np.minimum(nearest, row, out=nearest)
        centers.append(farthest)
        # A matrix may put a centre at some distance from itself.
        is_center[farthest] = True
        waiting = np.where(is_center, 0.0, nearest)
        farthest = int(waiting.argmax()) if waiting.any() else None
        yield Traversal(centers, labels, nearest, farthest)
