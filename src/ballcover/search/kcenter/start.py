"""Quick first covers, by farthest-first on a sample."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.kcenter.record import Record
from ballcover.search.kcenter.survey import within_limits

SAMPLE_POINTS = 2000
SAMPLE_POINTS_PER_BALL = 16
MAX_SAMPLE_POINTS = 100_000
# Work on the first cover, which no limit cuts short. Later ones have more and more balls.
FIRST_COVER_STEPS = 1e8
GROWTH = 4


class Pick(NamedTuple):
    """A far point, the radius that it needed until now, and the site that is opened for it."""

    point: int
    need: float
    site: int


def _sample_size(problem: Problem) -> int:
    return min(SAMPLE_POINTS + SAMPLE_POINTS_PER_BALL * problem.k, MAX_SAMPLE_POINTS)


def sample_of(problem: Problem, run: Run) -> tuple[Indices, int]:
    """Points that stand for all, and their share of the outliers."""
    space = problem.space
    count = _sample_size(problem)
    if not problem.outliers:
        return space.net(count, run), 0
    sample = random_subset(space.n_points, count, run)  # `net` favours the stray points
    return sample, problem.outliers * len(sample) // space.n_points


def farthest_first(problem: Problem, pool: Indices, run: Run) -> Iterator[Pick]:
    """Again and again, the worst-served point that is no outlier, and a new site near it."""
    space = problem.space
    sample, outliers = sample_of(problem, run)
    coverage = indices(np.minimum(take(problem.coverage, sample), problem.k + 1))
    nearest = np.full((coverage.max(), len(sample)), np.inf)  # per point, in rising order
    rank = max(len(sample) - outliers - 1, 0)
    used: set[int] = set()
    free = np.ones(len(pool), bool)

    def reach(sites: Indices, points: Indices) -> Floats:
        return within_limits(space.table(sites, points, run), problem.ball_cost.limits(sites))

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
        yield Pick(point, float(needs[worst]), site)
        distances = reach(indices([site]), sample)[0]
        for row in nearest:
            row[:], distances = np.minimum(row, distances), np.maximum(row, distances)
        run.spend(4e4 + 4 * nearest.size + len(pool))


def _bound_by_packing(record: Record, picks: list[Pick]) -> None:
    """Two of k + 1 points share a ball, whose radius is at least half their distance.

    It takes no pass over the sites, so a large input has a bound however short the time. Only
    without options is the last pick's need the least distance between the picks.
    """
    problem, space = record.problem, record.problem.space
    if len(picks) <= problem.k or space.n_points <= SAMPLE_POINTS or problem.options.planning():
        return
    bound = picks[problem.k].need / 2 * (1 - RECOMPUTE)
    if space.is_metric and bound < np.inf:
        points = indices([pick.point for pick in picks[: problem.k + 1]])
        record.certify(bound, points, np.ones(len(points)))
        record.raise_bound(bound)


def first_covers(record: Record, pool: Indices) -> tuple[Indices, Indices]:
    """Offer farthest-first's centres to `record`. Returns the far points and those centres."""
    problem, run, space = record.problem, record.run, record.problem.space
    stream = farthest_first(problem, pool, run)
    picks: list[Pick] = []

    def first_sites(count: int) -> Indices:
        picks.extend(islice(stream, max(count - len(picks), 0)))
        return indices([pick.site for pick in picks[:count]])

    steps_per_ball = space.n_points * (space.steps_per_distance + 1) + 2e5
    count = max(int(FIRST_COVER_STEPS // steps_per_ball), int(np.max(problem.coverage)))
    with run.unstoppable():
        record.offer(first_sites(min(count, problem.k)))
    # Picking this many times further ahead takes no longer than a survey of all the points.
    ahead = max(1, space.n_points // _sample_size(problem))
    while count < problem.k and count <= len(picks):
        count *= GROWTH
        first_sites(min(count * ahead, problem.k + 1))
        _bound_by_packing(record, picks)
        record.offer(first_sites(min(count, problem.k)))
    first_sites(2 * problem.k)
    _bound_by_packing(record, picks)
    return indices([pick.point for pick in picks]), first_sites(problem.k)
