"""Ever finer nets give covers and bounds, and then the search of the points themselves takes over.

A bound needs weight on more points than may be left out. Where those are very many, one weight per
leader is all that can be found in time, or be sent to the workers.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.incumbent import Incumbent
from ballcover.search.nets.net import Net, shift_of, spread_out
from ballcover.spaces.labelling import reserve_labelling, tally

Search = Callable[[Problem, Run, Outcome | None], Outcome]

FIRST_LEADERS, MOST_LEADERS, GROWTH = 6000, 96_000, 4
POINTS_PER_LEADER, LEADERS_PER_BALL = 3, 100
# The work for a search of a net, per leader, if the radii are fixed and if they are not.
FIXED_STEPS, FREE_STEPS = 3e4, 2e5
# A net is too coarse if balls must grow by more than this share of their largest radius.
MOST_GROWTH = 0.5
# Balls that serve too little grow by this share, and then by twice as much each time.
FIRST_GROWTH = 0.002
COVER_TRIES = 3


def search(
    engine: Search, rest: Search, problem: Problem, run: Run, start: Outcome | None = None
) -> Outcome:
    """`engine` is the search for this objective, and `rest` the one for all the points."""
    incumbent = Incumbent[Balls](run, whole_costs=problem.has_whole_costs)
    with suppress(Stop), incumbent.searching(), suppress(InfeasibleError):  # a net lacks sites
        _search_nets(engine, problem, incumbent)
    best = Outcome(incumbent.bound, incumbent.evidence(), incumbent.cover)
    if incumbent.cover is None:
        return _with_bound(rest(problem, run, start), best)
    if incumbent.is_settled or run.should_stop():
        return best
    with suppress(Stop):
        found = rest(problem, run, best)
        assert found.balls is not None
        with run.unstoppable():
            is_better = _cost(problem, found.balls, run) <= incumbent.cost
        return _with_bound(found if is_better else replace(found, balls=best.balls), best)
    return best


def _with_bound(outcome: Outcome, other: Outcome) -> Outcome:
    if outcome.lower_bound >= other.lower_bound:
        return outcome
    return replace(outcome, lower_bound=other.lower_bound, certificate=other.certificate)


def _search_nets(engine: Search, problem: Problem, incumbent: Incumbent[Balls]) -> None:
    run, size, is_fixed = incumbent.run, FIRST_LEADERS, problem.objective in ("count", "uncovered")
    caps = problem.ball_cost.max_radius
    while size <= min(MOST_LEADERS, problem.space.n_points / POINTS_PER_LEADER):
        count, size = size, GROWTH * size
        if problem.objective != "count" and count < LEADERS_PER_BALL * problem.k:
            continue
        leaders, slack = spread_out(problem.space, count, run)
        if shift_of(problem, slack) > MOST_GROWTH * np.max(caps):
            continue
        net = Net(problem, leaders, slack, run)
        steps = count * (FIXED_STEPS if is_fixed else FREE_STEPS)
        is_capped = bool(np.any(caps < np.inf))
        if is_capped and incumbent.cover is None:
            _find_cover(engine, problem, net, steps / 2, incumbent)
            is_capped = False
        if found := _solved(engine, net.relaxed, steps, run):
            certificate = net.certified(found.certificate)
            incumbent.raise_bound(certificate.bound, certificate)
            if found.balls is not None and np.all(caps == np.inf):
                _offer(problem, net.in_whole(found.balls), incumbent)
        if is_capped:
            _find_cover(engine, problem, net, steps / 2, incumbent)


def _solved(engine: Search, problem: Problem, steps: float, run: Run) -> Outcome | None:
    run.check()
    part = run.limited(steps)
    part.gap = max(run.gap / 2, 0.005)
    with suppress(Stop):
        return engine(problem, part, None)
    return None


def _find_cover(
    engine: Search, whole: Problem, net: Net, steps: float, incumbent: Incumbent[Balls]
) -> None:
    """Leaders only approximate the points, so after a failure the next try has less to spare."""
    problem = net.problem
    for tries in range(COVER_TRIES):
        problem = replace(problem, spare_weight=problem.spare_weight * (1 - 0.02 * 3**tries))
        found = _solved(engine, problem, steps, incumbent.run)
        if not found or not found.balls or _offer(whole, net.in_whole(found.balls), incumbent):
            return


def _offer(problem: Problem, balls: Balls, incumbent: Incumbent[Balls]) -> bool:
    """Whether `balls` are a cover, once grown as far as they must and may."""
    growth, limits = FIRST_GROWTH, problem.ball_cost.limits(balls.sites)
    with incumbent.run.unstoppable():
        while (cost := _cost(problem, balls, incumbent.run)) == np.inf:
            radii = np.minimum(balls.radii * (1 + growth), limits)
            if growth > 1 or np.array_equal(radii, balls.radii):
                return False
            balls, growth = Balls(balls.sites, radii), 2 * growth
    incumbent.accept(balls, cost)
    return True


def _cost(problem: Problem, balls: Balls, run: Run) -> float:
    """Infinite unless `balls` are a cover."""
    began = run.seconds
    counted = tally(problem, balls, run)
    reserve_labelling(problem, run.seconds - began, run)
    if counted.weight > problem.spare_weight or counted.left_out > problem.outliers:
        return np.inf
    if problem.objective == "max":
        return float(balls.radii.max(initial=0.0))
    return problem.ball_cost.cost(balls) + counted.penalties
