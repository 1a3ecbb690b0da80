"""The pairs of a site and a point that are within a radius, found as suits each space."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeGuard, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, inverse, slices, take
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.in_range import is_exact_within, list_within, most_within, total_within
from ballcover.spaces.kdtree import KDTree, build_tree, padded, per_node
from ballcover.spaces.paths import shortest_paths
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.vectors import VectorSpace

if TYPE_CHECKING:
    from ballcover.spaces.partitioned.space import PartitionedSpace

# What one thread does at a time: centres in a k-d tree, and sources in a graph.
CENTERS_PER_BLOCK, SOURCES_PER_BLOCK = 4096, 32
# Distances that are measured between two looks at the number of pairs.
TABLE_ENTRIES = 16 * BLOCK_ENTRIES
STEPS_PER_WALK, STEPS_PER_PAIR, STEPS_PER_PATH = 400, 12, 100


class Pairs(NamedTuple):
    """The i-th site reaches `points[starts[i]:starts[i + 1]]`, in no set order, at those
    `distances`. Sites and points are known by their positions among those asked for."""

    starts: Indices
    points: NDArray[np.int32]
    distances: Floats

    def where(self, kept: NDArray[np.bool_]) -> Pairs:
        entries = np.flatnonzero(kept)
        starts = np.searchsorted(entries, self.starts)
        return Pairs(starts, self.points[entries], self.distances[entries])


def is_indexed(space: Space) -> TypeGuard[VectorSpace]:
    """Whether a k-d tree serves the space."""
    return isinstance(space, VectorSpace) and space.is_low_dimensional


def steps_to_list(space: Space, pairs: float) -> float:
    """About how long it takes to list all of a space's pairs within a radius, if so many are."""
    if isinstance(space, GraphSpace):
        return STEPS_PER_PATH * pairs
    if is_indexed(space) or isinstance(space, SparseSpace):
        return STEPS_PER_PAIR * pairs
    return space.n_sites * space.n_points * (space.steps_per_distance + 1)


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
    return pairs_in(space, Balls(sites, take(radius, sites)), run, points, most)


def pairs_in(
    space: Space, balls: Balls, run: Run, points: Indices | None = None, most: float = np.inf
) -> Pairs | None:
    """`pairs_within`, for balls of which several may have one site."""
    sites, radii = balls.sites, np.minimum(balls.radii, np.finfo(float).max)
    if not space.in_memory and points is not None:  # their rows are few, and fit a k-d tree here
        pair = cast("PartitionedSpace", space).pair(sites, points, run)
        return pairs_within(pair, radii, run, most=most)
    if is_indexed(space) and _suits_a_tree(space, radii, points):
        return _from_tree(space, sites, radii, points, most, run)
    points = np.arange(space.n_points) if points is None else indices(points)
    if not len(sites) or not len(points):
        return joined([Pairs(np.zeros(len(sites) + 1, np.int64), *joined([])[1:])])
    if isinstance(space, SparseSpace):
        table = space.table_by_site[:, sites][points]
        run.spend(STEPS_PER_PAIR * table.nnz)
        listed = Pairs(indices(table.indptr), table.indices.astype(np.int32), table.data)
        return _up_to(most, [_within(listed, radii)])
    if isinstance(space, GraphSpace):
        return _from_graph(space, space.site_nodes[sites], radii, points, most, run)
    return _up_to(most, _by_measuring(space, sites, radii, points, run))


def weight_within(
    space: VectorSpace,
    radius: PerItem,
    points: Indices | None,
    weights: Floats,
    run: Run,
    sites: Indices | None = None,
) -> Floats | None:
    """Per site, the weight of `points` within its radius; or None where a k-d tree cannot tell."""
    order = space.site_tree().order if sites is None else sites  # neighbours share the cache
    radii = np.minimum(take(radius, order), np.finfo(float).max)
    if not _suits_a_tree(space, radii, points):
        return None
    totals = _totals(space, _tree_of(space, points, run), weights, order, radii, run)
    return totals[inverse(order)] if sites is None else totals


def heaviest_in_reach(
    space: VectorSpace, radius: float, loads: Floats, points: Indices, run: Run
) -> Indices:
    """Per point, the site of the largest positive load within about `radius`, or else -1."""
    tree, places = space.site_tree(), np.full(len(points), -1)
    loads, centers = loads[tree.order], padded(space.vectors[points])
    tops = per_node(tree, loads, np.maximum)

    def search(block: slice) -> None:
        most_within(tree, loads, tops, centers[block], radius, places[block])

    run.map(search, slices(len(points), CENTERS_PER_BLOCK))
    run.spend(STEPS_PER_WALK * len(points) + 20 * len(loads))
    return np.append(tree.order, -1)[places]


def joined(parts: Iterable[Pairs]) -> Pairs:
    """The sites of one part after those of another."""
    parts = list(parts)
    sizes = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    return Pairs(
        indices(np.cumsum(sizes)),
        np.concatenate([np.zeros(0, np.int32), *(part.points for part in parts)]),
        np.concatenate([np.zeros(0), *(part.distances for part in parts)]),
    )


def _up_to(most: float, parts: Iterable[Pairs]) -> Pairs | None:
    found, count = [], 0
    for part in parts:
        found.append(part)
        if (count := count + len(part.points)) > most:
            return None
    return joined(found)


def _within(pairs: Pairs, radii: Floats) -> Pairs:
    return pairs.where(pairs.distances <= np.repeat(radii, np.diff(pairs.starts)))


def _by_measuring(
    space: Space, sites: Indices, radii: Floats, points: Indices, run: Run
) -> Iterator[Pairs]:
    space.prepare(run, sites, points)
    for block in slices(len(sites), TABLE_ENTRIES // len(points)):
        table = space.table(sites[block], points, run)
        entries = np.flatnonzero(table <= radii[block, None])
        run.spend(table.size + STEPS_PER_PAIR * len(entries))
        starts = np.searchsorted(entries, np.arange(len(table) + 1) * len(points))
        yield Pairs(starts, (entries % len(points)).astype(np.int32), table.ravel()[entries])


def _from_graph(
    space: GraphSpace, nodes: Indices, radii: Floats, points: Indices, most: float, run: Run
) -> Pairs | None:
    """Searches start from the side that has fewer nodes."""

    def reached(sources: Indices, limits: Floats, targets: Indices) -> Iterator[Pairs]:
        def search(block: slice) -> tuple[int, csr_array]:
            starts, found, lengths = shortest_paths(space.graph, sources[block], limits[block])
            table = csr_array((lengths, found, starts), (len(starts) - 1, space.n_points))
            return len(found), table if is_all else table[:, targets]

        done, size = 0, SOURCES_PER_BLOCK
        is_all = np.array_equal(targets, np.arange(space.n_points))
        while done < len(sources):
            firsts = range(done, min(done + 8 * size, len(sources)), size)
            found = run.map(search, [slice(first, first + size) for first in firsts])
            done += 8 * size
            # A block takes time for every node, which short searches do not repay.
            size *= 2 if max(count for count, _ in found) < 8 * space.n_points else 1
            for count, table in found:
                run.spend(STEPS_PER_PATH * count + 10 * space.n_points)
                yield Pairs(indices(table.indptr), table.indices.astype(np.int32), table.data)

    if len(nodes) <= len(points):
        return _up_to(most, reached(nodes, radii, points))
    limit = float(radii.max())
    flipped = _up_to(
        most if limit == radii.min() else np.inf, reached(points, take(limit, points), nodes)
    )
    if flipped is None:
        return None
    table = csr_array(flipped[::-1], (len(points), len(nodes))).tocsc()
    listed = Pairs(indices(table.indptr), table.indices.astype(np.int32), table.data)
    return _up_to(most, [_within(listed, radii)])


def _suits_a_tree(space: VectorSpace, radii: Floats, points: Indices | None) -> bool:
    """Small tables are measured, which spares a small input the tree's kernels."""
    entries = len(radii) * (space.n_points if points is None else len(points))
    return entries > BLOCK_ENTRIES and is_exact_within(space.norm, space.unit, radii.max())


def _tree_of(space: VectorSpace, points: Indices | None, run: Run) -> KDTree:
    if points is None:
        return space.point_tree()
    tree = build_tree(space.vectors[points], space.norm, space.unit)
    run.spend(tree.steps)
    return tree


def _totals(
    space: VectorSpace, tree: KDTree, weights: Floats, sites: Indices, radii: Floats, run: Run
) -> Floats:
    weights, sums = weights[tree.order], np.empty(len(sites))
    totals = per_node(tree, weights, np.add)

    def total(block: slice) -> None:
        centers = padded(space.site_vectors[sites[block]])
        total_within(tree, weights, totals, centers, radii[block], sums[block])

    run.map(total, slices(len(sites), CENTERS_PER_BLOCK))
    run.spend(STEPS_PER_WALK * len(sites))
    return sums * (radii >= 0)


def _from_tree(
    space: VectorSpace, sites: Indices, radii: Floats, points: Indices | None, most: float, run: Run
) -> Pairs | None:
    tree = _tree_of(space, points, run)
    counts = _totals(space, tree, np.ones(len(tree.order)), sites, radii, run)
    starts = indices(np.r_[0, np.cumsum(counts)])
    if starts[-1] > most:
        return None
    pairs = Pairs(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1]))

    def fill(ends: tuple[int, int]) -> None:
        first, stop = ends
        centers = padded(space.site_vectors[sites[first:stop]])
        list_within(tree, centers, radii[first:stop], starts[first : stop + 1], *pairs[1:])

    even = np.searchsorted(starts, np.arange(0, starts[-1], 4 * BLOCK_ENTRIES))
    cuts = np.unique(np.r_[even, 0 : len(sites) : CENTERS_PER_BLOCK, len(sites)])
    run.map(fill, pairwise(cuts.tolist()))
    run.spend(STEPS_PER_WALK * len(sites) + STEPS_PER_PAIR * starts[-1])
    return pairs
