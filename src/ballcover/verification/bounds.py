"""What the evidence proves, set against what the result claims."""

from __future__ import annotations

import math
from os import PathLike
from pathlib import Path

from ballcover.model.certificate import RESTS_ON
from ballcover.model.errors import InputError, VerificationError
from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.model.result import Result
from ballcover.model.stored_proof import load_proof
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.verification import discs
from ballcover.verification.certificate import proven_bound
from ballcover.verification.claims import is_optimal
from ballcover.verification.parts import rounded_up
from ballcover.verification.report import Notes, at_most, counted, require
from ballcover.verification.tree import has_whole_costs, proven_by

ProofFile = str | PathLike[str] | None

_REASONS = {
    "highs": "the word of HiGHS",
    "memory": "a part of the search that did not fit in the proof's memory",
}


def check_bound(problem: Problem, result: Result, file: ProofFile, notes: Notes, run: Run) -> float:
    """The bound that is confirmed. Raises if the result says that its proof shows more."""
    certificate, claimed, doubts = result.certificate, result.lower_bound, len(notes.unchecked)
    rests_on = certificate.rests_on or ("proof" if certificate.proof else "search")
    require(rests_on in RESTS_ON, f"the certificate's rests_on {rests_on!r:.40} is unknown.")
    proven = proven_bound(problem, certificate, notes, run)
    if certificate.proof is not None:
        proven = max(proven, check_proof(problem, certificate.proof, file, notes, run))
    # Some kinds of evidence confirm their claim only to a tolerance.
    is_whole = has_whole_costs(problem)
    proven = max(proven, rounded_up(proven * (1 - 2 * RECOMPUTE), is_whole))
    if not at_most(claimed * (1 - RECOMPUTE), proven):
        # Evidence that could not be checked may still prove as much as it states.
        most = rounded_up(certificate.checkable, is_whole) if notes.unchecked[doubts:] else proven
        require(
            rests_on != "proof" or at_most(claimed * (1 - RECOMPUTE), most),
            f"lower_bound is {claimed:.12g}, but the result's proof proves only {most:.12g}.",
        )
        if is_optimal(result.cost, proven):
            return proven
        status = ", and so the status 'optimal'" if result.status == "optimal" else ""
        reason = _REASONS.get(rests_on, "the solver's own search")
        notes.unchecked.append(
            f"the part of lower_bound from {proven:.10g} up to {claimed:.10g}{status}"
            + ("" if rests_on == "proof" else f", which rests on {reason}")
        )
    return proven


def check_proof(problem: Problem, proof: Proof, file: ProofFile, notes: Notes, run: Run) -> float:
    """The bound that `proof` proves, or 0 if it is in a file that is not there."""
    if not problem.space.in_memory:
        notes.unchecked.append("the proof, which for so many points is checked only in memory")
        return 0.0
    if proof.digest is not None:
        if file is None or not Path(file).exists():
            where = (
                "a file of its own; pass that as proof=" if file is None else f"the missing {file}"
            )
            notes.unchecked.append(f"the proof, which is in {where}")
            return 0.0
        try:
            proof = load_proof(file, proof.digest)
        except InputError as error:
            raise VerificationError(str(error)) from None
    is_free = problem.options.centers == "free"
    proven = (discs.proven_by if is_free else proven_by)(problem, proof, run)
    claim = "that there is no cover" if proof.bound == math.inf else f"the bound {proof.bound:.12g}"
    require(
        at_most(proof.bound, proven), f"the proof claims {claim}, but proves only {proven:.12g}."
    )
    shown = "that there is no cover" if proven == math.inf else f"{proven:.10g}"
    steps = sum(not isinstance(step, Leaf) for step in proof.steps)
    notes.checked.append(f"the proof ({counted(steps, 'step')}) proves {shown}")
    return proven
