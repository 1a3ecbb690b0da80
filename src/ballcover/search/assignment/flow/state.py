"""Balls with lists of their points, and with links along which those can be passed on.

Points and sites are places in their trees.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, subkernel
from ballcover.search.assignment.spatial.state import NONE, Scene, ball_cost, cost_at, key_to
from ballcover.spaces.kdtree import keys_from, length_of

# Columns of `Flow.balls`, of `Flow.links` and of `Flow.order`.
KEY, COST, LOAD = range(3)
BALL, POINT = range(2)
NEXT, PREVIOUS = range(2)
# Entries of `Flow.counters`.
RANDOM, WORK, N_BALLS, N_SLOTS, SEARCHES, N_MOVED = range(6)
MOST_LINKS, SPARE_RIM = 20, 64


class Flow(NamedTuple):
    """Balls have slots, of which the first `N_SLOTS` have been used.

    Attributes:
        site: Per slot, or NONE if it is closed.
        centers: An axis per line.
        head: Per ball, its first point. `order` has the next and the previous of each.
        links: Per ball, some others nearby, each with the point that could best go there.
        n_links: Per ball, or NONE if they must be found again.
        distance: Per ball, the cost of the cheapest path to it, if `seen` in this search.
        via: Per ball, the ball before it on that path, and the point that comes from there.
        journal: The first `N_MOVED` moves, each as the ball that its point left, and the point.
        members: Room for the points of one ball; so are `axes` and `keys`.
        rim: Room for the keys and places of its outermost points.
    """

    site: Indices
    balls: Floats
    centers: Floats
    head: Indices
    links: Indices
    n_links: Indices
    label: Indices
    order: Indices
    is_taken: Mask
    distance: Floats
    via: Indices
    seen: Indices
    frontier: Indices
    journal: Indices
    members: Indices
    axes: Floats
    keys: Floats
    rim: Floats
    counters: Indices


def empty_flow(scene: Scene, n_slots: int, seed: int) -> Flow:
    n, dimension = scene.points.vectors.shape
    room = max(n, n_slots, len(scene.capacities)) + 1
    return Flow(
        site=np.full(n_slots, NONE),
        balls=np.zeros((n_slots, 3)),
        centers=np.zeros((dimension, n_slots)),
        head=np.full(n_slots, NONE),
        links=np.zeros((n_slots, MOST_LINKS, 2), np.int64),
        n_links=np.full(n_slots, NONE),
        label=np.full(n, NONE),
        order=np.full((n, 2), NONE),
        is_taken=np.zeros(len(scene.capacities), bool),
        distance=np.zeros(n_slots),
        via=np.zeros((n_slots, 2), np.int64),
        seen=np.zeros(n_slots, np.int64),
        frontier=np.zeros(room, np.int64),
        journal=np.zeros((4 * n + 1000, 2), np.int64),
        members=np.zeros(room, np.int64),
        axes=np.zeros((dimension, room)),
        keys=np.zeros((2, room)),
        rim=np.zeros((2, room + SPARE_RIM)),
        counters=np.array([seed, 0, 0, 0, 0, 0]),
    )


@inlined
def growth(scene: Scene, flow: Flow, ball: int, key: float) -> float:
    if key <= flow.balls[ball, KEY]:
        return 0.0
    return cost_at(scene, flow.site[ball], key) - flow.balls[ball, COST]


@subkernel
def place(scene: Scene, flow: Flow, ball: int, site: int, key: float) -> None:
    """Put a ball at a site, or close it with NONE. Its points stay."""
    if flow.site[ball] != NONE:
        flow.is_taken[flow.site[ball]] = False
    flow.counters[N_BALLS] += (site != NONE) - (flow.site[ball] != NONE)
    flow.counters[N_SLOTS] = max(flow.counters[N_SLOTS], ball + 1)
    flow.site[ball] = site
    if site != NONE:
        flow.is_taken[site] = True
        flow.balls[ball, KEY], flow.balls[ball, COST] = key, ball_cost(scene, site, key)
        for axis in range(len(flow.centers)):
            flow.centers[axis, ball] = scene.sites.vectors[site, axis]


@subkernel
def move(scene: Scene, flow: Flow, point: int, ball: int) -> None:
    """Give a point to a ball, which grows to hold it, or to NONE."""
    old, (after, before) = flow.label[point], flow.order[point]
    entry = flow.journal[min(flow.counters[N_MOVED], len(flow.journal) - 1)]
    entry[BALL], entry[POINT], flow.counters[N_MOVED] = old, point, flow.counters[N_MOVED] + 1
    if old != NONE:
        if before == NONE:
            flow.head[old] = after
        else:
            flow.order[before, NEXT] = after
        if after != NONE:
            flow.order[after, PREVIOUS] = before
        flow.balls[old, LOAD] -= scene.weights[point]
    flow.label[point] = ball
    if ball != NONE:
        flow.order[point, NEXT], flow.order[point, PREVIOUS] = flow.head[ball], NONE
        if flow.head[ball] != NONE:
            flow.order[flow.head[ball], PREVIOUS] = point
        flow.head[ball] = point
        flow.balls[ball, LOAD] += scene.weights[point]
        key = key_to(scene, flow.site[ball], point)
        if key > flow.balls[ball, KEY]:
            flow.balls[ball, KEY], flow.balls[ball, COST] = (
                key,
                ball_cost(scene, flow.site[ball], key),
            )
    flow.counters[WORK] += 30


@subkernel
def remember(flow: Flow, saved: Floats) -> None:
    """Start a change that may be undone."""
    for ball in range(flow.counters[N_SLOTS]):
        saved[ball, KEY], saved[ball, COST] = flow.balls[ball, KEY], flow.balls[ball, COST]
    flow.counters[N_MOVED] = 0
    flow.counters[WORK] += 4 * flow.counters[N_SLOTS]


@subkernel
def undo(scene: Scene, flow: Flow, ball: int, site: int, saved: Floats) -> None:
    """Go back to what was `saved`. Only one `ball` has since left its `site`."""
    place(scene, flow, ball, site, 0.0)
    for at in range(flow.counters[N_MOVED] - 1, -1, -1):
        move(scene, flow, flow.journal[at, POINT], flow.journal[at, BALL])
    for other in range(flow.counters[N_SLOTS]):
        flow.balls[other, KEY], flow.balls[other, COST] = saved[other, KEY], saved[other, COST]


@subkernel
def gather(scene: Scene, flow: Flow, ball: int) -> int:
    """List a ball's points in `members` and `axes`, and return their number."""
    point, count = flow.head[ball], 0
    while point != NONE:
        flow.members[count] = point
        for axis in range(len(flow.axes)):
            flow.axes[axis, count] = scene.points.vectors[np.uint64(point), axis]
        point, count = flow.order[np.uint64(point), NEXT], count + 1
    flow.counters[WORK] += 20 + 6 * count
    return count


@subkernel
def measure(scene: Scene, flow: Flow, site: int, count: int, sign: float) -> int:
    """Fill the first `keys` from a site to the `members`. Returns the farthest, or with a negative
    `sign` the nearest."""
    keys, best = flow.keys[0, :count], 0
    keys_from(scene.points.norm, scene.sites.vectors[site], flow.axes, keys, 0)
    most = -np.inf
    for item in range(count):
        if sign * keys[item] > most:
            best, most = item, sign * keys[item]
    flow.counters[WORK] += 20 + 2 * count
    return best


@subkernel
def link(scene: Scene, flow: Flow, ball: int) -> None:
    """Find the balls whose rims are nearest to this one's, and the point nearest to each."""
    tree, links, count = scene.sites, flow.links[ball], 0
    keys, gaps = flow.keys[0, : flow.counters[N_SLOTS]], flow.keys[1]
    keys_from(tree.norm, tree.vectors[flow.site[ball]], flow.centers, keys, 0)
    own = length_of(tree, flow.balls[ball, KEY])
    for other in range(len(keys)):
        # Balls deep inside this one are no better than those at its rim.
        gap = max(length_of(tree, keys[other]), 0.7 * own) - length_of(tree, flow.balls[other, KEY])
        if (
            other == ball
            or flow.site[other] == NONE
            or (count == MOST_LINKS and gap >= gaps[count - 1])
        ):
            continue
        at, count = min(count, MOST_LINKS - 1), min(count + 1, MOST_LINKS)
        while at and gaps[at - 1] > gap:
            gaps[at], links[at, BALL], at = gaps[at - 1], links[at - 1, BALL], at - 1
        gaps[at], links[at, BALL] = gap, other
    for at in range(count):
        links[at, POINT] = NONE
    flow.n_links[ball] = count
    flow.counters[WORK] += 200 + 5 * len(keys)
