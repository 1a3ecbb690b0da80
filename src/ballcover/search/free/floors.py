"""Bounds for any number of balls: from far-apart points, and from borrowed weights."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.bound import weight_bound
from ballcover.runtime.arrays import Floats, indices
from ballcover.runtime.run import Run
from ballcover.search.free.pricing import MAX_BOX_DIMENSION, BoxPricer
from ballcover.search.free.separation import Best, Separator
from ballcover.search.tasks import Task
from ballcover.spaces.spans.lengths import traverse
from ballcover.spaces.vectors import VectorSpace

# There are twice as many points as balls, but no more than this many beyond one per ball.
MOST_SPARE_POINTS = 1500
# Free balls are cheaper, so borrowed weights are shrunk: by this factor at a time, while that pays.
SHRINK = 0.85
# The share of the bound that is given up, to keep the searches over boxes short.
SLACK = 0.04


def packing_bound(space: VectorSpace, k: int, exponent: float, best: Best, run: Run) -> Task:
    """Take the largest weight at which a ball pays for all the points that it holds but one.

    A ball that holds m points is at least half as large as one that holds m around one of them.
    """
    for traversal in traverse(space, run, k + min(k, MOST_SPARE_POINTS)):  # noqa: B007
        yield
    points = indices(traversal.centers)
    if len(points) <= k:
        return

    def least_radii(block: slice) -> Floats:
        return np.sort(space.distances(points[block], points), axis=1).min(axis=0)

    radii = np.min(run.map(least_radii, space.blocks(len(points), len(points))), axis=0)
    run.spend(len(points) ** 2 * (space.steps_per_distance + 5))
    with np.errstate(over="ignore"):
        weight = np.min((radii[1:] / 2) ** exponent / np.arange(1, len(radii)))
    weights = np.full(len(points), weight)
    bound = weight_bound(weights, np.zeros(0), 0, -weights, k)
    if bound > 0:
        best.raise_bound(bound, Certificate("halved", bound, points, weights))


def shrunk_bound(k: int, given: Certificate, separator: Separator) -> Task:
    """Price a share of the weights that prove a bound for centres at the points."""
    best, points, exponent = separator.best, given.points, separator.exponent
    space, least_share = separator.space, 0.5**exponent
    share, last = 1.0, -np.inf
    pricer = BoxPricer(space, exponent, separator.run)
    while space.dimension <= MAX_BOX_DIMENSION and (share := SHRINK * share) > least_share:
        if share * given.bound <= best.bound:
            return
        weights = share * given.weights
        least = pricer.price(points, weights, space.vectors[:0], SLACK * given.bound / k).least
        bound = weight_bound(weights, np.zeros(0), 0, np.full(k, least), k)
        if bound < last:
            return
        last, bound = bound, bound * (1 - SLACK / 2)
        best.raise_bound(bound, Certificate("weights", bound, points, weights))
        yield
