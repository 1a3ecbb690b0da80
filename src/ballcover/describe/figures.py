"""Figures that follow from a result without its data."""

from __future__ import annotations

import numpy as np

from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, take, total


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
