"""The cheapest path of balls that pass points on, by Dijkstra's method.

A step costs the growth that a ball needs to hold the point that comes. The path ends in a ball with
room, in a new ball, or by leaving a point out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.jit import inlined, subkernel
from ballcover.search.assignment.flow.state import (
    BALL,
    KEY,
    LOAD,
    N_SLOTS,
    POINT,
    SEARCHES,
    WORK,
    Flow,
    gather,
    growth,
    link,
    measure,
    move,
    place,
)
from ballcover.search.assignment.spatial.state import NONE, Scene, cost_at, key_to

NEW = -2
BESIDE = 12


class End(NamedTuple):
    """The best path so far: its `point` comes from the ball `source`, and goes to `target`."""

    cost: float
    source: int
    point: int
    target: int


@subkernel
def route(
    scene: Scene, flow: Flow, ball: int, point: int, limit: float, price: float, patience: int
) -> float:
    """Place a `point` that has no ball, in those that `ball` is linked to, or with NONE in any.
    Without a point, take one out of `ball`.

    Returns the cost, which is below `limit`; or infinity if no path was found among `patience`
    balls. A new ball costs the `price` more.
    """
    flow.counters[SEARCHES] += 1
    end, size = End(limit, NONE, NONE, NONE), 0
    if point == NONE:
        size = _reach(flow, ball, 0.0, NONE, NONE, size)
    else:
        end = _with_exits(scene, flow, NONE, point, 0.0, price, end)
        for at in range(flow.counters[N_SLOTS] if ball == NONE else flow.n_links[ball]):
            other = at if ball == NONE else flow.links[ball, at, BALL]
            end, size = _offer(scene, flow, NONE, point, other, 0.0, end, size)
    for done in range(patience):
        if done == size:
            break
        nearest = done
        for at in range(done + 1, size):
            if flow.distance[flow.frontier[at]] < flow.distance[flow.frontier[nearest]]:
                nearest = at
        source = flow.frontier[nearest]
        flow.frontier[nearest], flow.counters[WORK] = (
            flow.frontier[done],
            flow.counters[WORK] + 2 * (size - done),
        )
        if flow.distance[source] >= end.cost:
            break
        end, size = _expand(scene, flow, source, price, end, size)
    if end.point == NONE:
        return np.inf
    _follow(scene, flow, end)
    return end.cost


@subkernel
def _expand(
    scene: Scene, flow: Flow, ball: int, price: float, end: End, size: int
) -> tuple[End, int]:
    """Offer the points that would make room in `ball` for the one that comes to it."""
    so_far, coming, count = flow.distance[ball], flow.via[ball, POINT], 0
    flow.distance[ball] = -np.inf
    if flow.head[ball] == NONE:
        return end, size
    needed, load = 1e-300, flow.balls[ball, LOAD]
    if coming != NONE:
        needed = scene.weights[coming] - max(scene.capacities[flow.site[ball]] - load, 0.0)
    if flow.n_links[ball] == NONE:
        link(scene, flow, ball)
    if scene.weights[flow.head[ball]] >= needed:
        end = _with_exits(scene, flow, ball, flow.head[ball], so_far, price, end)
    for at in range(flow.n_links[ball]):
        other, point = flow.links[ball, at]
        if flow.site[other] == NONE or end.cost <= so_far:
            continue
        if point != NONE and flow.label[point] != ball:
            point = flow.links[ball, at, POINT] = _next_shared(scene, flow, ball, other, point)
        if point == NONE:
            count = count or gather(scene, flow, ball)
            point = flow.members[measure(scene, flow, flow.site[other], count, -1.0)]
            flow.links[ball, at, POINT] = point
        if scene.weights[point] >= needed:
            end, size = _offer(scene, flow, ball, point, other, so_far, end, size)
    return end, size


@inlined
def _next_shared(scene: Scene, flow: Flow, ball: int, other: int, gone: int) -> int:
    """A point of `ball` that `other` holds, among those beside one that is `gone`; or NONE."""
    for point in range(max(gone - BESIDE, 0), min(gone + BESIDE, len(flow.label))):
        if (
            flow.label[point] == ball
            and key_to(scene, flow.site[other], point) <= flow.balls[other, KEY]
        ):
            return point
    return NONE


@subkernel
def _offer(
    scene: Scene, flow: Flow, source: int, point: int, ball: int, so_far: float, end: End, size: int
) -> tuple[End, int]:
    site, is_seen = flow.site[ball], flow.seen[ball] == flow.counters[SEARCHES]
    flow.counters[WORK] += 25
    if site == NONE or (is_seen and flow.distance[ball] == -np.inf):
        return end, size
    cost = so_far + growth(scene, flow, ball, key_to(scene, site, point))
    if cost < end.cost and flow.balls[ball, LOAD] + scene.weights[point] <= scene.capacities[site]:
        return End(cost, source, point, ball), size
    if cost < end.cost and not (is_seen and flow.distance[ball] <= cost):
        size = _reach(flow, ball, cost, source, point, size)
    return end, size


@inlined
def _reach(flow: Flow, ball: int, cost: float, source: int, point: int, size: int) -> int:
    is_new = flow.seen[ball] != flow.counters[SEARCHES]
    flow.frontier[size], flow.seen[ball] = ball, flow.counters[SEARCHES]
    flow.distance[ball], flow.via[ball, BALL], flow.via[ball, POINT] = cost, source, point
    return size + is_new


@subkernel
def _with_exits(
    scene: Scene, flow: Flow, source: int, point: int, so_far: float, price: float, end: End
) -> End:
    """The better of `end`, of leaving the point out, and of a new ball at its home."""
    if so_far + scene.penalties[point] < end.cost:
        end = End(so_far + scene.penalties[point], source, point, NONE)
    home = scene.homes[point]
    if so_far + price < end.cost and flow.counters[N_SLOTS] < len(flow.site):
        cost = so_far + price + cost_at(scene, home, key_to(scene, home, point))
        if (
            cost < end.cost
            and not flow.is_taken[home]
            and scene.weights[point] <= scene.capacities[home]
        ):
            end = End(cost, source, point, NEW)
    return end


@subkernel
def _follow(scene: Scene, flow: Flow, end: End) -> None:
    _, source, point, target = end
    if target == NEW:
        target = flow.counters[N_SLOTS]
        place(scene, flow, target, scene.homes[point], 0.0)
        if source != NONE:
            flow.n_links[source] = NONE
    while point != NONE:
        move(scene, flow, point, target)
        if source == NONE:
            return
        target, (source, point) = source, flow.via[source]
