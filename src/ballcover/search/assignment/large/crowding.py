"""A first bound for sums in high dimensions, where a ball holds little until it is wide.

A pass, or the clumps' ceilings, show what each site holds within one radius. A smaller ball takes
no more than that, and a larger one pays for that radius. So all demand can have about the price at
which that just pays.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.search.assignment.bounding import SUMS, capacity_matters
from ballcover.search.assignment.lagrangian import choose
from ballcover.search.assignment.large.unit_prices import duals_at
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands, usable_rooms
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.ceilings import clumps_of
from ballcover.spaces.loads import loads_in_reach, radius_that_holds
from ballcover.spaces.pairs import steps_to_measure
from ballcover.spaces.screening import can_screen, steps_by_halves

# With fewer points, the LP is soon there.
MANY_POINTS = 5000
# Within the radius, the busiest sites hold this share of a ball's capacity. Their ceilings will
# do up to this share.
CROWDED, ROOMY = 0.05, 0.5
# At the prices that are tried, these shares of a full ball pay for its radius.
PAYING = np.linspace(1.0, 0.4, 7)


def suits_crowding(problem: Problem) -> bool:
    space, is_sum = problem.space, problem.objective in SUMS and problem.has_capacity
    is_large = space.n_points >= MANY_POINTS and can_screen(space, space.n_sites * space.n_points)
    return is_sum and is_large and capacity_matters(problem)


def bound_by_crowding(problem: Problem, incumbent: Incumbent[Any]) -> None:
    space, run, node, weights = problem.space, incumbent.run, Node(problem), demands(problem)
    sites, rooms = np.arange(space.n_sites), np.minimum(usable_rooms(problem), weights.sum())
    room = rooms.max()
    if not room or not (radius := radius_that_holds(space, CROWDED * room / weights.sum(), run)):
        return
    least, wide = problem.ball_cost.costs(sites, np.tile([0.0, radius], (len(sites), 1))).T
    cost = np.min(problem.ball_cost.opening) + radius**problem.ball_cost.exponent
    for loads in _loads(space, radius, weights, run):
        for price in cost / (PAYING * room):
            duals = duals_at(problem, np.full(len(weights), price), run)
            values = np.minimum(least - price * np.minimum(loads, rooms), wide - price * rooms)
            duals.report(choose(problem, node, duals, values).bound, incumbent)
        if loads.max() < ROOMY * room:
            return


def _loads(space: Space, radius: float, weights: Floats, run: Run) -> Iterator[Floats]:
    """By site, at least its load: from clumps, and then exactly, if there is time."""
    if clumps := clumps_of(space, run):
        yield clumps.ceilings(radius, weights, clumps.loads_within(radius, weights).of_sites)
    steps = steps_to_measure(space, space.n_sites * space.n_points, 0)
    if min(steps, steps_by_halves(space, radius)) < run.steps_left_in_parallel:
        yield loads_in_reach(space, radius, np.arange(space.n_points), weights, run).of_sites
