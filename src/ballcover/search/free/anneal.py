"""Simulated annealing on the balls that cover a working set: change one, mend, keep or undo."""

from __future__ import annotations

import math

from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.free.chain import UNUSED, Cover, Walk, ball_cost, resize
from ballcover.search.free.enclosing import STEPS_PER_BALL, whole
from ballcover.search.free.mending import cheapest_host, mend


@subkernel
def _rim_point(walk: Walk, cover: Cover) -> tuple[int, int]:
    """A random ball, more likely a large one, and a random point on its rim; or -1 and -1."""
    chosen, total, state = -1, 0.0, walk.random_state
    for ball in range(len(cover.sizes)):
        if cover.sizes[ball] > 1:
            radius = math.sqrt(cover.squared_radii[ball])
            total += radius
            chosen = ball if uniform(state) * total <= radius else chosen
    if chosen < 0:
        return -1, -1
    return chosen, cover.rims[chosen, below(state, cover.sizes[chosen])]


@subkernel
def _disturb(walk: Walk, cover: Cover) -> tuple[int, int, int]:
    """Begin a random change.

    Returns a ball, a point that it must take, and a ball that takes no missed point and shrinks
    last. Each may be -1.
    """
    state, squared_radii = walk.random_state, cover.squared_radii
    kind, amount = uniform(state), uniform(state)
    owner, point = _rim_point(walk, cover)
    if point < 0:
        return -1, -1, -1
    ball = cheapest_host(walk, cover, point, owner)[0]
    if kind < 0.35:  # hand a rim point to a neighbour
        return ball, point, ball if amount < 0.5 else -1
    if kind < 0.5:  # shrink a ball, so that its neighbours must step in
        ball, point, squared = owner, -1, squared_radii[owner] * (1 - 0.7 * amount**3)
    elif kind < 0.65:  # inflate a ball, so that its neighbours may step back
        ball, point = owner if amount < 0.3 else ball, -1
        reach = math.sqrt(squared_radii[owner]) * uniform(state) ** 3
        squared = (math.sqrt(max(squared_radii[ball], 0.0)) + reach) ** 2
    else:  # move any ball to a rim point
        ball, squared = below(state, len(squared_radii)), UNUSED
    resize(walk, cover, ball, squared)
    if kind > 0.93:  # and split the ball that was there
        resize(walk, cover, owner, squared)
        return ball, point, -1
    return ball, point, ball if amount < 0.5 or point < 0 else -1


@subkernel
def _copy(source: Cover, target: Cover) -> None:
    for ball in range(len(source.sizes)):
        target.squared_radii[ball] = source.squared_radii[ball]
        target.sizes[ball] = source.sizes[ball]
        for axis in range(source.centers.shape[1]):
            target.centers[ball, axis] = source.centers[ball, axis]
        for row in range(source.sizes[ball]):
            target.rims[ball, row] = source.rims[ball, row]
            target.shares[ball, row] = source.shares[ball, row]
    for point in range(len(source.holders)):
        target.holders[point] = source.holders[point]


@kernel
def anneal(
    walk: Walk, cover: Cover, trial: Cover, temperature: float, steps: float, patience: float
) -> bool:
    """Mend `cover`, and then spend `steps` trying random changes to it on `trial`.

    Returns False if `patience` steps did not mend it. Changes need two or more balls.
    """
    if not mend(walk, cover, (whole(-1), whole(-1), whole(-1)), walk.steps[0] + patience):
        return False
    _copy(cover, trial)
    cost, until = 0.0, walk.steps[0] + steps
    for squared_radius in cover.squared_radii:
        cost += ball_cost(squared_radius, walk)
    while walk.steps[0] < until:
        walk.steps[0] += 1000 + len(cover.holders)
        is_mended = mend(walk, trial, _disturb(walk, trial), until + STEPS_PER_BALL)
        new_cost = 0.0
        for squared_radius in trial.squared_radii:
            new_cost += ball_cost(squared_radius, walk)
        if is_mended and new_cost <= cost - temperature * math.log(1 - uniform(walk.random_state)):
            _copy(trial, cover)
            cost = new_cost
        else:
            _copy(cover, trial)
    return True
