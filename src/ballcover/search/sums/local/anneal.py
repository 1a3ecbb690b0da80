"""Simulated annealing over covers, on a table of whole-number costs.

A ball is a site and a level. It costs its level, and holds the points whose table entry is no
more than that. Exponents, opening costs and radius limits are all folded into the table. Neighbours
stand together in it, so that most blocks of a row can be skipped by their least entry.

A step ruins the cover somewhere, covers the missed points again greedily, and then moves each
ball whose load has changed to the best site for the points that only it holds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Indices
from ballcover.runtime.jit import kernel, subkernel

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
RANDOM, WORK, LEFT_OUT, PENALTIES = range(4)
N_COUNTERS = 4

# How fast the price of exceeding a ceiling follows whether the chain does so.
STRICTNESS_DRIFT = 1.002


class Table(NamedTuple):
    """Only the first `n_sites` sites and `n_points` points are in use. Rows are padded to whole
    blocks with `UNREACHABLE`."""

    by_site: Levels
    by_point: Levels
    least_by_site: Levels  # per block of the row
    least_by_point: Levels
    ceilings: Levels  # the highest level that each site really allows; more is a soft violation
    penalties: Levels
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
def _random(counters: Indices, below: int) -> int:
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 33) & 0x7FFFFFFF) * below) >> 31


@subkernel
def _uniform(counters: Indices) -> float:
    return (_random(counters, 2**30) + 0.5) / 2**30


@subkernel
def _wide(value: np.int32) -> int:
    """A narrow argument would have its function compiled a second time."""
    return np.int64(value)  # type: ignore[return-value]


@subkernel
def _at(block: int, offset: int) -> np.uint64:
    """An unsigned index needs no check for counting from the end, so its loop can use SIMD."""
    return np.uint64(block * BLOCK + offset)


@subkernel
def _place(table: Table, chain: Chain, ball: int, site: int, level: int) -> None:
    """Put `ball` at `site`, or free its slot if that is -1."""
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
                point = _at(block, offset)
                lack[point] += np.int32(old_row[point] <= old) - np.int32(new_row[point] <= new)
    balls[ball, SITE], balls[ball, LEVEL], balls[ball, STALE] = site, level if site >= 0 else 0, 1
    chain.counters[WORK] += work


@subkernel
def _load(table: Table, chain: Chain, ball: int) -> int:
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
                point = _at(block, offset)
                members[np.uint64(count)] = point
                count += (row[point] <= level) & (lack[point] >= 0)
    chain.counters[WORK] += work
    return count


@subkernel
def _begin_choice(table: Table, chain: Chain, ball: int, point: int, bar: int) -> None:
    """Start choosing a site for `ball`, among the unused ones that hold `point` under `bar`."""
    reach, live, balls, least = chain.reach, chain.live, chain.balls, table.least_by_point[point]
    count = 0
    for block in range(len(reach) // BLOCK):
        if least[block] < bar:
            live[count] = block
            count += 1
            for offset in range(BLOCK):
                reach[_at(block, offset)] = 0
    live[count] = -1
    for other in range(len(balls)):
        if other != ball and balls[other, SITE] >= 0:
            reach[balls[other, SITE]] = UNREACHABLE
    chain.counters[WORK] += len(reach) // BLOCK + 3 * count + len(balls)


@subkernel
def _best_site(table: Table, chain: Chain, point: int, bar: int) -> int:
    """Add `point` to those to hold. Returns the cheapest site if it is under `bar`, or else -1."""
    reach, live, row = chain.reach, chain.live, table.by_point[point]
    best, best_level, seen, kept = -1, bar, 0, 0
    while live[seen] >= 0:
        block, least = live[seen], np.int32(UNREACHABLE)
        for offset in range(BLOCK):
            site = _at(block, offset)
            reach[site] = max(reach[site], row[site])
            least = min(least, reach[site])
        if least < best_level:
            best, best_level = block * BLOCK, _wide(least)
        live[kept] = block
        seen, kept = seen + 1, kept + int(least < bar)
    live[kept] = -1
    chain.counters[WORK] += 50 + 15 * seen
    while best >= 0 and reach[best] != best_level:
        best += 1
    return best


@subkernel
def _refit(table: Table, chain: Chain, ball: int) -> None:
    """Make `ball` the cheapest that holds its load.

    The best site for a few anchors is best for the whole load once it holds all of it.
    """
    balls, members = chain.balls, chain.members
    count = _load(table, chain, ball)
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
            _begin_choice(table, chain, ball, farthest, level)
            for anchor in range(ANCHORS, BALL_FIELDS):
                balls[ball, anchor] = farthest
        elif needed <= chain.reach[trial]:
            break
        balls[ball, ANCHORS + anchors % N_ANCHORS] = farthest
        trial, anchors = _best_site(table, chain, farthest, level), anchors + 1
    if site != balls[ball, SITE] or level != balls[ball, LEVEL]:
        _place(table, chain, ball, site, level)
    balls[ball, STALE] = 0


@subkernel
def _settle(table: Table, chain: Chain, last: int) -> None:
    """Refit every ball that changed or lost an anchor, until none does.

    The ball `last` waits for the others, or it would give straight back what it just took.
    """
    balls, lack = chain.balls, chain.lack
    ball, calm = _random(chain.counters, len(balls)), 0
    while calm < len(balls) or last >= 0:
        if calm == len(balls):
            ball, calm, last = last - 1, 0, -1
        ball, calm = (ball + 1 if ball + 1 < len(balls) else 0), calm + 1
        if balls[ball, SITE] >= 0 and ball != last:
            loose = balls[ball, STALE] > 0
            for anchor in range(ANCHORS, BALL_FIELDS):
                loose |= lack[balls[ball, anchor]] < 0
            if loose:
                _refit(table, chain, ball)
                calm = 0
    chain.counters[WORK] += 20 * len(balls)


@subkernel
def _taker(table: Table, balls: Indices, point: int, spared: int) -> tuple[int, int]:
    """The ball, other than `spared`, that grows least to take `point`; and by how much."""
    best, least = -1, UNREACHABLE
    for ball in range(len(balls)):
        if balls[ball, SITE] >= 0 and ball != spared:
            level = table.by_point[point, balls[ball, SITE]]
            if 0 < level - balls[ball, LEVEL] < least and level < UNREACHABLE:
                best, least = ball, level - balls[ball, LEVEL]
    return best, least


@subkernel
def _free_slot(balls: Indices) -> int:
    for ball in range(len(balls)):
        if balls[ball, SITE] < 0:
            return ball
    return -1


@subkernel
def _waive(table: Table, chain: Chain, point: int, sign: int) -> None:
    chain.lack[point] -= sign * WAIVED
    chain.counters[LEFT_OUT] += sign
    chain.counters[PENALTIES] += sign * table.penalties[point]


@subkernel
def _recover(table: Table, chain: Chain, spared: int, may_open: bool, may_waive: bool) -> bool:
    """Cover the missed points, the dearest first. False if that can't be done."""
    balls, lack, missed, counters = chain.balls, chain.lack, chain.members, chain.counters
    count = 0
    for block in range(len(lack) // BLOCK):
        most = np.int32(0)
        for offset in range(BLOCK):
            most = max(most, lack[_at(block, offset)])
        if most:
            for offset in range(BLOCK):
                missed[np.uint64(count)] = _at(block, offset)
                count += lack[_at(block, offset)] > 0
    counters[WORK] += len(lack) // 8 + 2 * count
    while count:
        # Among many missed points, the dearest of a sample does as well.
        point, ball, growth = -1, -1, -1
        stride = 1 + count // 12
        for position in range(_random(counters, stride), count, stride):
            taker, needed = _taker(table, balls, missed[position], spared)
            if needed > growth:
                point, ball, growth = missed[position], taker, needed
        counters[WORK] += 2 * len(balls) * (count // stride) + count
        site = balls[ball, SITE]
        slot = _free_slot(balls) if may_open or ball < 0 else -1
        if slot >= 0:
            _begin_choice(table, chain, slot, point, growth)
            nearest = _best_site(table, chain, point, growth)
            if nearest >= 0:
                ball, site, growth = slot, nearest, chain.reach[nearest]
        waivable = (may_waive or ball < 0) and counters[LEFT_OUT] < table.outliers
        if waivable and (table.penalties[point] < growth or ball < 0):
            _waive(table, chain, point, 1)
        elif ball < 0:
            return False
        else:
            _place(table, chain, ball, site, _wide(table.by_site[site, point]))
        remaining = 0
        for position in range(count):
            missed[remaining] = missed[position]
            remaining += lack[missed[position]] > 0
        count = remaining
    return True


@subkernel
def _any_ball(chain: Chain) -> int:
    """A random ball, or a free slot if there are no balls."""
    balls = chain.balls
    ball = _random(chain.counters, len(balls))
    for _ in range(4 * len(balls)):
        if balls[ball, SITE] >= 0:
            break
        ball = _random(chain.counters, len(balls))
    return ball


@subkernel
def _any_anchor(chain: Chain, ball: int) -> int:
    return chain.balls[ball, ANCHORS + _random(chain.counters, N_ANCHORS)]


@subkernel
def _transfer(table: Table, chain: Chain, donor: int) -> int:
    """Make a neighbour take one of the points that hold `donor` in place. Returns the taker."""
    point = _any_anchor(chain, donor)
    taker = _taker(table, chain.balls, point, donor)[0]
    if taker >= 0 and _random(chain.counters, 4) == 0:
        taker = _taker(table, chain.balls, point, taker)[0]
    if taker >= 0:
        site = chain.balls[taker, SITE]
        _place(table, chain, taker, site, _wide(table.by_site[site, point]))
        if _random(chain.counters, 3):  # move toward the point instead of only growing
            chain.lack[point] += WAIVED
            _refit(table, chain, taker)
            chain.lack[point] -= WAIVED
            chain.balls[taker, STALE] = 1
    return taker


@subkernel
def _shrink(table: Table, chain: Chain, ball: int) -> None:
    """Let go of the outer part of the load."""
    site, count, level = chain.balls[ball, SITE], _load(table, chain, ball), 0
    for _ in range(min(count, 2 << _random(chain.counters, 5))):
        level = max(level, table.by_site[site, chain.members[_random(chain.counters, count)]])
    _place(table, chain, ball, site if level else -1, level - 1)


@subkernel
def _shift(table: Table, chain: Chain, ball: int) -> None:
    """Move `ball` to the best of a few random sites for its anchors."""
    balls, counters = chain.balls, chain.counters
    first, second = _any_anchor(chain, ball), _any_anchor(chain, ball)
    site, least = -1, UNREACHABLE
    tries = 8 << _random(counters, 5)
    for _ in range(tries):
        trial = _random(counters, table.n_sites)
        level = max(table.by_point[first, trial], table.by_point[second, trial])
        if first == second:
            level = abs(level - balls[ball, LEVEL])
        if level < least:
            site, least = trial, level
    counters[WORK] += 4 * tries
    for other in range(len(balls)):
        if balls[other, SITE] == site:
            return
    _place(table, chain, ball, site, balls[ball, LEVEL])


@subkernel
def _relocate(table: Table, chain: Chain, ball: int) -> int:
    """Open a ball at the edge of another, in place of `ball` or in a free slot. Returns it."""
    counters, host, slot = chain.counters, _any_ball(chain), _free_slot(chain.balls)
    if slot < 0 or _random(counters, 2):
        slot = ball
    point = _any_anchor(chain, host)
    if counters[LEFT_OUT] and _random(counters, 2):
        point = _any_left_out(table, chain)
    _begin_choice(table, chain, slot, point, UNREACHABLE)
    site = _best_site(table, chain, point, UNREACHABLE)
    if chain.balls[host, SITE] >= 0 and _random(counters, 2):
        count = _load(table, chain, host)
        if count:
            site = _best_site(
                table, chain, _wide(chain.members[_random(counters, count)]), UNREACHABLE
            )
    if site >= 0:
        _place(table, chain, slot, site, _wide(chain.reach[site]))
    return slot


@subkernel
def _any_left_out(table: Table, chain: Chain) -> int:
    rank = _random(chain.counters, chain.counters[LEFT_OUT])
    chain.counters[WORK] += table.n_points // 2
    for point in range(table.n_points):
        if chain.lack[point] < -WAIVED // 2:
            if rank == 0:
                return point
            rank -= 1
    return 0


@subkernel
def _take_back(table: Table, chain: Chain) -> None:
    """Stop leaving out a point that is cheap to reach."""
    point, least = -1, UNREACHABLE + 1
    for _ in range(1 + _random(chain.counters, 4)):
        trial = _any_left_out(table, chain)
        growth = _taker(table, chain.balls, trial, -1)[1]
        if growth < least:
            point, least = trial, growth
    _waive(table, chain, point, -1)


@subkernel
def _leave_out(table: Table, chain: Chain, ball: int) -> None:
    point = _any_anchor(chain, ball)
    if chain.counters[LEFT_OUT] < table.outliers and chain.lack[point] > -WAIVED // 2:
        _waive(table, chain, point, 1)


@subkernel
def _release(table: Table, chain: Chain) -> None:
    """Stop leaving out the points that are covered anyway."""
    lack = chain.lack
    for block in range(len(lack) // BLOCK if chain.counters[LEFT_OUT] else 0):
        least = np.int32(0)
        for offset in range(BLOCK):
            least = min(least, lack[_at(block, offset)])
        for point in range(block * BLOCK, (block + 1) * BLOCK if least <= -WAIVED else 0):
            if lack[point] <= -WAIVED:
                _waive(table, chain, point, -1)
        chain.counters[WORK] += 4


@subkernel
def _ruin(table: Table, chain: Chain) -> tuple[int, int]:
    """One random change. Returns a ball that must not grow back, and one to refit last."""
    counters, ball = chain.counters, _any_ball(chain)
    move = _random(counters, 26 if table.outliers else 20)
    if chain.balls[ball, SITE] < 0 or move < 4:
        return -1, _relocate(table, chain, ball)
    if move < 12:
        return -1, _transfer(table, chain, ball)
    if move < 16:
        _shift(table, chain, ball)
        return -1, ball
    if move < 19:
        _shrink(table, chain, ball)
        return ball, -1
    if move < 20:
        neighbour = _taker(table, chain.balls, _any_anchor(chain, ball), ball)[0]
        _place(table, chain, ball, -1, 0)
        if neighbour >= 0 and _random(counters, 2):
            _place(table, chain, neighbour, -1, 0)
        return -1, -1
    if counters[LEFT_OUT] == table.outliers or (counters[LEFT_OUT] and move < 22):
        _take_back(table, chain)
    if move > 20:
        _leave_out(table, chain, ball)
    return -1, -1


@subkernel
def _mend(table: Table, chain: Chain, spared: int, last: int, may_waive: bool) -> bool:
    """Make a tight cover of what a change has left. False if that can't be done."""
    _release(table, chain)
    if not _recover(table, chain, spared, _random(chain.counters, 4) > 0, may_waive):
        return False
    for _ in range(1 + min(table.outliers - chain.counters[LEFT_OUT], 8)):
        _settle(table, chain, last)
        _release(table, chain)
        ball = _any_ball(chain)
        if chain.counters[LEFT_OUT] == table.outliers or table.penalties[0] > 0:
            break
        _leave_out(table, chain, ball)
    return True


@subkernel
def _cost(table: Table, chain: Chain) -> tuple[int, int]:
    """The cost, and by how much the balls exceed their ceilings."""
    balls, cost, excess = chain.balls, chain.counters[PENALTIES], 0
    for ball in range(len(balls)):
        if balls[ball, SITE] >= 0:
            cost += balls[ball, LEVEL]
            excess += max(0, balls[ball, LEVEL] - table.ceilings[balls[ball, SITE]])
    return cost, excess


@subkernel
def _copy_balls(source: Indices, target: Indices) -> None:
    for ball in range(len(source)):
        for field in range(BALL_FIELDS):
            target[ball, field] = source[ball, field]


@subkernel
def _copy_lack(source: Levels, target: Levels) -> None:
    for point in range(len(source)):
        target[point] = source[point]


@kernel
def anneal(table: Table, chain: Chain, work: int, temperature: float) -> int:
    """Walk on from `chain.balls` for about `work` steps. `chain.lack` starts as the coverage.

    Returns the cost of `chain.best`, or -1 if no cover was seen.
    """
    balls, counters = chain.balls, chain.counters
    for ball in range(len(balls)):
        site, balls[ball, SITE] = balls[ball, SITE], -1
        _place(table, chain, ball, site, balls[ball, LEVEL])
    cost, excess, least, strictness = -1, 0, -1, 4.0
    left_out = penalties = 0
    spared, last, may_waive = -1, -1, True
    while True:
        accepted = _mend(table, chain, spared, last, may_waive)
        new_cost, new_excess = _cost(table, chain)
        if accepted and cost >= 0:
            rise = new_cost - cost + strictness * (new_excess - excess)
            accepted = rise <= -temperature * np.log(_uniform(counters))
        if accepted:
            cost, excess = new_cost, new_excess
            left_out, penalties = counters[LEFT_OUT], counters[PENALTIES]
            _copy_balls(balls, chain.saved_balls)
            _copy_lack(chain.lack, chain.saved_lack)
            if excess == 0 and not 0 <= least <= cost:
                least = cost
                _copy_balls(balls, chain.best)
        elif cost >= 0:
            counters[LEFT_OUT], counters[PENALTIES] = left_out, penalties
            _copy_balls(chain.saved_balls, balls)
            _copy_lack(chain.saved_lack, chain.lack)
        counters[WORK] += 300 + table.n_points // 16 + 10 * len(balls)
        if counters[WORK] >= work or cost < 0:
            return least
        strictness *= STRICTNESS_DRIFT if excess else 1 / STRICTNESS_DRIFT
        strictness = min(max(strictness, 0.1), 1e4)
        spared, last = _ruin(table, chain)
        may_waive = _random(counters, 2) == 0
