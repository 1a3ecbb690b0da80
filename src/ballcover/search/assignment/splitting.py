"""From a cover that ignores capacities to a plan: the balls that are too full are split."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.assignment.starts import ROOM, halve_into, with_backups


def split(problem: Problem, cover: Plan, run: Run) -> Plan:
    """The balls that fit stay, and the points of the others are grouped afresh.

    The plan may still break a rule, such as k.
    """
    if not problem.has_capacity:
        return cover
    plan, capacity = cover.copy(), float(np.median(problem.capacity))
    plan.holders[:, 1:] = -1
    is_pooled, count = _pooled(problem, _loads(problem, plan), plan, capacity)
    points = np.flatnonzero(np.append(is_pooled, False)[plan.labels])
    if not len(points):
        return cover
    plan.radii[is_pooled], plan.labels[points] = -1.0, -1
    halve_into(problem, plan, points, count, run)
    plan = trimmed(problem, plan, run)
    if problem.objective == "uncovered":
        _keep_heaviest(problem, plan)
    else:
        _place(problem, plan, points[plan.labels[points] < 0], run)
    return with_backups(problem, plan, run)


def trimmed(problem: Problem, plan: Plan, run: Run) -> Plan:
    """Without the farthest points of each ball that is too full."""
    plan = plan.copy()
    plan.holders[:, 1:] = -1
    for site in np.flatnonzero(_loads(problem, plan) > problem.capacity).tolist():
        members = np.flatnonzero(plan.labels == site)
        plan.labels[members] = -1
        _fill(problem, plan, site, members, run)
    return plan


def overflow(problem: Problem, cover: Plan) -> float:
    """The share of the demand that is past the capacities."""
    loads = _loads(problem, cover)
    return float((loads - problem.capacity).clip(0).sum() / (loads.sum() or 1.0))


def _loads(problem: Problem, plan: Plan) -> Floats:
    return np.bincount(plan.labels + 1, demands(problem), len(plan.radii) + 1)[1:].astype(float)


def _pooled(problem: Problem, loads: Floats, plan: Plan, capacity: float) -> tuple[Mask, int]:
    """By site, whether its ball is given up; and how many take their place.

    Where k is short, the next fullest are given up too, since that frees what room they have.
    """
    sites = plan.balls.sites
    is_over = loads[sites] > take(problem.capacity, sites)
    sites = sites[np.lexsort((-loads[sites], ~is_over))]
    needed = np.ceil(ROOM * np.cumsum(np.r_[0.0, loads[sites]]) / max(capacity, 1e-300))
    count, spare = int(is_over.sum()), problem.k - len(sites) + np.arange(len(sites) + 1)
    uses_all = problem.options.k is not None and problem.objective not in ("count", "uncovered")
    if uses_all:
        count += int(np.append(needed[count:-1] <= spare[count:-1], True).argmax())
    is_pooled = np.isin(np.arange(len(loads)), sites[:count])
    return is_pooled, max(int(spare[count] if uses_all else min(needed[count], len(loads))), 1)


def _fill(problem: Problem, plan: Plan, site: int, points: Indices, run: Run) -> None:
    """Give an empty ball the nearest of `points` that it reaches and has room for."""
    sites, ball_cost = indices([site]), problem.ball_cost
    away = problem.space.table(sites, points, run)[0]
    order = smallest(away, int(np.count_nonzero(away <= ball_cost.limits(sites))))
    order = order[np.cumsum(take(problem.weights, points[order])) <= take(problem.capacity, sites)]
    plan.labels[points[order]] = site
    plan.radii[site] = away[order].max(initial=take(ball_cost.min_radius, sites)[0])
    run.spend(5e4)


def _keep_heaviest(problem: Problem, plan: Plan) -> None:
    loads = np.where(plan.radii < 0, -1.0, _loads(problem, plan))
    loads[problem.required] = math.inf
    plan.radii[np.argsort(-loads, kind="stable")[problem.k :]] = -1.0
    plan.labels[plan.radii[plan.labels] < 0] = -1


def _place(problem: Problem, plan: Plan, strays: Indices, run: Run) -> None:
    """Each goes to the nearest ball in reach that has room, or opens one for its neighbours."""
    space, ball_cost = problem.space, problem.ball_cost
    room, sites = problem.capacity - _loads(problem, plan), plan.balls.sites
    for point in strays:
        if plan.labels[point] >= 0:
            continue
        run.check()
        run.spend(5e4)
        points, weight = indices([point]), take(problem.weights, indices([point]))[0]
        roomy = sites[room[sites] >= weight]
        away = space.table(roomy, points, run)[:, 0]
        if len(near := np.flatnonzero(away <= ball_cost.limits(roomy))):
            site, reach = roomy[near[away[near].argmin()]], away[near].min()
            plan.labels[point], plan.radii[site] = site, max(plan.radii[site], reach)
            room[site] -= weight
        elif len(sites) < problem.k and (site := _free_site(problem, plan, points, run)) >= 0:
            waiting = strays[plan.labels[strays] < 0]
            _fill(problem, plan, site, waiting, run)
            room[site] -= take(problem.weights, waiting[plan.labels[waiting] >= 0]).sum()
            sites = np.append(sites, site)


def _free_site(problem: Problem, plan: Plan, point: Indices, run: Run) -> int:
    """The nearest that has no ball and could serve the point, or -1."""
    is_own = problem.space.sites_are_points and plan.radii[point[0]] < 0
    sites = point if is_own else np.flatnonzero(plan.radii < 0)
    away = problem.space.table(sites, point, run)
    away[problem.ball_cost.costs(sites, away) == np.inf] = np.inf
    away[take(problem.capacity, sites) < take(problem.weights, point)] = np.inf
    return int(sites[away.argmin()]) if away.min(initial=np.inf) < np.inf else -1
