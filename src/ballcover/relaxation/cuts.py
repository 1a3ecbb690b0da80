"""Cuts: rows that every cover meets, but that the LP's solution breaks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ballcover.model.proof import Backup, Cut
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, smallest
from ballcover.runtime.jit import kernel

# Triples are made of this many points, each with this many partners, under this many balls.
MOST_POINTS, PARTNERS, MOST_BALLS = 1000, 48, 3000
LEAST_VIOLATION = 0.02
# Amounts are counted in whole parts of 1, since sums of integers can use SIMD.
PARTS = 2**16


def broken_cuts(rows: Rows, solution: Solution, *, triples: bool = True) -> Indices:
    """The keys of some cuts that `solution` breaks."""
    waived = rows.waived_by_row(solution.waived)
    cuts = [
        *_backups(rows, solution, waived),
        *(_triples(rows, solution, waived) if triples else ()),
    ]
    return np.setdiff1d(indices([rows.cuts.key(cut) for cut in cuts]), rows.keys)


def _backups(rows: Rows, solution: Solution, waived: Floats) -> Iterator[Backup]:
    """A point that is half left out still needs its balls at different sites, half of each.

    Without these rows it makes do with whole balls at half as many.
    """
    points = np.flatnonzero((rows.demand > 1) & (waived > 0))
    holds = rows.counts(solution.sites, solution.radii, points)
    sites, owners = np.unique(solution.sites, return_inverse=True)
    for row, holders in zip(points, holds.T, strict=True):
        coverage, kept = int(rows.demand[row]), 1 - waived[row]
        excess = np.bincount(owners, holders * solution.amounts, len(sites)) - kept
        slack = (excess + kept).sum() - coverage * kept
        order = smallest(-excess, coverage)
        order = order[excess[order] > 0]
        for chosen in [order[: coverage - 1], *order[:, None]]:
            if excess[chosen].sum() > slack + LEAST_VIOLATION and len(chosen):
                yield Backup(int(rows.keys[row]), np.sort(rows.sites[sites[chosen]]))


def _triples(rows: Rows, solution: Solution, waived: Floats) -> Iterator[Cut]:
    """Three points need two balls, or one that holds them all.

    These are the subset-row cuts of Jepsen and others (2008), for covering. One is broken where
    the balls that hold two or three of its points add up to more than 1, and the points' slack.
    """
    balls = smallest(-solution.amounts, MOST_BALLS)
    amounts = solution.amounts[balls]
    points = np.flatnonzero((rows.keys >= 0) & (rows.demand == 1))
    holds = rows.counts(solution.sites[balls], solution.radii[balls], points).view(bool)
    slack = (np.einsum("bp,b->p", holds, amounts) + waived[points] - 1).clip(0)
    is_weighted = rows.at_stake(rows.by_row(*solution.duals))[points] > 0
    chosen = np.sort(smallest(slack - is_weighted, MOST_POINTS))
    chosen = chosen[slack[chosen] < 0.5]
    if len(chosen) < 3:
        return
    holds, parts = np.ascontiguousarray(holds[:, chosen]), (amounts * PARTS).astype(np.int32)
    pairs = csr_array(holds.T * parts) @ holds.astype(np.int32)
    slack = (slack[chosen] * PARTS).astype(np.int32)
    # The most broken triples have pairs that are together half of the time.
    partners = np.argsort(np.abs(pairs - PARTS // 2) + slack, axis=1, kind="stable")[:, :PARTNERS]
    found, violations = _best_triples(holds, parts, pairs, slack, indices(partners))
    rows.run.spend(1e6 + 5 * len(balls) * len(points) + 60 * pairs.size + 500 * holds.sum())
    for triple in found[violations > LEAST_VIOLATION * PARTS]:
        yield Cut(np.sort(rows.keys[points[chosen[triple]]]))


@kernel
def _best_triples(
    holds: Mask,
    amounts: NDArray[np.int32],
    pairs: NDArray[np.int32],
    slack: NDArray[np.int32],
    partners: Indices,
) -> tuple[Indices, Indices]:
    """For each point, the most broken triple with two of its partners, and by how much."""
    (n_balls, n_points), n_partners = holds.shape, partners.shape[1]
    triples, violations = np.empty((n_points, 3), np.int64), np.empty(n_points, np.int64)
    shared = np.empty((n_partners, n_balls), np.int32)  # the amounts of the balls that hold `a`
    for a in range(n_points):
        count, best = 0, 0
        for ball in range(n_balls):
            if holds[ball, a]:
                for i in range(n_partners):
                    shared[i, count] = amounts[ball] if holds[ball, partners[a, i]] else 0
                count += 1
        for i in range(n_partners):
            for j in range(i):
                b, c = partners[a, i], partners[a, j]
                most = pairs[a, b] + pairs[a, c] + pairs[b, c] - PARTS
                most -= slack[a] + slack[b] + slack[c]
                if most <= best or a in (b, c):
                    continue
                first, second, all_three = shared[i], shared[j], 0
                for ball in range(count):
                    all_three += first[ball] & second[ball]
                if most - 2 * all_three > best:
                    best = most - 2 * all_three
                    triples[a, 0], triples[a, 1], triples[a, 2] = a, b, c
        violations[a] = best
    return triples, violations
