"""Balls with free centres by brute force. It shares no code with the engine."""

from itertools import combinations

import numpy as np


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
