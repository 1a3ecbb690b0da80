"""The parts of a table that can matter, found by the triangle inequality.

Sites are grouped around a few of them, again and again. No member of a group holds a point that
lies too far from the group's leader.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace

# A group is split into at most so many, of at least about this size. One with up to `SMALL` times
# as many sites, or points, stays whole.
LEADERS, GROUP, SMALL = 32, 64, 4
RINGS = 512
# The distances that are measured between two looks at the results.
BATCH_ENTRIES = 64 * BLOCK_ENTRIES


class Block(NamedTuple):
    """Positions of some sites, and rising, those of the points that matter to them."""

    rows: Indices
    columns: Indices


# How far from a leader points matter, given its distances to a group's rows and to its columns.
Reach = Callable[[Block, Floats, Floats], float]


def within(radii: Floats) -> Reach:
    return lambda group, to_sites, _: float((to_sites + radii[group.rows]).max())


def paying(weights: Floats, fixed: Floats, exponent: float) -> Reach:
    """For the balls that gather more `weights` than their `fixed` cost and that of their radius."""

    def reach(group: Block, to_sites: Floats, to_points: Floats) -> float:
        slack, width = to_sites.max(), to_points[to_points < np.inf].max(initial=0.0) / RINGS
        if slack == np.inf or width < 1e-290:
            return np.inf
        rings = (to_points / width).clip(max=RINGS + 1).astype(np.int64)
        gathered = np.bincount(rings, weights[group.columns], RINGS + 1)[: RINGS + 1].cumsum()
        radii = (width * np.arange(RINGS + 1) * (1 - RECOMPUTE) - slack * (1 + RECOMPUTE)).clip(0)
        least = fixed[group.rows].min()
        least -= RECOMPUTE * abs(least) if least < np.inf else 0.0
        pays = least + radii**exponent * (1 - RECOMPUTE) <= gathered * (1 + RECOMPUTE)
        return float(width * (np.flatnonzero(pays).max(initial=-2) + 1))

    return reach


def has_groups(space: Space) -> bool:
    """Whether it is known to be a metric space, and its sites to stand at points."""
    return isinstance(space, GraphSpace) or (
        isinstance(space, VectorSpace) and space.sites_are_points
    )


def groups(
    space: Space, sites: Indices, points: Indices, reach: Reach, run: Run, scale: int = 1
) -> Iterator[Block]:
    """Each site is in one. Where entries are cheap, groups should be `scale` times as large."""
    size = scale * GROUP
    waiting = [Block(np.arange(len(sites)), np.arange(len(points)))]
    while waiting:
        group = waiting.pop()
        if has_groups(space) and min(map(len, group)) > SMALL * size:
            waiting += _split(space, sites, points, group, reach, size, run)
        else:
            yield group


def blocks_in_reach(space: Space, balls: Balls, points: Indices, run: Run) -> Iterator[list[Block]]:
    return in_batches(space, groups(space, balls.sites, points, within(balls.radii), run))


def in_batches(space: Space, found: Iterator[Block]) -> Iterator[list[Block]]:
    """Blocks of a size that suits the space, in batches that threads can share."""
    batch, entries = [], 0
    for rows, columns in found:
        for part in space.blocks(len(rows), len(columns)):
            batch.append(Block(rows[part], columns))
            entries += len(rows[part]) * len(columns)
            if entries * space.steps_per_distance > 4 * BATCH_ENTRIES or entries > BATCH_ENTRIES:
                yield batch
                batch, entries = [], 0
    yield batch


def _split(
    space: Space, sites: Indices, points: Indices, group: Block, reach: Reach, size: int, run: Run
) -> list[Block]:
    rows, columns = group
    leaders = sites[rows[:: max(-(-len(rows) // LEADERS), size)]]
    nodes = space.site_nodes[sites[rows]] if isinstance(space, GraphSpace) else sites[rows]
    table = space.table(leaders, np.r_[nodes, points[columns]], run)
    to_sites, to_points = table[:, : len(rows)], table[:, len(rows) :]
    owners, parts = to_sites.argmin(axis=0), []
    if np.bincount(owners).max() > 0.9 * len(rows):  # they coincide, or none reaches another
        owners = np.arange(len(rows)) * len(leaders) // len(rows)
    for leader in np.unique(owners):
        own, away = np.flatnonzero(owners == leader), to_points[leader]
        with np.errstate(over="ignore", invalid="ignore"):
            most = reach(Block(rows[own], columns), to_sites[leader, own], away)
        parts.append(Block(rows[own], columns[~(away > most * (1 + RECOMPUTE))]))
    run.spend(6 * table.size + 5e4 * len(leaders))
    return parts
