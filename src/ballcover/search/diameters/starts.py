"""Rough partitions to trim: one cluster, and cuts of hierarchies over samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.search.diameters.extend import nearest
from ballcover.search.diameters.hierarchy import Hierarchy
from ballcover.search.diameters.partition import groups
from ballcover.spaces.spans.lengths import MAX_SAMPLE, among, sample_size, traverse

# The counts of clusters that are tried rise by this factor.
COUNT_GROWTH = 1.3
MAX_BROKEN_UP = 100_000


def rough_partitions(problem: Problem, run: Run) -> Iterator[list[Indices] | None]:
    """Partitions, the likeliest first, and None wherever there is a moment to pause."""
    space, k = problem.space, problem.k
    size = sample_size(space)

    # A far-apart sample holds the stray points, and shows the gaps between groups.
    for traversal in traverse(space, max(size, k), run):
        yield groups(traversal.labels) if len(traversal.centers) == k else None
    if len(traversal.centers) < k:
        yield groups(traversal.labels)
    elif 1 < len(traversal.centers) <= MAX_SAMPLE:
        table = _finite_table(problem, indices(traversal.centers), run)
        for linkage in ("single", "complete"):
            hierarchy = Hierarchy(table, linkage, run)
            counts = _counts(k, min(k + problem.outliers, len(table)))
            for labels in [*hierarchy.cheapest_cuts(counts, run), hierarchy.level_cut(counts[0])]:
                yield _parts(labels[traversal.labels], k, run)

    # A random one shows where the points are dense, which matters once some may be left out.
    sample = random_subset(space.n_points, size, run)
    hierarchy = Hierarchy(_finite_table(problem, sample, run), "ward", run)
    proxies = nearest(problem, sample, run)
    for count in _counts(k, min(k, len(sample))):
        yield _parts(hierarchy.level_cut(count)[proxies], k, run)


def _finite_table(problem: Problem, sample: Indices, run: Run) -> Floats:
    """Lengths of about 1, with a large number for infinity."""
    table = among(problem.space, sample, run)
    return np.minimum(table / (table[np.isfinite(table)].max() or 1.0), len(sample))


def _counts(k: int, most: int) -> list[int]:
    """Counts of clusters up to `most`, with k first."""
    rising = np.unique(np.ceil(COUNT_GROWTH ** np.arange(1, 40)).astype(int)).tolist()
    return list(dict.fromkeys([min(k, most), *(count for count in rising if count < most), most]))


def _parts(labels: Indices, k: int, run: Run) -> list[Indices]:
    """The k largest groups, and the other points alone, unless those are very many."""
    run.spend(1e6 + 20 * len(labels))
    parts = sorted(groups(labels), key=len, reverse=True)
    if len(parts) <= k or sum(map(len, parts[k:])) > MAX_BROKEN_UP:
        return parts
    return parts[:k] + list(np.concatenate(parts[k:])[:, None])
