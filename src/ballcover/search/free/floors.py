"""Bounds for any number of balls: from far-apart points, and from borrowed weights."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.bound import weight_bound
from ballcover.relaxation.large.runs import runs_within, shrink_to_fit
from ballcover.runtime.arrays import Floats, indices
from ballcover.runtime.run import Run
from ballcover.search.free.pricing import MAX_BOX_DIMENSION
from ballcover.search.free.separation import Best, Separator
from ballcover.search.tasks import Task
from ballcover.spaces.box_pricing import Fineness, overloads
from ballcover.spaces.kdtree import build_tree
from ballcover.spaces.rings import summing_error
from ballcover.spaces.spans.lengths import traverse
from ballcover.spaces.vectors import VectorSpace

# There are twice as many points as balls, but no more than this many beyond one per ball.
MOST_SPARE_POINTS = 1500
PASSES = [Fineness(0.1, 0.2, is_exact=False), *[Fineness(0.008, 0.2)] * 4]
# A ball is shrunk past its cost by this share, so that its neighbours need no pass of their own.
OVERSHOOT = 0.004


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


def shrunk_bound(k: int, given: Certificate, separator: Separator) -> None:
    """Take weights that prove a bound for centres at the points, and shrink them inside each free
    ball that gathers too much."""
    best, space, run = separator.best, separator.space, separator.run
    if space.dimension > MAX_BOX_DIMENSION:
        return
    tree = build_tree(space.vectors[given.points], space.norm, space.unit)
    points, weights = given.points[tree.order], given.weights[tree.order]
    price = (weights.sum() - given.bound) / k
    for fineness in PASSES:
        found = overloads(space, points, weights, separator.exponent, price, fineness, run)
        loss = -found.values.min(initial=0.0) + 2 * summing_error(weights)
        bound = weight_bound(weights, np.zeros(0), 0, np.full(k, -price - loss), k)
        if fineness.is_exact and bound > 0:
            best.raise_bound(bound, Certificate("weights", bound, points, weights.copy()))
        if fineness.is_exact and k * loss <= OVERSHOOT * bound:
            return
        runs = runs_within(tree, found.centers, np.arange(len(found.keys)), found.keys, run)
        room = found.costs * (1 - OVERSHOOT)
        run.spend(
            shrink_to_fit(runs, np.argsort(found.values / (room - found.values)), room, weights)
        )
