"""The pairs of a site and a point that are within a radius, found as suits each space."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeGuard, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, hstack

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space, random_subset
from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, indices, inverse, slices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.in_range import is_exact_within, list_within, total_within
from ballcover.spaces.kdtree import KDTree, build_tree, padded, per_node
from ballcover.spaces.paths import shortest_paths
from ballcover.spaces.screening import (
    can_screen,
    entries_of,
    screened,
    steps_by_halves,
    steps_to_screen,
)
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.triangle import Block, blocks_in_reach
from ballcover.spaces.vectors import VectorSpace

if TYPE_CHECKING:
    from ballcover.spaces.partitioned.space import PartitionedSpace

# What one thread does at a time: centres in a k-d tree, and sources in a graph.
CENTERS_PER_BLOCK, SOURCES_PER_BLOCK = 4096, 32
STEPS_PER_WALK, STEPS_PER_PAIR, STEPS_IN_ORDER = 400, 12, 120
SAMPLED_SITES = 30
# A distance on its own takes as long as so many in a table.
LONE_PAIR = 8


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

    def at(self, sites: Indices) -> Pairs:
        width = int(self.points.max(initial=0)) + 1
        return _listed(csr_array(self[::-1], (len(self.starts) - 1, width))[sites])

    def beside(self, other: Pairs, widths: tuple[int, int]) -> Pairs:
        """Each site's own pairs, and then the `other`'s. The two have so many points."""
        parts = zip((self, other), widths, strict=True)
        tables = [csr_array(each[::-1], (len(self.starts) - 1, width)) for each, width in parts]
        return _listed(hstack(tables, "csr"))


def _listed(table: csr_array | csc_array) -> Pairs:
    return Pairs(indices(table.indptr), table.indices.astype(np.int32, copy=False), table.data)


def is_indexed(space: Space) -> TypeGuard[VectorSpace]:
    """Whether a k-d tree serves the space."""
    return isinstance(space, VectorSpace) and space.is_low_dimensional


def steps_to_list(space: Space, pairs: float) -> float:
    """About how long it takes to list all of a space's pairs within a radius, if so many are."""
    if isinstance(space, GraphSpace):
        return STEPS_PER_NODE * pairs
    if is_indexed(space) or isinstance(space, SparseSpace):
        return STEPS_PER_PAIR * pairs
    return steps_to_measure(space, space.n_sites * space.n_points, pairs)


def steps_to_measure(space: Space, entries: float, pairs: float) -> float:
    """At most about how long it takes to find so many `pairs` in a table."""
    if can_screen(space, entries):
        measured = min(LONE_PAIR * pairs, entries)
        return entries * steps_to_screen(space) + measured * space.steps_per_distance
    return entries * (space.steps_per_distance + 1)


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
    if is_indexed(space) and suits_a_tree(space, radii, points):
        return _from_tree(space, sites, radii, points, most, run)
    points = np.arange(space.n_points) if points is None else indices(points)
    if not len(sites) or not len(points):
        return joined([Pairs(np.zeros(len(sites) + 1, np.int64), *joined([])[1:])])
    if isinstance(space, SparseSpace):
        table = space.table_by_site[:, sites][points]
        run.spend(STEPS_PER_PAIR * table.nnz)
        return _up_to(most, [_within(_listed(table), radii)])
    if isinstance(space, GraphSpace):
        return _from_graph(space, space.site_nodes[sites], radii, points, most, run)
    return _by_measuring(space, Balls(sites, radii), points, most, run)


def seem_too_many(
    space: Space, radius: PerItem, sites: Indices, points: Indices | None, most: float, run: Run
) -> bool:
    """Whether a few of the `sites` suggest far over `most` pairs, which saves listing so many."""
    sample = sites[random_subset(len(sites), SAMPLED_SITES, run)]
    share = len(sample) / max(len(sites), 1)
    return pairs_within(space, radius, run, sample, points, 1.5 * most * share) is None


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
    space: Space, balls: Balls, points: Indices, most: float, run: Run
) -> Pairs | None:
    is_half = len(points) == space.n_points and np.array_equal(balls.sites, points)
    blocks, is_half = [indices()], is_half and steps_by_halves(space, balls.radii) < np.inf

    def parts() -> Iterator[Pairs]:
        for block, pairs in measured_pairs(space, balls, points, run, is_half=is_half):
            blocks.append(block)
            yield pairs

    found = _up_to(most, parts())
    if found is not None and is_half:
        return _mirrored(found, blocks, most, run)
    order = np.concatenate(blocks)
    return found if found is None or np.all(np.diff(order) > 0) else found.at(inverse(order))


def _mirrored(half: Pairs, blocks: list[Indices], most: float, run: Run) -> Pairs | None:
    """From the pairs of each of the `blocks` of sites with its own points and all later ones."""
    places = inverse(np.concatenate(blocks))
    turns = np.repeat(np.arange(len(blocks), dtype=np.int32), [*map(len, blocks)])[places]
    half, count = half.at(places), len(places)
    later = half.where(np.repeat(turns, np.diff(half.starts)) < turns[half.points])
    if len(half.points) + len(later.points) > most:
        return None
    run.spend(60 * len(half.points))
    run.check()
    both = half.beside(_listed(csr_array(later[::-1], (count, count)).tocsc()), (count, count))
    return both._replace(points=both.points % np.int32(count))


def measured_pairs(
    space: Space, balls: Balls, points: Indices, run: Run, *, is_half: bool = False
) -> Iterator[tuple[Indices, Pairs]]:
    """From tables: blocks of the balls, by position, each with its pairs."""
    space.prepare(run, balls.sites, points)

    def listed(block: Block) -> tuple[Indices, Pairs]:
        table = space.up_to(block.reach).distances(balls.sites[block.rows], points[block.columns])
        return block.rows, Pairs(*_at_most(table, balls.radii[block.rows], block.columns))

    if can_screen(space, len(balls.sites) * len(points)):
        yield from _screened_pairs(space, balls, points, listed, is_half, run)
        return
    for blocks in blocks_in_reach(space, balls, points, run):
        for block, found in zip(blocks, run.map(listed, blocks), strict=True):
            entries = len(block.rows) * len(block.columns)
            run.spend(entries * (space.steps_per_distance + 1) + 3 * len(found[1].points))
            yield found


def _screened_pairs(
    space: VectorSpace,
    balls: Balls,
    points: Indices,
    listed: Callable[[Block], tuple[Indices, Pairs]],
    is_half: bool,
    run: Run,
) -> Iterator[tuple[Indices, Pairs]]:
    """Pairs are measured one by one. But where they are many, their table is `listed`."""

    def measure(block: Block, is_held: Mask) -> Pairs:
        rows, columns, _ = block
        if np.count_nonzero(is_held) * LONE_PAIR > is_held.size:
            parts = space.blocks(len(rows), len(columns))
            return joined(listed(Block(rows[part], columns))[1] for part in parts)
        starts, places = entries_of(is_held)
        distances = space.listed_distances(balls.sites[rows], starts, points[columns[places]])
        return Pairs(starts, columns[places].astype(np.int32), distances)

    for (rows, columns, _), pairs in screened(space, balls, points, measure, run, is_half=is_half):
        entries = min(LONE_PAIR * len(pairs.points), len(rows) * len(columns))
        run.spend(entries * space.steps_per_distance)
        yield rows, pairs


@kernel
def _at_most(
    table: Floats, radii: Floats, columns: Indices
) -> tuple[Indices, NDArray[np.int32], Floats]:
    starts = np.zeros(len(table) + 1, np.int64)
    for line in range(len(table)):
        row, radius, count = table[line], radii[line], 0
        for at in range(len(row)):
            count += row[at] <= radius
        starts[line + 1] = starts[line] + count
    points, distances, count = np.empty(starts[-1] + 1, np.int32), np.empty(starts[-1] + 1), 0
    for line in range(len(table)):
        row, radius = table[line], radii[line]
        for at in range(len(row) if starts[line + 1] > count else 0):
            points[np.uint64(count)], distances[np.uint64(count)] = columns[at], row[at]
            count += row[at] <= radius
    return starts, points[:-1], distances[:-1]


def _from_graph(
    space: GraphSpace, nodes: Indices, radii: Floats, points: Indices, most: float, run: Run
) -> Pairs | None:
    """Searches start from the side that has fewer nodes."""

    def reached(sources: Indices, limits: Floats, targets: Indices) -> Iterator[Pairs]:
        def search(block: slice) -> tuple[int, csr_array]:
            table = space.paths.within(sources[block], limits[block])
            return table.nnz, table if is_all else table[:, targets]

        done, size = 0, SOURCES_PER_BLOCK
        is_all = np.array_equal(targets, np.arange(space.n_points))
        while done < len(sources):
            firsts = range(done, min(done + 8 * size, len(sources)), size)
            found = run.map(search, [slice(first, first + size) for first in firsts])
            done += 8 * size
            # A block takes time for every node, which short searches do not repay.
            size *= 2 if max(count for count, _ in found) < 8 * space.n_points else 1
            for count, table in found:
                run.spend(STEPS_PER_NODE * count + 4 * space.n_points)
                yield _listed(table)

    if len(nodes) <= len(points):
        return _up_to(most, reached(nodes, radii, points))
    limit = float(radii.max())
    flipped = _up_to(
        most if limit == radii.min() else np.inf, reached(points, take(limit, points), nodes)
    )
    if flipped is None:
        return None
    table = csr_array(flipped[::-1], (len(points), len(nodes))).tocsc()
    return _up_to(most, [_within(_listed(table), radii)])


def nearest_nodes(space: GraphSpace, balls: Balls, count: int, run: Run) -> Pairs:
    """The `count` nearest points in each ball, in order."""
    nodes = space.site_nodes[balls.sites]

    def search(block: slice) -> Pairs:
        return Pairs(*shortest_paths(space.graph, nodes[block], balls.radii[block], count))

    pairs = joined(run.map(search, slices(len(nodes), BLOCK_ENTRIES // count)))
    run.spend(STEPS_IN_ORDER * len(pairs.points))
    return pairs


def suits_a_tree(space: VectorSpace, radii: Floats, points: Indices | None) -> bool:
    """Small tables are measured, which spares a small input the tree's kernels."""
    entries = len(radii) * (space.n_points if points is None else len(points))
    return entries > BLOCK_ENTRIES and is_exact_within(space.norm, space.unit, radii.max())


def tree_of(space: VectorSpace, points: Indices | None, run: Run) -> KDTree:
    if points is None:
        return space.point_tree()
    tree = build_tree(space.vectors[points], space.norm, space.unit)
    run.spend(tree.steps)
    return tree


def totals_within(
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
    tree = tree_of(space, points, run)
    counts = totals_within(space, tree, np.ones(len(tree.order)), sites, radii, run)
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
