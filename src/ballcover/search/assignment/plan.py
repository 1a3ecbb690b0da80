"""A cover together with the assignment of its points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, all_whole, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import WEIGHT_SLACK
from ballcover.spaces.neighbours import sites_near


class Plan(NamedTuple):
    """`radii` has an entry per site, which is -1 where there is no ball.

    `holders` has a row per point: the site that it is assigned to, then the other sites that its
    coverage asks for, then -1. The row of a point that is left out is all -1. Every ball holds the
    points that name it.
    """

    radii: Floats
    holders: Indices

    @property
    def labels(self) -> Indices:
        return self.holders[:, 0]

    @property
    def balls(self) -> Balls:
        sites = np.flatnonzero(self.radii >= 0)
        return Balls(sites, self.radii[sites])

    def copy(self) -> Plan:
        return Plan(self.radii.copy(), self.holders.copy())


def empty_plan(problem: Problem) -> Plan:
    space = problem.space
    width = min(int(np.max(problem.coverage)), problem.k)
    return Plan(np.full(space.n_sites, -1.0), np.full((space.n_points, width), -1))


def with_leeway(problem: Problem, plan: Plan) -> Plan:
    """From exact distances. Its balls then hold their points by those of a rough space too."""
    radii = plan.radii * (1 + 2 * problem.space.error * (plan.radii > 0))
    return plan._replace(radii=np.minimum(radii, problem.ball_cost.limits(np.arange(len(radii)))))


def demands(problem: Problem) -> Floats:
    return take(problem.weights, np.arange(problem.space.n_points))


def usable_rooms(problem: Problem) -> Floats:
    """Per site. A load is a multiple of any number that divides every weight."""
    rooms = take(problem.capacity, np.arange(problem.space.n_sites)) * (1 + WEIGHT_SLACK)
    if problem.is_pooled:
        return rooms
    if all_whole(weights := demands(problem)):
        return np.floor(rooms)
    if weights.min() == weights.max():
        return np.floor(rooms / weights[0]) * weights[0] * (1 + WEIGHT_SLACK)
    return rooms


def too_heavy(problem: Problem) -> Mask:
    """Per point, whether no ball can take it."""
    return demands(problem) > np.max(problem.capacity) * (1 + WEIGHT_SLACK)


def free_sites_near(problem: Problem, plan: Plan, points: Indices, count: int, run: Run) -> Indices:
    """Sites without a ball: `count` or more that are near the `points`, or else all."""
    near = sites_near(problem.space, points, 2 * count, run)
    free = near[plan.radii[near] < 0]
    return free if len(free) >= count else np.flatnonzero(plan.radii < 0)


def required_first(problem: Problem, plan: Plan) -> Indices:
    """The required sites, and then those of the plan's other balls."""
    return np.r_[problem.required, np.setdiff1d(plan.balls.sites, problem.required)]


def faulty_sites(problem: Problem, plan: Plan) -> Mask:
    """Per site, whether its ball is too heavy, is short of points, or is required and absent."""
    kept, n_sites = plan.labels >= 0, len(plan.radii)
    loads = np.bincount(plan.labels[kept], demands(problem)[kept], n_sites)
    sizes = np.bincount(plan.labels[kept], minlength=n_sites)
    faulty = (loads > problem.capacity * (1 + WEIGHT_SLACK)) | (sizes < problem.min_size)
    faulty &= plan.radii >= 0
    faulty[problem.required] |= plan.radii[problem.required] < 0
    return faulty


def cost_of(problem: Problem, plan: Plan) -> float:
    """The cost, or infinity if the plan breaks a rule."""
    balls, left_out = plan.balls, indices(np.flatnonzero(plan.labels < 0))
    held = np.count_nonzero(plan.holders >= 0, axis=1)
    if (
        len(balls.sites) > problem.k
        or len(left_out) > problem.outliers
        or take(problem.weights, left_out).sum() > problem.spare_weight
        or np.any((plan.labels >= 0) & (held < problem.coverage))
        or np.any(balls.radii > problem.ball_cost.limits(balls.sites))
        or faulty_sites(problem, plan).any()
    ):
        return math.inf
    if problem.objective == "max":
        return float(balls.radii.max(initial=0.0))
    return problem.ball_cost.cost(balls) + float(take(problem.penalty, left_out).sum())
