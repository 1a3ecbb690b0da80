"""From any balls to a cover of all points, by growing them and opening more."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.problem import Problem
from ballcover.model.space import Query
from ballcover.runtime.arrays import Floats, Indices, Mask, distinct, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.spaces.labelling import reserve_labelling
from ballcover.spaces.shortfalls import Shortfalls, deepest_per_gap, shortfalls

# Missed points handled per pass, beyond those that may stay out; and candidate sites for them.
GROW_BATCH = 32
OPEN_BATCH = 2000
CANDIDATE_SITES = 3000
# Points for which all sites are searched, per pass.
SEARCH_BATCH = 100


class Repair(NamedTuple):
    """`balls` is None if no cover under the bar came of it."""

    balls: Balls | None
    cost: float
    missed: Indices  # points that the given balls missed, one per gap, worst first
    unreachable: Indices  # points that too few sites can reach


def repair(problem: Problem, balls: Balls, run: Run, bar: float = np.inf) -> Repair:
    """Extend `balls` until they miss no more points than may be left out."""
    missed, unreachable = None, indices()
    balls = with_required(problem, balls)
    batch = GROW_BATCH if len(balls.sites) else OPEN_BATCH
    while True:
        began = run.seconds
        short = shortfalls(
            problem.space,
            balls,
            run,
            deepest=problem.outliers + batch,
            coverage=problem.coverage,
            penalty=problem.penalty,
            weights=problem.weights,
        )
        if missed is None:
            worst = deepest_per_gap(short)
            missed = short.points[worst[np.argsort(-short.depth[worst], kind="stable")]]
        if short.total <= problem.outliers and short.weight <= problem.spare_weight:
            reserve_labelling(problem, run.seconds - began, run)
            return Repair(
                balls, problem.ball_cost.cost(balls) + short.penalties, missed, unreachable
            )

        balls, stranded = _grow(problem, balls, short, unreachable, run)
        if len(stranded) and len(balls.sites) < problem.k:
            balls, hopeless = _open(problem, balls, stranded[:OPEN_BATCH], run)
            unreachable, batch = np.union1d(unreachable, hopeless), OPEN_BATCH
        elif len(stranded):
            if len(balls.sites) < problem.space.n_sites:
                break
            unreachable = np.union1d(unreachable, _out_of_reach(problem, balls, stranded, run))
        if not _can_spare(problem, unreachable) or len(balls.sites) > problem.k:
            break
        if problem.ball_cost.cost(balls) >= bar:
            break
    return Repair(None, np.inf, missed, unreachable)


def with_required(problem: Problem, balls: Balls) -> Balls:
    """`balls` and the required ones, at their least radii or more. The smallest make room."""
    absent = np.setdiff1d(problem.required, balls.sites)
    if len(absent) and (excess := len(balls.sites) + len(absent) - problem.k) > 0:
        dropped = smallest(
            np.where(np.isin(balls.sites, problem.required), np.inf, balls.radii), excess
        )
        balls = Balls(np.delete(balls.sites, dropped), np.delete(balls.radii, dropped))
    sites, radii = np.r_[balls.sites, absent], np.r_[balls.radii, np.zeros(len(absent))]
    return Balls(indices(sites), np.maximum(radii, take(problem.ball_cost.min_radius, sites)))


def _can_spare(problem: Problem, points: Indices) -> bool:
    weight = take(problem.weights, points).sum()
    return len(points) <= problem.outliers and bool(weight <= problem.spare_weight)


def _grow(
    problem: Problem, balls: Balls, short: Shortfalls, unreachable: Indices, run: Run
) -> tuple[Balls, Indices]:
    """Give each missed point, but the dearest few, to the ball that takes it most cheaply.

    Also returns the points that no ball can take, if there are too many to leave out.
    """
    ball_cost, points = problem.ball_cost, np.setdiff1d(short.points, unreachable)
    if not len(balls.sites):
        return balls, points
    distances = problem.space.table(balls.sites, points, run)
    with np.errstate(invalid="ignore"):
        growth = ball_cost.costs(balls.sites, distances)
        growth -= ball_cost.costs(balls.sites, balls.radii[:, None])
    growth[np.isnan(growth)] = np.finfo(float).max  # both costs overflowed
    growth[(distances <= balls.radii[:, None]) & (take(problem.coverage, points) > 1)] = np.inf
    takers, price = growth.argmin(axis=0), growth.min(axis=0)

    order, weights = np.argsort(-price, kind="stable"), take(problem.weights, points)
    room = problem.spare_weight - take(problem.weights, unreachable).sum()
    spare = np.searchsorted(np.cumsum(weights[order]), room, side="right")
    # At least one is covered, or rounding in the sum of weights could stall the repair.
    covered = order[min(spare, problem.outliers - len(unreachable), len(order) - 1) :]
    stranded = np.isinf(price) if np.isinf(price[covered]).any() else np.zeros(len(price), bool)
    covered = covered[np.isfinite(price[covered])]
    radii = balls.radii.copy()
    # One step past rounding, for a space whose distances depend on how they are asked for.
    reach = distances[takers[covered], covered] * (1 + 1e-13 + 2 * problem.space.error)
    np.maximum.at(radii, takers[covered], reach)
    return Balls(balls.sites, np.minimum(radii, ball_cost.limits(balls.sites))), points[stranded]


def _reach(problem: Problem, sites: Indices, points: Indices, run: Run) -> tuple[Floats, Mask]:
    ball_cost = problem.ball_cost
    distances = np.maximum(
        problem.space.table(sites, points, run), take(ball_cost.min_radius, sites)[:, None]
    )
    return distances, distances <= ball_cost.limits(sites)[:, None]


def _out_of_reach(problem: Problem, balls: Balls, points: Indices, run: Run) -> Indices:
    reached = _reach(problem, balls.sites, points, run)[1].sum(axis=0)
    return points[reached < take(problem.coverage, points)]


def _open(problem: Problem, balls: Balls, points: Indices, run: Run) -> tuple[Balls, Indices]:
    """Add balls that take each point once more, and list the points for which no site is left."""
    space = problem.space
    sites = space.site_net(CANDIDATE_SITES, run)
    if len(sites) < space.n_sites and space.sites_are_points:
        sites = distinct(np.r_[sites, points])
    balls, left = _open_greedily(problem, balls, sites, points, run)
    if len(sites) == space.n_sites or not len(left):
        return balls, _out_of_reach(problem, balls, left, run)

    left, ball_cost = left[:SEARCH_BATCH], problem.ball_cost
    needs = take(problem.coverage, left)
    queries = [Query(left[[i]], np.array([2.0]), int(needs[i])) for i in range(len(left))]
    found = space.price(
        queries, BallCost(0.0, 0.0, ball_cost.max_radius, ball_cost.min_radius), run
    )
    sites = np.unique(np.concatenate([offers.sites for offers in found]))
    hopeless = np.array([len(offers.sites) for offers in found]) < needs
    return _open_greedily(problem, balls, sites, left[~hopeless], run)[0], left[hopeless]


def _open_greedily(
    problem: Problem, balls: Balls, sites: Indices, points: Indices, run: Run
) -> tuple[Balls, Indices]:
    """Greedy set cover of `points` by unused `sites`. Also returns the points left over."""
    sites = np.setdiff1d(sites, balls.sites)
    distances, reaches = _reach(problem, sites, points, run)
    gains, waiting = reaches.sum(axis=1), np.ones(len(points), bool)
    opened, radii = [], []
    while gains.any():
        run.check()
        site = int(gains.argmax())
        taken = reaches[site] & waiting
        opened.append(sites[site])
        radii.append(distances[site, taken].max())
        waiting &= ~taken
        gains -= reaches[:, taken].sum(axis=1)
    return Balls(indices(np.r_[balls.sites, opened]), np.r_[balls.radii, radii]), points[waiting]
