"""A first bound for `radii` on a table of distances, from prices that a plan suggests.

Full balls are the thrifty ones. So a point's rate is about the cost of a full ball around it, per
unit of capacity. A sample of the sites scales the rates until hardly any ball gains.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.bounding import capacity_matters
from ballcover.search.assignment.lagrangian import Duals, choose
from ballcover.search.assignment.large.by_pairs import ByPairs, can_list
from ballcover.search.assignment.large.unit_prices import duals_at
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.pairs import pairs_in
from ballcover.spaces.vectors import VectorSpace

# With fewer points, the LP is soon there.
MANY_POINTS = 10_000
# The pass has both threads, and takes about so many steps per site.
STEPS_PER_SITE = 2.5e4
SCALES = np.linspace(0.02, 1.2, 60)
# The rates are cut by this share more, for the sites that the sample missed.
CAUTION = 0.04
# Only balls that gain this share of a usual ball's cost are sought, which is much quicker.
TOLL = 0.04


def suits_rates(problem: Problem, run: Run) -> bool:
    space, is_plain = problem.space, problem.objective == "radii" and not problem.has_min_size
    if isinstance(space, VectorSpace) or space.n_points < MANY_POINTS or not is_plain:
        return False
    is_in_time = STEPS_PER_SITE * space.n_sites <= run.steps_left_in_parallel
    return is_in_time and capacity_matters(problem) and can_list(problem)


def bound_by_rates(problem: Problem, incumbent: Incumbent[Any], plan: Plan) -> None:
    run, node, n_sites = incumbent.run, Node(problem), problem.space.n_sites
    pricer, rates = ByPairs(problem, len(plan.balls.sites), run), _rates(problem, plan, run)
    whole = duals_at(problem, rates, run)

    def duals(scale: float) -> Duals:
        return Duals(scale * whole.taking, whole.holding, scale * whole.serve)

    def bound(scale: float, values: Floats) -> float:
        return choose(problem, node, duals(scale), values).bound

    owed = bound(1.0, zeros := np.zeros(n_sites))
    balls, values, _ = pricer.sample(duals(SCALES[-1]), zeros, zeros, 0.0)
    costs = problem.ball_cost.costs(balls.sites, balls.radii[:, None])[:, 0]
    gains = (np.outer(SCALES / SCALES[-1], costs - values) - costs).max(axis=1, initial=0.0)
    scale = (1 - CAUTION) * SCALES[best := np.argmax(SCALES * owed - problem.k * gains)]
    tolls = np.full(n_sites, gains[best] + TOLL * scale * owed / problem.k)
    if bound(scale, -tolls) > incumbent.bound:
        found, values = pricer.all(duals(scale), tolls), -tolls
        values[found.balls.sites] += found.values
        duals(scale).report(bound(scale, values), incumbent)


def _rates(problem: Problem, plan: Plan, run: Run) -> Floats:
    """Per point. A ball's points are taken to fill a disc, ⅔ of its radius away on average."""
    (sites, _), weights = plan.balls, demands(problem)
    pairs = pairs_in(problem.space, plan.balls, run)
    assert pairs is not None
    owners = np.repeat(np.arange(len(sites)), np.diff(pairs.starts))
    held = weights[pairs.points] * (plan.labels[pairs.points] == sites[owners])
    loads = np.bincount(owners, held, len(sites)).clip(1e-300)
    mean = np.bincount(owners, held * pairs.distances, len(sites)) / loads
    rooms = np.clip(take(problem.capacity, sites), 1e-300, weights.sum())
    radii = np.minimum(1.5 * mean * np.sqrt(rooms / loads), problem.ball_cost.limits(sites))
    rates = np.zeros(problem.space.n_sites + 1)
    rates[sites] = problem.ball_cost.costs(sites, radii[:, None])[:, 0] / rooms
    return rates[plan.labels]
