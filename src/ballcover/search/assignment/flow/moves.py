"""What paths are used for: to meet the rules, and then to make the balls smaller."""

from __future__ import annotations

import math

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.assignment.flow.paths import route
from ballcover.search.assignment.flow.state import (
    BALL,
    COST,
    LOAD,
    MOST_LINKS,
    N_BALLS,
    N_MOVED,
    N_SLOTS,
    WORK,
    Flow,
    gather,
    growth,
    link,
    measure,
    move,
    place,
    remember,
    undo,
)
from ballcover.search.assignment.spatial.state import NONE, Scene, cost_at, key_to
from ballcover.search.assignment.spatial.window import within
from ballcover.spaces.ball_values import sort_pairs
from ballcover.spaces.kdtree import key_of_length, length_of

# The balls that a path is sought among: where a rule needs one, and where it would only gain.
THOROUGH, QUICK = 300, 25
SITES_TRIED, WITNESSES = 60, 6
# A ball is moved and shrunk at most so often in a pass, each time by up to this share of its key.
ROUNDS, RIM_SHARE = 6, 0.05
# Closing a ball may cost this many times what was expected.
LEEWAY = 1.3


@lean_kernel
def enter(scene: Scene, flow: Flow, sites: Indices, labels: Indices) -> None:
    for ball in range(len(sites)):
        place(scene, flow, ball, sites[ball], 0.0)
    for point in range(len(labels) - 1, -1, -1):
        ball = labels[point]
        if ball != NONE and cost_at(scene, sites[ball], key_to(scene, sites[ball], point)) < np.inf:
            move(scene, flow, point, ball)


@lean_kernel
def admit(scene: Scene, flow: Flow, points: Indices, price: float) -> None:
    """Place points that have no ball."""
    for point in points:
        route(scene, flow, NONE, point, np.inf, price, THOROUGH)


@lean_kernel
def relieve(scene: Scene, flow: Flow, balls: Indices, price: float) -> None:
    """Pass points on from balls that are too full. All of the excess shares a new ball's price."""
    for ball in balls:
        while flow.balls[ball, LOAD] > scene.capacities[flow.site[ball]]:
            excess, point = (
                flow.balls[ball, LOAD] - scene.capacities[flow.site[ball]],
                flow.head[ball],
            )
            part = price * min(max(scene.weights[point] / excess, 1e-9), 1.0)
            if route(scene, flow, ball, NONE, np.inf, part, THOROUGH) < np.inf:
                continue
            move(scene, flow, point, NONE)  # what room there is lies beyond the links
            is_placed = route(scene, flow, NONE, point, np.inf, part, THOROUGH) < np.inf
            if not is_placed:
                move(scene, flow, point, ball)
            if flow.balls[ball, LOAD] - scene.capacities[flow.site[ball]] >= excess:
                break


@subkernel
def _loss(scene: Scene, flow: Flow, ball: int, rent: float) -> float:
    """About what closing a ball would cost, if each point went to the one that grows least."""
    if flow.site[ball] == NONE or ball < scene.n_required:
        return np.inf
    link(scene, flow, ball)
    growths, loss = (
        flow.keys[1, :MOST_LINKS],
        rent * flow.balls[ball, LOAD] - flow.balls[ball, COST],
    )
    growths[:] = 0.0
    for point in flow.members[: gather(scene, flow, ball)]:
        least, best = scene.penalties[point], NONE
        for at in range(flow.n_links[ball]):
            other = flow.links[ball, at, BALL]
            more = growth(scene, flow, other, key_to(scene, flow.site[other], point)) - growths[at]
            if more < least:
                least, best = max(more, 0.0), at
            flow.counters[WORK] += 15
            if not least:
                break
        loss += least
        if least == np.inf:
            break
        if best != NONE:
            growths[best] += least
    return loss


@lean_kernel
def estimate(scene: Scene, flow: Flow, balls: Indices, rent: float, losses: Floats) -> None:
    for ball in balls:
        losses[ball] = _loss(scene, flow, ball, rent)


@lean_kernel
def close(scene: Scene, flow: Flow, losses: Floats, price: float, k: int, saved: Floats) -> bool:
    """Try to close the ball of the least loss, if there are more than k or it seems to gain.

    If it loses much more than was expected, that is undone. Returns whether one was tried.
    """
    ball, is_forced = int(np.argmin(losses[: flow.counters[N_SLOTS]])), flow.counters[N_BALLS] > k
    if losses[ball] >= (np.inf if is_forced else 0.0):
        return False
    remember(flow, saved)
    site, allowed = flow.site[ball], max(LEEWAY * losses[ball], price) if is_forced else 0.0
    link(scene, flow, ball)
    place(scene, flow, ball, NONE, 0.0)
    budget, patience = saved[ball, COST] + allowed, THOROUGH if is_forced else QUICK
    while flow.head[ball] != NONE and budget > 0:
        budget -= passed_on(scene, flow, ball, flow.head[ball], budget, patience)
    may_retry = is_forced and budget <= 0 < allowed < saved[: flow.counters[N_SLOTS], COST].sum()
    losses[ball] = LEEWAY * allowed if may_retry else np.inf
    if budget <= 0:
        undo(scene, flow, ball, site, saved)
    return True


@subkernel
def passed_on(
    scene: Scene, flow: Flow, ball: int, point: int, limit: float, patience: int
) -> float:
    """What it cost to place a point of `ball` anew. If that is infinite, it must be undone."""
    if flow.counters[N_MOVED] + patience + 2 >= len(flow.journal):
        return np.inf
    move(scene, flow, point, NONE)
    return route(scene, flow, ball, point, limit, np.inf, patience)


@lean_kernel
def tighten(scene: Scene, flow: Flow, balls: Indices, heat: float) -> None:
    """Give each ball a better centre, and pass its outermost points on while that pays.

    At some `heat`, which is a share of the ball's cost, it need not quite pay.
    """
    for ball in balls:
        if flow.site[ball] == NONE:
            continue
        link(scene, flow, ball)
        allowance = -heat * flow.balls[ball, COST] * math.log(uniform(flow.counters))
        for _ in range(ROUNDS):
            count, before = gather(scene, flow, ball), flow.balls[ball, COST]
            if count:
                _recenter(scene, flow, ball, count)
                allowance = _drop_outermost(scene, flow, ball, count, allowance)
            if flow.balls[ball, COST] >= before:
                break
        if flow.head[ball] == NONE:
            place(scene, flow, ball, flow.site[ball] if ball < scene.n_required else NONE, 0.0)


@subkernel
def split_at(flow: Flow, count: int, edge: float) -> tuple[int, float]:
    """List in `rim` the measured `members` from the key `edge` on, the farthest last. Returns their
    number, and the largest key of the others."""
    keys, points, size, inner = flow.rim[0], flow.rim[1], 0, 0.0
    for item in range(count):
        keys[size] = key = flow.keys[0, item]
        points[size] = flow.members[item]
        size, inner = size + (key >= edge), max(inner, key if key < edge else 0.0)
    sort_pairs(keys, points, size)
    return size, inner


@subkernel
def _drop_outermost(scene: Scene, flow: Flow, ball: int, count: int, allowance: float) -> float:
    """Returns what is left of the `allowance` for paths that cost more than they save."""
    site, keys, points = flow.site[ball], flow.rim[0], flow.rim[1]
    edge = flow.keys[0, measure(scene, flow, site, count, 1.0)] * (1 - RIM_SHARE - 3 / count)
    size, inner = split_at(flow, count, edge)
    for at in range(size - 1, -1, -1):
        point, before = int(points[at]), flow.balls[ball, COST]
        move(scene, flow, point, NONE)
        place(scene, flow, ball, site, max(inner, keys[at - 1] if at else 0.0))
        gain, head = before - flow.balls[ball, COST], flow.head[ball]
        cost = route(
            scene, flow, ball, point, gain * (1 - 1e-9) + allowance + 1e-300, np.inf, QUICK
        )
        if cost == np.inf:
            move(scene, flow, point, ball)
            break
        allowance -= max(cost - gain, 0.0)
        if flow.head[ball] != head:  # the path came back to this ball
            inner = max(inner, key_to(scene, site, flow.head[ball]))
        if inner >= keys[at]:
            break
    return allowance


@subkernel
def _recenter(scene: Scene, flow: Flow, ball: int, count: int) -> None:
    """Try sites nearby. Most are ruled out by a point that was farthest from an earlier one."""
    tree, site, rng, witnesses = scene.sites, flow.site[ball], flow.counters, flow.keys[1]
    witnesses[0] = farthest = measure(scene, flow, site, count, 1.0)
    key, n_witnesses, n_sites = flow.keys[0, farthest], 1, 0
    cost = cost_at(scene, site, key)
    if ball >= scene.n_required:
        shift = key_of_length(tree, length_of(tree, key) * min(4 * uniform(rng) / count**0.5, 1.5))
        n_sites = within(tree, tree.vectors, site, shift, flow.frontier)
    for tried in range(min(n_sites, SITES_TRIED)):
        trial = flow.frontier[below(rng, n_sites) if n_sites > SITES_TRIED else tried]
        is_out = flow.is_taken[trial] or scene.capacities[trial] < flow.balls[ball, LOAD]
        for at in range(min(n_witnesses, WITNESSES)):
            is_out = is_out or key_to(scene, trial, flow.members[int(witnesses[at])]) >= key
        if not is_out:
            witnesses[n_witnesses % WITNESSES] = farthest = measure(scene, flow, trial, count, 1.0)
            n_witnesses, reach = n_witnesses + 1, flow.keys[0, farthest]
            if reach < key and cost_at(scene, trial, reach) <= cost:
                site, key, cost = trial, reach, cost_at(scene, trial, reach)
    flow.counters[WORK] += 400 + 20 * n_sites
    place(scene, flow, ball, site, key)
