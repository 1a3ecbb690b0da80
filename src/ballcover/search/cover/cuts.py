"""Inequalities that every cover meets, and that a fractional one does not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.proof import Backup, Cut
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.cover.setcover import SetCover

LEAST_VIOLATION = 0.05
CUTS_PER_ROUND, ROWS_PER_CUT = 40, 10
# The elimination takes memory as the square of this.
MOST_ROWS = 2000


class Inequality(NamedTuple):
    """`factors @ amounts >= demand`, over the sets and then the rows that may be left out."""

    cut: Cut | Backup
    factors: Floats
    demand: float


def odd_set_cuts(cover: SetCover, matrix: csr_array, amounts: Floats, run: Run) -> list[Inequality]:
    """Zero-half cuts, by Gaussian elimination modulo 2 (Koster, Zymolka and Kutschka, 2009).

    Half the sum of an odd number of rows, rounded up, is violated if their slacks and the amounts
    of the columns that hold an odd number of them add up to less than 1. A vector is the bits of an
    integer: the rows that it sums, and above them its odd columns, with the largest amounts on top.
    """
    slacks = matrix @ amounts - 1
    is_fractional = np.abs(amounts - amounts.round()) > INTEGRAL
    rows = np.flatnonzero((slacks < 0.5) & (matrix @ is_fractional > 0))
    rows = rows[np.argsort(slacks[rows].round(6), kind="stable")[:MOST_ROWS]]
    tight = matrix[rows]
    columns = np.intersect1d(tight.indices, np.flatnonzero(amounts > INTEGRAL))
    columns = columns[np.argsort(amounts[columns], kind="stable")]
    bits = np.c_[np.eye(len(rows), dtype=bool), tight[:, columns].toarray() > 0]
    packed = np.packbits(bits, axis=1, bitorder="little")
    pivots: dict[int, int] = {}
    steps = 0
    for number, line in enumerate(packed):
        vector = int.from_bytes(line.tobytes(), "little")
        while vector.bit_length() in pivots and vector.bit_length() > len(rows):
            vector, steps = vector ^ pivots[vector.bit_length()], steps + 1
        pivots[vector.bit_length()] = vector
        packed[number] = np.frombuffer(vector.to_bytes(len(line), "little"), np.uint8)
    run.spend(5e5 + 200 * steps + 2e4 * len(rows) + 10 * bits.size)

    sums = np.unpackbits(packed, axis=1, count=bits.shape[1], bitorder="little")
    violations = 1 - sums @ np.r_[slacks[rows], amounts[columns]]
    sizes = sums[:, : len(rows)].sum(axis=1)
    found = np.flatnonzero((sizes % 2 == 1) & (violations > LEAST_VIOLATION))
    found = found[np.argsort(-violations[found] / np.sqrt(sizes[found]), kind="stable")]
    chosen = sums[found[: max(CUTS_PER_ROUND, len(rows) // ROWS_PER_CUT)], : len(rows)]
    return [
        Inequality(
            Cut(cover.rows.points[rows[used > 0]]), np.ceil(held / 2), (int(used.sum()) + 1) / 2
        )
        for used, held in zip(chosen, chosen @ tight, strict=True)
    ]


def backup_cuts(cover: SetCover, amounts: Floats) -> list[Inequality]:
    """A row that is served in part needs, beside any few of its sets, that part of the rest."""
    found, rows = [], cover.rows
    served = 1 - amounts[cover.n_sets :]
    in_part = (served > INTEGRAL) & (served < 1 - INTEGRAL)
    for row in np.flatnonzero(in_part & (rows.needs > 1) & (rows.needs == rows.coverage)).tolist():
        sets = cover.sets_of.joined(np.array([row]))
        few = sets[amounts[sets] > served[row] + INTEGRAL]
        factors, demand = np.zeros(len(amounts)), float(rows.needs[row] - len(few))
        factors[sets], factors[few], factors[cover.n_sets + row] = 1.0, 0.0, demand
        if demand > 0 and factors @ amounts < demand - LEAST_VIOLATION:
            cut = Backup(int(rows.points[row]), cover.sites[few])
            found.append(Inequality(cut, factors, demand))
    return found
