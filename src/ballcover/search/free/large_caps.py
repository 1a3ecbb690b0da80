"""Caps larger than a hemisphere. Enclosures do not give them, so the annealing cannot hold one."""

from __future__ import annotations

import math

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask, indices, smallest
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.free.balls import FreeBalls, distances, from_enclosures, joined, sphere_of
from ballcover.search.free.enclosing import Encloser
from ballcover.search.free.separation import Separator
from ballcover.search.tasks import Task
from ballcover.spaces.vectors import VectorSpace

POINTS_PER_ROUND = 100
STEPS_PER_CORNER = 1e4


def is_large(space: VectorSpace, radii: Floats) -> Mask:
    return radii >= (sphere_of(space) or np.inf) * np.pi / 2


def smallest_ball(space: VectorSpace, members: Indices, run: Run) -> FreeBalls:
    """The smallest ball around `members`, of any size."""
    found = Encloser(space.vectors[members], run).around(np.arange(len(members)))
    ball = from_enclosures(space, found.center[None], np.array([found.radius]))
    if not is_large(space, ball.radii).any():
        return ball
    corners = found.rim
    while True:
        center = _beyond_nearest_facet(space.vectors[members[corners]], run)
        (away,) = distances(space, center, members, run)
        outer = smallest(-away, POINTS_PER_ROUND)
        if not len(missed := outer[away[outer] > away[corners].max()]):
            return FreeBalls(center, away.max(keepdims=True))
        corners = np.r_[corners, missed]


def peel(separator: Separator, k: int) -> Task:
    """Give the outer points of one cap around everything a ball each, a few at a time."""
    space, run = separator.space, separator.run
    members, alone = np.arange(space.n_points), indices()
    while True:
        cap = smallest_ball(space, members, run)
        separator.offer(joined(cap, FreeBalls(space.vectors[alone], np.zeros(len(alone)))), alone)
        if not (spare := min(k - 1 - len(alone), len(members) - 1)):
            return
        outer = smallest(-distances(space, cap.centers, members, run)[0], math.ceil(spare / 4))
        members, alone = np.delete(members, outer), np.r_[alone, members[outer]]
        yield


def _beyond_nearest_facet(vectors: Floats, run: Run) -> Floats:
    """The largest empty cap lies over the facet of the convex hull that is nearest the centre."""
    with setup_clock:
        from scipy.spatial import ConvexHull

    run.spend(STEPS_PER_CORNER * len(vectors))
    # Copies and joggling give a hull even to two opposite points, or to those of a great circle.
    facets = ConvexHull(np.tile(vectors, (1 + 4 // len(vectors), 1)), qhull_options="QJ").equations
    return -facets[[facets[:, -1].argmax()], :-1]
