"""Quick first covers, by farthest-first on a sample."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from itertools import islice

import numpy as np

from ballcover.arrays import Floats, Indices, indices, take
from ballcover.engine.kcenter.record import Record
from ballcover.engine.kcenter.survey import within_limits
from ballcover.problem import Problem
from ballcover.run import Run
from ballcover.spaces.base import random_subset

SAMPLE_POINTS = 2000
SAMPLE_POINTS_PER_BALL = 16
MAX_SAMPLE_POINTS = 100_000
# Work on the first cover, which no limit cuts short. Later ones have more and more balls.
FIRST_COVER_STEPS = 1e8
GROWTH = 4


def sample_of(problem: Problem, run: Run) -> tuple[Indices, int]:
    """Points that stand for all, and their share of the outliers."""
    space = problem.space
    count = min(SAMPLE_POINTS + SAMPLE_POINTS_PER_BALL * problem.k, MAX_SAMPLE_POINTS)
    if not problem.outliers:
        return space.spread(count, run), 0
    sample = random_subset(space.n_points, count, run)  # `spread` favours the stray points
    return sample, problem.outliers * len(sample) // space.n_points


def farthest_first(problem: Problem, pool: Indices, run: Run) -> Iterator[tuple[int, int]]:
    """Again and again, the worst-served point that is no outlier, and a new site near it."""
    space = problem.space
    sample, outliers = sample_of(problem, run)
    coverage = indices(np.minimum(take(problem.coverage, sample), problem.k + 1))
    nearest = np.full((coverage.max(), len(sample)), np.inf)  # per point, in rising order
    rank = max(len(sample) - outliers - 1, 0)
    used: set[int] = set()
    free = np.ones(len(pool), bool)

    def reach(sites: Indices, points: Indices) -> Floats:
        return within_limits(space.table(sites, points, run), problem.tariff.limits(sites))

    while free.any():
        needs = nearest[coverage - 1, np.arange(len(sample))]
        worst = np.argpartition(needs, rank)[rank] if outliers else needs.argmax()
        point = site = int(sample[worst])
        if not space.sites_are_points or site in used:
            options = np.where(free, reach(pool, indices([point]))[:, 0], np.inf)
            if used and options.min() >= needs[worst]:
                return
            site = int(pool[options.argmin()])
        used.add(site)
        free &= pool != site
        yield point, site
        distances = reach(indices([site]), sample)[0]
        for row in nearest:
            row[:], distances = np.minimum(row, distances), np.maximum(row, distances)
        run.spend(4e4 + 4 * nearest.size + len(pool))


def first_covers(record: Record, pool: Indices) -> tuple[Indices, Indices]:
    """Offer farthest-first's centres to `record`. Returns the far points and those centres."""
    problem, run, space = record.problem, record.run, record.problem.space
    picks = farthest_first(problem, pool, run)
    chosen: list[tuple[int, int]] = []
    steps_per_ball = space.n_points * (space.steps_per_distance + 1) + 2e5
    count = max(int(FIRST_COVER_STEPS // steps_per_ball), int(np.max(problem.coverage)))
    while len(chosen) < problem.k:
        with nullcontext() if chosen else run.unstoppable():
            more = list(islice(picks, min(count, problem.k) - len(chosen)))
            if not more:
                break
            chosen += more
            record.offer(indices(chosen)[:, 1].copy())
        count *= GROWTH
    far = [point for point, _ in (*chosen, *islice(picks, problem.k))]
    return indices(far), indices(chosen)[:, 1].copy()
