"""Rough partitions to trim: one cluster, farthest-first, and cuts of single linkage on samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.search.diameters.extend import nearest
from ballcover.search.diameters.hierarchy import Hierarchy
from ballcover.search.diameters.partition import groups
from ballcover.spaces.spans.lengths import FEW_CENTERS, among, sample_size, traverse

# The counts of clusters that are tried rise by this factor.
COUNT_GROWTH = 1.3
MAX_BROKEN_UP = 100_000


def rough_partitions(
    problem: Problem, whole: list[Indices], run: Run
) -> Iterator[list[Indices] | None]:
    """Partitions, the likeliest first, and None wherever there is a moment to pause."""
    space, k, size = problem.space, problem.k, sample_size(problem.space)
    sample = proxies = indices()
    # Trimming many points off one cluster takes longer than finding as many groups.
    if k <= FEW_CENTERS:
        yield whole

    # A far-apart sample holds the stray points, and shows the gaps between groups.
    for traversal in traverse(space, run, k, size):
        count, is_last = len(traversal.centers), traversal.farthest is None
        yield groups(traversal.labels) if count == k or (is_last and count < k) else None
        if count == size or (is_last and 1 < count < size):
            sample, proxies = indices(traversal.centers), traversal.labels.copy()
    if k > FEW_CENTERS:
        yield whole
    if len(sample):
        yield from _cuts(problem, sample, proxies, run)

    # A random one shows where the points are dense, which matters once some may be left out.
    if problem.outliers and size < space.n_points:
        sample = random_subset(space.n_points, size, run)
        yield from _cuts(problem, sample, nearest(problem, sample, run), run)


def _cuts(problem: Problem, sample: Indices, proxies: Indices, run: Run) -> Iterator[list[Indices]]:
    """Each point goes where its proxy in the sample does."""
    table = among(problem.space, sample, run)
    # Lengths of about 1, with a large number for infinity.
    table = np.minimum(table / (table[np.isfinite(table)].max() or 1.0), len(sample))
    most = min(problem.k + problem.outliers, len(sample))
    counts = np.ceil(COUNT_GROWTH ** np.arange(1, 40)).astype(int)
    counts = np.unique(np.minimum([problem.k, *counts], most))
    for labels in Hierarchy(table, run).cheapest_cuts(counts.tolist(), run):
        yield _parts(labels[proxies], problem.k, run)


def _parts(labels: Indices, k: int, run: Run) -> list[Indices]:
    """The k largest groups, and the other points alone, unless those are very many."""
    run.spend(1e6 + 20 * len(labels))
    parts = sorted(groups(labels), key=len, reverse=True)
    if len(parts) <= k or sum(map(len, parts[k:])) > MAX_BROKEN_UP:
        return parts
    return parts[:k] + list(np.concatenate(parts[k:])[:, None])
