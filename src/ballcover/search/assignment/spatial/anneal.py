"""Sweeps over the balls, with trials of new ones, mostly where points are missed."""

from __future__ import annotations

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.assignment.spatial.moves import visit
from ballcover.search.assignment.spatial.state import (
    KEY,
    LENGTH,
    N_BALLS,
    N_MISSED,
    NONE,
    RENT,
    SALT,
    WORK,
    Climate,
    Scene,
    State,
    Window,
    charged,
)
from ballcover.search.assignment.spatial.window import within
from ballcover.spaces.kdtree import key_between, key_of_length, keys_from, length_of
from ballcover.spaces.site_costs import FLOOR_KEY

# After these shares of the visits, a new ball is tried at any site, and at a missed point.
ANYWHERE, AT_MISSED = 0.08, 0.2


@lean_kernel
def anneal(scene: Scene, state: State, window: Window, climate: Climate, work: int) -> None:
    """Go on for about `work` steps."""
    rng = state.counters
    rng[WORK] = 0
    while rng[WORK] < work:
        visit(scene, state, window, climate, below(rng, rng[N_BALLS]))
        luck, urgency = uniform(rng), min(rng[N_MISSED] / rng[N_BALLS], 1.0)
        if luck < ANYWHERE + AT_MISSED * urgency and rng[N_BALLS] < climate.most:
            point = NONE if luck < ANYWHERE else _any_missed(scene, state, window)
            _propose(scene, state, window, point)
            visit(scene, state, window, climate, rng[N_BALLS])
        excess = min(max((rng[N_BALLS] - climate.aim) / 3, -1.0), 1.0)
        state.price[0] *= 1 + climate.drift * excess / rng[N_BALLS]


@subkernel
def _propose(scene: Scene, state: State, window: Window, point: int) -> None:
    """Put a ball after the last: smaller than the nearest one, and with a lower rent."""
    tree, rng, new = scene.sites, state.counters, state.counters[N_BALLS]
    site = below(rng, len(state.is_taken)) if point == NONE else scene.homes[point]
    least = scene.costs.of_site[site, FLOOR_KEY]
    if point != NONE:
        least = max(least, key_between(tree.norm, scene.points.vectors, point, tree.vectors, site))
    gaps, nearest = window.keys[:new], 0
    keys_from(tree.norm, tree.vectors[site], state.centers, gaps, 0)
    for ball in range(new):
        nearest = ball if gaps[ball] < gaps[nearest] else nearest
    row, length = state.balls[new], state.balls[nearest, LENGTH] * uniform(rng) ** 2
    row[LENGTH] = max(length, length_of(tree, least))
    row[KEY], row[RENT] = (
        key_of_length(tree, row[LENGTH]),
        state.balls[nearest, RENT] * uniform(rng),
    )
    row[SALT], state.site[new] = 100 + 900 * uniform(rng), site
    rng[WORK] += 2 * new


@subkernel
def _any_missed(scene: Scene, state: State, window: Window) -> int:
    """A random point that no ball holds, or NONE. Others are struck off the list on the way."""
    rng = state.counters
    keys = window.keys[: rng[N_BALLS]]
    while rng[N_MISSED]:
        at, is_held = below(rng, rng[N_MISSED]), False
        point = state.missed[at]
        keys_from(scene.points.norm, scene.points.vectors[point], state.centers, keys, 0)
        for ball in range(len(keys)):
            is_held |= keys[ball] <= state.balls[ball, KEY]
        rng[WORK] += 30 + 2 * len(keys)
        if not is_held:
            return point
        rng[N_MISSED] -= 1
        state.missed[at], state.is_listed[point] = state.missed[rng[N_MISSED]], False
    return NONE


@lean_kernel
def assign(
    scene: Scene, state: State, window: Window, jitter: float, labels: Indices, rents: Floats
) -> None:
    """Give each point to the holder that charges least, if that is less than it has in `rents`."""
    for ball in range(state.counters[N_BALLS]):
        row, places = state.balls[ball], window.places
        size = within(scene.points, scene.sites.vectors, state.site[ball], row[KEY], places)
        for point in places[:size]:
            asked = charged(row[RENT], jitter, row[SALT], scene.salts[point])
            if asked < rents[point]:
                rents[point], labels[point] = asked, ball
