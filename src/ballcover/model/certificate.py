"""The evidence for a lower bound."""

from dataclasses import dataclass, field

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, indices


@dataclass(frozen=True, eq=False)
class Certificate:
    """Evidence, checkable without a solver, that no cover costs less than `bound`.

    `kind` says how to read it; docs/result-format.md has the formulas.

    - "weights": dual `weights` on `points`, for the objectives that sum over balls.
    - "threshold": `weights` on `points` that k balls smaller than `bound` cannot collect.
    - "subset": `points` whose own optimum is at least `bound`.
    """

    kind: str = "weights"
    bound: float = 0.0
    points: Indices = field(default_factory=indices)
    weights: Floats = field(default_factory=lambda: np.zeros(0))
