"""Means of long vectors. In high dimensions they tell far more than any two of the points do."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np

from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, slices, smallest
from ballcover.runtime.run import Run
from ballcover.spaces.vectors import VectorSpace

SAMPLE, ROUNDS, BLOCK = 400, 8, 256


def has_long_vectors(space: Space) -> TypeGuard[VectorSpace]:
    return isinstance(space, VectorSpace) and not space.is_low_dimensional


def across_means(vectors: Floats, points: Indices, run: Run) -> Floats:
    """Their places on the line through two means of a sample, from the middle between those."""
    sample = vectors[points[random_subset(len(points), SAMPLE, run)]]
    middle = sample.mean(axis=0)
    axis = sample[0] - middle
    for _ in range(ROUNDS):
        is_ahead = np.einsum("pd,d->p", sample - middle, axis) > 0
        if is_ahead.all() or not is_ahead.any():
            break
        ahead, behind = sample[is_ahead].mean(axis=0), sample[~is_ahead].mean(axis=0)
        middle, axis = (ahead + behind) / 2, ahead - behind
    run.spend(2 * vectors.shape[1] * (len(points) + 2 * ROUNDS * len(sample)))
    axis /= np.abs(axis).max() or 1.0
    parts = (vectors[points[part]] - middle for part in slices(len(points), BLOCK))
    return np.concatenate([np.einsum("pd,d->p", part, axis) for part in parts])


def _mean(vectors: Floats, points: Indices, run: Run) -> Floats:
    return vectors[points[random_subset(len(points), SAMPLE, run)]].mean(axis=0)


def sites_near_means(space: VectorSpace, clusters: list[Indices], count: int, run: Run) -> Indices:
    """So many for each of the `clusters` of points."""
    if not clusters:
        return indices()
    means = np.array([_mean(space.vectors, points, run) for points in clusters])
    moved, remoteness = means - means[0], np.empty((len(means), space.n_sites))
    for part in slices(space.n_sites, BLOCK):
        sites = space.site_vectors[part] - means[0]
        remoteness[:, part] = np.einsum("sd,sd->s", sites, sites) / 2 - moved @ sites.T
    run.spend(space.site_vectors.size * (2 + len(means) / 16))
    return np.concatenate([smallest(line, min(count, len(line))) for line in remoteness])


def nearest_to_mean(vectors: Floats, points: Indices, count: int, run: Run) -> Indices:
    """The positions of so many of the points."""
    mean = _mean(vectors, points, run)
    run.spend(3 * vectors.shape[1] * len(points))
    parts = (vectors[points[part]] - mean for part in slices(len(points), BLOCK))
    return smallest(np.concatenate([np.einsum("pd,pd->p", part, part) for part in parts]), count)
