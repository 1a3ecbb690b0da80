"""Make the balls a cover again after a change, and shrink those that can shrink."""

from __future__ import annotations

import math

import numpy as np

from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.free.chain import Cover, Walk, ball_cost, refit

# Missed points that are compared to find one that is dear to cover.
CONTENDERS = 6


@subkernel
def cheapest_host(walk: Walk, cover: Cover, point: int, barred: int) -> tuple[int, float]:
    """A ball other than `barred` that would grow little to take `point`, and a guess how much."""
    axes, centers, squared_radii = walk.axes, cover.centers, cover.squared_radii
    state = walk.random_state
    host, least = barred, np.inf
    for ball in range(len(centers)):
        if ball == barred:
            continue
        if squared_radii[ball] < 0:
            return ball, 0.0
        squared = 0.0
        for axis in range(len(axes)):
            squared += (axes[axis, point] - centers[ball, axis]) ** 2
        grown = (math.sqrt(squared) + math.sqrt(squared_radii[ball])) / 2
        growth = ball_cost(grown * grown, walk) - ball_cost(squared_radii[ball], walk)
        growth *= 0.5 + uniform(state)
        if growth < least or host == barred:
            host, least = ball, growth
    walk.steps[0] += 100 + len(centers) * (10 + len(axes))
    return host, least


@subkernel
def _dearest_missed(walk: Walk, cover: Cover, barred: int) -> tuple[int, int]:
    """A host, and a missed point that is dear to cover; or -1 and -1."""
    holders, missed, count = cover.holders, walk.members, 0
    for point in range(len(holders)):
        missed[count] = point
        count += holders[point] == 0
    walk.steps[0] += len(holders)
    host, newcomer, most = -1, -1, 0.0
    for _ in range(min(count, CONTENDERS)):
        point = missed[below(walk.random_state, count)]
        ball, growth = cheapest_host(walk, cover, point, barred)
        if host < 0 or growth > most:
            host, newcomer, most = ball, point, growth
    return host, newcomer


@subkernel
def _next_loose(cover: Cover, after: int) -> int:
    """The next ball that is unfitted or shares a rim point with another, or -1."""
    ball, k = after, len(cover.sizes)
    for _ in range(k):
        ball = ball + 1 if ball + 1 < k else 0
        loose = cover.sizes[ball] == 0 and cover.squared_radii[ball] >= 0
        for row in range(cover.sizes[ball]):
            loose |= cover.holders[cover.rims[ball, row]] > 1
        if loose:
            return ball
    return -1


@subkernel
def mend(walk: Walk, cover: Cover, change: tuple[int, int, int], until: float) -> bool:
    """Finish a `change`, cover the missed points, and shrink the balls that can shrink.

    Returns False if work ran out.
    """
    ball, newcomer, barred = change
    last = barred if barred >= 0 else below(walk.random_state, len(cover.sizes))
    shrunk = 0
    while walk.steps[0] <= until:
        if newcomer < 0 and not shrunk:
            ball, newcomer = _dearest_missed(walk, cover, barred)
        if newcomer < 0:
            ball = last = _next_loose(cover, last)
            shrunk += 1
            # With ties, two balls could trade a point for ever.
            if ball < 0 or shrunk > 3 * len(cover.sizes):
                return True
        refit(walk, cover, ball, newcomer)
        newcomer = -1
    return False
