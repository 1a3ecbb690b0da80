"""The state of the annealing, on a table of whole-number costs.

A ball is a site and a level. It costs its level, and holds the points whose table entry is no
more than that. Exponents, opening costs and radius limits are all folded into the table. Neighbours
stand together in it, so that most blocks of a row can be skipped by their least entry.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Indices
from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below

Levels = NDArray[np.int32]

UNREACHABLE = 2**30
BLOCK = 32
# Taken off the lack of a point that is left out, so that no ball has to hold it.
WAIVED = 2**20

# Columns of a ball's row. The anchors are the points that last decided its site and level.
SITE, LEVEL, STALE, ANCHORS = 0, 1, 2, 3
N_ANCHORS = 4
BALL_FIELDS = ANCHORS + N_ANCHORS

# Entries of `Chain.counters`.
RANDOM, WORK, LEFT_OUT, LEFT_WEIGHT, PENALTIES = range(5)
N_COUNTERS = 5


class Table(NamedTuple):
    """Only the first `n_sites` sites and `n_points` points are in use. Rows are padded to whole
    blocks with `UNREACHABLE`."""

    by_site: Levels
    by_point: Levels
    least_by_site: Levels  # per block of the row
    least_by_point: Levels
    ceilings: Levels  # the highest level that each site really allows; more is a soft violation
    penalties: Levels
    floors: Levels  # the first balls are required: they keep their sites, and these least levels
    weights: Indices
    spare_weight: int
    n_sites: int
    n_points: int
    outliers: int


class Chain(NamedTuple):
    """A cover in the making, and room to work."""

    balls: Indices  # a row per slot; the site is -1 in a free one
    lack: Levels  # per point, how many more balls must hold it
    counters: Indices
    members: Levels
    reach: Levels
    live: Levels  # the blocks of sites in which `reach` is kept up; -1 ends the list
    saved_balls: Indices
    saved_lack: Levels
    best: Indices  # the balls of the cheapest cover seen


@subkernel
def widened(value: np.int32) -> int:
    """A narrow argument would have its function compiled a second time."""
    return np.int64(value)  # type: ignore[return-value]


@subkernel
def entry(block: int, offset: int) -> np.uint64:
    """An unsigned index needs no check for counting from the end, so its loop can use SIMD."""
    return np.uint64(block * BLOCK + offset)


@subkernel
def place_ball(table: Table, chain: Chain, ball: int, site: int, level: int) -> None:
    """Put `ball` at `site`, or free its slot if that is -1. A required ball only shrinks."""
    if ball < len(table.floors):
        if 0 <= chain.balls[ball, SITE] != site:
            site, level = chain.balls[ball, SITE], 0
        level = max(level, widened(table.floors[ball]))
    balls, lack, least = chain.balls, chain.lack, table.least_by_site
    old_site, new_site = max(balls[ball, SITE], 0), max(site, 0)
    old_row, new_row = table.by_site[old_site], table.by_site[new_site]
    old = np.int32(balls[ball, LEVEL] if balls[ball, SITE] >= 0 else -1)
    new = np.int32(level if site >= 0 else -1)
    work = 40 + len(lack) // BLOCK
    for block in range(len(lack) // BLOCK):
        if least[old_site, block] <= old or least[new_site, block] <= new:
            work += 15
            for offset in range(BLOCK):
                point = entry(block, offset)
                lack[point] += np.int32(old_row[point] <= old) - np.int32(new_row[point] <= new)
    balls[ball, SITE], balls[ball, LEVEL], balls[ball, STALE] = site, level if site >= 0 else 0, 1
    chain.counters[WORK] += work


@subkernel
def list_load(table: Table, chain: Chain, ball: int) -> int:
    """List in `members` the points that cannot do without `ball`, and count them."""
    site, level = chain.balls[ball, SITE], np.int32(chain.balls[ball, LEVEL])
    row, least, lack, members = (
        table.by_site[site],
        table.least_by_site[site],
        chain.lack,
        chain.members,
    )
    count, work = 0, len(lack) // BLOCK
    for block in range(len(lack) // BLOCK):
        if least[block] <= level:
            work += BLOCK
            for offset in range(BLOCK):
                point = entry(block, offset)
                members[np.uint64(count)] = point
                count += (row[point] <= level) & (lack[point] >= 0)
    chain.counters[WORK] += work
    return count


@subkernel
def free_slot(balls: Indices) -> int:
    for ball in range(len(balls)):
        if balls[ball, SITE] < 0:
            return ball
    return -1


@subkernel
def any_ball(chain: Chain) -> int:
    """A random ball, or a free slot if there are no balls."""
    balls = chain.balls
    ball = below(chain.counters, len(balls))
    for _ in range(4 * len(balls)):
        if balls[ball, SITE] >= 0:
            break
        ball = below(chain.counters, len(balls))
    return ball


@subkernel
def any_anchor(chain: Chain, ball: int) -> int:
    return chain.balls[ball, ANCHORS + below(chain.counters, N_ANCHORS)]
