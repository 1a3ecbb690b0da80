"""Shrink, recentre and drop the balls of a cover. No radius ever grows."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run, Stop

# Both caps keep polishing linear in points times balls. Little is gained beyond them.
MAX_SWEEPS = 4
MAX_CENTERS_TRIED = 16


def distances_from(space: Space, site: int, run: Run) -> Floats:
    """The distance from one site to every point."""
    return space.table(indices([site]), np.arange(space.n_points), run)[0]


def one_per_site(balls: Balls) -> Balls:
    """Of balls that share a centre, only the largest."""
    order = np.argsort(-balls.radii, kind="stable")
    kept = np.sort(order[np.unique(balls.sites[order], return_index=True)[1]])
    return balls.at(kept)


def polished(space: Space, balls: Balls, run: Run) -> Balls:
    """Refit each ball, largest first, to the points that only it holds.

    The balls are a cover after every step, so a limit only cuts the polishing short.
    """
    sites, radii = balls.sites.copy(), balls.radii.copy()  # a dropped ball gets radius -1
    with suppress(Stop):
        holders = np.zeros(space.n_points, np.int32)
        for site, radius in zip(sites, radii, strict=True):
            holders += distances_from(space, site, run) <= radius
        for _ in range(MAX_SWEEPS):
            before = radii.copy()
            for ball in np.argsort(-radii, kind="stable")[: np.count_nonzero(radii >= 0)]:
                row = distances_from(space, sites[ball], run)
                holders -= row <= radii[ball]
                own = np.flatnonzero(holders == 0)
                if len(own):
                    site = least_ball(space, sites[ball], own, run, MAX_CENTERS_TRIED)[0]
                    if site != sites[ball]:
                        sites[ball], row = site, distances_from(space, site, run)
                radii[ball] = row[own].max(initial=-1.0)
                holders += row <= radii[ball]
            if np.array_equal(radii, before):
                break
    return one_per_site(Balls(sites[radii >= 0], radii[radii >= 0]))


def least_ball(
    space: Space, site: int, points: Indices, run: Run, most_tries: int | None = None
) -> tuple[int, float]:
    """The centre and radius of the smallest ball over `points`, starting from `site`.

    A site's distance to the far points seen so far bounds its radius from below, so only the
    most hopeful site is measured, and its own farthest point joins the far ones.
    """
    best, radius = int(site), np.inf
    at_least = np.zeros(space.n_sites)
    for _ in range(most_tries or space.n_sites):
        row = space.table(indices([site]), points, run)[0]
        if row.max() < radius:
            best, radius = int(site), row.max()
        farthest = points[[row.argmax()]]
        space.prepare(run, points=farthest)
        column = space.distances(np.arange(space.n_sites), farthest)[:, 0]
        run.spend(space.n_sites * space.steps_per_distance)
        np.maximum(at_least, column, out=at_least)
        at_least[site] = np.inf
        site = int(at_least.argmin())
        if at_least[site] >= radius:
            break
    return best, float(radius)
