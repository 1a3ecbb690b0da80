"""Check a result against its input, trusting nothing in it.

This package shares the input checks, the distances and the spatial index with the methods, and
nothing else, so that a fault in their pricing or labelling cannot vouch for itself.
"""

from __future__ import annotations

import math
from contextlib import closing
from typing import Any

from ballcover.inputs.problem import gathered
from ballcover.model.errors import InfeasibleError, VerificationError
from ballcover.model.options import Metric
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.run import Run, Stop
from ballcover.verification.bounds import ProofFile, check_bound, check_proof
from ballcover.verification.claims import check_bound_claims, check_cost, is_optimal
from ballcover.verification.clusters import check_clusters, crowds_out_too_much
from ballcover.verification.cover import check_cover
from ballcover.verification.diameters import check_diameters
from ballcover.verification.question import in_brief, problem_of, well_formed_claim
from ballcover.verification.report import Notes, Report, require

__all__ = ["Report", "verify"]


def verify(
    X: Any,
    result: Result | InfeasibleError | dict[str, Any],
    *,
    sites: Any = None,
    metric: Metric | None = None,
    strict: bool = False,
    proof: ProofFile = None,
) -> Report:
    """Recompute the cover, the cost and the lower bound of `result` from `X`.

    Args:
        X: The input that was solved.
        result: A `Result`, its `to_dict()`, or an `InfeasibleError`.
        sites: The table of distances to sites, if `result` is a dict and `X` is not that table.
        metric: The function that was the metric, if `result` is a dict.
        strict: Fail unless every claim is confirmed.
        proof: The file with the proof, if `result` was stored and its proof is large.

    Returns:
        What was checked, and what could not be.

    Raises:
        VerificationError: Something in the result is wrong, or it belongs to another input.
    """
    claim = well_formed_claim(result)
    problem = problem_of(X, claim, getattr(result, "options", claim.options), sites, metric)
    notes = Notes([f"the input is the one that was solved ({in_brief(problem)})"])
    with closing(problem.space), Run() as run:
        try:
            if isinstance(claim, InfeasibleError):
                figures = _check_no_cover(problem, claim, proof, notes, run)
            else:
                figures = _check_result(problem, claim, proof, notes, run)
            run.check()
        except Stop:  # the run has no limits, so this is Ctrl-C
            raise KeyboardInterrupt from None
    report = Report(*figures, tuple(notes.checked), tuple(notes.unchecked))
    if strict and not report.confirmed:
        raise VerificationError(report.doubts)
    return report


def _check_result(
    problem: Problem, result: Result, file: ProofFile, notes: Notes, run: Run
) -> tuple[float, float, bool]:
    check_clusters(problem, result, notes)
    check = check_diameters if problem.objective == "diameters" else check_cover
    cost = check_cost(problem, result, check(problem, result, notes, run), notes)
    check_bound_claims(result, notes)
    bound = min(check_bound(gathered(problem, run), result, file, notes, run), cost)
    return cost, bound, is_optimal(cost, bound)


def _check_no_cover(
    problem: Problem, claim: InfeasibleError, file: ProofFile, notes: Notes, run: Run
) -> tuple[float, float, bool]:
    if len(problem.required) > problem.k:
        notes.checked.append("more sites are required than k allows")
        return math.inf, math.inf, False
    if claim.proof is None and crowds_out_too_much(problem):
        notes.checked.append("more points leave no capacity for min_size than may be left out")
        return math.inf, math.inf, False
    if claim.proof is None:
        notes.unchecked.append("that there is no cover, of which the search recorded no proof")
        return math.inf, 0.0, False
    require(claim.proof.bound == math.inf, "the proof does not claim that there is no cover.")
    return math.inf, check_proof(gathered(problem, run), claim.proof, file, notes, run), False
