"""The sites that can join groups of points that lie apart."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, Mask, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.loads import loads_in_reach, weight_within
from ballcover.spaces.pairs import is_indexed


def bridges(space: Space, parts: Indices, radius: float, run: Run) -> Indices:
    """All sites that reach points of two `parts` within the radius, and maybe some at the rim."""
    reached, sites = np.zeros(space.n_sites, np.int64), np.arange(space.n_sites)
    numbers, sizes = np.unique(parts, return_counts=True)
    for size, number in sorted(zip(sizes, numbers, strict=True)):
        if size > space.n_points / 2:  # so no other part follows
            sites = np.flatnonzero(reached)
        reached[sites] += _reach(space, sites, np.flatnonzero(parts == number), radius, run)
    return indices(np.flatnonzero(reached > 1))


def _reach(space: Space, sites: Indices, points: Indices, radius: float, run: Run) -> Mask:
    if isinstance(space, GraphSpace):
        run.spend(3 * STEPS_PER_NODE * space.n_points)
        away = space.nearest_of(points)[1][space.site_nodes[sites]]
        return away * (1 - RECOMPUTE) <= radius
    asked = radius, points, np.ones(len(points)), run, sites
    held = weight_within(space, *asked) if is_indexed(space) else None
    return (loads_in_reach(space, *asked).of_sites[sites] if held is None else held) > 0
