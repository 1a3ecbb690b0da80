"""A move among valid plans: a ball shifts and shrinks at once, and passes on what it lets go."""

from __future__ import annotations

import math

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.assignment.flow.moves import QUICK, passed_on, split_at
from ballcover.search.assignment.flow.state import (
    COST,
    KEY,
    LOAD,
    WORK,
    Flow,
    gather,
    link,
    measure,
    place,
    remember,
    undo,
)
from ballcover.search.assignment.spatial.state import NONE, Scene, cost_at, key_to
from ballcover.spaces.kdtree import key_of_length, length_of

# A ball lets go of at most this share of its points, and tries so many sites.
MOST_DROPPED, SITES_TRIED = 0.25, 5
# A site is the home of the nearest of up to so many random points.
DRAWS = 30
RINGS = 32


@lean_kernel
def reshape(scene: Scene, flow: Flow, balls: Indices, heat: float, saved: Floats) -> None:
    """At some `heat`, which is a share of the ball's cost, a move need not quite pay."""
    for ball in balls:
        site, rng = flow.site[ball], flow.counters
        if site == NONE or flow.head[ball] == NONE:
            continue
        link(scene, flow, ball)
        count = gather(scene, flow, ball)
        place(scene, flow, ball, site, flow.keys[0, measure(scene, flow, site, count, 1.0)])
        trial, edge = _best_trial(scene, flow, ball, count)
        measure(scene, flow, trial, count, 1.0)
        size, inner = split_at(flow, count, edge)
        before = flow.balls[ball, COST]
        budget = before * (1 - heat * math.log(uniform(rng))) - cost_at(scene, trial, inner)
        if not budget > 0:
            continue
        remember(flow, saved)
        place(scene, flow, ball, trial, inner)
        for at in range(size - 1, -1, -1):
            point = int(flow.rim[1, at])
            if budget > 0 and flow.label[point] == ball and flow.rim[0, at] > flow.balls[ball, KEY]:
                budget -= passed_on(scene, flow, ball, point, budget, QUICK)
        if budget <= 0:
            undo(scene, flow, ball, site, saved)


@subkernel
def _best_trial(scene: Scene, flow: Flow, ball: int, count: int) -> tuple[int, float]:
    """The site with the least key that lets go of at most some random number of the `members`."""
    tree, rng, site = scene.sites, flow.counters, flow.site[ball]
    most = int((MOST_DROPPED * count + 2) ** uniform(rng))
    shift = key_of_length(tree, length_of(tree, flow.balls[ball, KEY]) * uniform(rng) ** 2)
    best, least = site, _edge(scene, flow, site, count, most)
    for _ in range(SITES_TRIED if ball >= scene.n_required else 0):
        point, away = NONE, np.inf
        for _ in range(DRAWS):
            other = flow.members[below(rng, count)]
            key = key_to(scene, site, other)
            if key < away:
                point, away = other, key
            rng[WORK] += 15
            if away <= shift:
                break
        trial = scene.homes[point]
        if not flow.is_taken[trial] and scene.capacities[trial] >= flow.balls[ball, LOAD]:
            edge = _edge(scene, flow, trial, count, most)
            if edge < least:
                best, least = trial, edge
    return best, least


@subkernel
def _edge(scene: Scene, flow: Flow, site: int, count: int, most: int) -> float:
    """About the least key from `site` beyond which lie at `most` so many of the `members`."""
    keys, tallies = flow.keys[0], flow.rim[0]
    low, high = 0.0, keys[measure(scene, flow, site, count, 1.0)]
    for _ in range(2):
        tallies[: RINGS + 2], scale = 0.0, RINGS / max(high - low, 1e-290)
        for item in range(count):
            tallies[np.uint64(min(max(np.ceil((keys[item] - low) * scale), 0.0), RINGS + 1.0))] += 1
        ring, beyond = RINGS, tallies[RINGS + 1]
        while ring > 1 and beyond + tallies[ring] <= most:
            ring, beyond = ring - 1, beyond + tallies[ring]
        low, high = low + (ring - 1) / scale, low + ring / scale
    flow.counters[WORK] += 100 + 8 * count
    return high
