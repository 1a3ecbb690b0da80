"""Balls to start from, chosen on a sample. They need not cover: `repair` sees to that."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.spaces.far_apart import nearby_traversal
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.neighbours import at_nearest_sites

CENTRAL_STEPS, FAR_NODES = 3e7, 6
FARTHEST_FIRST_STEPS = 4e8
LARGEST_SAMPLE = 20_000
# With so many, work on a table that takes time for every ball is too slow to start with.
VERY_MANY_BALLS = 1000


def central_balls(problem: Problem, run: Run) -> Balls:
    """As few balls as the coverage needs, near the middle. For radii, that is hard to beat."""
    space, ball_cost = problem.space, problem.ball_cost
    count = min(int(np.max(problem.coverage)), problem.k)
    size = int(min(300, np.sqrt(CENTRAL_STEPS / space.steps_per_distance)))
    if isinstance(space, GraphSpace):  # a search from a far node measures all the sites at once
        sites, points = np.arange(space.n_sites), space.net(FAR_NODES, run)
    else:
        sites = random_subset(space.n_sites, max(size, count), run)
        points = random_subset(space.n_points, max(size, 2), run)
    reach = space.table(sites, points, run).max(axis=1)
    floors = take(ball_cost.min_radius, sites)
    usable = np.flatnonzero(floors <= ball_cost.limits(sites))
    chosen = usable[smallest(ball_cost.costs(sites, reach[:, None])[usable, 0], count)]
    return Balls(sites[chosen], floors[chosen])


def spread_balls(problem: Problem, run: Run) -> Balls:
    """By farthest-first: on a sample, or on a graph or with very many balls, on all the points."""
    space, has_opening = problem.space, np.any(problem.ball_cost.opening)
    if space.sites_are_points and problem.k >= space.n_points and not has_opening:
        every = np.arange(space.n_points)
        return at_least_floor(problem.ball_cost, every, np.zeros(len(every)))
    count = problem.k - len(problem.required)
    is_near = space.steps_per_source or count >= VERY_MANY_BALLS
    can_place = space.sites_are_points or isinstance(space, GraphSpace)
    if not (is_near and can_place and space.in_memory) or has_opening or count < 1:
        return _from_sample(problem, run)
    traversal = nearby_traversal(space.among_points, count, run)
    reached = np.where(np.isfinite(traversal.nearest), traversal.nearest, 0.0)
    balls = at_nearest_sites(space, traversal._replace(nearest=reached).balls())
    return at_least_floor(problem.ball_cost, *balls)


def _from_sample(problem: Problem, run: Run) -> Balls:
    """Farthest-first centres, each reaching the sample points that are nearest to it.

    With opening costs, they stop where opening has come to cost as much as reach.
    """
    space, ball_cost = problem.space, problem.ball_cost
    size = min(LARGEST_SAMPLE, 500 + 20 * problem.k, int(1e7 / space.steps_per_distance))
    points = random_subset(space.n_points, size, run)
    pool = points if space.sites_are_points else random_subset(space.n_sites, size, run)
    free = take(ball_cost.min_radius, pool) <= ball_cost.limits(pool)
    steps = 2 * (size * (space.steps_per_distance + 3) + space.steps_per_source) + 5e4
    nearest, owners = np.full(len(points), np.inf), np.zeros(len(points), int)
    sites: list[int] = []
    opened = 0.0
    while (
        len(sites) < min(problem.k, FARTHEST_FIRST_STEPS / steps) and free.any() and nearest.any()
    ):
        run.check()
        away = space.table(pool, points[[nearest.argmax()]], run)[:, 0]
        choice = np.flatnonzero(free)[away[free].argmin()]
        distances = space.table(pool[[choice]], points, run)[0]
        owners[distances < nearest] = len(sites)
        nearest, free[choice] = np.minimum(nearest, distances), False
        sites.append(pool[choice])
        opened += float(take(ball_cost.opening, pool[[choice]])[0])
        with np.errstate(over="ignore"):
            if opened > len(sites) * nearest.max() ** ball_cost.exponent:
                break
    radii = np.zeros(len(sites))
    if sites:
        np.maximum.at(radii, owners, np.where(np.isfinite(nearest), nearest, 0.0))
    return at_least_floor(ball_cost, indices(sites), radii)


def at_least_floor(ball_cost: BallCost, sites: Indices, radii: Floats) -> Balls:
    radii = np.maximum(radii, take(ball_cost.min_radius, sites))
    limits = ball_cost.limits(sites)
    usable = take(ball_cost.min_radius, sites) <= limits
    return Balls(sites[usable], np.minimum(radii, limits)[usable])
