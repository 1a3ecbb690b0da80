"""The best balls at some of the sites, where there are too many pairs to list them all at once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.lagrangian import Duals, Pricer, most_earned, nearest_first
from ballcover.search.assignment.large.master import Columns
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan
from ballcover.spaces.pairs import pairs_within
from ballcover.spaces.paying import narrow_radii

# The pairs of a site and a point that are listed at a time.
ENTRIES = 1_000_000


def pricers(
    problem: Problem, node: Node, sites: Indices, radii: Floats, run: Run
) -> Iterator[Pricer]:
    """For `sites` in order, a block at a time. `radii` go by site of the space."""
    count = max(ENTRIES // problem.space.n_points, 1)
    while len(sites):
        run.check()
        block, sites = np.sort(sites[:count]), sites[count:]
        pairs = nearest_first(problem, block, radii, run)
        yield Pricer(problem, node, block, pairs, exact=False)
        count = int(min(8 * count, 1 + count * ENTRIES / (2 + 2 * len(pairs.points))))


def as_columns(pricer: Pricer, rows: Indices, shares: csr_array, run: Run) -> Columns:
    """The best balls of `rows`, at the pricer's last prices."""
    pricer.fill(rows, run)
    owners, points, taken = pricer.contents(rows)
    starts = np.searchsorted(owners, np.arange(len(rows) + 1)).astype(np.int32)
    shape, points = (len(rows), shares.shape[0]), points.astype(np.int32)
    sites, radii = pricer.sites[rows], pricer.reaches(rows)
    run.spend(25 * len(points) + 5e5)
    return Columns(
        sites,
        pricer.problem.ball_cost.costs(sites, radii[:, None])[:, 0],
        csr_array((np.ones(len(points), np.int8), points, starts), shape),
        csr_array((taken, points, starts), shape) @ shares,
    )


def plan_as_columns(problem: Problem, plan: Plan, shares: csr_array, run: Run) -> Columns:
    """Its balls, cut down to their largest radii."""
    sites, shape = plan.balls.sites, (len(plan.balls.sites), len(plan.labels))
    radii = np.minimum(plan.radii, problem.ball_cost.limits(np.arange(len(plan.radii))))
    pairs = pairs_within(problem.space, radii, run, sites)
    assert pairs is not None
    ones, kept = np.ones(len(pairs.points), np.int8), np.flatnonzero(plan.labels >= 0)
    holds = csr_array((ones, pairs.points, pairs.starts.astype(np.int32)), shape)
    takes = csr_array(
        (np.ones(len(kept)), (np.searchsorted(sites, plan.labels[kept]), kept)), shape
    )
    costs = problem.ball_cost.costs(sites, radii[sites, None])[:, 0]
    columns = Columns(sites, costs, holds, (takes * holds) @ shares)
    return columns.only(np.flatnonzero(costs < np.inf))


def paying_radii(
    problem: Problem, node: Node, duals: Duals, sites: Indices, bar: float, run: Run
) -> Floats:
    """Per site of the space, a radius. For `sites`, no ball beyond it gains more than `bar`."""
    ball_cost, radii, sites = problem.ball_cost, node.caps.copy(), sites[~node.required[sites]]
    if ball_cost.rate * ball_cost.exponent:
        with np.errstate(over="ignore"):
            paying = np.power(max(most_earned(problem, duals) - bar, 0), 1 / ball_cost.exponent)
        radii[sites] = np.minimum(radii[sites], paying * (1 + RECOMPUTE))
        narrow_radii(problem, duals.taking, duals.holding, radii, sites, bar, run)
    return radii
