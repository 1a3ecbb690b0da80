"""An LP over the pairs in reach on one thread, and on another, annealing that it guides."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.relaxation.sparse.generation import SparseGeneration
from ballcover.relaxation.sparse.lists import Lists, sorted_lists
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.sparse.anneal import Guide
from ballcover.search.sums.sparse.annealer import Annealer
from ballcover.spaces.pairs import pairs_within, steps_to_list

# The most pairs in reach: in all, and as a share of the whole table. And the work to list them.
MOST_PAIRS, MOST_SHARE, LISTING_STEPS = 2e7, 0.05, 1e10
SAMPLED_SITES = 30
SHORTEST_TURN = 1e7
# Branch and price takes over once twice the work has closed less than this share of the gap;
# but with a limit, only if there are few balls or the table is small.
STALL, FIRST_REVIEW = 0.05, 3e8
FEW_BALLS, SMALL_TABLE = 100, 1e7


def listed(problem: Problem, run: Run) -> Lists | None:
    """The pairs in reach, if they are few."""
    space, ball_cost, sites = problem.space, problem.ball_cost, np.arange(problem.space.n_sites)
    most, limits = (
        min(MOST_PAIRS, MOST_SHARE * len(sites) * space.n_points),
        ball_cost.limits(sites),
    )
    limits[take(ball_cost.min_radius, sites) > limits] = -1.0
    if steps_to_list(space, most) > LISTING_STEPS:
        return None
    sample = random_subset(len(sites), SAMPLED_SITES, run)
    if pairs_within(space, limits, run, sample, most=2 * most * len(sample) / len(sites)) is None:
        return None
    if (pairs := pairs_within(space, limits, run, most=most)) is None:
        return None
    run.spend(60 * len(pairs.points))
    return sorted_lists(problem, pairs)


def narrow_gap(incumbent: Incumbent, lists: Lists) -> None:
    """Go on from the incumbent's cover, until branching promises more."""
    problem, run, sizes = incumbent.problem, incumbent.run, lists.sizes_of(incumbent.balls)
    generation = SparseGeneration(problem, lists, sizes, incumbent.cost, run)
    annealer = Annealer(problem, lists, sizes, incumbent.cost)
    steps = SHORTEST_TURN + 100 * len(lists.points)
    review, gap = FIRST_REVIEW + 1000 * len(lists.points), math.inf
    while True:
        began, cover = run.work, annealer.sizes
        guide = Guide(generation.fair, *generation.price(generation.weights))
        job = run.background(annealer.cool, guide, steps, run.steps_left, run.branch_off())
        try:
            generation.advance(cover)
            proven = generation.certificate()
            incumbent.raise_bound(proven.bound, proven)
        finally:
            job.result()
            if annealer.sizes is not cover:
                with run.unstoppable():
                    incumbent.offer(annealer.balls)
        steps = max(run.work - began, SHORTEST_TURN)
        run.spend(began + steps - run.work)
        if run.work >= review:
            if incumbent.cost - incumbent.bound > (1 - STALL) * gap and _may_branch(incumbent):
                return
            review, gap = 2 * run.work, incumbent.cost - incumbent.bound


def _may_branch(incumbent: Incumbent) -> bool:
    space = incumbent.problem.space
    is_small = space.n_points * space.n_sites <= SMALL_TABLE
    return is_small or len(incumbent.balls.sites) <= FEW_BALLS or not incumbent.run.is_limited
