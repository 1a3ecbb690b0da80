"""More pairs in reach than fit in memory, a block of balls at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.pairs import Pairs, is_indexed, measured_pairs, pairs_in
from ballcover.spaces.sparse import SparseSpace

BALLS_PER_BLOCK, PAIRS_PER_BLOCK = 16_000, 1e7
# Searches that reach each node of a graph so often take as long as its hierarchy.
MANY_VISITS, SAMPLED_BALLS = 250, 16


def pair_blocks(
    space: Space, balls: Balls, points: Indices, run: Run
) -> Iterator[tuple[Indices, Pairs]]:
    """Blocks of the balls, by position, each with its `pairs_in`.

    The pairs are just those. But on a large graph, their distances may be a hair short.
    """
    balls = Balls(balls.sites, np.minimum(balls.radii, np.finfo(float).max))
    has_index = is_indexed(space) or isinstance(space, SparseSpace) or not space.in_memory
    if has_index or not len(balls.sites) or not len(points):
        return _listed(space, balls, points, BALLS_PER_BLOCK, run)
    if not isinstance(space, GraphSpace):
        return measured_pairs(space, balls, points, run)
    size = _usual_size(space, balls)
    visits = size * min(len(balls.sites), len(points)) / space.n_points
    if visits > MANY_VISITS and (rough := space.rough(run)) is not space:
        return _swept(space, rough, balls, points, run)
    pairs = size * len(points) / space.n_points
    return _listed(space, balls, points, int(PAIRS_PER_BLOCK / (pairs + 1)) + 1, run)


def are_quick_to_search(space: Space, balls: Balls, patience: float) -> bool:
    """Whether they lie in a graph, and take less time than its hierarchy, times the `patience`."""
    if not isinstance(space, GraphSpace) or not len(balls.sites):
        return False
    return _usual_size(space, balls) * len(balls.sites) <= patience * MANY_VISITS * space.n_points


def _usual_size(space: GraphSpace, balls: Balls) -> float:
    sites, radii = balls.at(np.arange(0, len(balls.sites), -(-len(balls.sites) // SAMPLED_BALLS)))
    radii = np.minimum(radii, np.finfo(float).max)
    return space.paths.within(space.site_nodes[sites], radii).nnz / len(sites)


def _listed(
    space: Space, balls: Balls, points: Indices, size: int, run: Run
) -> Iterator[tuple[Indices, Pairs]]:
    count = -(-len(balls.sites) // size)
    for first in range(count):
        block = np.arange(first, len(balls.sites), count)  # crowded regions are shared out
        pairs = pairs_in(space, balls.at(block), run, points)
        assert pairs is not None
        yield block, pairs


def _swept(
    space: Space, rough: Space, balls: Balls, points: Indices, run: Run
) -> Iterator[tuple[Indices, Pairs]]:
    """A ball whose rim is within rounding of a point is searched again, exactly."""
    with np.errstate(over="ignore"):
        wider = np.minimum(balls.radii * (1 + 2 * rough.error), np.finfo(float).max)
    sure = balls.radii * (1 - 2 * rough.error)
    for block, pairs in measured_pairs(rough, Balls(balls.sites, wider), points, run):
        if not rough.error or not len(pairs.points):
            yield block, pairs
            continue
        is_doubted = np.diff(pairs.starts) > 0
        farthest = np.maximum.reduceat(pairs.distances, pairs.starts[:-1][is_doubted])
        is_doubted[is_doubted] = farthest > sure[block[is_doubted]]
        if is_doubted.any():
            doubted, block = block[is_doubted], block[~is_doubted]
            for part, exact in _listed(space, balls.at(doubted), points, len(doubted), run):
                yield doubted[part], exact
            pairs = pairs.at(np.flatnonzero(~is_doubted))
        np.multiply(pairs.distances, 1 - rough.error, out=pairs.distances)
        yield block, pairs
