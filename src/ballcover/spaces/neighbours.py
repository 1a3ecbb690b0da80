"""How far a ball must reach to hold so many points."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, slices, take
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.spaces import norms
from ballcover.spaces.vectors import VectorSpace

# `verify` uses these radii too, so the limits are part of the result format.
MOST_DISTANCES = 1e8
MOST_NEIGHBOURS = 2e7
# An arc that is worked out from its chord has about eight good digits.
TREE_SLACK = 1e-7


def least_radii(space: Space, sizes: PerItem, run: Run, exact: float = MOST_DISTANCES) -> Floats:
    """Per site, the distance to its `sizes`-th nearest point. Past `exact` pairs, maybe less."""
    sites = np.arange(space.n_sites)
    counts = indices(np.minimum(take(sizes, sites), space.n_points + 1))
    entries = space.n_sites * space.n_points
    if entries > exact and isinstance(space, VectorSpace) and space.is_low_dimensional:
        return _by_tree(space, np.minimum(counts, int(MOST_NEIGHBOURS / len(sites))), run)
    if entries > MOST_DISTANCES:
        return np.zeros(len(sites))

    def reach(block: slice) -> Floats:
        table = space.distances(sites[block], np.arange(space.n_points))
        table = np.c_[np.zeros(len(table)), table, np.full(len(table), np.inf)]
        table.sort(axis=1)
        return table[np.arange(len(table)), counts[block]]

    run.spend(entries * (space.steps_per_distance + 5))
    return np.concatenate(run.map(reach, space.blocks(space.n_sites, space.n_points)))


def _by_tree(space: VectorSpace, counts: Indices, run: Run) -> Floats:
    with setup_clock:
        from scipy.spatial import KDTree
    tree, radii = KDTree(space.vectors), np.zeros(len(counts))
    power = {norms.MANHATTAN: 1.0, norms.CHEBYSHEV: np.inf}.get(space.norm, 2.0)

    def measure(sites: Indices) -> None:
        count = counts[sites[0]]
        radii[sites] = tree.query(space.site_vectors[sites], [count], p=power)[0][:, 0]

    jobs = []
    for count in np.unique(counts[counts > 0]):
        sites = np.flatnonzero(counts == count)
        jobs += [sites[block] for block in slices(len(sites), 200_000 // count)]
    run.map(measure, jobs)
    run.spend(80 * counts.sum())
    if space.norm == norms.ARC:
        radii = np.where(radii < np.inf, 2 * np.arcsin(np.minimum(radii / 2, 1)), np.inf)
    return radii * space.unit * (1 - TREE_SLACK)
