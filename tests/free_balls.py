"""Balls with free centres by brute force. It shares no code with the engine."""

from functools import cache
from itertools import combinations

import numpy as np

EARTH_RADIUS = 6371.0088


def candidate_centers(points):
    """The circumcentres of all small subsets. Every smallest enclosing ball has one of them."""
    points = np.unique(points, axis=0)
    centers = [points]
    for size in range(2, min(len(points), points.shape[1] + 1) + 1):
        corners = points[np.array(list(combinations(range(len(points)), size)))]
        edges = corners[:, 1:] - corners[:, :1]
        halves = (edges**2).sum(axis=2, keepdims=True) / 2
        centers.append(corners[:, 0] + (np.linalg.pinv(edges) @ halves)[:, :, 0])
    return np.vstack(centers)


def _table(points):
    return np.linalg.norm(candidate_centers(points)[:, None] - points, axis=2)


def smallest_radius(points):
    return _table(points).max(axis=1).min()


def least_value(points, weights, exponent):
    """The least cost, less the weight inside, of any ball."""
    table = _table(points)
    gathered = np.cumsum(weights[np.argsort(table, axis=1)], axis=1)
    return (np.sort(table, axis=1) ** exponent - gathered).min()


def on_the_globe(seed, n):
    """Latitudes and longitudes: of a town, across the date line, at a pole, or anywhere."""
    rng = np.random.default_rng(seed)
    low, high = [
        ([51.4, -0.1], [51.5, 0.1]),
        ([-40, 150], [10, 210]),
        ([70, -180], [90, 180]),
        ([-80, -180], [80, 180]),
    ][seed % 4]
    latitude, longitude = rng.uniform(low, high, (n, 2)).T
    return np.column_stack([latitude, (longitude + 180) % 360 - 180])


def arcs_from_candidates(places):
    """Kilometres to the places from each centre that a smallest cap may have."""
    latitude, longitude = np.radians(places).T
    ring = np.cos(latitude)
    points = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    middles = [a + b for a, b in combinations(points, 2)]
    poles = [np.cross(b - a, c - a) for a, b, c in combinations(points, 3)]
    centers = np.array([*points, *middles, *poles, *(-pole for pole in poles)])
    centers = centers[np.linalg.norm(centers, axis=1) > 0]
    sines = np.linalg.norm(np.cross(centers[:, None], points), axis=2)
    return EARTH_RADIUS * np.arctan2(sines, centers @ points.T)


def from_candidates(X, metric):
    """Distances to the points from each centre that an optimal ball may have."""
    return arcs_from_candidates(X) if metric == "geo" else _table(X)


def least_sum(table, k, exponent):
    """The optimum over all partitions, given `from_candidates`."""

    @cache
    def cost(cluster):
        return table[:, list(cluster)].max(axis=1).min() ** exponent

    @cache
    def least(points, k):
        if k == 1 or len(points) == 1:
            return cost(points)
        first, rest = points[:1], points[1:]
        splits = (others for size in range(len(rest)) for others in combinations(rest, size))
        return min(
            cost(points),
            *(cost(first + s) + least(tuple(p for p in rest if p not in s), k - 1) for s in splits),
        )

    return least(tuple(range(table.shape[1])), k)
