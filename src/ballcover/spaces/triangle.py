"""The parts of a table that can hold a pair in reach, found by the triangle inequality.

Sites are grouped around a few of them, again and again, as in Brin's GNAT (1995). No member of a
group reaches a point that lies too far from the group's leader.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace

# A group is split into at most so many, of at least about this size, unless it is this small.
LEADERS, GROUP, FEW_SITES, FEW_POINTS = 32, 96, 384, 256
# The distances that are measured between two looks at the results.
BATCH_ENTRIES = 64 * BLOCK_ENTRIES


class Block(NamedTuple):
    """Positions of some balls, and of the points that they may hold."""

    rows: Indices
    columns: Indices


def blocks_in_reach(space: Space, balls: Balls, points: Indices, run: Run) -> Iterator[list[Block]]:
    """Each ball is in one block. They come in batches, which threads can share."""
    waiting = [Block(np.arange(len(balls.sites)), np.arange(len(points)))]
    nodes, batch, entries = _as_points(space, balls.sites), [], 0
    while waiting:
        rows, columns = block = waiting.pop()
        if nodes is not None and len(rows) > FEW_SITES and len(columns) > FEW_POINTS:
            waiting += _groups(space, balls, nodes, points, block, run)
            continue
        for part in space.blocks(len(rows), len(columns)):
            batch.append(Block(rows[part], columns))
            entries += len(rows[part]) * len(columns)
            if entries * space.steps_per_distance > 4 * BATCH_ENTRIES or entries > BATCH_ENTRIES:
                yield batch
                batch, entries = [], 0
    yield batch


def _as_points(space: Space, sites: Indices) -> Indices | None:
    """The points at which the sites stand, if the space is known to be a metric one."""
    if isinstance(space, GraphSpace):
        return space.site_nodes[sites]
    return sites if isinstance(space, VectorSpace) and space.sites_are_points else None


def _groups(
    space: Space, balls: Balls, nodes: Indices, points: Indices, block: Block, run: Run
) -> list[Block]:
    rows, columns = block
    leaders = balls.sites[rows[:: max(-(-len(rows) // LEADERS), GROUP)]]
    table = space.table(leaders, np.r_[nodes[rows], points[columns]], run)
    to_sites, to_points = table[:, : len(rows)], table[:, len(rows) :]
    owners = to_sites.argmin(axis=0)
    if np.bincount(owners).max() > 0.9 * len(rows):  # they coincide, or none reaches another
        owners = np.arange(len(rows)) * len(leaders) // len(rows)
    with np.errstate(over="ignore"):
        reach = (to_sites[owners, np.arange(len(rows))] + balls.radii[rows]) * (1 + RECOMPUTE)
    run.spend(4 * table.size)
    return [
        Block(rows[is_own], columns[to_points[leader] <= reach[is_own].max()])
        for leader in np.unique(owners)
        for is_own in [owners == leader]
    ]
