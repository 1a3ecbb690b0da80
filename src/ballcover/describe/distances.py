"""How far points are from the centres of a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.inputs.space import build_space
from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.vectors import VectorSpace

# Minkowski's p for a k-d tree. On a sphere, the nearest by chord is the nearest by arc.
_ORDERS = {"manhattan": 1.0, "chebyshev": np.inf}


def space_of(X: Any, result: Result) -> Space:
    """The space of `X`, which `result` must be the answer for. Free centres become its sites."""
    options = result.options
    # A stored result has lost its function. Any other one gives the same picture.
    metric = _straight if options.metric == "callable" else options.metric
    sites = result.centers if options.centers == "free" else options.sites
    space = build_space(X, metric, sites, units=options.units)[0]
    if space.n_points != result.n_points:
        raise InputError(
            f"X has {space.n_points:,} points, but the result is for {result.n_points:,}."
        )
    return space


def center_sites(result: Result) -> Indices:
    """The site of each ball, in `space_of`."""
    return np.arange(result.n_clusters) if result.center_indices is None else result.center_indices


def members_of(labels: Indices, count: int) -> list[Indices]:
    """The positions of each label from 0 to `count` - 1."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]


def to_centers(space: Space, result: Result, points: Indices, clusters: Indices) -> Floats:
    """From each of `points` to the centre of its entry in `clusters`; NaN where that is -1."""
    distances, sites = np.full(len(points), np.nan), center_sites(result)
    for cluster, members in enumerate(members_of(clusters, len(sites))):
        if len(members):
            distances[members] = space.distances(sites[cluster : cluster + 1], points[members])[0]
    return distances


def nearest_centers(space: Space, result: Result, points: Indices) -> tuple[Indices, Floats]:
    """For each of `points`, the cluster with the nearest centre and the distance to it.

    They are -1 and NaN where no centre is in reach.
    """
    sites = center_sites(result)
    nearest, least = np.full(len(points), -1), np.full(len(points), np.inf)
    if not len(sites) or not len(points):
        return nearest, np.full(len(points), np.nan)
    if isinstance(space, VectorSpace):
        from scipy.spatial import KDTree

        tree = KDTree(space.site_vectors[sites])
        nearest = tree.query(space.vectors[points], p=_ORDERS.get(space.metric, 2.0))[1]
        return nearest, to_centers(space, result, points, nearest)
    if isinstance(space, SparseSpace):
        pairs = space.table_by_site[:, sites].tocoo()
        nearest = _nearest_listed(pairs.row, pairs.col, pairs.data, space.n_points)[points]
        return nearest, to_centers(space, result, points, nearest)
    for block in space.blocks(len(sites), len(points)):
        table = space.distances(sites[block], points)
        nearest = np.where(table.min(axis=0) < least, block.start + table.argmin(axis=0), nearest)
        least = np.minimum(least, table.min(axis=0))
    return nearest, np.where(nearest < 0, np.nan, least)


def nearest_points(space: Space) -> Indices:
    """The point nearest to each site; any point, for a site that reaches none."""
    if isinstance(space, SparseSpace):
        pairs = space.table_by_site.tocoo()
        return np.maximum(_nearest_listed(pairs.col, pairs.row, pairs.data, space.n_sites), 0)
    sites, points = np.arange(space.n_sites), np.arange(space.n_points)
    blocks = space.blocks(space.n_sites, space.n_points)
    return np.concatenate([space.distances(sites[block], points).argmin(1) for block in blocks])


def _nearest_listed(starts: Indices, ends: Indices, lengths: Floats, count: int) -> Indices:
    """For each of `count` starts, the end of its shortest pair, or -1."""
    least, nearest = np.full(count, np.inf), np.full(count, -1)
    np.minimum.at(least, starts, lengths)
    is_shortest = lengths == least[starts]
    nearest[starts[is_shortest]] = ends[is_shortest]
    return nearest


def _straight(start: Floats, end: Floats) -> float:
    return float(np.linalg.norm(start - end))
