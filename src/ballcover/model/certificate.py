"""The evidence for a lower bound."""

from dataclasses import dataclass, field

import numpy as np

from ballcover.model.proof import Proof
from ballcover.runtime.arrays import Floats, Indices, indices


@dataclass(frozen=True, eq=False)
class Certificate:
    """Evidence, checkable without a solver, that no cover costs less than `bound`.

    `kind` says how to read it; docs/result-format.md has the formulas.

    - "weights": dual `weights` on `points`, for the objectives that sum over balls.
    - "threshold": `weights` on `points` that k balls smaller than `bound` cannot collect.
    - "subset": `points` whose own optimum is at least `bound`.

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
