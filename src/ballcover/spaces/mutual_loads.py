"""The loads of equal balls at all the points, from half of the table.

Two points then hold each other, or neither does. The heaviest holders are known only once all the
loads are, so the half is kept, at a bit per pair.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, inverse
from ballcover.runtime.jit import kernel, unordered
from ballcover.runtime.run import Run
from ballcover.spaces.screening import STEPS_TO_GATHER, screened
from ballcover.spaces.triangle import Block
from ballcover.spaces.vectors import VectorSpace

Bits = NDArray[np.uint8]
Ranks = NDArray[np.int32]


def mutual_loads(
    space: VectorSpace, radius: float, weights: Floats, is_site: Mask, run: Run
) -> tuple[Floats, Indices]:
    """By point: its ball's load if it `is_site`, and its heaviest holder with any load, or -1."""
    every, loads, kept = np.arange(space.n_points), np.zeros(space.n_points), []

    def gather(block: Block, is_held: Mask) -> tuple[Floats, Floats, Bits]:
        sums = _sums(is_held, weights[block.rows], weights[block.columns])
        return *sums, np.packbits(is_held, axis=1)

    balls = Balls(every, np.full(len(every), radius))
    for block, (across, down, bits) in screened(space, balls, every, gather, run, is_half=True):
        own = loads[block.rows] + across  # the block has its own pairs both ways
        loads[block.columns] += down
        loads[block.rows] = own
        kept.append((block.rows, block.columns.astype(np.int32), bits))
        run.spend(STEPS_TO_GATHER * 8 * bits.size)

    loads *= is_site
    order, tops = np.argsort(loads), np.full(len(every), -1, np.int32)
    ranks = np.where(loads > 0, inverse(order), -1).astype(np.int32)

    def compare(part: tuple[Indices, Ranks, Bits]) -> tuple[Ranks, Ranks]:
        rows, columns, bits = part
        return _maxima(np.unpackbits(bits, 1, len(columns)), ranks[rows], ranks[columns])

    for (rows, columns, bits), best in zip(kept, run.map(compare, kept), strict=True):
        tops[rows] = np.maximum(tops[rows], best[0])
        tops[columns] = np.maximum(tops[columns], best[1])
        run.spend(STEPS_TO_GATHER * 8 * bits.size)
    return loads, indices(np.append(order, -1)[tops])


@kernel
def _sums(is_held: Mask, of_rows: Floats, of_columns: Floats) -> tuple[Floats, Floats]:
    across, down = np.empty(len(of_rows)), np.zeros(len(of_columns))
    for row in range(len(of_rows)):
        across[row] = _add_line(is_held[row], of_rows[row], of_columns, down)
    return across, down


@unordered
def _add_line(line: Mask, own: float, weights: Floats, down: Floats) -> float:
    total = 0.0
    for column in range(len(line)):
        total += weights[column] * line[column]
        down[column] += own * line[column]
    return total


@kernel
def _maxima(is_held: Bits, of_rows: Ranks, of_columns: Ranks) -> tuple[Ranks, Ranks]:
    across, down = np.empty_like(of_rows), np.full_like(of_columns, -1)
    for row in range(len(of_rows)):
        line, own, top = is_held[row], of_rows[row], np.int32(-1)
        for column in range(len(line)):
            blank = np.int32(np.int32(line[column]) - 1)  # all ones where it is not held
            top = max(top, np.int32(of_columns[column] | blank))
            down[column] = max(down[column], np.int32(own | blank))
        across[row] = top
    return across, down
