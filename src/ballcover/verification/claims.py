"""The result's headline numbers: cost, lower bound, gap, status and factor."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.names import METHODS
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.arrays import take
from ballcover.runtime.tolerances import OPTIMAL_GAP, RECOMPUTE
from ballcover.verification.report import Notes, at_most, require, require_equal

STOP_REASONS = ("optimal", "gap", "time_limit", "work_limit", "interrupted", "finished")


def check_cost(problem: Problem, result: Result, penalties: float, notes: Notes) -> float:
    """The cost, from radii or diameters that have been checked."""
    extents = result.diameters if result.radii is None else result.radii
    assert extents is not None
    if problem.objective == "max":
        reach = float(extents.max(initial=0.0))
    else:
        with np.errstate(over="ignore"):
            reach = float(problem.ball_cost.rate * np.sum(extents**problem.ball_cost.exponent))
    sites = result.center_indices
    opening = 0.0 if sites is None else float(take(problem.ball_cost.opening, sites).sum())
    cost = reach + opening + penalties
    require_equal("the cost", result.cost, cost)
    require_equal("reach_cost", result.reach_cost, reach)
    require_equal("opening_cost", result.opening_cost, opening)
    require_equal("penalty_cost", result.penalty_cost, penalties)
    notes.checked.append("the cost, and its split into reach, opening and penalties")
    return cost


def check_bound_claims(result: Result, notes: Notes) -> None:
    """Check what follows from the lower bound."""
    cost, bound = result.cost, result.lower_bound
    require(0 <= bound <= cost, f"lower_bound {bound:.12g} is not from 0 to the cost {cost:.12g}.")
    require(
        at_most(result.certificate.bound, bound),
        f"lower_bound {bound:.12g} is below its certificate's {result.certificate.bound:.12g}.",
    )
    _check_status(result)
    if result.factor is not None:
        require(
            result.factor >= 1 and at_most(cost, result.factor * bound),
            f"the cost is not within the stated factor {result.factor:g} of lower_bound.",
        )
    claims = "gap and status" if result.factor is None else "gap, status and factor"
    notes.checked.append(f"the {claims} follow from the cost and lower_bound")


def is_optimal(cost: float, proven: float) -> bool:
    return _gap(cost, proven) <= OPTIMAL_GAP + 2 * RECOMPUTE


def _gap(cost: float, bound: float) -> float:
    return (cost - bound) / cost if cost else 0.0


def _check_status(result: Result) -> None:
    gap = _gap(result.cost, result.lower_bound)
    require(
        math.isclose(result.gap, gap, rel_tol=0, abs_tol=RECOMPUTE),
        f"the gap is stated as {result.gap:.6g}, but the cost and lower_bound give {gap:.6g}.",
    )
    status = "optimal" if gap <= OPTIMAL_GAP else "feasible"
    require(
        result.status == status,
        f"the status is {result.status!r:.40}, but a gap of {gap:.6g} means {status!r}.",
    )
    require(
        result.stop_reason in STOP_REASONS[0 if status == "optimal" else 1 :],
        f"stop_reason {result.stop_reason!r:.40} is not possible with status {status!r}.",
    )
    require(result.method in METHODS, f"method {result.method!r:.40} is unknown.")
