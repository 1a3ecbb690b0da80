"""The cheapest ball for the points that only it holds."""

import numpy as np

from ballcover.runtime.arrays import Indices
from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.local.chain import (
    ANCHORS,
    BALL_FIELDS,
    BLOCK,
    LEVEL,
    N_ANCHORS,
    SITE,
    STALE,
    UNREACHABLE,
    WORK,
    Chain,
    Table,
    entry,
    list_load,
    place_ball,
    widened,
)


@subkernel
def begin_choice(table: Table, chain: Chain, ball: int, point: int, bar: int) -> None:
    """Start choosing a site for `ball`, among the unused ones that hold `point` under `bar`."""
    reach, live, balls, least = chain.reach, chain.live, chain.balls, table.least_by_point[point]
    count = 0
    for block in range(len(reach) // BLOCK):
        if least[block] < bar:
            live[count] = block
            count += 1
            for offset in range(BLOCK):
                reach[entry(block, offset)] = 0
    live[count] = -1
    for other in range(len(balls)):
        if other != ball and balls[other, SITE] >= 0:
            reach[balls[other, SITE]] = UNREACHABLE
    chain.counters[WORK] += len(reach) // BLOCK + 3 * count + len(balls)


@subkernel
def best_site(table: Table, chain: Chain, point: int, bar: int) -> int:
    """Add `point` to those to hold. Returns the cheapest site if it is under `bar`, or else -1."""
    reach, live, row = chain.reach, chain.live, table.by_point[point]
    best, best_level, seen, kept = -1, bar, 0, 0
    while live[seen] >= 0:
        block, least = live[seen], np.int32(UNREACHABLE)
        for offset in range(BLOCK):
            site = entry(block, offset)
            reach[site] = max(reach[site], row[site])
            least = min(least, reach[site])
        if least < best_level:
            best, best_level = block * BLOCK, widened(least)
        live[kept] = block
        seen, kept = seen + 1, kept + int(least < bar)
    live[kept] = -1
    chain.counters[WORK] += 50 + 15 * seen
    while best >= 0 and reach[best] != best_level:
        best += 1
    return best


@subkernel
def refit(table: Table, chain: Chain, ball: int) -> None:
    """Make `ball` the cheapest that holds its load.

    The best site for a few anchors is best for the whole load once it holds all of it.
    """
    balls, members = chain.balls, chain.members
    count = list_load(table, chain, ball)
    site, level = balls[ball, SITE] if count else -1, balls[ball, LEVEL]
    trial, anchors = site, 0
    while trial >= 0:
        row, farthest, needed = table.by_site[trial], 0, -1
        for member in members[:count]:
            if row[np.uint64(member)] > needed:
                farthest, needed = member, row[np.uint64(member)]
        chain.counters[WORK] += count + 50
        if needed < level:
            site, level = trial, needed
        if anchors == 0:
            begin_choice(table, chain, ball, farthest, level)
            for anchor in range(ANCHORS, BALL_FIELDS):
                balls[ball, anchor] = farthest
        elif needed <= chain.reach[trial]:
            break
        balls[ball, ANCHORS + anchors % N_ANCHORS] = farthest
        if ball < len(table.floors):
            break
        trial, anchors = best_site(table, chain, farthest, level), anchors + 1
    if site != balls[ball, SITE] or level != balls[ball, LEVEL]:
        place_ball(table, chain, ball, site, level)
    balls[ball, STALE] = 0


@subkernel
def settle(table: Table, chain: Chain, last: int) -> None:
    """Refit every ball that changed or lost an anchor, until none does.

    The ball `last` waits for the others, or it would give straight back what it just took.
    """
    balls, lack = chain.balls, chain.lack
    ball, calm = below(chain.counters, len(balls)), 0
    while calm < len(balls) or last >= 0:
        if calm == len(balls):
            ball, calm, last = last - 1, 0, -1
        ball, calm = (ball + 1 if ball + 1 < len(balls) else 0), calm + 1
        if balls[ball, SITE] >= 0 and ball != last:
            loose = balls[ball, STALE] > 0
            for anchor in range(ANCHORS, BALL_FIELDS):
                loose |= lack[balls[ball, anchor]] < 0
            if loose:
                site, level = balls[ball, SITE], balls[ball, LEVEL]
                refit(table, chain, ball)
                if site != balls[ball, SITE] or level != balls[ball, LEVEL]:
                    calm = 0
    chain.counters[WORK] += 20 * len(balls)


@subkernel
def cheapest_taker(table: Table, balls: Indices, point: int, spared: int) -> tuple[int, int]:
    """The ball, other than `spared`, that grows least to take `point`; and by how much."""
    best, least = -1, UNREACHABLE
    for ball in range(len(balls)):
        if balls[ball, SITE] >= 0 and ball != spared:
            level = table.by_point[point, balls[ball, SITE]]
            if 0 < level - balls[ball, LEVEL] < least and level < UNREACHABLE:
                best, least = ball, level - balls[ball, LEVEL]
    return best, least
