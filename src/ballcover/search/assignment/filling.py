"""From a cover that ignores `min_size` to a plan: a short ball takes points in, or is given up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.starts import with_backups
from ballcover.spaces.pairs import pairs_within

# A ball looks for points up to this many times as far as it reaches, in each pass.
FARTHEST = (1.6, 4.0, 16.0)
MOST_PAIRS, STEPS_PER_BALL = 2e7, 2e5


class _Move(NamedTuple):
    """The ball at `site` takes the `points`, and has the `radius` then."""

    cost: float
    site: int
    points: Indices
    radius: float


def filled(problem: Problem, cover: Plan, run: Run) -> Plan:
    """A ball stays short only where it can be neither filled nor given up."""
    plan = cover
    for farthest in FARTHEST:
        if _is_short(problem, plan).any():
            plan = _exchanged(problem, plan, farthest, run)
    return pruned(problem, plan, run)


def pruned(problem: Problem, plan: Plan, run: Run) -> Plan:
    """Without its short balls and their points, if any number may be left out."""
    while problem.may_leave_all_out:
        is_short = _is_short(problem, plan)
        is_short[problem.required] = False
        if not is_short.any():
            break
        plan = plan.copy()
        plan.radii[is_short], plan.holders[is_short[plan.labels]] = -1.0, -1
        plan.holders[:, 1:] = -1
        plan = with_backups(problem, plan, run)
    return plan


def _is_short(problem: Problem, plan: Plan) -> Mask:
    return (plan.radii >= 0) & (_sizes(plan) < problem.min_size)


def _sizes(plan: Plan) -> Indices:
    return np.bincount(plan.labels + 1, minlength=len(plan.radii) + 1)[1:]


def _exchanged(problem: Problem, cover: Plan, farthest: float, run: Run) -> Plan:
    """The emptiest ball goes first, by the cheaper way."""
    plan, sizes = cover.copy(), _sizes(cover)
    spare = sizes - take(problem.min_size, np.arange(len(sizes)))
    short = np.flatnonzero(_is_short(problem, plan))
    short = short[np.argsort(sizes[short], kind="stable")]
    reach = np.minimum(farthest * plan.radii.clip(max=1e300), problem.ball_cost.max_radius)
    if (pairs := pairs_within(problem.space, reach, run, short, most=MOST_PAIRS)) is None:
        return cover
    for at, site in enumerate(short.tolist()):
        if spare[site] >= 0:
            continue
        run.check()
        own = slice(pairs.starts[at], pairs.starts[at + 1])
        near = indices(pairs.points[own]), pairs.distances[own]
        moves = _taking_in(problem, plan, site, *near, spare), _giving_up(problem, plan, site, run)
        fitting = (move for move in moves if move.cost < np.inf and _fits(problem, plan, move))
        if move := min(fitting, key=lambda move: move.cost, default=None):
            donors = plan.labels[move.points]
            np.subtract.at(spare, donors[donors >= 0], 1)
            spare[move.site] += len(move.points)
            plan.radii[site] = -1.0
            plan.labels[move.points], plan.radii[move.site] = move.site, move.radius
        run.spend(STEPS_PER_BALL + 2 * len(plan.labels) + 100 * (own.stop - own.start))
    plan.holders[:, 1:] = -1
    return with_backups(problem, plan, run)


def _fits(problem: Problem, plan: Plan, move: _Move) -> bool:
    if not problem.has_capacity:
        return True
    points = np.r_[np.flatnonzero(plan.labels == move.site), move.points]
    return bool(take(problem.weights, points).sum() <= take(problem.capacity, indices([move.site])))


def _taking_in(
    problem: Problem, plan: Plan, site: int, points: Indices, away: Floats, spare: Floats
) -> _Move:
    """The nearest of the `points` that are left out, or that their balls can `spare`."""
    order = np.argsort(away, kind="stable")
    donors = plan.labels[points[order]]
    by_donor = np.argsort(donors, kind="stable")
    ranks = np.empty_like(by_donor)
    ranks[by_donor] = np.arange(len(donors)) - np.searchsorted(donors[by_donor], donors[by_donor])
    is_free = np.where(donors < 0, not problem.has_backups, ranks < spare[donors])
    taken = order[is_free][: int(-spare[site])]
    if len(taken) < -spare[site]:
        return _Move(np.inf, site, indices(), 0.0)
    radius = max(float(away[taken[-1]]), plan.radii[site])
    cost = _growth(problem, plan, indices([site]), np.array([radius]))[0]
    return _Move(float(cost), site, points[taken], radius)


def _giving_up(problem: Problem, plan: Plan, site: int, run: Run) -> _Move:
    """All its points go to the one ball that grows least."""
    others, points = np.setdiff1d(plan.balls.sites, site), np.flatnonzero(plan.labels == site)
    if site in problem.required or problem.has_backups or not len(others):
        return _Move(np.inf, site, indices(), 0.0)
    radii = problem.space.table(others, points, run).max(axis=1, initial=0.0)
    radii = np.maximum(radii, plan.radii[others])
    best = (costs := _growth(problem, plan, others, radii)).argmin()
    saved = problem.ball_cost.costs(indices([site]), plan.radii[[site], None])[0, 0]
    cost = costs[best] if problem.objective == "max" else costs[best] - saved
    return _Move(float(cost), int(others[best]), points, float(radii[best]))


def _growth(problem: Problem, plan: Plan, sites: Indices, radii: Floats) -> Floats:
    """What it costs the balls at `sites` to grow to these `radii`; under `max`, to have them."""
    before, after = problem.ball_cost.costs(sites, np.c_[plan.radii[sites], radii]).T
    return after if problem.objective == "max" else after - before
