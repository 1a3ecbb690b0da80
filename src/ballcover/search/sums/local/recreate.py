"""From a ruined cover to a tight one."""

import numpy as np

from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.local.chain import (
    BLOCK,
    LEFT_OUT,
    SITE,
    WORK,
    Chain,
    Table,
    any_ball,
    entry,
    free_slot,
    place_ball,
    widened,
)
from ballcover.search.sums.local.fitting import begin_choice, best_site, cheapest_taker, settle
from ballcover.search.sums.local.waiving import can_spare, leave_out, release, waive


@subkernel
def _recover(table: Table, chain: Chain, spared: int, may_open: bool, may_waive: bool) -> bool:
    """Cover the missed points, the dearest first. False if that can't be done."""
    balls, lack, missed, counters = chain.balls, chain.lack, chain.members, chain.counters
    count = 0
    for block in range(len(lack) // BLOCK):
        most = np.int32(0)
        for offset in range(BLOCK):
            most = max(most, lack[entry(block, offset)])
        if most:
            for offset in range(BLOCK):
                missed[np.uint64(count)] = entry(block, offset)
                count += lack[entry(block, offset)] > 0
    counters[WORK] += len(lack) // 8 + 2 * count
    while count:
        # Among many missed points, the dearest of a sample does as well.
        point, ball, growth = -1, -1, -1
        stride = 1 + count // 12
        for position in range(below(counters, stride), count, stride):
            taker, needed = cheapest_taker(table, balls, missed[position], spared)
            if needed > growth:
                point, ball, growth = missed[position], taker, needed
        counters[WORK] += 2 * len(balls) * (count // stride) + count
        site = balls[ball, SITE]
        slot = free_slot(balls) if may_open or ball < 0 else -1
        if slot >= 0:
            begin_choice(table, chain, slot, point, growth)
            nearest = best_site(table, chain, point, growth)
            if nearest >= 0:
                ball, site, growth = slot, nearest, chain.reach[nearest]
        waivable = (may_waive or ball < 0) and can_spare(table, chain, point)
        if waivable and (table.penalties[point] < growth or ball < 0):
            waive(table, chain, point, 1)
        elif ball < 0:
            return False
        else:
            place_ball(table, chain, ball, site, widened(table.by_site[site, point]))
        remaining = 0
        for position in range(count):
            missed[remaining] = missed[position]
            remaining += lack[missed[position]] > 0
        count = remaining
    return True


@subkernel
def mend(table: Table, chain: Chain, spared: int, last: int, may_waive: bool) -> bool:
    """Make a tight cover of what a change has left. False if that can't be done."""
    release(table, chain)
    if not _recover(table, chain, spared, below(chain.counters, 4) > 0, may_waive):
        return False
    for _ in range(1 + min(table.outliers - chain.counters[LEFT_OUT], 8)):
        settle(table, chain, last)
        release(table, chain)
        ball = any_ball(chain)
        if chain.counters[LEFT_OUT] == table.outliers or table.penalties[0] > 0:
            break
        leave_out(table, chain, ball)
    return True
