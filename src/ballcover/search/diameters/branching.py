"""The kernel of the depth-first search over the partitions of a few points.

Points that are left out get no branch of their own, which would repeat every partition many
times. There are up to k + outliers clusters instead. At most k of them are *bodies*, with two
points or more; of the lone points, those that exceed k clusters pay their penalties.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats
from ballcover.runtime.jit import kernel, subkernel

Records: TypeAlias = NDArray[Any]

# A node on the path from the root. Its children put `point` in each cluster in turn.
NODE = np.dtype(
    [
        ("point", np.int64),  # -1 until it is chosen
        ("cluster", np.int64),  # where the point is now
        ("growth", np.float64),  # what that adds to the cluster's diameter
        ("diameters", np.float64),  # their sum at this node
        ("cost", np.float64),  # with the penalties
        ("opened", np.int64),
        ("bodies", np.int64),
        ("born", np.int64),  # how many nodes have branched before
    ]
)
# `reach[row, i]` is the length from point i to the cluster's farthest member.
CLUSTER = np.dtype([("row", np.int64), ("members", np.int64), ("diameter", np.float64)])

STEPS_PER_NODE = 150
STEPS_PER_LINE = 60


@kernel
def descend(
    table: Floats,
    penalties: Floats,
    reach: Floats,
    path: Records,
    clusters: Records,
    places: Floats,
    extents: Floats,
    lengths: Floats,
    gaps: Floats,
    log: NDArray[np.int32],
    k: int,
    cutoff: float,
    depth: int,
    nodes: int,
    budget: int,
) -> tuple[int, int, int]:
    """Go on from `depth` towards a partition cheaper than `cutoff`, for about `budget` steps.

    Returns the depth, the count of nodes, and the steps. The depth is -1 once the tree is
    exhausted, and the number of points at a partition. Each node that branches is counted, and
    while there is room, `log` gets its parent, the cluster that leads to it, and its point.
    """
    count, steps = len(penalties), 0
    waiting, scratch = np.ones(count), np.ones(count)
    runs = np.ones((count + 1, 2))
    for above in range(depth):
        waiting[path[above].point] = 0.0
    while depth >= 0 and (steps < budget or depth == count):
        node, here = path[depth], clusters[depth]
        steps += STEPS_PER_NODE + count
        if node.point < 0:
            node.cluster, node.growth = -1, -1.0
            node.cost = node.diameters
            if node.opened > k:
                node.cost += _fines(penalties, path, here, node.opened, node.opened - k, scratch)
            hopeless = node.cost >= cutoff
            allowance = cutoff - (node.cost - node.diameters)
            for line in range(len(lengths)):
                if not hopeless:
                    steps += STEPS_PER_LINE + node.opened**2 // 2
                    excess = lengths[line] - allowance
                    hopeless = _overruns(extents[line], gaps[line], here, node.opened, excess, runs)
            if hopeless:
                depth -= 1
                continue
            if depth == count:
                break
            steps += node.opened * (4 + count // 4)
            node.point = _most_awkward(reach, here, node.opened, node.bodies < k, waiting, scratch)
            if nodes < len(log):
                log[nodes, 0] = path[depth - 1].born if depth else -1
                log[nodes, 1] = path[depth - 1].cluster if depth else -1
                log[nodes, 2] = node.point
            nodes += 1

        _next_child(node, here, reach, node.bodies < k)
        if node.cost + node.growth < cutoff:
            waiting[node.point] = 0.0
            _place(table[node.point], reach, path, clusters, depth, count)
            _stretch(places[node.point], extents, node, here, depth)
            depth += 1
            path[depth].born = nodes
        else:
            waiting[node.point] = 1.0
            depth -= 1
    return depth, nodes, steps


@subkernel
def _fines(
    penalties: Floats, path: Records, here: Records, opened: int, excess: int, ordered: Floats
) -> float:
    """The `excess` least penalties of the lone points."""
    lone = 0
    for cluster in range(opened):
        if here[cluster].members == 1:
            penalty, place = penalties[path[here[cluster].row].point], lone
            while place and ordered[place - 1] > penalty:
                ordered[place] = ordered[place - 1]
                place -= 1
            ordered[place] = penalty
            lone += 1
    total = 0.0
    for place in range(excess):
        total += ordered[place]
    return total


@subkernel
def _overruns(
    extents: Floats, gaps: Floats, here: Records, opened: int, excess: float, runs: Floats
) -> bool:
    """Whether the clusters must cost too much on a line that is too long by `excess`.

    Where they overlap, they pay twice. They can skip one fewer gaps than there are runs of
    clusters and clusters still to open, and only gaps outside the runs.
    """
    for cluster in range(opened):
        low, high, place = extents[here[cluster].row, 0], extents[here[cluster].row, 1], cluster
        while place and runs[place - 1, 0] > low:
            runs[place, 0], runs[place, 1] = runs[place - 1, 0], runs[place - 1, 1]
            place -= 1
        runs[place, 0], runs[place, 1] = low, high
    count = 0
    for place in range(opened):
        low, high = runs[place, 0], runs[place, 1]
        if count and low <= runs[count - 1, 1]:
            excess += min(high, runs[count - 1, 1]) - low
            runs[count - 1, 1] = max(high, runs[count - 1, 1])
        else:
            runs[count, 0], runs[count, 1] = low, high
            count += 1
    runs[count, 0] = np.inf

    skips, width = len(here) - opened + count - 1, 0.0
    for gap in range(len(gaps)):
        middle, width = gaps[gap, 0], gaps[gap, 1]
        if excess < 0 or excess >= skips * width:
            break
        after = 0
        while runs[after, 0] < middle:
            after += 1
        if after == 0 or runs[after - 1, 1] < middle:
            skips, excess = skips - 1, excess - width
    return excess >= skips * width


@subkernel
def _stretch(places: Floats, extents: Floats, node: Any, here: Records, depth: int) -> None:
    """Write where the cluster that takes the node's point begins and ends on each line."""
    for line in range(len(places)):
        low = high = places[line]
        if node.cluster < node.opened:
            low = min(low, extents[line, here[node.cluster].row, 0])
            high = max(high, extents[line, here[node.cluster].row, 1])
        extents[line, depth, 0], extents[line, depth, 1] = low, high


@subkernel
def _most_awkward(
    reach: Floats, here: Records, opened: int, may_pair: bool, waiting: Floats, least: Floats
) -> int:
    """The waiting point whose cheapest place in an open cluster costs most.

    Where all fit for free, it is the one with the least room to spare.
    """
    for point in range(len(least)):
        least[point] = np.inf
    for cluster in range(opened):
        if may_pair or here[cluster].members > 1:
            row, diameter = here[cluster].row, here[cluster].diameter
            for point in range(len(least)):
                growth = reach[row, point] - diameter
                least[point] = growth if growth < least[point] else least[point]
    chosen, most = -1, -np.inf
    for point in range(len(least)):
        if least[point] > most and waiting[point]:
            chosen, most = point, least[point]
    return chosen


@subkernel
def _next_child(node: Any, here: Records, reach: Floats, may_pair: bool) -> None:
    """Move the node's point on to its next cluster, in order of growth and then of number."""
    chosen, least = -1, np.inf
    for cluster in range(min(node.opened + 1, len(here))):
        growth = 0.0
        if cluster < node.opened:
            if here[cluster].members == 1 and not may_pair:
                continue
            growth = max(reach[here[cluster].row, node.point] - here[cluster].diameter, 0.0)
        untried = growth > node.growth or (growth == node.growth and cluster > node.cluster)
        if untried and growth < least:
            chosen, least = cluster, growth
    node.cluster, node.growth = chosen, least


@subkernel
def _place(
    lengths: Floats, reach: Floats, path: Records, clusters: Records, depth: int, count: int
) -> None:
    """Write the child of the node at `depth`."""
    node, child = path[depth], path[depth + 1]
    for cluster in range(node.opened):
        clusters[depth + 1, cluster] = clusters[depth, cluster]
    joined = clusters[depth + 1, node.cluster]
    if node.cluster == node.opened:
        joined.members, joined.diameter = 1, 0.0
        for point in range(count):
            reach[depth, point] = lengths[point]
    else:
        before = reach[joined.row]
        joined.members += 1
        joined.diameter = max(joined.diameter, before[node.point])
        for point in range(count):
            reach[depth, point] = (
                lengths[point] if lengths[point] > before[point] else before[point]
            )
    joined.row = depth
    child.point, child.diameters = -1, node.diameters + node.growth
    child.opened = node.opened + (joined.members == 1)
    child.bodies = node.bodies + (joined.members == 2)
