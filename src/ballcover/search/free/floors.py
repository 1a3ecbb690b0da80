"""A quick bound for any number of balls, from equal weights on far-apart points."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.bound import weight_bound
from ballcover.runtime.arrays import Floats, indices
from ballcover.runtime.run import Run
from ballcover.search.free.separation import Best
from ballcover.search.tasks import Task
from ballcover.spaces.spans.lengths import traverse
from ballcover.spaces.vectors import VectorSpace

# There are twice as many points as balls, but no more than this many beyond one per ball.
MOST_SPARE_POINTS = 1500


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
