"""What the first bounds under capacity share: each point has a price per unit of its demand."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.lagrangian import Duals
from ballcover.search.assignment.plan import demands


def duals_at(problem: Problem, rates: Floats, run: Run) -> Duals:
    """Under `serve`, the spare weight is used up on the dearest points, which then pay no more.

    All pay a hair less, by chance: with a single rate, `verify` would measure no distance.
    """
    weights, serve = demands(problem), 0.0
    if problem.spare_weight < np.inf:
        order = np.argsort(-rates)
        left_out = np.searchsorted(np.cumsum(weights[order]), problem.spare_weight)
        rates = np.minimum(rates, serve := float(np.append(rates[order], 0.0)[left_out]))
    hairs = 1 - RECOMPUTE * run.rng.uniform(10, 20, len(weights))
    return Duals(rates * hairs * weights, np.zeros(len(weights)), serve)
