"""A first plan under `coverage`: teams of balls that all hold the same points, and share them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands, empty_plan, free_sites_near, too_heavy
from ballcover.search.assignment.starts import CENTERS_TRIED, with_backups

# Unequal weights cannot be shared out evenly, so a team is filled only this far.
FULLEST = 0.95
# Distances count up to so many times the radius of a team's first ball. Longer ones may seem more.
FARTHEST = 3


def for_teams(problem: Problem) -> Problem | None:
    """The problem in which a ball stands for a team; None if there are too few balls or sites."""
    size, weights = int(np.max(problem.coverage)), demands(problem)
    k = min(problem.k, problem.space.n_sites) // size
    if k < max(len(problem.required), 1):
        return None
    capacity = problem.capacity * size * (FULLEST if weights.min() < weights.max() else 1.0)
    penalty, min_size = problem.penalty / size, problem.min_size * size
    return replace(
        problem, k=k, coverage=1.0, capacity=capacity, min_size=min_size, penalty=penalty
    )


def from_teams(problem: Problem, teams: Plan, run: Run) -> Plan:
    """Each ball of `teams` is joined by the best of the sites near it. Rules may be broken."""
    plan, size, weights = empty_plan(problem), int(np.max(problem.coverage)), demands(problem)
    plan.radii[:] = teams.radii
    order = np.lexsort((-weights, teams.labels))
    starts = np.searchsorted(teams.labels[order], teams.balls.sites)
    is_light = ~too_heavy(problem)
    for site, points in zip(teams.balls.sites, np.split(order, starts)[1:], strict=True):
        run.check()
        if len(points := points[is_light[points]]):
            members = np.r_[site, _join(problem, plan, site, points, size - 1, run)]
            turns = np.r_[members, members[::-1]]  # there and back, which evens out the loads
            plan.labels[points] = turns[np.arange(len(points)) % len(turns)]
    return with_backups(problem, plan, run)


def _join(
    problem: Problem, plan: Plan, site: int, points: Indices, count: int, run: Run
) -> Indices:
    """Open so many more balls that hold `points`, near the one at `site`."""
    space, ball_cost = problem.space.up_to(FARTHEST * plan.radii[site]), problem.ball_cost
    middle = points[space.table(indices([site]), points, run).argmin(axis=1)]
    pool = points[plan.radii[points] < 0] if space.sites_are_points else points[:0]
    if len(pool) < CENTERS_TRIED:
        pool = free_sites_near(problem, plan, middle, CENTERS_TRIED + count, run)
    pool = pool[smallest(space.table(pool, middle, run)[:, 0], CENTERS_TRIED + count)]
    radii = np.maximum(space.table(pool, points, run).max(axis=1), take(ball_cost.min_radius, pool))
    costs = ball_cost.costs(pool, radii[:, None])[:, 0]
    best = smallest(costs, min(count, int(np.count_nonzero(costs < np.inf))))
    plan.radii[pool[best]] = radii[best]
    return pool[best]
