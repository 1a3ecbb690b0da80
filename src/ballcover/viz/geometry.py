"""Projections and shapes for pictures. Nothing here decides a cover or a cost."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import svds

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices

# A projection is fitted to this many points, or to the distances from this many sites.
SAMPLE = 5000
PIVOTS = 40

# In a cluster of up to this many points, the search for the diameter tries every pair.
SMALL_CLUSTER = 300


def directions(count: int) -> Floats:
    """Unit vectors once round the plane, anticlockwise; the last repeats the first."""
    angles = (np.arange(count + 1) % count + 0.5) * (2 * np.pi / count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def principal_plane(points: Floats) -> tuple[Floats, Floats, float]:
    """The mean, the two directions of most variance as columns, and their share of it."""
    sample = points[_sample(len(points), SAMPLE)]
    mean = sample.mean(axis=0)
    if not (scale := np.abs(sample - mean).max()):
        return mean, np.eye(len(mean), 2), 1.0
    centred = (sample - mean) / scale
    if min(centred.shape) > 200:
        _, spreads, axes = svds(centred, k=2, rng=0)
    else:
        _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    best = np.argsort(-spreads)[:2]
    return mean, axes[best].T, float(np.sum(spreads[best] ** 2) / np.sum(centred**2))


def unit_ball(metric: str, axes: Floats, corners: int) -> Floats:
    """The outline of a norm's unit ball, projected onto the columns of `axes`.

    It joins the ball's farthest point in each direction of the page.
    """
    outward = directions(corners) @ axes.T
    if metric == "chebyshev":
        return np.sign(outward) @ axes
    if metric == "manhattan":
        longest = np.abs(outward).argmax(axis=1)
        return np.sign(outward[np.arange(len(outward)), longest])[:, None] * axes[longest]
    return outward @ axes


def embedding(space: Space) -> Floats:
    """Positions from distances alone: classical scaling on the distances to a few sites."""
    table = space.distances(_sample(space.n_sites, PIVOTS), np.arange(space.n_points))
    reachable = np.isfinite(table)
    longest = table.max(where=reachable, initial=0.0) or 1.0
    squares = np.where(reachable, table / longest, 1.5) ** 2  # out of reach is drawn as far
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    _, spreads, axes = np.linalg.svd(squares, full_matrices=False)
    positions = np.zeros((space.n_points, 2))
    positions[:, : len(axes)] = axes[:2].T * np.sqrt(spreads[:2])
    return positions


def rim(positions: Floats) -> Indices:
    """The outermost of `positions` in many directions: nearly their convex hull, as a ring."""
    return np.array([np.argmax(positions @ outward) for outward in directions(64)])


def farthest_pair(space: Space, members: Indices, positions: Floats) -> Indices:
    """The two `members` farthest apart; in a large cluster, the best that a quick search finds."""
    ends = members
    if len(members) > SMALL_CLUSTER:
        outer = members[np.unique(rim(positions[members]))]
        # A projection hides some outer points. They are far from those that it shows.
        opposite = members[[space.distances(end[None], members).argmax() for end in outer]]
        ends = np.union1d(outer, opposite)
    table = space.distances(ends, ends)
    return ends[list(np.unravel_index(table.argmax(), table.shape))]


def _sample(total: int, count: int) -> Indices:
    return np.random.default_rng(0).choice(total, min(count, total), replace=False)
