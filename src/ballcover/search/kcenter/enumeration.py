"""A small set cover, decided by trying the sets of one point after another.

HiGHS spends a tenth of a second on cuts before it branches. For a few balls among a few sets,
the whole tree is quicker. Groups of points and of sets are the bits of Python's integers.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.runtime.arrays import Mask, indices
from ballcover.runtime.run import Run
from ballcover.search.cover.question import SetCover, Verdict

# Beyond these, the tree is rarely small enough.
MAX_BALLS = 10
MAX_SETS = 150
MAX_POINTS = 300
MAX_NODES = 10_000
STEPS_PER_NODE = 5000


class _TooManyNodes(Exception):
    pass


def _bits(rows: Mask) -> list[int]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


class _Tree:
    def __init__(self, holds: Mask) -> None:
        hardest_first = holds[:, np.argsort(holds.sum(axis=0), kind="stable")]
        self.points_of, self.sets_of = _bits(hardest_first), _bits(hardest_first.T)
        self.nodes = 0

    def cover(self, points: int, sets: int, k: int) -> list[int] | None:
        """At most `k` of the `sets` that hold all the `points`, if there are any."""
        if not points:
            return []
        self.nodes += 1
        if self.nodes > MAX_NODES:
            raise _TooManyNodes
        for option in _members(self._fewest_options(points, sets, k)):
            sets &= ~(1 << option)  # later branches need not try it again
            rest = self.cover(points & ~self.points_of[option], sets, k - 1)
            if rest is not None:
                return [option, *rest]
        return None

    def _fewest_options(self, points: int, sets: int, k: int) -> int:
        """The sets of the point that has fewest; none if more than `k` points share no set."""
        fewest, taken = sets, 0
        for point in _members(points):
            options = self.sets_of[point] & sets
            if options.bit_count() < fewest.bit_count():
                fewest = options
            if not options & taken:
                taken, k = taken | options, k - 1
                if k < 0:
                    return 0
        return fewest


def try_every_cover(cover: SetCover, run: Run) -> Verdict:
    """Decide `cover` if it is small, and has neither outliers nor backups."""
    n_sets, n_points = cover.holds.shape
    plain = not cover.outliers and cover.coverage.max() == 1
    if not plain or cover.k > MAX_BALLS or n_sets > MAX_SETS or n_points > MAX_POINTS:
        return Verdict()
    tree = _Tree(cover.holds.toarray() > 0)
    try:
        rows = tree.cover((1 << n_points) - 1, (1 << n_sets) - 1, cover.k)
    except _TooManyNodes:
        return Verdict()
    finally:
        run.spend(STEPS_PER_NODE * tree.nodes)
    return Verdict(impossible=True) if rows is None else Verdict(indices(rows))
