"""The bound from groups of points that, each on its own, would need more than k balls in all."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Islands
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.islands import bridges
from ballcover.verification.report import require
from ballcover.verification.rounding import error_share, lowered

MOST_ISLANDS = 64


def bridging_cost(problem: Problem, step: Islands, run: Run) -> float:
    """Some ball takes points of two islands, so it reaches past the step's radius."""
    space, sites = problem.space, np.arange(problem.space.n_sites)
    require(len(step.parts) == len(step.points), "the proof's Islands need a part per point.")
    require(step.parts.max(initial=0) < MOST_ISLANDS, "the proof has too many islands.")
    require(not problem.outliers, "islands prove nothing where points may be left out.")
    parts = np.zeros(space.n_points, np.int64)
    parts[step.points] = 1 + step.parts
    loads = np.bincount(parts, take(problem.weights, np.arange(space.n_points)))
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = np.nansum(np.ceil(loads * (1 - RECOMPUTE) / np.max(problem.capacity)))
    require(needed > problem.k, "the proof's islands need no more than k balls.")
    require(
        not len(bridges(space, parts, step.radius, run)),
        "a site reaches two of the proof's islands.",
    )
    radii = np.full((len(sites), 1), np.nextafter(step.radius, np.inf))
    return float(lowered(problem.ball_cost.costs(sites, radii).min(), error_share(0)))
