"""Move each centre to the best site for the working points that it serves."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.space import Query
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.tolerances import LARGEST_COORDINATE
from ballcover.search.kcenter.working import WorkingSet

SITES_PER_CLUSTER = 8


@kernel
def central_sites(
    starts: Indices,
    near: Indices,
    distances: Floats,
    n_sites: int,
    chosen: Indices,
    bounds: Indices,
    members: Indices,
) -> Indices:
    """For each ball in turn, the free site whose farthest member is nearest.

    Ball i stands at `chosen[i]`, and has the points `members[bounds[i]:bounds[i + 1]]`.
    """
    moved, taken = np.zeros(len(chosen), np.int64), np.zeros(n_sites, np.int64)
    reached, farthest = np.zeros(n_sites, np.int64), np.zeros(n_sites)
    for site in chosen:
        taken[site] = 1
    for ball in range(len(chosen)):
        best, least = chosen[ball], np.inf
        taken[best] = 0
        for place in range(bounds[ball], bounds[ball + 1]):
            first, last = place == bounds[ball], place == bounds[ball + 1] - 1
            for entry in range(starts[members[place]], starts[members[place] + 1]):
                site = near[entry]
                if first or reached[site] == place:  # it has reached every member so far
                    reached[site] = place + 1
                    farthest[site] = max(0.0 if first else farthest[site], distances[entry])
                    if last and not taken[site] and farthest[site] < least:
                        best, least = site, farthest[site]
        moved[ball], taken[best] = best, 1
    return moved


def _clusters(working: WorkingSet, chosen: Indices, cut: float) -> tuple[Indices, Indices]:
    """Per ball, the bounds of its members in a list. A point joins as many as it needs."""
    ball_at = np.full(len(working.pool), -1)
    ball_at[chosen] = np.arange(len(chosen))
    starts, entries = working.select((ball_at >= 0)[working.near] & (working.distances < cut))
    held, coverage = np.diff(starts), working.coverage
    points = np.repeat(np.arange(len(held)), held)
    entries = entries[np.lexsort((working.distances[entries], points))]
    ranks = np.arange(len(entries)) - starts[points]
    joined = (ranks < coverage[points]) & (held >= coverage)[points]
    balls = ball_at[working.near[entries[joined]]]
    order = np.argsort(balls, kind="stable")
    return np.searchsorted(balls[order], np.arange(len(chosen) + 1)), points[joined][order]


def recenter(working: WorkingSet, chosen: Indices, cut: float) -> Indices:
    """Pool positions that cover whatever `chosen` covers below `cut`, with no larger balls."""
    lists = working.starts, indices(working.near), working.distances
    working.run.spend(2 * len(working.near))
    return central_sites(*lists, len(working.pool), chosen, *_clusters(working, chosen, cut))


def better_sites(working: WorkingSet, chosen: Indices) -> Indices:
    """The best few of all the sites, in the pool or not, for each cluster of `chosen`."""
    bounds, members = _clusters(working, chosen, np.inf)
    clusters = [points for points in np.split(working.points[members], bounds[1:-1]) if len(points)]
    # No saving in radius makes up for the loss of one such weight.
    weight = 2 * min(working.distances.max(initial=0.0), LARGEST_COORDINATE)
    queries = [
        Query(points, np.full(len(points), weight), SITES_PER_CLUSTER) for points in clusters
    ]
    problem = working.problem
    ball_cost = BallCost(max_radius=problem.ball_cost.max_radius)
    offers = problem.space.price(queries, ball_cost, working.run) if queries else []
    return np.concatenate([indices(), *(offer.sites for offer in offers)])
