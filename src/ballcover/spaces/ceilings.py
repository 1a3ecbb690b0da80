"""Upper bounds on what balls gather in high dimensions, from a small part of all the pairs.

The space is cut into clumps, and pairs are measured only within those. A site's squared distances
to all other points have a mean and a variance, which follow from the moments of their coordinates.
By Cantelli's inequality, few of them can lie far below that mean.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Floats, Indices, slices, smallest
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.loads import Loads, loads_in_reach
from ballcover.spaces.screening import can_screen, chords_of
from ballcover.spaces.vectors import VectorSpace

# Clumps come from a sample, in which each point stays with so many of its nearest.
SAMPLE, LINKS = 2000, 3
# They pay with so many points per dimension and pairs in all, if at most this share lies within.
POINTS_PER_AXIS, MANY_PAIRS, WITHIN = 40, 1e8, 0.2
# This share of the sites, those with the highest ceilings, is measured against all the points.
TOP = 0.02
# For rounding in the moments, as a share of the largest that they could be.
MARGIN = 1e-8
ROWS_PER_BLOCK, STEPS_PER_PRODUCT = 2048, 0.06


def clumps_of(space: Space, run: Run) -> Clumps | None:
    """None unless they save most of a pass over all pairs."""
    if not can_screen(space, entries := space.n_sites * space.n_points):
        return None
    moments = POINTS_PER_AXIS * space.dimension * (space.n_sites + space.n_points) / 2
    if entries < max(moments, MANY_PAIRS):
        return None
    means = _means(space.vectors, run)
    points = sites = _nearest(space.vectors, means, run)
    if not space.sites_are_points:
        sites = _nearest(space.site_vectors, means, run)
    members = list(zip(sites, points, strict=True))
    if sum(len(own) * len(held) for own, held in members) > WITHIN * entries:
        return None
    return Clumps(space, members, means.mean(axis=0), run)


class Clumps:
    """Each has some sites and some points, its `members`. The `origin` lies among them."""

    def __init__(
        self, space: VectorSpace, members: list[tuple[Indices, Indices]], origin: Floats, run: Run
    ) -> None:
        self._space, self.members, self._origin, self._run = space, members, origin, run

    def loads_within(self, radius: float, weights: Floats) -> Loads:
        """As if no ball reached another clump."""
        space, radius = self._space, radius * (1 + RECOMPUTE)
        found = Loads(np.zeros(space.n_sites), np.full(space.n_points, -1))
        for sites, points in self.members:
            if len(sites) and len(points):
                part, every = space.part(sites, points), np.arange(len(points))
                loads = loads_in_reach(part, radius, every, weights[points], self._run)
                found.of_sites[sites] = loads.of_sites
                found.heaviest[points] = np.append(sites, -1)[loads.heaviest]
        return found

    def ceilings(self, radius: float, weights: Floats, within: Floats) -> Floats:
        """By site, at least the `weights` in its ball, given as much for those `within` a clump."""
        space, ceilings = self._space, within + self._beyond(radius, weights)
        top, every = smallest(-ceilings, int(TOP * space.n_sites)), np.arange(space.n_points)
        loads = loads_in_reach(space, radius, every, weights, self._run, top).of_sites
        ceilings[top] = loads[top] * (1 + RECOMPUTE)
        return ceilings

    def _beyond(self, radius: float, weights: Floats) -> Floats:
        """A squared distance is the product of a point's terms and a site's."""
        space, unit, total = self._space, self._longest(), float(weights.sum())
        found, shares = np.full(space.n_sites, total), np.sqrt(weights / (total or 1.0))
        if not 1e-150 < unit < 1e150:
            return found
        rim = (float(chords_of(space, np.array([radius]))[0]) / unit + MARGIN) ** 2
        every = np.arange(space.n_points)
        whole = self._moments(every, shares, unit)
        for sites, points in self.members:
            others = whole - self._moments(points, shares, unit)
            for block in slices(len(sites), ROWS_PER_BLOCK):
                vectors, squares = self._scaled(space.site_vectors, sites[block], unit)
                terms = np.c_[-2 * vectors, np.ones(len(squares)), squares]
                mixed = terms @ others
                moments = others[-1, -1], mixed[:, -1], np.einsum("sd,sd->s", mixed, terms)
                found[sites[block]] *= _share_below(rim, *moments)
        return found

    def _moments(self, points: Indices, shares: Floats, unit: float) -> Floats:
        total = np.zeros((self._space.dimension + 2,) * 2)
        for block in slices(len(points), ROWS_PER_BLOCK):
            vectors, squares = self._scaled(self._space.vectors, points[block], unit)
            terms = np.c_[vectors, squares, np.ones(len(squares))] * shares[points[block], None]
            total += terms.T @ terms
        return total

    def _scaled(self, vectors: Floats, rows: Indices, unit: float) -> tuple[Floats, Floats]:
        self._run.check()
        self._run.spend(STEPS_PER_PRODUCT * len(rows) * vectors.shape[1] ** 2)
        scaled = (vectors[rows] - self._origin) / unit
        return scaled, np.einsum("pd,pd->p", scaled, scaled)

    def _longest(self) -> float:
        space, longest = self._space, 0.0
        for vectors in (space.vectors, space.site_vectors)[space.sites_are_points :]:
            for block in slices(len(vectors), ROWS_PER_BLOCK // 8):
                moved = vectors[block] - self._origin
                longest = max(longest, float(np.einsum("pd,pd->p", moved, moved).max()))
        return longest**0.5


def _share_below(rim: float, mass: float, first: Floats, second: Floats) -> Floats:
    """Of weights with these moments of squared distances, which are at most 4.

    Any parabola that is 1 at the `rim`, and has its foot beyond, lies above the share.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        foot = (second - rim * first) / (first - rim * mass)
        sums = mass * foot**2 - 2 * foot * first + second + MARGIN * (foot + 4) ** 2
        return np.where(foot > rim + MARGIN, np.fmin(sums / (foot - rim) ** 2, 1.0), 1.0)


def _means(vectors: Floats, run: Run) -> Floats:
    """Of the groups in a sample that links to the nearest neighbours hold together."""
    sample = vectors[random_subset(len(vectors), SAMPLE, run)]
    with np.errstate(over="ignore", invalid="ignore"):
        moved = sample - sample[0]
        remoteness = np.einsum("pd,pd->p", moved, moved) / 2 - moved @ moved.T
    ends = np.argpartition(remoteness, LINKS, axis=1)[:, : LINKS + 1].ravel()
    links = coo_array((np.ones(len(ends)), (np.arange(len(ends)) // (LINKS + 1), ends)))
    links.resize(remoteness.shape)
    count, labels = connected_components(links, directed=False)
    run.spend(remoteness.size * (10 + STEPS_PER_PRODUCT * sample.shape[1]))
    return np.array([sample[labels == each].mean(axis=0) for each in range(count)])


def _nearest(vectors: Floats, means: Floats, run: Run) -> list[Indices]:
    """For each of the `means`, the vectors that are nearest to it."""
    axes = means - means[0]
    with np.errstate(over="ignore", invalid="ignore"):
        labels = np.argmax(vectors @ axes.T - np.einsum("md,md->m", axes, means - axes / 2), axis=1)
    run.spend(vectors.size * (1 + STEPS_PER_PRODUCT * len(means)))
    return [np.flatnonzero(labels == each) for each in range(len(means))]
