"""Which bounds suit a large problem, where distances are slow or capacity is short."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import total
from ballcover.spaces.graph import SLOW_SOURCE
from ballcover.spaces.pairs import is_indexed

SUMS = ("radii", "squared")
# With more points, a first plan takes seconds, as it does on a large graph.
SLOW_POINTS = 100_000
# Capacity matters once the demand fills so many balls for `radii`, or else this share of k.
MANY_BALLS, MUCH = 4, 0.3
# With more pairs in all the sites' full balls, a bound that heeds capacity comes too late.
QUICK_PAIRS = 2e7


def is_slow_to_plan(problem: Problem) -> bool:
    """Then a first bound should not wait for the first plan, or for the least radii."""
    space, objective = problem.space, problem.objective
    is_large = is_indexed(space) and space.n_points > SLOW_POINTS
    if np.any(problem.ball_cost.max_radius < np.inf):
        return is_large and objective == "uncovered" and problem.has_min_size
    is_floored = objective in SUMS or problem.has_min_size
    return (is_large and is_floored) or space.steps_per_source > SLOW_SOURCE


def shuns_wide_balls(problem: Problem) -> bool:
    """Without a k-d tree, wide balls are slow to price. `radii` would favour them, but capacity
    makes them useless. So neither the relaxed problem nor a price for holding a point is of use."""
    space, is_plain = problem.space, problem.objective == "radii" and not problem.has_min_size
    is_quick = space.n_sites * space.n_points <= QUICK_PAIRS * balls_filled(problem)
    return is_plain and is_quick and not is_indexed(space) and capacity_matters(problem)


def needs_relaxed_covers(problem: Problem) -> bool:
    """For a sum on a large graph they are dear, and too full to start from if capacity matters."""
    is_dear = problem.objective in SUMS and problem.space.steps_per_source > SLOW_SOURCE
    return not (is_dear and capacity_matters(problem))


def capacity_matters(problem: Problem) -> bool:
    """Whether the best plans are far from the best covers."""
    least = MANY_BALLS if problem.objective == "radii" else MUCH * problem.k
    return balls_filled(problem) > least


def balls_filled(problem: Problem) -> float:
    return total(problem.weights, problem.space.n_points) / float(np.mean(problem.capacity) or 1.0)
