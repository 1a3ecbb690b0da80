"""On small inputs, finitely many sites suffice, and the search for covers at sites settles them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.errors import InfeasibleError, NoCoverFoundError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.deepening import final_cutoff
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.discs.goals import Goal
from ballcover.search.proven import Proven
from ballcover.spaces.discs import disc_sites

# Most small inputs are settled without this search before turns are this long.
FIRST_TURN = 4e7
STEPS_PER_SITE = 2000


def search_exactly(goal: Goal, run: Run, steps: float) -> bool:
    """A turn. Each begins afresh, and is twice as long as the last."""
    if steps < FIRST_TURN:
        return True
    part = run.limited(steps)
    try:
        if goal.problem.objective == "max":
            return _lower_radius(goal, part)
        if (found := _at_sites(goal, goal.problem, goal.radius, part)) is None:
            return False
    except (Stop, NoCoverFoundError):
        return True
    goal.adopt(found[1], run)
    certificate = found[0].certificate
    if certificate.proof is not None:
        goal.best.provers.append(Proven(certificate.proof, certificate.rests_on == "memory"))
    if certificate.rests_on == "highs":
        goal.best.trust_solver(found[0].lower_bound)
    goal.best.raise_bound(found[0].lower_bound, replace(certificate, proof=None, rests_on=None))
    return part.should_stop()


def _lower_radius(goal: Goal, run: Run) -> bool:
    """Ask for k discs just below the best radius, until there are none."""
    problem, best = goal.problem, goal.best
    options = replace(problem.options, objective="count")
    counting = replace(problem, options=options, ball_cost=BallCost(0.0))
    while True:
        radius, before = final_cutoff(best), best.cost
        try:
            if (found := _at_sites(goal, counting, radius, run)) is None:
                return False
        except InfeasibleError as error:
            if error.proof is not None:
                best.provers.append(Proven(replace(error.proof, bound=radius)))
                best.raise_bound(radius)
            elif not run.checkable:
                best.trust_solver(radius)
            return False
        goal.adopt(found[1], run)
        if best.cost == before:
            return False


def _at_sites(
    goal: Goal, problem: Problem, radius: float, run: Run
) -> tuple[Outcome, FreeBalls] | None:
    with setup_clock:
        from ballcover.search.cover.search import search

    if (found := disc_sites(goal.space, radius)) is None:
        return None
    sites, reach = found
    run.spend(STEPS_PER_SITE * sites.n_sites)
    options = replace(problem.options, centers="points", sites=sites.sites, max_radius=reach)
    ball_cost = replace(problem.ball_cost, max_radius=reach)
    outcome = search(replace(problem, space=sites, options=options, ball_cost=ball_cost), run, None)
    assert outcome.balls is not None
    chosen = outcome.balls.sites
    return outcome, FreeBalls(sites.site_vectors[chosen], np.full(len(chosen), reach))
