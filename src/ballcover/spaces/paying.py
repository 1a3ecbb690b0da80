"""How large a ball can be and still earn its cost, where it takes only what fits its capacity."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.pairs import is_indexed, weight_within


def narrow_radii(
    problem: Problem,
    taking: Floats,
    holding: Floats,
    radii: Floats,
    sites: Indices,
    bar: float,
    run: Run,
) -> None:
    """Lower the `radii` of `sites` so far that no ball passed over earns `bar` more than it costs.

    A ball earns `taking` on the points assigned to it, and `holding` on all that it holds. At any
    rent per unit of capacity, that is at most the rent of its capacity, plus what the points that
    it holds pay above their rent. This limits its radius, and so again its earnings.
    """
    space, exponent = problem.space, problem.ball_cost.exponent
    if not is_indexed(space) or not len(sites):
        return
    weights = take(problem.weights, np.arange(space.n_points))
    capacity = np.minimum(take(problem.capacity, sites), weights.sum())
    rates = np.maximum(taking, 0) / np.where(weights > 0, weights, np.inf)
    for rent in np.quantile(rates, [0.97, 0.85, 0.6] if problem.has_capacity else [0]):
        surplus = np.maximum(taking - rent * weights, 0) + holding
        dear = np.flatnonzero(surplus)
        for _ in range(3):
            if (held := weight_within(space, radii, dear, surplus[dear], run, sites)) is None:
                break
            earned = (held + rent * capacity) * (1 + RECOMPUTE)
            with np.errstate(over="ignore"):
                paying = np.maximum(earned - bar, 0) ** (1 / exponent) * (1 + RECOMPUTE)
            radii[sites] = np.minimum(radii[sites], paying)
