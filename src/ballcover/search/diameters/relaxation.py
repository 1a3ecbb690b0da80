"""A lower bound from weights on some points, found by column generation.

For any weights, a partition costs at least their sum, less k times the most by which a cluster's
weight exceeds its diameter, less what outliers can save. That needs no triangle inequality, and
stays close where k or the outliers are too many for the tree. HiGHS only suggests the weights;
the bound comes from pricing them, which is a search for cliques.
"""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL, ROUNDING_MARGIN
from ballcover.search.diameters.master import LAST_RESORT, Master, Solution
from ballcover.search.diameters.partition import Best
from ballcover.search.diameters.pricing import Priced, price
from ballcover.search.tasks import Task
from ballcover.spaces.spans.lengths import among, sample_size, traverse

MAX_ROWS = 600
ROWS_PER_ROUND = 0.1
COLUMNS_PER_ROUND = 10
# The share of the best weights so far in those that are priced, which damps their swings.
SMOOTHING = 0.8
# Rows are added once the LP is solved to this share of its distance from the best cost.
SOLVED = 0.3
STEPS_PER_ROUND = 1e6


def weight_bounds(problem: Problem, best: Best, run: Run) -> Task:
    """Raise the bound on a growing share of a far-apart sample."""
    unit = best.cost
    free = problem.k + (0 if np.any(problem.penalty) else problem.outliers)
    if best.cover is None or 2 * free >= MAX_ROWS:
        return
    for traversal in traverse(problem.space, run, sample_size(problem.space)):  # noqa: B007
        yield
    pool = np.union1d(traversal.centers, best.cover.alone[:MAX_ROWS])
    # Shorter lengths keep the bound true, and these are too long for any good partition.
    lengths = np.minimum(among(problem.space, pool, run) / unit, LAST_RESORT)
    master = Master(lengths, take(problem.penalty, pool) / unit, problem.k, problem.outliers, run)
    master.add_points(np.searchsorted(pool, traversal.centers[: 2 * free + 1]))
    steady = Priced(0.0, np.zeros(0), master.clusters)
    while True:
        solution, steady = yield from _generate(problem, pool, master, steady, unit, best, run)
        if solution is None:
            return
        if not len(fresh := _neglected(master, solution, lengths, run)):
            yield from _generate(problem, pool, master, steady, unit, best, run, solved=0.0)
            return
        master.add_points(fresh)


def _generate(
    problem: Problem,
    pool: Indices,
    master: Master,
    steady: Priced,
    unit: float,
    best: Best,
    run: Run,
    solved: float = SOLVED,
) -> Generator[None, None, tuple[Solution | None, Priced]]:
    """Add columns until the LP is `solved` closely enough, or none would help."""
    steady = steady._replace(
        weights=np.pad(steady.weights, (0, len(master.points) - len(steady.weights)))
    )
    misses = 0
    while solution := master.solve():
        if solution.value * unit - best.bound <= solved * (best.cost - solution.value * unit):
            break
        smoothing = max(1 - (misses + 1) * (1 - SMOOTHING), 0.0)
        weights = smoothing * steady.weights + (1 - smoothing) * solution.weights
        priced = yield from price(problem, master.table, master.penalties, weights, run)
        steady = max(steady, priced, key=lambda found: found.bound)
        bound, held = steady.bound * unit * (1 - ROUNDING_MARGIN), steady.weights > 0
        points, weights = pool[master.points[held]], steady.weights[held] * unit
        best.raise_bound(bound, Certificate("cliques", bound, points, weights))
        if len(useful := _useful(master, solution, priced.clusters)):
            master.add_clusters(useful)
            misses = 0
        elif not smoothing:
            break
        else:
            misses += 1
        run.spend(STEPS_PER_ROUND)
    return solution, steady


def _useful(master: Master, solution: Solution, clusters: Mask) -> Mask:
    """The first few of `clusters` that would lower the LP's value."""
    gains = [
        solution.weights[members].sum() - master.table[members][:, members].max()
        for members in clusters
    ]
    return clusters[np.array(gains) > solution.cluster_price + INTEGRAL][:COLUMNS_PER_ROUND]


def _neglected(master: Master, solution: Solution, lengths: Floats, run: Run) -> Indices:
    """Far-apart points for which the solution's clusters have too little room."""
    to_rows, covered = lengths[master.points], np.zeros(len(lengths))
    for cluster in np.flatnonzero(solution.shares > INTEGRAL):
        reach = to_rows[master.clusters[cluster]].max(axis=0)
        covered += solution.shares[cluster] * (reach <= master.diameters[cluster])
        run.spend(to_rows.size / 2)
    # Points that each fit may not fit together, so their turn comes too.
    need, apart = np.maximum(1 - covered, 0.01), to_rows.min(axis=0)
    rows = len(master.points)
    fresh: list[int] = []
    while len(fresh) < min(1 + ROWS_PER_ROUND * rows, MAX_ROWS - rows) and apart.any():
        fresh.append(int((need * apart).argmax()))
        np.minimum(apart, lengths[fresh[-1]], out=apart)
    return indices(fresh)
