"""Rough partitions to trim: one cluster, and cuts of hierarchies over samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.arrays import Floats, Indices, indices
from ballcover.engine.diameters.extend import nearest
from ballcover.engine.diameters.lengths import MAX_SAMPLE, among, sample_size, traverse
from ballcover.engine.diameters.partition import groups
from ballcover.problem import Problem
from ballcover.run import Run
from ballcover.spaces.base import random_subset

# The counts of clusters that are tried rise by this factor.
COUNT_GROWTH = 1.3


def rough_partitions(problem: Problem, run: Run) -> Iterator[list[Indices] | None]:
    """Partitions, the likeliest first, and None wherever there is a moment to pause."""
    space, k = problem.space, problem.k
    size = sample_size(space)

    # A far-apart sample holds the stray points, and shows the gaps between groups.
    for traversal in traverse(space, max(size, k), run):
        yield groups(traversal.labels) if len(traversal.centers) == k else None
    if len(traversal.centers) < k:
        yield groups(traversal.labels)
    elif len(traversal.centers) <= MAX_SAMPLE:
        sample = indices(traversal.centers)
        yield from _cuts(problem, sample, traversal.labels, ("single", "complete"), run)

    # A random one shows where the points are dense, which matters once some may be left out.
    sample = random_subset(space.n_points, size, run)
    yield from _cuts(problem, sample, nearest(problem, sample, run), ("ward",), run)


def _cuts(
    problem: Problem, sample: Indices, proxies: Indices, linkages: tuple[str, ...], run: Run
) -> Iterator[list[Indices]]:
    """Cut hierarchies over `sample`. Each point follows the sample point `proxies` gives it."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    lengths = squareform(among(problem.space, sample, run), checks=False)
    longest = lengths[np.isfinite(lengths)].max(initial=0.0)
    if not longest:
        return
    lengths = np.minimum(lengths / longest, len(sample))
    for method in linkages:
        run.check()
        run.spend(40 * len(lengths))
        merges = linkage(lengths, method)
        most = problem.k + (problem.outliers if method == "single" else 0)
        for count in _counts(problem.k, min(most, len(sample))):
            run.spend(1000 * len(sample) + 20 * len(proxies))
            yield _within_k(groups(_cut(merges, count)[proxies]), problem.k)


def _counts(k: int, most: int) -> list[int]:
    rising = np.unique(np.ceil(COUNT_GROWTH ** np.arange(1, 40)).astype(int)).tolist()
    return list(dict.fromkeys([min(k, most), *(count for count in rising if count < most), most]))


def _cut(merges: Floats, count: int) -> Indices:
    """Labels once all merges but the last `count` - 1 are made. Unlike `fcluster`, ties split."""
    size = len(merges) + 1
    roots = np.arange(2 * size - 1)
    for step in reversed(range(size - count)):
        roots[int(merges[step, 0])] = roots[int(merges[step, 1])] = roots[size + step]
    return roots[:size]


def _within_k(parts: list[Indices], k: int) -> list[Indices]:
    """Break all but the k largest parts into lone points, unless that makes very many."""
    parts = sorted(parts, key=len, reverse=True)
    if len(parts) <= k or sum(map(len, parts[k:])) > 50 * MAX_SAMPLE:
        return parts
    return parts[:k] + list(np.concatenate(parts[k:])[:, None])
