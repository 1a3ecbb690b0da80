"""The pass over all points, when each block of neighbours needs only the balls near it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic

import numpy as np

from ballcover.model.space import BLOCK_ENTRIES, Summary
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel
from ballcover.spaces.kdtree import ROOT, KDTree, distance_of, key_of, key_range


@dataclass(frozen=True, eq=False)
class NearTask(Generic[Summary]):
    """A task for `Space.scan` that lets a space with a spatial index leave out far balls.

    `task` gets the positions of some of the balls, rising; their distances to a block of points;
    and those points' numbers, counted from `first`. The balls include all that hold one of the
    points, and at least one. Blocks come in no particular order.
    """

    radii: Floats
    task: Callable[[Indices, Floats, Indices], Summary]
    first: int = 0

    def __call__(self, distances: Floats, points: Indices, near: Indices | None = None) -> Summary:
        near = np.arange(len(self.radii)) if near is None else near
        return self.task(near, distances, points + self.first)


def near_blocks(tree: KDTree, centers: Floats, radii: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Blocks of the tree's points, each with the balls that matter to it."""
    waiting = [(ROOT, np.arange(len(radii)))]
    while waiting:
        node, near = waiting.pop()
        near, points = (
            _near(tree, node, centers, radii, near),
            tree.order[tree.starts[node] : tree.stops[node]],
        )
        if node >= tree.first_leaf or len(near) * len(points) <= BLOCK_ENTRIES // 2:
            yield points, near
        else:
            waiting += [(2 * node + 1, near), (2 * node, near)]


@kernel
def _near(tree: KDTree, node: int, centers: Floats, radii: Floats, balls: Indices) -> Indices:
    """Those of `balls` that touch the node's box, and the one that misses it least."""
    kept, closest, least = np.empty(len(balls), np.bool_), 0, np.inf
    for place in range(len(balls)):
        key, radius = key_range(tree, node, centers, centers, balls[place])[0], radii[balls[place]]
        kept[place] = key <= key_of(tree, radius)
        if not kept[place] and distance_of(tree, key) - radius < least:
            closest, least = place, distance_of(tree, key) - radius
    near, count = np.empty(len(balls), np.int64), 0
    for place in range(len(balls)):
        near[count] = balls[place]
        count += kept[place] or place == closest
    return near[:count]
