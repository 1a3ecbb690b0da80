"""The exact diameter of each cluster."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, take
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.clusters import check_tally
from ballcover.verification.geometry import halves, in_blocks, leader_and_spread, separations
from ballcover.verification.report import Notes, require_equal

GROUP_SIZE = 128

# From this many dimensions, groups rule out few pairs, and matrix products are quicker.
MIN_DIMENSION_FOR_PRODUCTS = 12
PRODUCT_ROWS = 1024


def check_diameters(problem: Problem, result: Result, notes: Notes, run: Run) -> float:
    """Measure every cluster. Returns the penalties of the points left out."""
    assert result.diameters is not None
    counts = np.bincount(result.labels + 1, minlength=result.n_clusters + 1)
    check_tally(problem, result, counts[1:], notes)
    left_out, *clusters = np.split(np.argsort(result.labels), np.cumsum(counts)[:-1])
    for cluster, members in enumerate(clusters):
        actual = diameter(problem.space, members, run)
        require_equal(f"the diameter of cluster {cluster}", result.diameters[cluster], actual)
    notes.checked.append("every diameter is exact")
    return float(take(problem.penalty, left_out).sum())


def diameter(space: Space, members: Indices, run: Run) -> float:
    if isinstance(space, GraphSpace):
        return _by_eccentricities(space, members, run)
    if isinstance(space, VectorSpace) and len(members) > GROUP_SIZE:
        wide = space.dimension >= MIN_DIMENSION_FOR_PRODUCTS
        if wide and space.metric in ("euclidean", "angular"):
            return _by_products(space, members, run)
        return _by_groups(space, members, run)
    return _farthest(space, members, members, run)


def _farthest(space: Space, rows: Indices, columns: Indices, run: Run) -> float:
    def farthest(block: Indices) -> float:
        return float(separations(space, rows, block).max())

    return max(run.map(farthest, in_blocks(columns, len(rows))), default=0.0)


def _small_groups(space: VectorSpace, members: Indices) -> list[Indices]:
    if len(members) <= GROUP_SIZE:
        return [members]
    return [group for half in halves(space, members) for group in _small_groups(space, half)]


def _by_groups(space: VectorSpace, members: Indices, run: Run) -> float:
    """No two points are farther apart than their groups' leaders, plus both groups' spreads."""
    groups = _small_groups(space, members)
    leaders, spreads = map(
        np.array, zip(*(leader_and_spread(space, group) for group in groups), strict=True)
    )
    best, end = 0.0, members[:1]
    for _ in range(3):  # hopping to the farthest point soon finds a long pair
        away = space.distances(end, members)[0]
        best, end = max(best, float(away.max())), members[[away.argmax()]]
    for first, group in enumerate(groups):
        between = space.distances(leaders[[first]], leaders[first:])[0]
        rivals = first + np.flatnonzero(between + spreads[first] + spreads[first:] > best)
        if len(rivals):
            others = np.concatenate([groups[rival] for rival in rivals])
            best = max(best, _farthest(space, group, others, run))
    return best


def _by_products(space: VectorSpace, members: Indices, run: Run) -> float:
    """Estimate squared chords in single precision, and measure the pairs that may be longest.

    No chord is longer than the way through the mean, so points are taken from the outside in.
    """
    centred = space.vectors[members]
    centred -= centred.mean(axis=0)
    centred /= max(centred.max(), -centred.min()) or 1.0
    squares = np.einsum("ij,ij->i", centred, centred)
    order = np.argsort(-squares)
    members, squares, rough = members[order], squares[order], centred.astype(np.float32)[order]
    # Twice the most that rounding can add to an estimate or take from it.
    doubt = 4 * (space.dimension + 4) * float(np.finfo(np.float32).eps * squares[0])
    blocks = [slice(at, at + PRODUCT_ROWS) for at in range(0, len(members), PRODUCT_ROWS)]
    best, longest = 0.0, 0.0
    for rows, columns in combinations_with_replacement(blocks, 2):
        run.check()
        if np.sqrt(squares[[rows.start, columns.start]]).sum() ** 2 < longest - doubt:
            continue
        estimates = rough[rows] @ (-2 * rough[columns]).T
        estimates += squares[columns].astype(np.float32)
        farthest = estimates.max(axis=1) + squares[rows]
        longest = max(longest, float(farthest.max()))
        if len(rivals := members[rows][farthest >= longest - doubt]):
            best = max(best, _farthest(space, rivals, members[columns], run))
    return best


def _by_eccentricities(space: GraphSpace, members: Indices, run: Run) -> float:
    """Search from few nodes: a node's farthest member is within its distance to a searched node,
    plus that node's farthest. Central nodes give the best such limits, remote ones long pairs.
    """
    least, most = np.zeros(len(members)), np.full(len(members), np.inf)
    best, central = 0.0, False
    while (undecided := np.flatnonzero(most > best)).size:
        run.check()
        node = undecided[least[undecided].argmin() if central else most[undecided].argmax()]
        away = space.distances(members[[node]], members)[0]
        farthest = float(away.max())
        if farthest == np.inf:
            return farthest
        least = np.maximum(least, np.maximum(away, farthest - away))
        most = np.minimum(most, away + farthest)
        best, central = max(best, farthest), not central
    return best
