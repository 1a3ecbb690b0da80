"""Leaving points out, and taking them back."""

import numpy as np

from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.local.chain import (
    BLOCK,
    LEFT_OUT,
    LEFT_WEIGHT,
    PENALTIES,
    WAIVED,
    WORK,
    Chain,
    Table,
    any_anchor,
    entry,
)


@subkernel
def can_spare(table: Table, chain: Chain, point: int) -> bool:
    weight = chain.counters[LEFT_WEIGHT] + table.weights[point]
    return chain.counters[LEFT_OUT] < table.outliers and weight <= table.spare_weight


@subkernel
def waive(table: Table, chain: Chain, point: int, sign: int) -> None:
    chain.lack[point] -= sign * WAIVED
    chain.counters[LEFT_OUT] += sign
    chain.counters[LEFT_WEIGHT] += sign * table.weights[point]
    chain.counters[PENALTIES] += sign * table.penalties[point]


@subkernel
def any_left_out(table: Table, chain: Chain) -> int:
    rank = below(chain.counters, chain.counters[LEFT_OUT])
    chain.counters[WORK] += table.n_points // 2
    for point in range(table.n_points):
        if chain.lack[point] < -WAIVED // 2:
            if rank == 0:
                return point
            rank -= 1
    return 0


@subkernel
def leave_out(table: Table, chain: Chain, ball: int) -> None:
    point = any_anchor(chain, ball)
    if can_spare(table, chain, point) and chain.lack[point] > -WAIVED // 2:
        waive(table, chain, point, 1)


@subkernel
def release(table: Table, chain: Chain) -> None:
    """Stop leaving out the points that are covered anyway."""
    lack = chain.lack
    for block in range(len(lack) // BLOCK if chain.counters[LEFT_OUT] else 0):
        least = np.int32(0)
        for offset in range(BLOCK):
            least = min(least, lack[entry(block, offset)])
        for point in range(block * BLOCK, (block + 1) * BLOCK if least <= -WAIVED else 0):
            if lack[point] <= -WAIVED:
                waive(table, chain, point, -1)
        chain.counters[WORK] += 4
