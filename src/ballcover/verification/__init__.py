"""Check a result against its input, trusting nothing in it.

This package is plain NumPy. It shares the input checks and the distances with the methods, and
nothing else, so that a fault in their pricing or labelling cannot vouch for itself.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

from ballcover.inputs.problem import build_problem, problem_on
from ballcover.inputs.values import one_of
from ballcover.model.errors import InputError, VerificationError
from ballcover.model.names import CENTERS, OBJECTIVES
from ballcover.model.options import Metric, Options
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.run import Run, Stop
from ballcover.verification.certificate import proven_bound
from ballcover.verification.claims import check_bound_claims, check_cost
from ballcover.verification.clusters import check_clusters
from ballcover.verification.cover import check_cover
from ballcover.verification.diameters import check_diameters
from ballcover.verification.report import Notes, Report, counted, require

__all__ = ["Report", "verify"]


def verify(
    X: Any, result: Result | dict[str, Any], *, sites: Any = None, metric: Metric | None = None
) -> Report:
    """Recompute the cover, the cost and the certificate's bound of `result` from `X`.

    Args:
        X: The input that was solved.
        result: A `Result`, or its `to_dict()`.
        sites: The table of distances to sites, if `result` is a dict and `X` is not that table.
        metric: The function that was the metric, if `result` is a dict.

    Returns:
        What was checked, and what could not be.

    Raises:
        VerificationError: Something in the result is wrong, or it belongs to another input.
    """
    claimed = _well_formed(result)
    options = result.options if isinstance(result, Result) else claimed.options
    if sites is not None:
        options = replace(options, sites=sites)
    if metric is not None:
        options = replace(options, metric=metric)
    if options.metric == "callable":
        raise InputError("this result's metric was a function; pass it to verify as metric=.")
    problem = _problem(X, options, claimed)
    with closing(problem.space), Run() as run:
        try:
            return _check(problem, claimed, run)
        except Stop:  # the run has no limits, so this is Ctrl-C
            raise KeyboardInterrupt from None


def _well_formed(result: Any) -> Result:
    """A copy in which every field has its proper type, and every number is finite."""
    try:
        return Result.from_dict(result.to_dict() if isinstance(result, Result) else result)
    except InputError as error:
        raise VerificationError(str(error)) from None


def _problem(X: Any, options: Options, result: Result) -> Problem:
    """The problem that `result` claims to answer, if `X` is its input."""
    try:
        plain = build_problem(X, Options(1, metric=options.metric, sites=options.sites))
        require(
            plain.space.n_points == result.n_points,
            f"the result is for a different input, of {counted(result.n_points, 'point')}; "
            f"this one has {plain.space.n_points:,}.",
        )
        hint = " Give the table of distances to the sites." if options.sites is True else ""
        require(
            plain.space.fingerprint() == result.fingerprint,
            f"the result is for a different input: the fingerprints differ.{hint}",
        )
        one_of("objective", options.objective, OBJECTIVES)
        one_of("centers", options.centers, CENTERS)
        return problem_on(plain.space, replace(options, metric=plain.options.metric))
    except InputError as error:
        raise VerificationError(f"the result does not fit this input: {error}") from None


def _check(problem: Problem, result: Result, run: Run) -> Report:
    notes = Notes([f"the input is the one that was solved ({_question(problem)})"])
    check_clusters(problem, result, notes)
    check = check_diameters if problem.objective == "diameters" else check_cover
    penalties = check(problem, result, notes, run)
    cost = check_cost(problem, result, penalties, notes)
    bound = min(proven_bound(problem, result.certificate, notes, run), cost)
    optimal = check_bound_claims(result, bound, notes)
    run.check()
    return Report(cost, bound, optimal, tuple(notes.checked), tuple(notes.unchecked))


def _question(problem: Problem) -> str:
    """The problem in brief. It comes from the result too, so the reader should see it."""
    options = problem.options
    metric = options.metric if isinstance(options.metric, str) else "callable"
    k = "any k" if options.k is None else f"k = {options.k}"
    parts = [counted(problem.space.n_points, "point"), metric, options.objective, k]
    planning = ", ".join(options.planning())
    return ", ".join(parts) + (f"; with {planning}" if planning else "")
