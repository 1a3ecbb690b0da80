"""The evidence for a lower bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ballcover.model.proof import Proof
from ballcover.model.stored_proof import detached
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.tolerances import RECOMPUTE

RESTS_ON = ("proof", "highs", "memory", "search")


@dataclass(frozen=True, eq=False)
class Certificate:
    """Evidence, checkable without a solver, that no cover costs less than `bound`.

    `kind` says how to read it; docs/result-format.md has the formulas.

    - "weights": dual `weights` on `points`, for the objectives that sum over balls.
    - "threshold": `weights` on `points` that k balls smaller than `bound` cannot collect.
    - "subset": `points` whose own optimum is at least `bound`.
    - "net": `points` that stand for all within their `slack`, with `weights` as above.
    - "halved" and "discs" for free centres, and "line" and "cliques" for diameters.

    Attributes:
        proof: A tree that proves more than `bound`, if the search made one.
        rests_on: What the result's `lower_bound` rests on: "proof" if `verify` can confirm all of
            it. Otherwise the rest is the word of "highs", or of a search whose proof outgrew its
            "memory", or of a "search" that records none. None if the result does not say.
    """

    kind: str = "weights"
    bound: float = 0.0
    points: Indices = field(default_factory=indices)
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    proof: Proof | None = None
    rests_on: str | None = None
    slack: float | None = None

    @property
    def checkable(self) -> float:
        """The bound that the evidence claims, before any rounding up."""
        return max(self.bound, self.proof.bound if self.proof else 0.0)

    def supporting(self, lower_bound: float, whole_costs: bool) -> Certificate:
        """This evidence as a result with `lower_bound` carries it, with `rests_on` filled in."""
        proven, proof = self.checkable, self.proof
        if whole_costs and proven < math.inf:
            proven = max(proven, math.ceil(proven * (1 - 2 * RECOMPUTE)))
        rests_on = self.rests_on if self.rests_on in RESTS_ON[1:] else "search"
        if proven >= lower_bound * (1 - RECOMPUTE / 2):
            rests_on = "proof"
        if proof is not None and proof.bound <= self.bound:
            proof = None
        bound = float(min(self.bound, lower_bound))
        return replace(self, bound=bound, proof=proof, rests_on=rests_on)

    def light(self) -> Certificate:
        """With a large proof replaced by its digest."""
        return self if self.proof is None else replace(self, proof=detached(self.proof))
