"""Caps larger than a hemisphere. Enclosures do not give them, so the annealing cannot hold one."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, smallest
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.free.balls import FreeBalls, distances, from_enclosures, sphere_of
from ballcover.search.free.enclosing import Encloser
from ballcover.spaces.vectors import VectorSpace

POINTS_PER_ROUND = 100
STEPS_PER_CORNER = 1e4


def is_large(space: VectorSpace, radii: Floats) -> Floats:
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


def _beyond_nearest_facet(vectors: Floats, run: Run) -> Floats:
    """The largest empty cap lies over the facet of the convex hull that is nearest the centre."""
    with setup_clock:
        from scipy.spatial import ConvexHull

    run.spend(STEPS_PER_CORNER * len(vectors))
    # Copies and joggling give a hull even to two opposite points, or to those of a great circle.
    facets = ConvexHull(np.tile(vectors, (1 + 4 // len(vectors), 1)), qhull_options="QJ").equations
    return -facets[[facets[:, -1].argmax()], :-1]
