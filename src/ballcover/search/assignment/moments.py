"""How far a district's points are from the sites near its centre, as a power mean.

Paths keep to the nodes that its ball reaches. A few sweeps, toward the centre and away from it,
find good ones from many sites side by side. Some may be longer than the shortest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import kernel, subkernel
from ballcover.spaces.contraction import Arcs
from ballcover.spaces.pairs import Pairs
from ballcover.spaces.sweeps import LANES, relax

ROUND_TRIPS = 3
# A power is a whole number of so many bits.
POWER_BITS = 5


class Reached(NamedTuple):
    """The `pairs` of balls and nodes. By entry, whether the ball takes it, or may move there.

    Each ball has a random number below 1, its `luck`.
    """

    pairs: Pairs
    is_taken: Mask
    is_free: Mask
    luck: Floats


@kernel
def power_means(graph: Arcs, reached: Reached, power: int) -> tuple[Indices, Floats]:
    """Per ball, some free entries, mostly near its centre, or -1; and the mean from each.

    A ball's first column is for its centre, whose entry is -1. The means are scaled so that the
    centre's is the ball's radius.
    """
    (starts, nodes, distances), places = reached.pairs, np.full(len(graph.starts), -1, np.int32)
    trials, means = np.full((len(starts) - 1, LANES), -1), np.full((len(starts) - 1, LANES), np.inf)
    room = np.empty((np.diff(starts).max(), LANES))
    for ball in range(len(trials)):
        entries = starts[ball] + _outward(distances[starts[ball] : starts[ball + 1]])
        away, is_taken = distances[entries], reached.is_taken[entries]
        radius = means[ball, 0] = (away * is_taken).max() if len(away) else 0.0
        if not radius:
            continue
        tried = _thinning_out(np.flatnonzero(reached.is_free[entries]), reached.luck[ball])
        shifts, labels = np.zeros(LANES), room[: len(entries)]
        shifts[1 : len(tried) + 1] = away[tried]
        for at in range(len(away)):
            row, far = labels[at], away[at]
            for lane in range(len(row)):
                row[lane] = far + shifts[lane]
        for lane in range(len(tried)):
            labels[tried[lane], lane + 1], trials[ball, lane + 1] = 0.0, entries[tried[lane]]
        _sweep(_among(graph, nodes[entries], places), labels)
        sums = _power_sums(labels, is_taken, radius, power)
        for lane in range(len(tried) + 1):
            means[ball, lane] = radius * (sums[lane] / sums[0]) ** (1 / power)
    return trials, means


@kernel
def _outward(distances: Floats) -> Indices:
    """An order by rings, of which there are as many as distances."""
    rings, starts = np.zeros(len(distances), np.int64), np.zeros(len(distances) + 2, np.int64)
    order, widest = np.empty(len(distances), np.int64), 0.0
    for distance in distances:
        widest = max(widest, distance)
    for at, distance in enumerate(distances):
        rings[at] = int(distance / widest * len(distances)) if widest else 0
        starts[rings[at] + 1] += 1
    starts = np.cumsum(starts)
    for at, ring in enumerate(rings):
        order[starts[ring]], starts[ring] = at, starts[ring] + 1
    return order


@kernel
def _thinning_out(items: Indices, luck: float) -> Indices:
    """One for each lane but the centre's: the first few, and then ever fewer."""
    chosen, rank = np.empty(min(len(items), LANES - 1), np.int64), -1
    for at in range(len(chosen)):
        wanted = int(len(items) / 2 * ((at + luck) / LANES) ** 3)
        rank = min(max(rank + 1, wanted), len(items) - len(chosen) + at)
        chosen[at] = items[rank]
    return chosen


@kernel
def _among(graph: Arcs, nodes: NDArray[np.int32], places: NDArray[np.int32]) -> Arcs:
    """The arcs between these, by position. All `places` are -1, before and after."""
    size = count = 0
    for at, node in enumerate(nodes):
        places[node], size = at, size + graph.starts[node + 1] - graph.starts[node]
    starts = np.zeros(len(nodes) + 1, np.int64)
    ends, lengths = np.empty(size + 1, np.uint32), np.empty(size + 1)
    for at, node in enumerate(nodes):
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            ends[count], lengths[count] = places[graph.ends[arc]], graph.lengths[arc]
            count += places[graph.ends[arc]] >= 0
        starts[at + 1] = count
    for node in nodes:
        places[node] = -1
    return Arcs(starts, ends, lengths)


@subkernel
def _sweep(arcs: Arcs, labels: Floats) -> None:
    for trip in range(2 * ROUND_TRIPS):
        for step in range(len(labels)):
            node = step if trip % 2 else len(labels) - 1 - step
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                relax(labels, node, arcs.ends[arc], arcs.lengths[arc])


@kernel
def _power_sums(labels: Floats, is_taken: Mask, radius: float, power: int) -> Floats:
    sums = np.zeros(labels.shape[1])
    for at in np.flatnonzero(is_taken):
        row = labels[at]
        for lane in range(len(sums)):
            share, term = row[lane] * (1 / radius), 1.0
            for bit in range(POWER_BITS):
                term, share = term * (share if power >> bit & 1 else 1.0), share * share
            sums[lane] += term
    return sums
