"""The sites that are near some points."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.pairs import is_indexed, nearest_nodes

# So few sites are looked at sooner than they are looked up.
FEW_SITES = 500
# The partners of a ball are sought among so many times as many sites, and so many nodes more.
CANDIDATES, MORE_NODES = 6, 10


def sites_near(space: Space, points: Indices, count: int, run: Run) -> Indices:
    """About the `count` nearest to each of the points, or all where finding those saves nothing."""
    if space.n_sites > max(FEW_SITES, count):
        if is_indexed(space):
            run.spend(5e4 + 200 * count * len(points))
            return indices(np.unique(space.site_index.query(space.vectors[points], count)[1]))
        if isinstance(space, GraphSpace):
            return _sites_by_paths(space, points, count, run)
    return np.arange(space.n_sites)


def _sites_by_paths(space: GraphSpace, points: Indices, count: int, run: Run) -> Indices:
    """Ever longer searches, from those of the points that have met too few sites."""
    found, length = [indices()], int(1.3 * count * space.n_points / space.n_sites) + 1
    while len(points):
        balls = Balls(points, np.full(len(points), np.finfo(float).max))
        starts, nodes, _ = nearest_nodes(space.among_points, balls, length, run)
        met = np.split(space.sites_at(indices(nodes)), starts[1:-1])
        found += (met := [sites[sites >= 0][:count] for sites in met])
        is_short = (indices(list(map(len, met))) < count) & (np.diff(starts) == length)
        points, length = points[is_short], 4 * length
        run.spend(6 * space.n_points)
    return np.unique(np.concatenate(found))


def in_teams(space: GraphSpace, ball_cost: BallCost, balls: Balls, size: int, run: Run) -> Balls:
    """Each ball is joined by the nearest free sites, whose balls hold all that it does."""
    if size == 1 or not len(balls.sites):
        return balls
    count = CANDIDATES * size * space.n_points // space.n_sites + MORE_NODES
    endless = Balls(balls.sites, np.full(len(balls.sites), np.finfo(float).max))
    starts, nodes, away = nearest_nodes(space, endless, count, run)
    sites, every = space.sites_at(indices(nodes)), np.arange(space.n_sites)
    is_free = np.append(take(ball_cost.min_radius, every) <= ball_cost.limits(every), False)
    is_free[balls.sites], joined = False, [balls]
    for first, stop, radius in zip(starts[:-1], starts[1:], balls.radii, strict=True):
        own = first + np.flatnonzero(is_free[sites[first:stop]])[: size - 1]
        is_free[sites[own]] = False
        joined.append(Balls(sites[own], (radius + away[own]) * (1 + RECOMPUTE)))
    run.spend(2e4 * len(joined))
    return Balls(*map(np.concatenate, zip(*joined, strict=True)))


def to_nearest_sites(space: Space, points: Indices, run: Run) -> Floats:
    """About how far each point is from its nearest site; or 0, where that is slow to find."""
    if is_indexed(space):
        sites = indices(space.site_index.query(space.vectors[points])[1])
        run.spend(1500 * len(points))
        return space.listed_distances(sites, np.arange(len(points) + 1), points)
    if isinstance(space, GraphSpace) and not space.sites_are_points:
        return space.nearest_sites[1][points]
    away = np.zeros(len(points))
    if isinstance(space, MatrixSpace):
        for block in space.blocks(len(points), space.n_sites):
            away[block] = space.table(np.arange(space.n_sites), points[block], run).min(axis=0)
    return away


def at_nearest_sites(space: Space, balls: Balls) -> Balls:
    """Balls at sites that hold about all that these do, which stand at points.

    Unless the sites are the points, the space must be a graph.
    """
    if space.sites_are_points:
        return balls
    assert isinstance(space, GraphSpace)
    sites, away = space.nearest_sites
    moved = Balls(sites[balls.sites], balls.radii + away[balls.sites])
    return moved.at(moved.sites >= 0).widest_per_site()
