"""Guessing the largest balls, and the k-centre precheck (§2.1.1)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import Query
from ballcover.relaxation.bound import weight_bound
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.traversal import farthest_first
from ballcover.thesis.instance import PADDING, Instance, ball, count, join, no_balls


class Guess(NamedTuple):
    """Some balls, largest first, and a bound on the cost of any cover whose largest they are."""

    balls: Balls
    bound: float


def restrict(problem: Problem, guessed: Balls, run: Run) -> Instance | None:
    """What is left to cover beside the `guessed` balls, or None if the precheck rejects them.

    Theorem 15: after a right guess, farthest-first covers the rest with balls of at most 2·R_m.
    With no guess, R_m is the radius of one ball that costs as much as farthest-first's cover.
    """
    exponent, k = problem.ball_cost.exponent, problem.k - count(guessed)
    limit = guessed.radii.min(initial=math.inf)
    rest = replace(problem, k=k, ball_cost=BallCost(exponent, max_radius=limit * PADDING))
    whole = Instance(rest, run, np.arange(problem.space.n_points), limit, no_balls())
    instance = replace(whole, points=np.flatnonzero(~whole.union(guessed)))
    if not len(instance.points):
        return instance
    if k == 0:
        return None

    points = instance.points
    *_, traversal = farthest_first(lambda at: instance.distances(points[at]), len(points), k)
    anchors = Balls(points[traversal.centers], traversal.balls().radii)
    radius = anchors.radii.max()
    if problem.space.is_metric and radius > 2 * limit * (1 + RECOMPUTE):
        return None
    reach = limit if count(guessed) else instance.cost(anchors) ** (1 / exponent)
    return replace(instance, max_radius=max(reach, radius / 2), anchors=anchors)


def deeper_guesses(
    instance: Instance, guess: Guess, certificate: Certificate, ceiling: float
) -> Iterator[Iterator[Guess]]:
    """For each centre, the guesses with one ball more that may cost at most `ceiling`, best first.

    The new ball ends at a point of X′ and is no larger than those before. Its bound comes from
    the weights in `certificate`: what it costs beyond the weight inside, plus what they prove
    of k′ − 1 more balls.
    """
    problem, run = instance.problem, instance.run
    weights = np.zeros(problem.space.n_points)
    weights[certificate.points] = certificate.weights
    others = instance.cost(guess.balls) + _bound_with_one_ball_less(instance, certificate)
    for site in range(problem.space.n_sites):
        radii, ring = np.unique(instance.distances(site), return_inverse=True)
        run.spend(50 * len(ring))
        costs = radii**instance.exponent
        bounds = others + costs - np.cumsum(np.bincount(ring, weights[instance.points]))
        bounds = np.maximum(bounds, np.maximum(instance.cost(guess.balls) + costs, guess.bound))
        hopeful = (
            (radii <= problem.ball_cost.max_radius) & (bounds <= ceiling) & np.isfinite(bounds)
        )
        yield _in_order(guess.balls, site, radii[hopeful], bounds[hopeful])


def _bound_with_one_ball_less(instance: Instance, certificate: Certificate) -> float:
    if not len(certificate.points):
        return 0.0
    problem, weights = instance.problem, certificate.weights
    query = Query(certificate.points, weights, instance.k)
    (offers,) = problem.space.price([query], problem.ball_cost, instance.run)
    return weight_bound(weights, np.zeros(len(weights)), 0, offers.values, instance.k - 1)


def _in_order(before: Balls, site: int, radii: Floats, bounds: Floats) -> Iterator[Guess]:
    for place in np.argsort(bounds, kind="stable"):
        yield Guess(join(before, ball(site, radii[place])), float(bounds[place]))
