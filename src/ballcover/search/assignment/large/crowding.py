"""A first bound for sums in high dimensions, where a ball holds little until it is wide.

One pass finds what each site holds within one radius. A smaller ball takes no more than that, and a
larger one pays for that radius. So all demand can have the price at which that just pays.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.bounding import SUMS, capacity_matters
from ballcover.search.assignment.lagrangian import Duals, choose
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands, usable_rooms
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.spaces.loads import loads_in_reach
from ballcover.spaces.pairs import steps_to_measure
from ballcover.spaces.screening import can_screen

# With fewer points, the LP is soon there.
MANY_POINTS = 5000
# Within the radius, the busiest of so many sites holds this share of a ball's capacity.
SAMPLED_SITES, CROWDED = 64, 0.05


def suits_crowding(problem: Problem, run: Run) -> bool:
    space, entries = problem.space, problem.space.n_sites * problem.space.n_points
    if space.n_points < MANY_POINTS or not can_screen(space, entries):
        return False
    is_in_time = steps_to_measure(space, entries, 0) < run.steps_left_in_parallel
    is_sum = problem.objective in SUMS and problem.has_capacity
    return is_sum and is_in_time and capacity_matters(problem)


def bound_by_crowding(problem: Problem, incumbent: Incumbent[Any]) -> None:
    space, run, node, weights = problem.space, incumbent.run, Node(problem), demands(problem)
    sites, rooms = np.arange(space.n_sites), np.minimum(usable_rooms(problem), weights.sum())
    if not (room := rooms.max()) or not (radius := _roomy_radius(problem, room, run)):
        return
    loads = loads_in_reach(space, radius, np.arange(space.n_points), weights, run).of_sites
    least, wide = problem.ball_cost.costs(sites, np.tile([0.0, radius], (len(sites), 1))).T
    # A single price would be read by `verify` as a bound by volume.
    shares = weights * (1 - RECOMPUTE * run.rng.uniform(10, 20, len(weights)))
    price = (np.min(problem.ball_cost.opening) + radius**problem.ball_cost.exponent) / room
    duals = Duals(price * shares, 0 * shares, price * (problem.spare_weight < np.inf))
    values = np.minimum(least - price * np.minimum(loads, rooms), wide - price * rooms)
    if incumbent.bound < (bound := choose(problem, node, duals, values).bound) < np.inf:
        Proven(Proof(bound, (duals.as_step(is_ray=False), Leaf()))).report(incumbent)


def _roomy_radius(problem: Problem, room: float, run: Run) -> float:
    space = problem.space
    count = min(int(CROWDED * room / demands(problem).mean()) + 1, space.n_points - 1)
    sample = random_subset(space.n_sites, SAMPLED_SITES, run)
    table = space.table(sample, np.arange(space.n_points), run)
    radii: Floats = np.partition(table, count, axis=1)[:, count]
    return float(radii.min())
