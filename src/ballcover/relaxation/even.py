"""A bound from equal weights on a random sample, which takes one pass and no LP.

Weights prove nothing until they lie on more points than may be left out or have a ball each. The
LP's sample needs many rounds to grow so large, and may never.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.relaxation.bound import certificate_from
from ballcover.runtime.arrays import Floats, Indices, slices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run

# The sample has this many points per ball, beyond a multiple of those that may be left out.
POINTS_PER_BALL, OUTLIER_MULTIPLE = 4, 2.5
RINGS, MOST_SITES, SCALES = 64, 500_000, 24


def even_certificate(problem: Problem, cost: float, widest: float, run: Run) -> Certificate:
    """`cost` is that of a cover, and `widest` about its largest radius."""
    space, ball_cost = problem.space, problem.ball_cost
    if space.n_sites > MOST_SITES or not widest:
        return Certificate()
    points, sites = _sample(problem, run), np.arange(space.n_sites)
    shares = take(problem.weights if problem.spare_weight < np.inf else 1.0, points)
    if not shares.any():
        return Certificate()
    shares, width = shares / shares.sum(), 3 * widest / RINGS**2
    inside = np.zeros((len(sites), RINGS))
    for block in slices(len(points), max(32, 8 * BLOCK_ENTRIES // len(sites))):
        table = space.table(sites, points[block], run)
        _add_by_ring(table, shares[block], ball_cost.limits(sites), width, inside)
        run.spend(3 * table.size)
    np.cumsum(inside, axis=1, out=inside)
    # A ball that ends in a ring costs at least as much as its inner edge, with room for rounding.
    edges = width * (np.arange(RINGS) - 0.01).clip(0) ** 2
    costs = ball_cost.costs(sites, np.tile(edges, (len(sites), 1)))
    is_required = np.isin(sites, problem.required)

    def certificate(scale: float) -> Certificate:
        run.spend(4 * costs.size)
        run.check()
        values = (costs - scale * inside).min(axis=1)
        return certificate_from(problem, points, scale * shares, values, is_required)

    scales = cost * np.geomspace(1e-3, 4, SCALES)
    return max(map(certificate, scales), key=lambda found: found.bound)


def _sample(problem: Problem, run: Run) -> Indices:
    order = run.rng.permutation(problem.space.n_points)
    weights = np.cumsum(take(problem.weights, order))
    spare = min(problem.outliers, int(np.searchsorted(weights, problem.spare_weight)))
    spare = 0 if spare == len(order) else spare  # only penalties limit them
    return np.sort(order[: int(OUTLIER_MULTIPLE * spare) + POINTS_PER_BALL * (problem.k + 25)])


@kernel
def _add_by_ring(
    table: Floats, shares: Floats, limits: Floats, width: float, rings: Floats
) -> None:
    """Ring i begins at `width * i ** 2`, and the last has no end."""
    for site in range(len(table)):
        for point in range(len(shares)):
            if table[site, point] <= limits[site]:
                rings[site, int(min(np.sqrt(table[site, point] / width), RINGS - 1))] += shares[
                    point
                ]
