"""What follows from the points alone about discs of one radius, whose centres may lie anywhere."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.vectors import VectorSpace

# The most sites that `disc_sites` makes, and the most pairs of one and a point that it may hold.
MAX_SITES, MAX_PAIRS = 50_000, 1e6


def chord(space: VectorSpace, distance: float) -> float:
    """How far apart the vectors of two points are at this distance."""
    if space.metric == "euclidean":
        return distance
    return 2 * math.sin(min(distance / space.unit, math.pi) / 2)


def blur(space: VectorSpace) -> float:
    """More than rounding can move the vector of a centre."""
    return 16 * float(np.spacing(max(space.vectors.max(), -space.vectors.min())))


def coordinates(space: VectorSpace, vectors: Floats) -> Floats:
    """Centres as the user would write them."""
    if space.metric == "euclidean":
        return vectors
    x, y, z = vectors.T
    angles = np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    # Rounding gives a centre at a point the very coordinates of that point.
    return np.degrees(angles).round(13) if space.metric == "geo" else angles


def disc_sites(space: VectorSpace, radius: float) -> tuple[VectorSpace, float] | None:
    """Sites, and a radius a little larger, such that any disc's points lie in a ball at one.

    A disc can be moved, without losing a point, until two are on its rim or all are at its centre.
    So the sites are the points, and then a centre to the left of each ordered pair that is near
    enough. Returns None if they are too many, or unless the points lie on a plane or a sphere.
    """
    is_flat, reach = (
        space.metric == "euclidean",
        radius * (1 + RECOMPUTE) + blur(space) * space.unit,
    )
    fits = space.dimension <= 2 if is_flat else reach < space.unit * math.pi / 2
    if not fits or space.n_points > MAX_SITES:
        return None
    vectors = np.pad(space.vectors, ((0, 0), (0, 3 - space.dimension)))
    tree, span = KDTree(vectors), chord(space, 2 * radius) * (1 + RECOMPUTE / 2) + blur(space) / 2
    if tree.count_neighbors(tree, span) > MAX_SITES:
        return None
    pairs = tree.query_pairs(span, output_type="ndarray")
    first, second = vectors[np.unique(np.r_[pairs, pairs[:, ::-1]], axis=0).T]
    apart = (first != second).any(axis=1)
    middles, steps = (first + second)[apart] / 2, (second - first)[apart]
    halves = np.linalg.norm(steps, axis=1, keepdims=True) / 2
    lefts = np.cross([0.0, 0.0, 1.0] if is_flat else middles, steps)
    lefts /= np.linalg.norm(lefts, axis=1, keepdims=True)
    rim = reach if is_flat else math.sin(reach / space.unit)
    heights = np.sqrt(((rim - halves) * (rim + halves)).clip(0))
    if not is_flat:
        middles *= math.cos(reach / space.unit) / np.linalg.norm(middles, axis=1, keepdims=True)
    centers = (middles + heights * lefts)[:, : space.dimension]
    if not is_flat:
        centers /= np.linalg.norm(centers, axis=1, keepdims=True)
    sites = space.with_sites(np.vstack([space.points, coordinates(space, centers)]))
    held = KDTree(sites.site_vectors).count_neighbors(KDTree(space.vectors), chord(space, reach))
    return (sites, 2 * reach - radius) if held <= MAX_PAIRS else None


def far_parts(space: VectorSpace, points: Indices, radius: float) -> Indices:
    """A part for each of `points`, such that no disc holds points of two parts."""
    vectors, span = space.vectors[points], chord(space, 2 * radius) * (1 + RECOMPUTE) + blur(space)
    # One point stands for all in a small cell, which keeps the pairs few where points are dense.
    boxes = np.floor(vectors / (span / 4 or 1.0))
    _, firsts, cells = np.unique(boxes, axis=0, return_index=True, return_inverse=True)
    leaders, slack = vectors[firsts], np.zeros(len(firsts))
    np.maximum.at(slack, cells, np.linalg.norm(vectors - leaders[cells], axis=1))
    one, other = KDTree(leaders).query_pairs(span + 2 * slack.max(), output_type="ndarray").T
    near = np.linalg.norm(leaders[one] - leaders[other], axis=1) <= span + slack[one] + slack[other]
    links = coo_array((near[near], (one[near], other[near])), shape=(len(leaders),) * 2)
    return connected_components(links, directed=False)[1][cells]
