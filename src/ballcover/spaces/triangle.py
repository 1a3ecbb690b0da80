"""The parts of a table that can matter, found by the triangle inequality.

Sites are grouped around a few of them, again and again. No member of a group holds a point that
lies too far from the group's leader.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.part import PartSpace
from ballcover.spaces.payoffs import Payoffs, widest_paying
from ballcover.spaces.vectors import VectorSpace

# A group is split into at most so many, of at least about this size. One with up to `SMALL` times
# as many sites, or points, stays whole.
LEADERS, GROUP, SMALL = 32, 64, 4
# A ball that reaches so many times as far as most leaves its group.
WIDE = 2.0
# In a group of few rows, one that reaches so many times the usual slack gets a nearer leader, for
# as long as each leader narrows so many balls. Under a capacity, half as far is enough.
FEW_ROWS, NARROW, NARROWED = 20_000, 4.0, 3
SPLITS = 8  # that threads share at a time
# The distances that are measured between two looks at the results.
BATCH_ENTRIES = 64 * BLOCK_ENTRIES


class Block(NamedTuple):
    """Positions of some sites, and rising, those of the points that matter to them.

    Nor does any distance over the `reach` matter.
    """

    rows: Indices
    columns: Indices
    reach: float = np.inf


class _Group(NamedTuple):
    """A block whose sites are no farther apart than the `width`."""

    rows: Indices
    columns: Indices
    width: float


class _Stars(NamedTuple):
    """Per site, its leader and how far that is; and per leader, the distances to some points."""

    owners: Indices
    slack: Floats
    table: Floats


def has_groups(space: Space) -> bool:
    """Whether it is known to be a metric space, and its sites to stand at points."""
    if isinstance(space, PartSpace):
        return space.site_points is not None
    return isinstance(space, GraphSpace) or (
        isinstance(space, VectorSpace) and space.sites_are_points
    )


def _points_at(space: Space, sites: Indices) -> Indices:
    if isinstance(space, PartSpace) and space.site_points is not None:
        return space.site_points[sites]
    return space.site_nodes[sites] if isinstance(space, GraphSpace) else sites


def groups(
    space: Space,
    balls: Balls,
    points: Indices,
    run: Run,
    payoffs: Payoffs | None = None,
    scale: int = 1,
) -> Iterator[Block]:
    """Each ball is in one. With `payoffs`, it is cut down to where it may pay, or left out.

    Where entries are cheap, groups should be `scale` times as large.
    """
    balls = Balls(balls.sites, balls.radii.astype(float))
    waiting: list[_Group] = []
    found = [_Group(np.arange(len(balls.sites)), np.arange(len(points)), np.inf)]

    def split(job: tuple[_Group, Run]) -> list[_Group]:
        with np.errstate(over="ignore", invalid="ignore"):
            return _Splitter(space, balls, points, payoffs, job[1]).split(job[0], scale * GROUP)

    while found or waiting:
        for group in found:
            if (
                has_groups(space)
                and min(len(group.rows), len(group.columns)) > SMALL * scale * GROUP
            ):
                waiting.append(group)
            else:
                yield Block(group.rows, group.columns, balls.radii[group.rows].max(initial=0.0))
        jobs = [(waiting.pop(), run.branch_off()) for _ in waiting[:SPLITS]]
        found = [part for parts in run.map(split, jobs) for part in parts]
        run.spend(sum(branch.work for _, branch in jobs))


def blocks_in_reach(
    space: Space, balls: Balls, points: Indices, run: Run, payoffs: Payoffs | None = None
) -> Iterator[list[Block]]:
    """The `groups`, cut to a size that suits the space, in batches that threads can share."""
    batch, entries = [], 0
    for rows, columns, reach in groups(space, balls, points, run, payoffs):
        for part in space.blocks(len(rows), len(columns)):
            batch.append(Block(rows[part], columns, reach))
            entries += len(rows[part]) * len(columns)
            if entries * space.steps_per_distance > 4 * BATCH_ENTRIES or entries > BATCH_ENTRIES:
                yield batch
                batch, entries = [], 0
    yield batch


class _Splitter:
    """With `payoffs`, it cuts down the radii of its group's `balls` in place."""

    def __init__(
        self, space: Space, balls: Balls, points: Indices, payoffs: Payoffs | None, run: Run
    ) -> None:
        self._space, self._points, self._payoffs, self._run = space, points, payoffs, run
        self._sites, self._radii = balls

    def split(self, group: _Group, size: int) -> list[_Group]:
        """One for each leader, and one for the few balls that would widen those most."""
        rows, stars = group.rows, self._stars(group, size)
        if self._payoffs is not None and len(rows) <= FEW_ROWS:
            self._narrow(group, stars)
        radii = self._radii[rows]
        is_kept = (radii >= 0) | (self._payoffs is None)
        is_wide = np.zeros(len(rows), bool)
        if is_kept.any():
            is_wide = is_kept & (radii > WIDE * np.median((radii.clip(0) + stars.slack)[is_kept]))
        members = [is_kept & ~is_wide & (stars.owners == at) for at in range(len(stars.table))]
        return [self._part(group, stars, own) for own in (*members, is_wide) if own.any()]

    def _part(self, group: _Group, stars: _Stars, chosen: Mask) -> _Group:
        rows, owners = group.rows[chosen], stars.owners[chosen]
        reach = (self._radii[rows] + stars.slack[chosen]) * (1 + RECOMPUTE)
        is_far = np.ones(len(group.columns), bool)
        for leader in np.unique(owners):
            is_far &= stars.table[leader] > reach[owners == leader].max()
        width = 2 * stars.slack[chosen].max() if np.all(owners == owners[0]) else np.inf
        return _Group(rows, group.columns[~is_far], min(width * (1 + RECOMPUTE), group.width))

    def _stars(self, group: _Group, size: int) -> _Stars:
        """Around one in `size` of the sites, or fewer."""
        rows, columns, width = group
        space, sites = self._space, self._sites[rows]
        near = space.up_to((self._radii[rows].max(initial=0.0) + width) * (1 + 2 * RECOMPUTE))
        leaders = sites[:: max(-(-len(rows) // LEADERS), size)]
        table = near.table(
            leaders, np.r_[_points_at(space, sites), self._points[columns]], self._run
        )
        owners = table[:, : len(rows)].argmin(axis=0)
        if np.bincount(owners).max() > 0.9 * len(rows):  # they coincide, or none reaches another
            owners = np.arange(len(rows)) * len(leaders) // len(rows)
        slack, table = table[owners, np.arange(len(rows))], table[:, len(rows) :].copy()
        if self._payoffs is not None:
            paying = widest_paying(self._payoffs.at(rows, columns), table, owners, slack)
            self._radii[rows] = np.minimum(self._radii[rows], paying)
        self._run.spend(4 * len(leaders) * (len(rows) + len(columns)) + 5e4 * len(leaders))
        return _Stars(owners, slack, table)

    def _narrow(self, group: _Group, stars: _Stars) -> None:
        assert self._payoffs is not None
        narrow, before = NARROW * np.median(stars.slack) / (1 + bool(self._payoffs.room)), np.inf
        while True:
            is_wide = self._radii[group.rows] > narrow
            if not 2 * LEADERS < (count := int(is_wide.sum())) < before - NARROWED * LEADERS:
                return
            wide = self._part(group, stars, is_wide)
            self._stars(wide._replace(rows=np.roll(wide.rows, count // LEADERS // 2)), 1)
            before = count
