"""Bounds that were proved outside the incumbent's own tree."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ballcover.model.problem import Outcome
from ballcover.model.proof import Proof
from ballcover.search.incumbent import Incumbent


@dataclass
class Proven:
    """A finished proof, in the form in which the incumbent keeps its trees."""

    finished: Proof
    is_full: bool = False

    @property
    def recorded_bound(self) -> float:
        return self.finished.bound

    def proof(self) -> Proof:
        return self.finished

    def report(self, incumbent: Incumbent[Any]) -> None:
        if self.recorded_bound > max(
            (each.recorded_bound for each in incumbent.provers), default=0
        ):
            others = [each for each in incumbent.provers if not isinstance(each, Proven)]
            incumbent.provers[:] = [*others, self]
        incumbent.raise_bound(self.recorded_bound)

    @staticmethod
    def adopt(incumbent: Incumbent[Any], outcome: Outcome) -> None:
        """Take over the bound of a search on a relaxation, with its evidence."""
        evidence = outcome.certificate
        if evidence.bound > incumbent.certificate.bound:
            incumbent.certificate = evidence
        if evidence.rests_on == "highs":
            incumbent.solver_bound = max(incumbent.solver_bound, outcome.lower_bound)
        if evidence.proof is not None:
            incumbent.provers.append(Proven(evidence.proof, evidence.rests_on == "memory"))
        incumbent.raise_bound(outcome.lower_bound)
