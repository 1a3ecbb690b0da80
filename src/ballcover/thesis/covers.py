"""A solution for all the points, with its true cost under the objective."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run, Stop
from ballcover.spaces import labelling
from ballcover.spaces.spans.measure import diameter
from ballcover.thesis.instance import ball, count, join
from ballcover.thesis.polish import least_ball, one_per_site, polished


class Cover(NamedTuple):
    """Balls that hold every point. For diameters, also the clusters that they make."""

    cost: float
    balls: Balls
    labels: Indices | None = None
    diameters: Floats | None = None


def each_alone(balls: Balls) -> list[Balls]:
    return [ball(site, radius) for site, radius in zip(*balls, strict=True)]


def cover_from(problem: Problem, clusters: Sequence[Balls], run: Run) -> Cover:
    """Each point goes to the nearest ball that holds it, and a ball that gets none is dropped.

    Only for diameters may a cluster be made of several balls.
    """
    balls = _stretched(problem, join(*clusters), run)
    if problem.objective != "diameters":
        balls = one_per_site(balls)
    holders = labelling.nearest_labels(problem, balls, run)
    used = balls.at(np.bincount(holders, minlength=count(balls)) > 0)
    if problem.objective != "diameters":
        return Cover(problem.ball_cost.cost(used), used)
    cluster_of = np.repeat(np.arange(len(clusters)), [count(part) for part in clusters])
    labels = indices(np.unique(cluster_of[holders], return_inverse=True)[1])
    diameters = np.array([diameter(problem.space, part, run) for part in _members(labels)])
    return Cover(float(diameters.sum()), used, labels, diameters)


def polished_cover(problem: Problem, cover: Cover, run: Run) -> Cover:
    """`cover`, or a cheaper one from shrinking its balls. A limit only cuts the polishing short."""
    if cover.labels is None:
        balls = polished(problem.space, cover.balls, run)
        return Cover(problem.ball_cost.cost(balls), balls)
    with suppress(Stop):
        enclosing = [least_ball(problem.space, p[0], p, run) for p in _members(cover.labels)]
        balls = polished(problem.space, join(*(ball(*found) for found in enclosing)), run)
        # Smaller balls can make wider clusters.
        if (other := cover_from(problem, each_alone(balls), run)).cost < cover.cost:
            return other
    return cover


def _stretched(problem: Problem, balls: Balls, run: Run) -> Balls:
    """Grow the balls to any points that they miss, each by the ball that it is nearest to.

    On a metric, the thesis's balls miss a point by a rounding error at most.
    """
    missed = np.flatnonzero(labelling.nearest_labels(problem, balls, run) < 0)
    if not len(missed):
        return balls
    table = problem.space.table(balls.sites, missed, run)
    nearest = (table - balls.radii[:, None]).argmin(axis=0)
    radii = balls.radii.copy()
    np.maximum.at(radii, nearest, table[nearest, np.arange(len(missed))])
    return Balls(balls.sites, radii)


def _members(labels: Indices) -> list[Indices]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
