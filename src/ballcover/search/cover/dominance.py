"""Dropping the rows and sets that others make needless, and splitting what is left into parts.

What remains is the same problem on some of the points: each set that went holds, of those points,
only what one that stayed holds. So weights on the remaining rows are a bound for every site.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.setcover import SetCover

# A list's signature has a bit for each item, modulo this many words: one line of the cache.
WORDS = 8
# Another round is worth its time while the last one dropped this share of the entries.
WORTHWHILE = 0.03
STEPS_PER_ENTRY, ENTRIES_PER_CALL = 16, 200_000


class Reduced(NamedTuple):
    """For each of the original `sites`, `stand_ins` has a set that does as well, or -1."""

    cover: SetCover
    sites: Indices
    stand_ins: Indices

    def sets_for(self, sites: Indices) -> Indices:
        found = np.unique(self.stand_ins[np.isin(self.sites, sites)])
        return found[found >= 0]


def reduced(cover: SetCover, run: Run, *, drop_rows: bool) -> Reduced:
    """Without dominated sets; and with `drop_rows`, without rows that come free with another.

    Rows may be dropped only if none may be left out. With backups a set is of use beside a larger
    one, so only the empty sets go.
    """
    sites, stand_ins = cover.sites, np.arange(cover.n_sets)
    while True:
        before = cover.n_entries
        if drop_rows:
            run.spend(STEPS_PER_ENTRY * cover.n_entries + 1e5)
            rows = _nested(cover.sets_of, cover.rows_of, cover.rows.needs, run, keep_larger=False)
            cover = cover.only(rows=np.flatnonzero(rows == np.arange(cover.n_rows)))
        run.spend(STEPS_PER_ENTRY * cover.n_entries + 1e5)
        sets = own = np.arange(cover.n_sets)
        if not cover.has_backups:
            sets = _nested(cover.rows_of, cover.sets_of, own, run, keep_larger=True)
        kept = np.flatnonzero((sets == own) & (cover.rows_of.lengths > 0))
        places = np.full(cover.n_sets + 1, -1)
        places[kept] = np.arange(len(kept))
        stand_ins = np.append(places[sets], -1)[stand_ins]
        cover = cover.only(sets=kept)
        if not drop_rows or cover.n_entries >= (1 - WORTHWHILE) * before:
            return Reduced(cover, sites, stand_ins)


def _nested(
    lists: Lists, flipped: Lists, needs: Indices, run: Run, *, keep_larger: bool
) -> Indices:
    """Per list, itself; or one that is kept, and contains it or else is contained in it."""
    lengths = lists.lengths
    order = np.argsort(-lengths if keep_larger else lengths, kind="stable")
    winners, signatures = np.arange(len(order)), np.zeros((len(order), WORDS), np.int64)
    ranks = np.empty_like(order)
    ranks[order] = winners
    marks = np.full(len(flipped.starts), -1)
    _sign(lists, signatures)
    for own in np.array_split(order, 1 + len(lists.items) // ENTRIES_PER_CALL):
        run.check()
        _find_supersets(lists, flipped, needs, keep_larger, own, ranks, signatures, marks, winners)
    return winners


@lean_kernel
def _sign(lists: Lists, signatures: Indices) -> None:
    for number in range(len(signatures)):
        for item in members(lists, number):
            signatures[number, item % WORDS] |= 1 << (item // WORDS % 64)


@subkernel
def _contains(lists: Lists, larger: int, smaller: int, marks: Indices) -> bool:
    """The items of `smaller` are marked with its number."""
    shared = 0
    for item in members(lists, larger):
        shared += marks[item] == smaller
    return shared == len(members(lists, smaller))


@lean_kernel
def _find_supersets(
    lists: Lists,
    flipped: Lists,
    needs: Indices,
    keep_larger: bool,
    order: Indices,
    ranks: Indices,
    signatures: Indices,
    marks: Indices,
    winners: Indices,
) -> None:
    """A superset of a list has its rarest item, and every bit of its signature."""
    for own in order:
        if winners[own] != own:
            continue
        rivals = flipped.items[:0]
        for item in members(lists, own):
            marks[item] = own
            if len(rivals) == 0 or len(members(flipped, item)) < len(rivals):
                rivals = members(flipped, item)
        for rival in rivals:
            if (winners[rival] != rival) | (rival == own):
                continue
            missing = 0
            for word in range(WORDS):
                missing |= signatures[own, word] & ~signatures[rival, word]
            if missing:
                continue
            if keep_larger:
                if ranks[rival] < ranks[own] and _contains(lists, rival, own, marks):
                    winners[own] = rival
                    break
            elif needs[rival] <= needs[own] and _contains(lists, rival, own, marks):
                winners[rival] = own


class Parts(NamedTuple):
    """The number of the connected part of each row and each set. No set may be empty."""

    total: int
    of_rows: Indices
    of_sets: Indices


def connected_parts(cover: SetCover) -> Parts:
    roots = np.arange(cover.n_rows)
    _join(cover.rows_of, roots)
    firsts, of_rows = np.unique(roots, return_inverse=True)
    of_sets = of_rows[cover.rows_of.items[cover.rows_of.starts[:-1]]]
    return Parts(len(firsts), indices(of_rows), indices(of_sets))


@lean_kernel
def _join(lists: Lists, roots: Indices) -> None:
    """Union-find, in which a root is the least of its part."""
    for number in range(len(lists.starts) - 1):
        least = -1
        for item in members(lists, number):
            root = roots[item]
            while roots[root] != root:
                roots[root] = root = roots[roots[root]]
            if least >= 0:
                roots[max(root, least)] = min(root, least)
            least = roots[item] = root if least < 0 else min(root, least)
    for item in range(len(roots)):
        roots[item] = roots[roots[item]]
