"""Every row of the LP has a key, by which its weight passes between nodes and between solvers.

A key from 0 up is a point. Below 0 are the rows that branching requires, the cuts, and the rows
that count the balls at one site.
"""

from __future__ import annotations

from ballcover.model.proof import Backup, Cut
from ballcover.runtime.arrays import Indices, Mask

FIRST_CUT, FIRST_SITE = -(2**40), -(2**41)


def is_requirement(keys: Indices) -> Mask:
    return (keys < 0) & (keys > FIRST_CUT // 2)


def is_cut(keys: Indices) -> Mask:
    return (keys >= FIRST_CUT) & (keys <= FIRST_CUT // 2)


def is_site(keys: Indices) -> Mask:
    return keys < FIRST_CUT


def points_of(cut: Cut | Backup) -> list[int]:
    """These must be rows wherever the cut is."""
    return cut.points.tolist() if isinstance(cut, Cut) else [cut.point]


class CutPool:
    """The cuts found so far, by key. They hold at every node."""

    def __init__(self) -> None:
        self._cuts: list[Cut | Backup] = []
        self._keys: dict[tuple[int, bytes], int] = {}

    def __getitem__(self, key: int) -> Cut | Backup:
        return self._cuts[key - FIRST_CUT]

    def key(self, cut: Cut | Backup) -> int:
        name = (
            (-1, cut.points.tobytes()) if isinstance(cut, Cut) else (cut.point, cut.sites.tobytes())
        )
        if name not in self._keys:
            self._keys[name] = FIRST_CUT + len(self._cuts)
            self._cuts.append(cut)
        return self._keys[name]
