"""What is claimed, and about which problem."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ballcover.inputs.earlier import earlier_reading
from ballcover.inputs.problem import build_problem, problem_on
from ballcover.inputs.values import one_of
from ballcover.model.errors import InfeasibleError, InputError, VerificationError
from ballcover.model.names import CENTERS, OBJECTIVES
from ballcover.model.options import Metric, Options
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.model.stored import claims_infeasible, decode_infeasible, encode_infeasible
from ballcover.model.stored_proof import well_formed
from ballcover.verification.report import counted, require

Claim = Result | InfeasibleError


def well_formed_claim(given: Any) -> Claim:
    """A copy in which every field has its proper type, and every number is finite."""
    try:
        if isinstance(given, InfeasibleError):
            require(given.options is not None, "this error does not say which problem it is about.")
            error = decode_infeasible(encode_infeasible(given))
            error.proof = given.proof and well_formed(given.proof)
            return error
        if claims_infeasible(given):
            return decode_infeasible(given)
        if not isinstance(given, Result):
            return Result.from_dict(given)
        # The proof goes its own way, as the stored form would leave a large one out.
        proof, bare = given.certificate.proof, replace(given.certificate, proof=None)
        result = Result.from_dict(replace(given, certificate=bare).to_dict())
        certificate = replace(result.certificate, proof=proof and well_formed(proof))
        return replace(result, certificate=certificate)
    except InputError as error:
        raise VerificationError(str(error)) from None


def problem_of(X: Any, claim: Claim, options: Any, sites: Any, metric: Metric | None) -> Problem:
    """The problem that `claim` is about, if `X` is its input."""
    if sites is not None:
        options = replace(options, sites=sites)
    if metric is not None:
        options = replace(options, metric=metric)
    if options.metric == "callable":
        raise InputError("this result's metric was a function; pass it to verify as metric=.")
    try:
        return _fitted(X, claim, options)
    except VerificationError as misfit:
        try:
            if (earlier := earlier_reading(X, options)) is not None:
                return _fitted(earlier[0], claim, earlier[1])
        except (InputError, VerificationError):
            raise misfit from None
        raise


def _fitted(X: Any, claim: Claim, options: Options) -> Problem:
    try:
        bare = Options(1, metric=options.metric, sites=options.sites, units=options.units)
        plain = build_problem(X, bare)
        require(
            plain.space.n_points == claim.n_points,
            f"the result is for a different input, of {counted(claim.n_points, 'point')}; "
            f"this one has {plain.space.n_points:,}.",
        )
        hint = " Give the table of distances to the sites." if options.sites is True else ""
        require(
            plain.space.fingerprint() == claim.fingerprint,
            f"the result is for a different input: the fingerprints differ.{hint}",
        )
        one_of("objective", options.objective, OBJECTIVES)
        one_of("centers", options.centers, CENTERS)
        options, k = replace(options, metric=plain.options.metric), options.k
        required = 0 if options.required is None else len(options.required)
        if isinstance(claim, Result) or k is None or not 0 < k < required:
            return problem_on(plain.space, options)
        # `solve` refuses such a k, but a sweep may start with it.
        problem = problem_on(plain.space, replace(options, k=required))
        return replace(problem, k=min(k, problem.k), options=replace(problem.options, k=k))
    except InputError as error:
        raise VerificationError(f"the result does not fit this input: {error}") from None


def in_brief(problem: Problem) -> str:
    """The problem comes from the result too, so the reader should see it."""
    options = problem.options
    metric = options.metric if isinstance(options.metric, str) else "callable"
    unit = "" if options.units is None else f" in {options.units}"
    k = "any k" if options.k is None else f"k = {options.k}"
    parts = [counted(problem.space.n_points, "point"), metric + unit, options.objective, k]
    planning = ", ".join(options.planning())
    return ", ".join(parts) + (f"; with {planning}" if planning else "")
