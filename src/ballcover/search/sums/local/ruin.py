"""The random changes with which a step of the annealing begins."""

from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.local.chain import (
    LEFT_OUT,
    SITE,
    STALE,
    UNREACHABLE,
    WAIVED,
    Chain,
    Table,
    any_anchor,
    any_ball,
    free_slot,
    list_load,
    place_ball,
    widened,
)
from ballcover.search.sums.local.fitting import begin_choice, best_site, cheapest_taker, refit
from ballcover.search.sums.local.waiving import any_left_out, can_spare, leave_out, waive


@subkernel
def _transfer(table: Table, chain: Chain, donor: int) -> int:
    """Make a neighbour take one of the points that hold `donor` in place. Returns the taker."""
    point = any_anchor(chain, donor)
    taker = cheapest_taker(table, chain.balls, point, donor)[0]
    if taker >= 0:
        site = chain.balls[taker, SITE]
        place_ball(table, chain, taker, site, widened(table.by_site[site, point]))
        if below(chain.counters, 3):  # move toward the point instead of only growing
            chain.lack[point] += WAIVED
            refit(table, chain, taker)
            chain.lack[point] -= WAIVED
            chain.balls[taker, STALE] = 1
    return taker


@subkernel
def _shrink(table: Table, chain: Chain, ball: int) -> None:
    """Let go of the outer part of the load."""
    site, count, level = chain.balls[ball, SITE], list_load(table, chain, ball), 0
    for _ in range(min(count, 2 << below(chain.counters, 5))):
        level = max(level, table.by_site[site, chain.members[below(chain.counters, count)]])
    place_ball(table, chain, ball, site if level else -1, level - 1)


@subkernel
def _relocate(table: Table, chain: Chain, ball: int) -> int:
    """Open a ball at the edge of another, in place of `ball` or in a free slot. Returns it."""
    counters, host, slot = chain.counters, any_ball(chain), free_slot(chain.balls)
    if slot < 0 or below(counters, 2):
        slot = ball
    point = any_anchor(chain, host)
    if counters[LEFT_OUT] and below(counters, 2):
        point = any_left_out(table, chain)
    begin_choice(table, chain, slot, point, UNREACHABLE)
    site = best_site(table, chain, point, UNREACHABLE)
    if site >= 0:
        place_ball(table, chain, slot, site, widened(chain.reach[site]))
    return slot


@subkernel
def ruin(table: Table, chain: Chain) -> tuple[int, int]:
    """One random change. Returns a ball that must not grow back, and one to refit last."""
    counters, ball = chain.counters, any_ball(chain)
    move = below(counters, 22 if table.outliers else 16)
    if chain.balls[ball, SITE] < 0 or move < 4:
        return -1, _relocate(table, chain, ball)
    if move < 12:
        return -1, _transfer(table, chain, ball)
    if move < 15:
        _shrink(table, chain, ball)
        return ball, -1
    if move < 16:
        neighbour = cheapest_taker(table, chain.balls, any_anchor(chain, ball), ball)[0]
        place_ball(table, chain, ball, -1, 0)
        if neighbour >= 0 and below(counters, 2):
            place_ball(table, chain, neighbour, -1, 0)
        return -1, -1
    if counters[LEFT_OUT] and (move < 18 or not can_spare(table, chain, any_anchor(chain, ball))):
        waive(table, chain, any_left_out(table, chain), -1)
    if move > 16:
        leave_out(table, chain, ball)
    return -1, -1
