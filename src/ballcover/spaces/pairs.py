"""The pairs of a site and a point that are within a radius, found as suits each space."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, slices, take
from ballcover.runtime.run import Run
from ballcover.spaces.sparse import SparseSpace

# Blocks of sites that are listed between two looks at the total.
BLOCKS_PER_ROUND = 16


class Pairs(NamedTuple):
    """The i-th site reaches `points[starts[i]:starts[i + 1]]`, in no set order, at those
    `distances`. Sites and points are known by their positions among those asked for."""

    starts: Indices
    points: NDArray[np.int32]
    distances: Floats


def pairs_within(
    space: Space,
    radius: PerItem,
    run: Run,
    sites: Indices | None = None,
    points: Indices | None = None,
    most: float = np.inf,
) -> Pairs | None:
    """The pairs for which `space.distances` is at most `radius`, or None if there are over `most`.

    `radius` is one number, or one per site of the space. By default all sites and points take part.
    """
    sites = np.arange(space.n_sites) if sites is None else indices(sites)
    points = np.arange(space.n_points) if points is None else indices(points)
    radii = np.minimum(take(radius, sites), np.finfo(float).max)
    lister: Callable[[Indices, Floats], Pairs]
    if isinstance(space, SparseSpace):
        lister, blocks = partial(_from_table, space, points), slices(len(sites), len(sites))
    else:
        space.prepare(run, points=points)
        lister, blocks = (
            partial(_by_measuring, space, points),
            space.blocks(len(sites), len(points)),
        )
        run.spend(len(sites) * len(points) * (space.steps_per_distance + 1))
    found: list[Pairs] = []
    for turn in slices(len(blocks), BLOCKS_PER_ROUND):
        found += run.map(lambda block: lister(sites[block], radii[block]), blocks[turn])
        if sum(len(part.points) for part in found) > most:
            return None
    sizes = np.concatenate([[0], *(np.diff(part.starts) for part in found)])
    return Pairs(
        indices(np.cumsum(sizes)),
        np.concatenate([np.zeros(0, np.int32), *(part.points for part in found)]),
        np.concatenate([np.zeros(0), *(part.distances for part in found)]),
    )


def _by_measuring(space: Space, points: Indices, sites: Indices, radii: Floats) -> Pairs:
    table = space.distances(sites, points)
    rows, columns = np.nonzero(table <= radii[:, None])
    starts = np.searchsorted(rows, np.arange(len(sites) + 1))
    return Pairs(starts, columns.astype(np.int32), table[rows, columns])


def _from_table(space: SparseSpace, points: Indices, sites: Indices, radii: Floats) -> Pairs:
    table = space.table_by_site[:, sites][points]
    near = np.flatnonzero(table.data <= np.repeat(radii, np.diff(table.indptr)))
    starts = np.searchsorted(near, table.indptr)
    return Pairs(starts, table.indices[near].astype(np.int32), table.data[near])
