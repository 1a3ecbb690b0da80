"""Balls whose centres may lie anywhere in Euclidean space, or anywhere on a sphere.

On a sphere a ball is a cap. The smallest cap around points of one hemisphere is cut out by the
smallest Euclidean ball around their unit vectors, its *enclosure*, so the kernels serve both.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.discs import coordinates
from ballcover.spaces.labelling import nearest_labels
from ballcover.spaces.vectors import VectorSpace

# An enclosure whose centre is this near the sphere's holds points that fit in no hemisphere.
CENTRAL = 1e-6


class FreeBalls(NamedTuple):
    """Centres are vectors, like those of the points. Radii are distances of the space."""

    centers: Floats
    radii: Floats

    def cost(self, exponent: float) -> float:
        """The sum of the radii to this power, or if it is infinite, the largest radius."""
        if exponent == np.inf:
            return float(self.radii.max(initial=0.0))
        with np.errstate(over="ignore"):
            return float(np.sum(self.radii**exponent))

    def pick(self, chosen: Indices | slice) -> FreeBalls:
        return FreeBalls(self.centers[chosen], self.radii[chosen])

    def numbered(self) -> Balls:
        return Balls(np.arange(len(self.radii)), self.radii)


def joined(*parts: FreeBalls) -> FreeBalls:
    centers, radii = zip(*parts, strict=True)
    return FreeBalls(np.vstack(centers), np.concatenate(radii))


def sphere_of(space: VectorSpace) -> float:
    """The radius of the sphere that the points lie on, or 0 in Euclidean space."""
    return 0.0 if space.metric == "euclidean" else float(space.unit)


def around(space: VectorSpace, centers: Floats) -> VectorSpace:
    """The space with these centres as its sites, measured just as the result will be."""
    return space.with_sites(coordinates(space, centers))


def distances(space: VectorSpace, centers: Floats, points: Indices, run: Run) -> Floats:
    return around(space, centers).table(np.arange(len(centers)), points, run)


def owners(problem: Problem, balls: FreeBalls, run: Run) -> Indices:
    """Per point, the nearest of the balls that hold it, or -1."""
    assert isinstance(problem.space, VectorSpace)
    at_sites = Problem(around(problem.space, balls.centers), problem.options, len(balls.radii))
    # A radius that was grown by a difference may be a last digit short.
    return nearest_labels(at_sites, Balls(np.arange(at_sites.k), balls.radii * (1 + 1e-14)), run)


def least_radii(space: VectorSpace, enclosing: Floats) -> Floats:
    """The least radius of a ball around points whose enclosure has this radius."""
    sphere = sphere_of(space)
    return sphere * np.arcsin(np.minimum(enclosing, 1.0)) if sphere else enclosing


def from_enclosures(space: VectorSpace, centers: Floats, radii: Floats) -> FreeBalls:
    """The balls of some enclosures. Points of no hemisphere get the whole sphere."""
    if not (sphere := sphere_of(space)):
        return FreeBalls(centers, radii)
    heights = np.linalg.norm(centers, axis=1)
    central = heights < CENTRAL
    poles = np.where(central[:, None], space.vectors[0], centers / heights.clip(CENTRAL)[:, None])
    return FreeBalls(poles, sphere * np.where(central, np.pi, np.arctan2(radii, heights)))


def to_enclosures(space: VectorSpace, balls: FreeBalls) -> tuple[Floats, Floats]:
    """Centres and radii of Euclidean balls that hold what these hold."""
    if not (sphere := sphere_of(space)):
        return balls
    angles = np.minimum(balls.radii / sphere, np.pi / 2)
    return balls.centers * np.cos(angles)[:, None], np.sin(angles)
