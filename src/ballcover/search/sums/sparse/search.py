"""An LP over the pairs in reach on one thread, and on another, annealing that it guides."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.relaxation.large.lists import Lists, sorted_lists
from ballcover.relaxation.sparse.generation import SparseGeneration
from ballcover.runtime.arrays import PerItem, take
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Cover, Incumbent
from ballcover.search.sums.sparse.anneal import Guide
from ballcover.search.sums.sparse.annealer import Annealer, model_of
from ballcover.search.sums.sparse.cooler import SparseCooler
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.pairs import pairs_within, seem_too_many, steps_to_list

# The most pairs in reach: in all, and as a share of the whole table. And the work to list them.
MOST_PAIRS, MOST_SHARE, LISTING_STEPS = 2e7, 0.05, 1e10
# Small balls stand at so many sites, and are up to so many times as wide as farthest-first's. At
# the other sites, they are narrower.
SITES_PER_BALL, WIDER, NARROWER, STEPS_PER_PAIR = 20, 1.3, 0.3, 200
# They are worth their time if so many steps per pair are left, since large balls must follow.
LEFT_PER_PAIR = 800
SHORTEST_TURN, TURN_PER_PAIR = 1e7, 70
# Steps of annealing that take as long as one of the LP.
ANNEALING_SHARE = 0.8
# Branch and price takes over once twice the work has closed less than this share of the gap;
# but with a limit, only if there are few balls or the table is small.
STALL, FIRST_REVIEW = 0.05, 3e8
FEW_BALLS, SMALL_TABLE = 100, 1e7


class Turn(NamedTuple):
    """A bound that holds only for the listed balls, and a way to go on with the annealing."""

    proven: Certificate
    cooler: SparseCooler


def search_in_reach(incumbent: Incumbent) -> bool:
    """Go on until branching promises more. False if the pairs in reach are too many to begin."""
    run, lists = incumbent.run, _listed(incumbent.problem, np.inf, MOST_PAIRS, incumbent.run)
    if lists is None:
        return False
    review, gap = FIRST_REVIEW + 1000 * len(lists.points), math.inf
    for proven, _ in _turns(incumbent, lists, Cover(incumbent.cost, incumbent.balls)):
        incumbent.raise_bound(proven.bound, proven)
        if run.work >= review:
            if incumbent.cost - incumbent.bound > (1 - STALL) * gap and _may_branch(incumbent):
                break
            review, gap = 2 * run.work, incumbent.cost - incumbent.bound
    return True


def anneal_small_balls(incumbent: Incumbent, start: Cover) -> Turn | None:
    """Among those not much larger than the balls of `start`, at some sites, if pairs are few."""
    problem, run, space = incumbent.problem, incumbent.run, incumbent.problem.space
    widest = float(start.balls.radii.max(initial=0.0))
    radii = np.full(space.n_sites, NARROWER * widest)
    radii[random_subset(space.n_sites, SITES_PER_BALL * len(start.balls.sites), run)] = np.inf
    radii[start.balls.sites] = np.inf
    most = min(MOST_PAIRS, run.steps_left / LEFT_PER_PAIR)
    lists = _listed(problem, radii.clip(max=WIDER * widest), most, run)
    if lists := lists or _listed(problem, radii.clip(max=widest), most, run):
        until = run.work + FIRST_REVIEW + STEPS_PER_PAIR * len(lists.points)
        return next(small for small in _turns(incumbent, lists, start) if run.work >= until)
    return None


def _listed(problem: Problem, radii: PerItem, most: float, run: Run) -> Lists | None:
    """The pairs in reach and within the sites' `radii`, if they are few."""
    space, ball_cost, sites = problem.space, problem.ball_cost, np.arange(problem.space.n_sites)
    most = min(most, MOST_SHARE * len(sites) * space.n_points)
    if steps_to_list(space, most) > LISTING_STEPS:
        return None
    limits = ball_cost.limits(sites)
    limits = np.where(take(ball_cost.min_radius, sites) > limits, -1.0, limits.clip(max=radii))
    if seem_too_many(space, limits, np.flatnonzero(limits >= 0), None, most, run):
        return None
    order = space.paths.order if isinstance(space, GraphSpace) else np.arange(space.n_points)
    if (pairs := pairs_within(space, limits, run, points=order, most=most)) is None:
        return None
    run.spend(60 * len(pairs.points))
    run.check()
    return sorted_lists(problem, pairs, order)


def _turns(incumbent: Incumbent, lists: Lists, start: Cover) -> Iterator[Turn]:
    """Offers covers without end."""
    problem, run = incumbent.problem, incumbent.run
    cost, sizes = start.cost, lists.sizes_of(start.balls)
    run.check()
    generation = SparseGeneration(problem, lists, sizes, cost, run)
    annealer = Annealer(model_of(problem, lists), sizes, cost)
    run.check()
    steps = shortest = SHORTEST_TURN + TURN_PER_PAIR * len(lists.points)
    while True:
        began, cover, left = run.work, annealer.sizes, ANNEALING_SHARE * run.steps_left
        guide = Guide(generation.fair, *generation.price())
        job = run.background(annealer.cool, guide, steps, left, run.branch_off())
        try:
            while run.work - began < shortest:
                generation.advance(cover)
            proven = generation.certificate()
        finally:
            job.result()
            if annealer.sizes is not cover and annealer.cost < incumbent.cost:
                with run.unstoppable():
                    incumbent.offer(annealer.balls)
        steps = ANNEALING_SHARE * (run.work - began)
        yield Turn(proven, SparseCooler(problem, annealer, guide))


def _may_branch(incumbent: Incumbent) -> bool:
    space = incumbent.problem.space
    is_small = space.n_points * space.n_sites <= SMALL_TABLE
    return is_small or len(incumbent.balls.sites) <= FEW_BALLS or not incumbent.run.is_limited
