"""Balls as runs of consecutive places, neighbours together. A product is two lookups per run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.relaxation.large.codes import Codes
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import inlined, kernel, lean_kernel
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import ROOT, KDTree, after, key_between, key_range

EDGES_PER_BATCH = 1 << 20
STEPS_PER_EDGE = 30


class Runs(NamedTuple):
    """Ball j has `edges[starts[j]:starts[j + 1]]`: where each of its runs begins and ends."""

    starts: Indices
    edges: NDArray[np.uint32]

    def only(self, kept: NDArray[np.bool_]) -> Runs:
        lengths = np.diff(self.starts)
        return Runs(np.r_[0, np.cumsum(lengths[kept])], self.edges[np.repeat(kept, lengths)])

    def at(self, balls: Indices) -> Runs:
        lengths = np.diff(self.starts)[balls]
        starts = np.r_[0, np.cumsum(lengths)]
        shifts = np.repeat(self.starts[balls] - starts[:-1], lengths)
        return Runs(starts, self.edges[shifts + np.arange(len(shifts))])

    def sums(self, values: Floats) -> Floats:
        """Per ball, the sum of `values` over its points."""
        sums = np.empty(len(self.starts) - 1)
        gather(self, values, np.empty(len(values) + 1), sums)
        return sums

    def cover(self, amounts: Floats, n_points: int) -> Floats:
        """Per point, the sum of `amounts` over the balls that hold it."""
        cover = np.empty(n_points + 1)
        scatter(self, amounts, cover)
        return cover[:-1]


def joined(parts: Sequence[Runs]) -> Runs:
    """The balls of one part after those of another."""
    lengths = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    edges = np.concatenate([np.zeros(0, np.uint32), *(part.edges for part in parts)])
    return Runs(indices(np.cumsum(lengths)), edges)


@kernel
def runs_in_table(
    table: Codes | Floats, lines: Indices, keys: Codes | Floats
) -> tuple[Indices, NDArray[np.uint32]]:
    """The fields of `Runs`, for the balls that have these `lines` of a table."""
    size = table.shape[1]
    starts, edges = np.zeros(len(lines) + 1, np.int64), np.empty(4 * (size + 2), np.uint32)
    holds = np.zeros(size + 16, np.uint8)  # from 1 on
    changes = np.zeros(size + 8 & -8, np.uint8)
    words, count = changes.view(np.uint64), 0
    for ball in range(len(lines)):
        if count + len(changes) >= len(edges):
            edges = np.concatenate((edges, edges))
        row, key = table[lines[ball]], keys[ball]
        for point in range(size):
            holds[point + 1] = row[point] <= key
        for point in range(size + 1):
            changes[point] = holds[point] ^ holds[point + 1]
        for word in range(len(words)):
            for point in range(8 * word, 8 * word + 8 if words[word] else 0):
                edges[count] = point
                count += changes[point]
        starts[ball + 1] = count
    return starts, edges[:count].copy()


def runs_within(
    tree: KDTree,
    centers: Floats,
    places: Indices,
    keys: Floats,
    run: Run,
    triples: KDTree | None = None,
) -> Runs:
    """The balls around `centers[places]`.

    The places of a tree of `triples` follow those of `tree`. A ball has a triple's place once if it
    holds any of its points, and twice if it holds all.
    """
    triples = tree._replace(order=indices()) if triples is None else triples
    starts, parts, done = np.zeros(len(places) + 1, np.int64), [np.zeros(0, np.uint32)], 0
    size = EDGES_PER_BATCH + len(tree.order) + 2 * len(triples.order) + 6
    while done < len(places):
        run.check()
        edges, before = np.empty(size, np.uint32), starts[done]
        done = _list_runs(tree, triples, centers, places, keys, done, starts, edges)
        parts.append(edges[: starts[done] - before])
    run.spend(STEPS_PER_EDGE * starts[-1] + 250 * len(places))
    return Runs(starts, np.concatenate(parts))


@lean_kernel
def _list_runs(
    tree: KDTree,
    triples: KDTree,
    centers: Floats,
    places: Indices,
    keys: Floats,
    ball: int,
    starts: Indices,
    edges: NDArray[np.uint32],
) -> int:
    """Go on from `ball` until a batch is full. Returns the next ball."""
    count, offset = 0, starts[ball]
    while ball < len(places) and count < EDGES_PER_BATCH:
        for part in range(3 if len(triples.order) else 1):
            source, first = (triples, len(tree.order)) if part else (tree, 0)
            count += _edges(source, part, first, centers, places[ball], keys[ball], edges[count:])
        ball += 1
        starts[ball] = offset + count
    return ball


@inlined
def _edges(
    tree: KDTree,
    part: int,
    first: int,
    centers: Floats,
    site: int,
    key: float,
    edges: NDArray[np.uint32],
) -> int:
    """A ball's runs in one tree, whose places count from `first`. Returns the number of edges.

    `part` is 0 for points, 1 for any point of a triple, and 2 for all three.
    """
    node, count, inside, size = ROOT, 0, False, 3 if part else 1
    while node:
        least, most = key_range(tree, node, centers, centers, site)
        if least > key or most <= key:
            edges[count] = first + tree.starts[node]
            count, inside = count + ((most <= key) != inside), most <= key
        elif node < tree.first_leaf:
            node *= 2
            continue
        else:
            for place in range(tree.starts[node], tree.stops[node]):
                held = 0
                for row in range(size * place, size * place + size):
                    held += key_between(tree.norm, tree.vectors, row, centers, site) <= key
                holds = held > (2 if part == 2 else 0)
                edges[count] = first + place
                count, inside = count + (holds != inside), holds
        node = after(node)
    edges[count] = first + len(tree.order)
    return count + inside


@lean_kernel
def gather(runs: Runs, values: Floats, prefix: Floats, sums: Floats) -> None:
    """`sums` per ball of the `values` of as many points as `prefix` has room for, less one."""
    total = prefix[0] = 0.0
    for point in range(len(prefix) - 1):
        total += values[point]
        prefix[point + 1] = total
    for ball in range(len(runs.starts) - 1):
        ends, total = runs.edges[runs.starts[ball] : runs.starts[ball + 1]], 0.0
        for run in range(len(ends) // 2):
            total += prefix[ends[2 * run + 1]] - prefix[ends[2 * run]]
        sums[ball] = total


@lean_kernel
def scatter(runs: Runs, amounts: Floats, cover: Floats) -> None:
    """`cover` has one more entry than there are points."""
    for point in range(len(cover)):
        cover[point] = 0.0
    for ball in range(len(runs.starts) - 1):
        amount = amounts[ball]
        if amount != 0.0:
            ends = runs.edges[runs.starts[ball] : runs.starts[ball + 1]]
            for run in range(len(ends) // 2):
                cover[ends[2 * run]] += amount
                cover[ends[2 * run + 1]] -= amount
    total = 0.0
    for point in range(len(cover)):
        total += cover[point]
        cover[point] = total


@lean_kernel
def shrink_to_fit(runs: Runs, balls: Indices, costs: Floats, weights: Floats) -> int:
    """Take `balls` in turn, and scale down the weights in one that holds more than its cost.

    Returns how many weights were looked at.
    """
    work = 0
    for ball in balls:
        ends, total = runs.edges[runs.starts[ball] : runs.starts[ball + 1]], 0.0
        for run in range(len(ends) // 2):
            for point in range(ends[2 * run], ends[2 * run + 1]):
                total += weights[point]
            work += 4 + int(np.int64(ends[2 * run + 1] - ends[2 * run]))
        for run in range(len(ends) // 2 if total > costs[ball] else 0):
            for point in range(ends[2 * run], ends[2 * run + 1]):
                weights[point] *= costs[ball] / total
    return work


@kernel
def take_in_turn(
    runs: Runs, balls: Indices, wanted: Floats, weights: Floats, lack: Floats
) -> NDArray[np.bool_]:
    """Take each of `balls` that gathers its `wanted` weight from points that still `lack` cover.

    Sums of the weight that is left rule most balls out. They are renewed as often as that pays.
    """
    taken, sums, work = np.zeros(len(balls), np.bool_), np.zeros(len(lack) + 1), len(lack)
    for turn in range(len(balls)):
        if work >= len(lack):
            work = 0
            for point in range(len(lack)):
                sums[point + 1] = sums[point] + (weights[point] if lack[point] > 0 else 0.0)
        ends, total = runs.edges[runs.starts[balls[turn]] : runs.starts[balls[turn] + 1]], 0.0
        for run in range(len(ends) // 2):
            total += sums[ends[2 * run + 1]] - sums[ends[2 * run]]
        if total <= wanted[balls[turn]]:
            continue
        total = 0.0
        for run in range(len(ends) // 2):
            for point in range(ends[2 * run], ends[2 * run + 1]):
                total, work = total + (weights[point] if lack[point] > 0 else 0.0), work + 1
        taken[turn] = total > wanted[balls[turn]]
        for run in range(len(ends) // 2 if taken[turn] else 0):
            for point in range(ends[2 * run], ends[2 * run + 1]):
                lack[point] -= 1
    return taken
