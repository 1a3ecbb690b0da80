"""Triples of points that the LP's solution serves with fewer than the two balls that they need.

Given two points, a third adds to what the triple has by the balls that hold it and both or neither
of them. So the best third point is the one most covered by the balls that hold exactly one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ballcover.relaxation.large.master import LargeMaster
from ballcover.relaxation.large.rows import NO_TRIPLES
from ballcover.relaxation.large.runs import Runs
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run

# Balls with a smaller amount are overlooked, and so are cuts that are broken by less.
LEAST_AMOUNT, LEAST_VIOLATION = 0.001, 0.015
# In a broken triple, the balls that hold any one pair add up to an amount in this range.
TOGETHER = 0.25, 0.8
# Per point with weight: the pairs that are drawn, and the most new cuts.
PAIRS, NEW_CUTS = 8, 0.06
# A triple that is at most this far from broken has its points replaced in turn, so many times.
NEARLY, REPLACEMENTS = 0.035, 2


class _Support(NamedTuple):
    """The balls in use. Point p is in `holders[offsets[p]:offsets[p + 1]]`, and has `cover[p]`."""

    runs: Runs
    amounts: Floats
    offsets: Indices
    holders: Indices
    cover: Floats


def broken_triples(master: LargeMaster, steps: float, run: Run) -> Indices:
    """Those that about so many `steps` find among the points that have weight."""
    columns, n_points = master.columns, len(master.rows.points)
    points = np.flatnonzero(master.weights[:n_points] > 0)
    if len(points) < 3:
        return NO_TRIPLES
    used = columns.amounts > LEAST_AMOUNT
    runs = _among(columns.runs.only(used), points)
    members = _members(runs, len(points))
    holders, cover = members.T.tocsr(), columns.runs.cover(columns.amounts, master.rows.size)
    offsets, balls = indices(holders.indptr), indices(holders.indices)
    support = _Support(runs, columns.amounts[used], offsets, balls, cover[points].clip(1))
    stakes = np.sqrt(master.weights[points])
    firsts = run.rng.choice(len(points), PAIRS * len(points), p=stakes / stakes.sum())
    firsts = firsts[np.diff(holders.indptr)[firsts] > 0]
    seconds = _drawn(members, _drawn(holders, firsts, run), run)
    triples, violations, work = _completed(support, np.c_[firsts, seconds], steps)
    run.spend(work + 40 * members.nnz + 10 * len(columns.runs.edges) + 100 * len(firsts))

    triples = triples[np.argsort(-violations * stakes[triples].mean(axis=1))]
    has_new_point = np.unique(np.unique(triples, return_index=True)[1] // 3)
    return master.rows.points[points[triples[has_new_point[: int(NEW_CUTS * len(points)) + 1]]]]


def _among(runs: Runs, places: Indices) -> Runs:
    """The same balls over these rising places alone."""
    ranks = np.searchsorted(places, np.arange(int(runs.edges.max(initial=0)) + 1))
    ends = ranks.astype(np.uint32)[runs.edges].reshape(-1, 2)
    is_kept = ends[:, 0] < ends[:, 1]
    return Runs(2 * np.r_[0, np.cumsum(is_kept)][runs.starts // 2], ends[is_kept].ravel())


def _members(runs: Runs, n_points: int) -> csr_array:
    """Balls by points."""
    begins, lengths = indices(runs.edges[::2]), indices(runs.edges[1::2] - runs.edges[::2])
    ends = np.r_[0, np.cumsum(lengths)]
    members = np.arange(ends[-1]) + np.repeat(begins - ends[:-1], lengths)
    shape = len(runs.starts) - 1, n_points
    return csr_array((np.ones(len(members), bool), members, ends[runs.starts // 2]), shape=shape)


def _drawn(table: csr_array, rows: Indices, run: Run) -> Indices:
    """A random entry's column from each of `rows`."""
    return indices(table.indices[run.rng.integers(table.indptr[rows], table.indptr[rows + 1])])


@kernel
def _completed(support: _Support, pairs: Indices, steps: float) -> tuple[Indices, Floats, int]:
    """Broken triples from the first of `pairs`, by how much they are broken, and the work."""
    triples, violations = np.empty((len(pairs), 3), np.int64), np.empty(len(pairs))
    held, changes = np.zeros(len(support.amounts), np.int64), np.zeros(len(support.cover) + 1)
    count = work = 0
    for pair in range(len(pairs)):
        a, b, best = pairs[pair, 0], pairs[pair, 1], -NEARLY
        for _ in range(1 + REPLACEMENTS if work < steps else 0):
            c, violation, spent = _best_third(support, a, b, held, changes)
            work += spent
            if violation <= best + 1e-9:
                break
            triples[count, 0], triples[count, 1], triples[count, 2] = a, b, c
            violations[count] = best = violation
            a, b = b, c
        count += best > LEAST_VIOLATION
    return triples[:count], violations[:count], work


@subkernel
def _best_third(
    support: _Support, a: int, b: int, held: Indices, changes: Floats
) -> tuple[int, float, int]:
    """The point, the violation and the work. `held` and `changes` start and end as zeros."""
    runs, amounts, offsets, holders, cover = support
    together, low, high, work = 0.0, len(cover), 0, 0
    for point in (a, b):
        for ball in holders[offsets[point] : offsets[point + 1]]:
            together += amounts[ball] * held[ball]
            held[ball], work = held[ball] + 1, work + 5
    for point in (a, b):
        for ball in holders[offsets[point] : offsets[point + 1]]:
            if held[ball] == 1 and TOGETHER[0] < together < TOGETHER[1]:
                edges = runs.edges[runs.starts[ball] : runs.starts[ball + 1]]
                for at in range(len(edges) // 2):
                    changes[edges[2 * at]] += amounts[ball]
                    changes[edges[2 * at + 1]] -= amounts[ball]
                low, high = min(low, int(edges[0])), max(high, int(edges[-1]))
                work += 20 + len(edges)
            held[ball] = 0
    level, third, violation = 2 - cover[a] - cover[b] + together, a, -np.inf
    for point in range(low, high):
        level, changes[point] = level + changes[point], 0.0
        if level - cover[point] > violation and point != a and point != b:
            third, violation = point, level - cover[point]
    changes[high] = 0.0
    return third, violation, work + max(high - low, 0)
