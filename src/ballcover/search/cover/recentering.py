"""Moving each centre to the best site for the rows that it serves."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.space import Offers, Query, Space
from ballcover.runtime.arrays import Floats, Indices, indices, smallest
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import LARGEST_COORDINATE
from ballcover.search.cover.lists import Lists
from ballcover.search.cover.sampling import is_slow_to_price
from ballcover.search.cover.working import WorkingSet
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.means import has_long_vectors, sites_near_means
from ballcover.spaces.offers import offers_at
from ballcover.spaces.pairs import Pairs

SITES_PER_CLUSTER, CLUSTERS_PER_PASS = 8, 100
# A cluster's best site is sought for so many of its farthest rows.
RIM = 40


def _clusters(
    working: WorkingSet, chosen: Indices, radius: float
) -> tuple[Indices, Floats, Floats]:
    """Per row, the nearest of the `chosen` sites of the pool, or -1, and how near; their radii."""
    pairs = working.pairs
    entries = Lists(pairs.starts, pairs.points.view(np.uint32)).entries(chosen)
    balls = np.repeat(np.arange(len(chosen)), np.diff(pairs.starts)[chosen])
    rows, distances = pairs.points[entries], pairs.distances[entries]
    nearest, labels = np.full(working.size[0], radius), np.full(working.size[0], -1)
    np.minimum.at(nearest, rows, distances)
    is_nearest, radii = distances == nearest[rows], np.zeros(len(chosen))
    labels[rows[is_nearest]] = balls[is_nearest]
    np.maximum.at(radii, labels[labels >= 0], nearest[labels >= 0])
    return labels, nearest, radii


def recentered(working: WorkingSet, sites: Indices, radius: float, run: Run) -> Indices:
    """Sites of the pool that hold whatever `sites` hold within `radius`, with no larger balls."""
    if working.problem.has_backups:
        return sites
    chosen = np.flatnonzero(np.isin(working.sites, sites))
    labels, _, radii = _clusters(working, chosen, radius)
    radii[np.isin(working.sites[chosen], working.problem.required)] = -1.0
    sizes = np.bincount(labels + 1, minlength=len(chosen) + 1)[1:]
    _move_to_centers(
        working.pairs, labels, sizes, chosen, radii, *np.zeros((2, len(chosen)), np.int64)
    )
    run.spend(2e5 + 3 * len(working.pairs.points))
    return np.unique(working.sites[chosen])


@lean_kernel
def _move_to_centers(
    pairs: Pairs,
    labels: Indices,
    sizes: Indices,
    chosen: Indices,
    radii: Floats,
    counts: Indices,
    counted_for: Indices,
) -> None:
    """A site takes over a ball if it has all the ball's rows nearer than the ball's radius."""
    starts, rows, distances = pairs
    for site in range(len(starts) - 1):
        for entry in range(starts[site], starts[site + 1]):
            ball = labels[rows[entry]]
            if ball < 0 or distances[entry] >= radii[ball]:
                continue
            counts[ball] = counts[ball] + 1 if counted_for[ball] == site else 1
            counted_for[ball] = site
            if counts[ball] == sizes[ball]:
                chosen[ball], radii[ball] = site, 0.0
                for each in range(starts[site], entry + 1):
                    if labels[rows[each]] == ball:
                        radii[ball] = max(radii[ball], distances[each])


def add_central_sites(working: WorkingSet, sites: Indices, run: Run) -> bool:
    """Put the best few of all sites for the widest clusters into the pool. Were any new?"""
    if working.has_every_site or isinstance(working.problem.space, GraphSpace):
        return False  # on a graph, each row of a query would take a search of all the nodes
    problem, chosen = working.problem, np.flatnonzero(np.isin(working.sites, sites))
    labels, distances, radii = _clusters(working, chosen, working.horizon)
    # No saving in radius makes up for the loss of one such weight.
    weight = 2 * min(radii.max(initial=0.0), LARGEST_COORDINATE)
    queries, widest = [], smallest(-radii, min(CLUSTERS_PER_PASS, int(np.count_nonzero(radii))))
    for ball in widest:
        rows = np.flatnonzero(labels == ball)
        rim = working.rows.points[rows[smallest(-distances[rows], RIM)]]
        below = radii[ball] - weight * len(rim)
        queries.append(Query(rim, np.full(len(rim), weight), SITES_PER_CLUSTER, below))
    ball_cost = BallCost(1.0, 0.0, problem.ball_cost.max_radius, problem.ball_cost.min_radius)
    if not queries:
        return False
    if is_slow_to_price(problem):
        offers = _near_rims(problem.space, queries, radii[widest], ball_cost, run)
    else:
        offers = problem.space.price(queries, ball_cost, run)
    return working.add_sites(np.concatenate([offer.sites for offer in offers]), run)


def add_sites_near_means(working: WorkingSet, sites: Indices, run: Run) -> bool:
    """In high dimensions, the best sites for a cluster lie near its mean. Were any new?"""
    problem, space = working.problem, working.problem.space
    if working.has_every_site or not (has_long_vectors(space) and is_slow_to_price(problem)):
        return False
    chosen = np.flatnonzero(np.isin(working.sites, sites))
    labels = _clusters(working, chosen, working.horizon)[0]
    sizes = np.bincount(labels + 1, minlength=len(chosen) + 1)[1:]
    largest = smallest(-sizes, min(CLUSTERS_PER_PASS, int(np.count_nonzero(sizes > 1))))
    clusters = [working.rows.points[labels == ball] for ball in largest]
    return working.add_sites(sites_near_means(space, clusters, SITES_PER_CLUSTER, run), run)


def _near_rims(
    space: Space, queries: list[Query], radii: Floats, ball_cost: BallCost, run: Run
) -> list[Offers]:
    """Only a site that has a cluster's farthest row within its radius is worth measuring."""
    farthest = indices([query.points[0] for query in queries])
    table = space.table(np.arange(space.n_sites), farthest, run)
    near = (np.flatnonzero(column < radius) for column, radius in zip(table.T, radii, strict=True))
    return [offers_at(space, *asked, ball_cost, run) for asked in zip(near, queries, strict=True)]
