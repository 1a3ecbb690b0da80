"""The question at one radius: do k of these sets cover enough of the points?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ballcover.relaxation.bound import sum_of_least
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.tolerances import RECOMPUTE

# The test for dominance takes a bit of memory for each pair of a site and a point.
MAX_DOMINANCE_PAIRS = 4e8


@dataclass(frozen=True, eq=False)
class SetCover:
    """Row i of `holds` marks the points in the ball at `sites[i]`.

    Point j must lie in `coverage[j]` of the chosen balls, unless it is one of the `outliers`.
    """

    holds: csr_array
    sites: Indices
    coverage: Floats
    k: int
    outliers: int

    def only(self, rows: Indices) -> SetCover:
        return replace(self, holds=self.holds[rows], sites=self.sites[rows])

    def surplus(self, weights: Floats, gathered: Floats) -> float:
        """The most weight that k balls gather, less what every cover must. Negative refutes.

        `gathered` is the weight in each ball, or in each of the k best. Rounding is allowed for.
        """
        dues = weights * self.coverage
        owed = dues.sum() + sum_of_least(-dues, self.outliers)
        return -sum_of_least(-gathered, self.k) - owed + RECOMPUTE * float(dues.sum())

    def least_useful(self, weights: Floats, gathered: Floats) -> float:
        """A ball that gathers less than this is in no cover, even beside the k - 1 best."""
        return self.kth_best(gathered) - self.surplus(weights, gathered)

    def with_dominated(self, gathered: Floats) -> Floats:
        """The most that the k best could gather if the dominated sets were put back."""
        if self.coverage.max() > 1:
            return gathered
        return np.full(self.k, gathered.max(initial=0.0))

    def kth_best(self, gathered: Floats) -> float:
        return float(np.sort(gathered)[-self.k]) if len(gathered) >= self.k else 0.0


class Verdict(NamedTuple):
    """The `rows` of a cover, or a proof that there is none, or neither."""

    rows: Indices | None = None
    impossible: bool = False

    @property
    def is_open(self) -> bool:
        return self.rows is None and not self.impossible


@kernel
def stand_ins(
    starts: Indices, points: Indices, n_points: int, order: Indices, spares: int
) -> Indices:
    """Per set, itself; or, if `spares` kept sets before it in `order` contain it, one of those."""
    # Bit b of holders[w, p] says whether kept set number 64 w + b holds point p.
    holders = np.zeros((len(order) // 64 + 1, n_points), np.int64)
    kept, stand_in = np.zeros(len(order), np.int64), np.zeros(len(order), np.int64)
    count = 0
    for item in order:
        found, last = 0, item
        for word in range((count + 63) // 64):
            common = -1 if word < count // 64 else (1 << (count % 64)) - 1
            for entry in range(starts[item], starts[item + 1]):
                common &= holders[word, points[entry]]
                if common == 0:
                    break
            bit = 0
            while common != 0 and bit < 64 and found < spares:
                if (common >> bit) & 1:
                    found, last = found + 1, kept[64 * word + bit]
                bit += 1
            if found == spares:
                break
        stand_in[item] = last if found == spares else item
        if found < spares:
            for entry in range(starts[item], starts[item + 1]):
                holders[count // 64, points[entry]] |= 1 << (count % 64)
            kept[count] = item
            count += 1
    return stand_in


def without_dominated(cover: SetCover) -> tuple[SetCover, Indices]:
    """An equivalent question with fewer sets, and the new row that stands in for each old one.

    A set may go if as many others contain it as any point needs: a cover that uses it either has
    them all, or can swap it for one. With backups one more is kept, since the LP's weights then
    hold for the dropped sets too.
    """
    holds = cover.holds
    rows = np.arange(len(cover.sites))
    if holds.shape[0] * holds.shape[1] > MAX_DOMINANCE_PAIRS:
        return cover, rows
    most = int(cover.coverage.max())
    starts = indices(holds.indptr)
    largest_first = np.argsort(-np.diff(starts), kind="stable")
    stand_in = stand_ins(
        starts, indices(holds.indices), holds.shape[1], largest_first, most + (most > 1)
    )
    kept = np.flatnonzero(stand_in == rows)
    return cover.only(kept), np.searchsorted(kept, stand_in)
