"""Figures that follow from a result without its data."""

from __future__ import annotations

import numpy as np

from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, take, total

# The largest cluster dwarfs the rest if they hold this share of the points, or two points each.
STRAY_SHARE = 0.1


def left_out(result: Result) -> Indices:
    return np.flatnonzero(np.asarray(result.labels) < 0)


def n_covered(result: Result) -> int:
    return int(result.sizes.sum())


def total_weight(result: Result) -> float:
    weights = result.options.weights
    return total(1.0 if weights is None else weights, result.n_points)


def ball_costs(result: Result) -> Floats | None:
    """What each ball adds to the cost, where the cost is a sum over radii."""
    options = result.options
    if result.objective not in ("radii", "squared") or result.radii is None:
        return None
    costs = result.radii ** (options.exponent or (2 if result.objective == "squared" else 1))
    if options.opening_cost is None or result.center_indices is None:
        return costs
    return costs + take(options.opening_cost, result.center_indices)


def lopsided(result: Result) -> str | None:
    """A sentence that says so, if one cluster takes nearly everything though more were allowed."""
    if result.k in (None, 1) or not result.n_clusters or result.objective in ("count", "uncovered"):
        return None
    largest, covered = int(np.max(result.sizes)), n_covered(result)
    strays = covered - largest
    if largest <= 2 * max(strays, 1):
        return None
    if strays > max(STRAY_SHARE * covered, 2 * (result.n_clusters - 1)):
        return None
    return f"One cluster holds {largest:,} of {covered:,} points."
