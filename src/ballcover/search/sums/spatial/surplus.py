"""Which points a cover needs or misses. An update or query walks little more than a ball's rim."""

import numpy as np

from ballcover.runtime.jit import inlined, subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.spatial.state import (
    LEFT_OUT,
    LEFT_WEIGHT,
    NONE,
    PENALTY,
    SPENT,
    WEIGHT,
    WORK,
    Scene,
    State,
    Surplus,
)
from ballcover.spaces.kdtree import ROOT, KDTree, after, key_between, key_range

STEPS_PER_NODE, STEPS_PER_POINT = 22, 4


@inlined
def push_down(tree: KDTree, surplus: Surplus, node: int) -> None:
    pending = surplus.pending[node]
    if pending:
        surplus.pending[node] = 0
        if node >= tree.first_leaf:
            for point in range(tree.starts[node], tree.stops[node]):
                surplus.of_point[point] += pending
        else:
            for child in range(2 * node, 2 * node + 2):
                surplus.pending[child] += pending
                surplus.least[child] += pending


@subkernel
def repaint(scene: Scene, state: State, old: int, old_key: float, new: int, new_key: float) -> None:
    """Exchange one ball for another. A negative key stands for no ball."""
    tree, surplus, centers, opened = scene.points, state.surplus, scene.sites.vectors, state.stack
    node, n_opened, work = ROOT, 0, 0
    while node:
        old_least, old_most = key_range(tree, node, centers, centers, old)
        new_least, new_most = key_range(tree, node, centers, centers, new)
        change = np.int64(new_most <= new_key) - np.int64(old_most <= old_key)
        is_whole = not (old_least <= old_key < old_most or new_least <= new_key < new_most)
        # Points that come to be left out, or cease to be, must be counted one by one.
        is_quiet = not (change and scene.may_leave_out and surplus.least[node] + min(change, 0) < 0)
        work += STEPS_PER_NODE
        if is_whole and is_quiet:
            surplus.pending[node] += change
            surplus.least[node] += change
            node = after(node)
            continue
        push_down(tree, surplus, node)
        if node < tree.first_leaf:
            opened[n_opened], n_opened, node = node, n_opened + 1, 2 * node
            continue
        least = 2**30
        for point in range(tree.starts[node], tree.stops[node]):
            before = surplus.of_point[point]
            now = before + (key_between(tree.norm, tree.vectors, point, centers, new) <= new_key)
            now -= key_between(tree.norm, tree.vectors, point, centers, old) <= old_key
            surplus.of_point[point], least = now, min(least, now)
            if scene.may_leave_out and (before < 0) != (now < 0):
                state.totals[LEFT_OUT] += before - now
                state.totals[LEFT_WEIGHT] += (before - now) * scene.stakes[point, WEIGHT]
                state.totals[SPENT] += (before - now) * scene.stakes[point, PENALTY]
            work += 2 * STEPS_PER_POINT
        surplus.least[node], node = least, after(node)
    for place in range(n_opened - 1, -1, -1):
        node = opened[place]
        surplus.least[node] = min(surplus.least[2 * node], surplus.least[2 * node + 1])
    state.counters[WORK] += work


@subkernel
def farthest_needed(
    scene: Scene, state: State, site: int, key: float, origin: int, beyond: float
) -> tuple[int, float]:
    """Of the points that cannot do without this ball, the farthest from the site `origin`.

    Returns it and its key, or NONE if none is `beyond` that key.
    """
    tree, surplus, centers, stack = scene.points, state.surplus, scene.sites.vectors, state.stack
    stack[0], height, farthest, work = ROOT, 1, NONE, 0
    while height:
        height, work = height - 1, work + STEPS_PER_NODE
        node = stack[height]
        if surplus.least[node] > 0 or key_range(tree, node, centers, centers, site)[0] > key:
            continue
        if key_range(tree, node, centers, centers, origin)[1] <= beyond:
            continue
        push_down(tree, surplus, node)
        if node < tree.first_leaf:
            first = below(state.counters, 2)  # in a fixed order, the best may rise very slowly
            stack[height], stack[height + 1] = 2 * node + first, 2 * node + 1 - first
            height += 2
            continue
        for point in range(tree.starts[node], tree.stops[node]):
            away = key_between(tree.norm, tree.vectors, point, centers, origin)
            is_candidate = away > beyond and surplus.of_point[point] == 0
            if is_candidate and key_between(tree.norm, tree.vectors, point, centers, site) <= key:
                farthest, beyond = point, away
            work += STEPS_PER_POINT
    state.counters[WORK] += work
    return farthest, beyond


@subkernel
def any_missed(scene: Scene, state: State, site: int, key: float) -> int:
    """A random point within this ball that lacks cover, or NONE."""
    tree, surplus, centers, stack = scene.points, state.surplus, scene.sites.vectors, state.stack
    stack[0], height = ROOT, 1
    while height:
        height -= 1
        node = stack[height]
        state.counters[WORK] += STEPS_PER_NODE // 2
        if surplus.least[node] >= 0 or key_range(tree, node, centers, centers, site)[0] > key:
            continue
        push_down(tree, surplus, node)
        if node < tree.first_leaf:
            first = below(state.counters, 2)
            stack[height], stack[height + 1] = 2 * node + first, 2 * node + 1 - first
            height += 2
            continue
        start, size = tree.starts[node], tree.stops[node] - tree.starts[node]
        turn = below(state.counters, size)
        for offset in range(size):
            point = start + (turn + offset) % size
            is_missed = surplus.of_point[point] < 0
            if is_missed and key_between(tree.norm, tree.vectors, point, centers, site) <= key:
                return point
    return NONE
