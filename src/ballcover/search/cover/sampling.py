"""Which points and sites the working set starts with.

All of them, if their pairs are few enough. Otherwise, with many balls in a space that has cells,
one of each from every cell. Otherwise a few from all over, to which the search adds as it goes.
"""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Floats, total
from ballcover.runtime.run import Run
from ballcover.search.cover.cells import (
    has_cells,
    points_in_order,
    sites_in_order,
)
from ballcover.search.cover.setcover import Rows
from ballcover.search.cover.thinning import Density, density_of, thinned
from ballcover.search.cover.working import MAX_PAIRS, WorkingSet, reach_of, rows_for
from ballcover.spaces.pairs import is_indexed, steps_to_list, steps_to_measure
from ballcover.spaces.screening import steps_by_halves
from ballcover.spaces.sparse import SparseSpace

# Pairs that are listed without a thought; and the most pairs, and steps, that are listed at first.
FEW_PAIRS, FIRST_PAIRS, LISTING_STEPS = 50_000, 16e6, 8e9
# Few balls are decided by few points, which are soon found among those that covers miss.
FEW_BALLS = 25
# With more outliers, a cover of some points says little unless each stands for its neighbours.
FEW_OUTLIERS = 50
# Cells start with so many pairs for each ball, and are refined by this factor.
PAIRS_PER_BALL, REFINEMENT = 3000, 3
# Up to this many sites are all in the pool.
WHOLE_POOL = 20_000
# A first sample takes about so many steps to price at all sites. But it has at least so many
# points, and so many for each that may stay out; or where pricing is slow, so many.
FIRST_PRICING, LEAST_SAMPLE, OVER_OUTLIERS, BARELY_OVER = 2e9, 100, 2.0, 1.2
# It grows by this factor, after the work of so many pricings at most, if such a pool still fits.
GROWTH, PRICINGS, LEAST_POOL = 5, 6, 100
# Where all the points take so many steps to price, a larger sample takes so many to list.
SLOW_PRICING, NEXT_LISTING = 8e8, 1.5e9
# Its pool is then made for at most so many balls.
SLOW_BALLS = 400
# A sample of this share of the points saves little.
LARGE_SAMPLE = 0.3
# With luck, sketches leave this share of a pass.
SKETCHED = 0.5
# To list a pair, and use it until it gives a bound.
STEPS_PER_PAIR = 120


def leaves_many_out(problem: Problem) -> bool:
    return problem.outliers > FEW_OUTLIERS or problem.objective == "uncovered"


def first_working_set(problem: Problem, horizon: float, run: Run, pairs: float = 0.0) -> WorkingSet:
    """For balls up to the `horizon`. Cells, if any, are fine enough for about so many `pairs`."""
    space, many_out = problem.space, leaves_many_out(problem)
    if space.n_sites * space.n_points <= FEW_PAIRS or isinstance(space, SparseSpace):
        return _complete(problem, horizon, run)
    density = density_of(problem, horizon, None, None, run)
    balls = density.balls if problem.objective == "count" else problem.k
    if balls <= FEW_BALLS and not many_out and density.pairs > FEW_PAIRS:
        return _sparse_start(problem, horizon, density, run)
    pairs = pairs or min(max(PAIRS_PER_BALL * balls, FIRST_PAIRS / 16), FIRST_PAIRS * 0.75)
    room = min(max(2 * pairs, FIRST_PAIRS / 4) if is_indexed(space) else np.inf, 0.8 * MAX_PAIRS)
    if density.pairs <= room and steps_to_list(space, density.pairs) <= LISTING_STEPS:
        return _complete(problem, horizon, run)
    if_snug = problem.objective == "max" and not many_out  # a few points decide it
    if has_cells(space) and (working := thinned(problem, horizon, pairs, run, if_snug=if_snug)):
        return working
    return _sparse_start(problem, horizon, density, run)


def refined(working: WorkingSet, horizon: float, run: Run, *, is_spent: bool = False) -> WorkingSet:
    """With finer cells, once the search has done far more work than those will take to list.

    A sample also grows as soon as it `is_spent`, for its bound is only its share of the whole.
    """
    if is_growing(working):
        is_due = is_spent or run.work > PRICINGS * steps_to_price(working.problem, working.size[0])
        return _larger_sample(working, horizon, run) if is_due else working
    pairs = min(REFINEMENT * len(working.pairs.points), 0.7 * MAX_PAIRS)
    if (
        working.cells is None
        or pairs < max(1.5 * len(working.pairs.points), 1.01 * working.budget)
        or run.work < max(500 * max(pairs, 1e6), 15 * working.listing_steps)
    ):
        return working
    return first_working_set(working.problem, horizon, run, pairs)


def _larger_sample(working: WorkingSet, horizon: float, run: Run) -> WorkingSet:
    """The pool keeps its newest sites."""
    problem, space, count = working.problem, working.problem.space, len(working.rows.points)
    share = len(working.pairs.points) / (count * len(working.sites)) + 1e-9
    count = _or_all(GROWTH * count, space)
    kept = FIRST_PAIRS / 2 / (share * count)
    if is_slow_to_price(problem):
        kept = min(kept, space.n_sites * NEXT_LISTING / steps_to_price(problem, count))
    sites = working.sites[-max(int(kept), 1) :]
    if len(sites) < min(len(working.sites), LEAST_POOL):
        return working
    return WorkingSet(problem, horizon, sites, _sample(problem, count, run), run)


def is_growing(working: WorkingSet) -> bool:
    """Whether the rows are a sample, which larger ones are to follow."""
    problem = working.problem
    return working.is_sample and leaves_many_out(problem) and problem.space.in_memory


def is_slow_to_price(problem: Problem) -> bool:
    """Whether each pair must be measured, and all of them take seconds."""
    space = problem.space
    is_measured = space.in_memory and not has_cells(space)
    return is_measured and steps_to_price(problem, space.n_points) > SLOW_PRICING


def has_time_for_all(problem: Problem, run: Run, pairs: float = 0.0) -> bool:
    """Where pricing is slow, whether half the table can be screened, and so many pairs listed."""
    steps = steps_by_halves(problem.space, reach_of(problem, 1e300)) + STEPS_PER_PAIR * pairs
    steps *= SKETCHED if needs_most(problem) else 1.0  # no other bound could come instead
    return is_slow_to_price(problem) and steps < run.steps_left_in_parallel


def can_list_all(working: WorkingSet, run: Run) -> bool:
    """Where pricing is slow, whether the pairs of the whole of which this is a sample would fit."""
    problem, (n_rows, n_sites) = working.problem, working.size
    pairs = len(working.pairs.points) / (n_rows * n_sites) * problem.space.n_points**2
    return is_growing(working) and pairs < 0.7 * MAX_PAIRS and has_time_for_all(problem, run, pairs)


def needs_most(problem: Problem) -> bool:
    """Whether a bound needs weight on so many points that a sample would save little."""
    return least_sample(problem) > LARGE_SAMPLE * problem.space.n_points


def steps_to_price(problem: Problem, count: int) -> float:
    return steps_to_measure(problem.space, problem.space.n_sites * count, 0)


def _or_all(count: int, space: Space) -> int:
    return count if 2 * count < space.n_points else space.n_points


def _complete(problem: Problem, horizon: float, run: Run) -> WorkingSet:
    """With neighbours together if the space can tell, so that they share the cache."""
    space = problem.space
    sites, points = np.arange(space.n_sites), np.arange(space.n_points)
    if has_cells(space) and space.n_sites * space.n_points > 20 * FEW_PAIRS:
        sites, points = sites_in_order(space), points_in_order(space)
    return WorkingSet(problem, horizon, sites, rows_for(problem, points), run)


def _sparse_start(problem: Problem, horizon: float, density: Density, run: Run) -> WorkingSet:
    space, many_out = problem.space, leaves_many_out(problem)
    balls = math.ceil(min(density.balls if problem.objective == "count" else problem.k, 2500))
    affordable = int(LISTING_STEPS / 8 / (space.steps_per_source + 4000 * space.steps_per_distance))
    sites = np.arange(space.n_sites)
    balls = min(balls, SLOW_BALLS) if many_out and is_slow_to_price(problem) else balls
    if space.n_sites > (WHOLE_POOL // 10 if many_out else WHOLE_POOL):
        sites = space.site_net((1500 if many_out else 4000) + 20 * balls, run)
    if not many_out:
        count = 4 * balls + 16 + 20 * max(balls - FEW_BALLS, 0)
        points = space.net(min(count, max(affordable, 16)), run)
        return WorkingSet(problem, horizon, sites, rows_for(problem, points), run)
    share = density.pairs / (space.n_sites * space.n_points) + 1e-9
    count = int(np.clip(min(FIRST_PAIRS / 4 / (share * len(sites)), affordable), 100, 50_000))
    if space.in_memory:
        count = min(count, int(count * FIRST_PRICING / steps_to_price(problem, count)))
        count = max(count, LEAST_SAMPLE if is_slow_to_price(problem) else least_sample(problem))
    return WorkingSet(problem, horizon, sites, _sample(problem, _or_all(count, space), run), run)


def least_sample(problem: Problem) -> int:
    """A bound needs weight on more points than may stay out, or have a ball each."""
    if problem.objective == "uncovered":
        return LEAST_SAMPLE
    spared = most_left_out(problem) + problem.k * (problem.objective == "max")
    over = BARELY_OVER if is_slow_to_price(problem) else OVER_OUTLIERS
    return min(LEAST_SAMPLE + int(over * spared), problem.space.n_points)


def most_left_out(problem: Problem) -> float:
    """In points of the mean weight."""
    n_points = problem.space.n_points
    share = problem.spare_weight / max(total(problem.weights, n_points), 1e-300)
    return min(problem.outliers, share * n_points)


def _sample(problem: Problem, count: int, run: Run) -> Rows:
    """Random points, the heavy ones more likely, each standing for the inverse of its chance."""
    n_points, weights = problem.space.n_points, problem.weights
    chances: Floats
    if isinstance(weights, np.ndarray) and weights.any():
        chances = np.minimum(count / 2 * (weights / total(weights, n_points) + 1 / n_points), 1.0)
        points = (
            np.flatnonzero(run.rng.random(n_points) < chances)
            if count < n_points
            else np.arange(n_points)
        )
        chances = chances[points] if count < n_points else np.ones(n_points)
    else:
        points = random_subset(n_points, count, run)
        chances = np.full(len(points), len(points) / n_points)
    rows = rows_for(problem, points)
    return rows._replace(weights=rows.weights / chances, sizes=1 / chances)
