"""A bound from equal weights on a sample, which takes one pass and no LP.

Weights prove nothing until they lie on more points than may be left out or have a ball each. The
LP's sample needs many rounds to grow so large, and may never.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.relaxation.bound import certificate_from
from ballcover.runtime.arrays import Floats, Indices, distinct, indices, slices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run

# With this many balls or outliers among many points, the first bound comes from here.
MANY = 100
# The samples' sizes, as multiples of the points that a cover need not pay for.
MULTIPLES, LARGEST_NET = (1.25, 1.75, 2.5), 1500
RINGS, MOST_SITES, SCALES = 48, 250_000, 16


def even_certificates(
    problem: Problem, cover: Balls, cost: float, run: Run
) -> Iterator[Certificate]:
    """From ever larger samples. The `cover` and its `cost` only set the scales."""
    space, ball_cost = problem.space, problem.ball_cost
    with np.errstate(over="ignore"):
        affordable = np.float64(cost) ** (1 / ball_cost.exponent)
    widest = cover.radii.max(initial=0.0)
    width = np.clip(affordable, 3 * widest, 30 * widest) / RINGS**2
    if space.n_sites > MOST_SITES or not width:
        return
    sites, done = np.arange(space.n_sites), 0
    # A ball that ends in a ring costs at least as much as its inner edge, with room for rounding.
    edges = width * (np.arange(RINGS) - 0.01).clip(0) ** 2
    costs = ball_cost.costs(sites, np.tile(edges, (len(sites), 1)))
    rings = np.zeros(costs.shape)
    for points in _samples(problem, run):
        shares = take(problem.weights if problem.spare_weight < np.inf else 1.0, points)
        for block in slices(len(points) - done, max(32, 8 * BLOCK_ENTRIES // len(sites))):
            table = space.table(sites, points[done:][block], run)
            _add_by_ring(table, shares[done:][block], ball_cost.limits(sites), width, rings)
            run.spend(3 * table.size)
        done = len(points)
        if shares.any():
            scales = cost / shares.sum() * np.geomspace(4e-3, 4, SCALES)
            run.spend(3 * SCALES * costs.size)
            run.check()
            yield _best_scaled(problem, points, shares, costs, rings.cumsum(axis=1), scales)


def _best_scaled(
    problem: Problem, points: Indices, shares: Floats, costs: Floats, inside: Floats, scales: Floats
) -> Certificate:
    is_required = np.isin(np.arange(len(costs)), problem.required)
    found = (
        certificate_from(problem, points, by * shares, (costs - by * inside).min(1), is_required)
        for by in scales
    )
    return max(found, key=lambda certificate: certificate.bound)


def _samples(problem: Problem, run: Run) -> list[Indices]:
    """Each begins with the one before."""
    order = run.rng.permutation(problem.space.n_points)
    weights = np.cumsum(take(problem.weights, order))
    spare = min(problem.outliers, int(np.searchsorted(weights, problem.spare_weight)))
    spare = 0 if spare == len(order) else spare  # only penalties limit them
    free = spare + free_balls(problem) + 100
    sizes = np.unique(np.minimum(indices(np.multiply(MULTIPLES, free)), len(order)))
    if not spare:
        order = distinct(np.r_[problem.space.net(min(sizes[-1], LARGEST_NET), run), order])
    return [order[:size] for size in sizes]


def free_balls(problem: Problem) -> int:
    """How many points a cover may hold at no cost, by a ball each."""
    return 0 if np.all(problem.ball_cost.opening) else problem.k


def spare_balls(problem: Problem) -> int:
    """`free_balls`, unless k is no limit."""
    return free_balls(problem) if problem.k < problem.space.n_sites else 0


def spare_points(problem: Problem) -> int:
    """The outliers, unless their number is no limit."""
    return problem.outliers if problem.outliers < problem.space.n_points else 0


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
