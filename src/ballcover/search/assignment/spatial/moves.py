"""One visit: a ball, old or new, becomes the best of those tried nearby, or goes."""

from __future__ import annotations

import math

import numpy as np

from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.assignment.spatial.state import (
    COST,
    KEY,
    LENGTH,
    N_BALLS,
    RENT,
    RINGS,
    SALT,
    WORK,
    Climate,
    Scene,
    State,
    Window,
    adjusted,
    ball_cost,
    charged,
)
from ballcover.search.assignment.spatial.window import look, reweigh, within
from ballcover.spaces.kdtree import key_between, key_of_length, keys_from, length_of
from ballcover.spaces.site_costs import FLOOR_KEY, LIMIT_KEY

SITES_TRIED = 10
# One visit in this many looks far, and at every smaller radius.
WIDE_ODDS = 10
# A ball that holds over this many times its capacity must shrink. Otherwise a giant would live on
# the gaps between the others.
MOST_HELD = 2.0
# A rent's step, in units of the jitter, per typical load too much.
RENT_STEP = 2.0


@subkernel
def visit(scene: Scene, state: State, window: Window, climate: Climate, ball: int) -> None:
    """A ball past the last is on trial: it joins the others only if it is worth its price."""
    tree, centers, rng, row = scene.points, scene.sites.vectors, state.counters, state.balls[ball]
    site, length, rent = state.site[ball], row[LENGTH], row[RENT]
    margin = length * (0.1 + 0.25 * uniform(rng))
    inner = length - 1.3 * margin
    if ball == rng[N_BALLS] or below(rng, WIDE_ODDS) == 0:
        other = state.balls[below(rng, rng[N_BALLS]), LENGTH] * uniform(rng)
        margin, inner = max(length, other) * (0.3 + 0.5 * uniform(rng)), 0.0
    reach, shift = length + margin, 0.6 * margin * (ball >= scene.n_required)
    size = look(scene, state, window, ball, site, reach, climate.jitter)
    n_held, held = 1, 0.0
    for item in range(size):
        point = window.places[item]
        if window.away[item] <= row[KEY] and scene.penalties[point] > scene.weights[point] * rent:
            n_held, held = n_held + 1, held + scene.weights[point]
    low, widest = key_of_length(tree, inner), np.inf
    if held > scene.capacities[site]:
        widest = max(row[KEY] * (MOST_HELD * scene.capacities[site] / held) ** 0.3, low)
    core = key_of_length(tree, inner - shift) if inner > shift else -1.0
    n_rim = _weigh(scene, state, window, size, core, rent, row[SALT], climate.jitter)

    state.is_taken[site] &= ball == rng[N_BALLS]
    n_sites = within(scene.sites, centers, site, key_of_length(tree, shift), window.sites)
    least, best, value, key, load = np.inf, site, np.inf, row[KEY], 0.0
    for tried in range(min(SITES_TRIED, n_sites) + 1 if ball >= scene.n_required else 1):
        trial = site
        if tried:
            at = tried - 1 + below(rng, n_sites - tried + 1)
            trial, window.sites[at] = window.sites[at], window.sites[tried - 1]
        moved = length_of(tree, key_between(tree.norm, centers, trial, centers, site))
        high = min(key_of_length(tree, reach - moved), scene.costs.of_site[trial, LIMIT_KEY])
        floor = max(low, scene.costs.of_site[trial, FLOOR_KEY])
        if not state.is_taken[trial] and floor <= high:
            high = min(high, max(widest, floor))
            found = _best_ring(scene, window, n_rim, trial, floor, high, rent, climate.stiffness)
            noisy = found[0] + climate.heat * math.log(-math.log(uniform(rng)))
            if noisy < least:
                least, best, (value, key, load) = noisy, trial, found
            rng[WORK] += 2 * n_rim + 300

    cost = ball_cost(scene, best, key)
    if value + state.price[0] < 0 or ball < scene.n_required or (ball == 0 and rng[N_BALLS] == 1):
        rent = adjusted(scene, best, rent, load, RENT_STEP * climate.jitter)
        row[KEY], row[LENGTH], row[COST], row[RENT] = key, length_of(tree, key), cost, rent
        _put(scene, state, ball, best)
        state.is_taken[best], rng[N_BALLS] = True, max(rng[N_BALLS], ball + 1)
    else:
        key = -1.0
        if ball < rng[N_BALLS]:
            rng[N_BALLS] -= 1
            for column in range(len(row)):
                row[column] = state.balls[rng[N_BALLS], column]
            _put(scene, state, ball, state.site[rng[N_BALLS]])
    fair = (cost + state.price[0]) / max(n_held, size / 2)
    reweigh(scene, state, window, size, best, key, rent, fair, climate)


@subkernel
def _put(scene: Scene, state: State, ball: int, site: int) -> None:
    state.site[ball] = site
    for axis in range(len(state.centers)):
        state.centers[axis, ball] = scene.sites.vectors[site, axis]


@subkernel
def _weigh(
    scene: Scene,
    state: State,
    window: Window,
    size: int,
    core: float,
    rent: float,
    salt: float,
    jitter: float,
) -> int:
    """List the points outside the `core` that would come to the ball, with their gains and loads.

    Returns their number. The entry after them has the sums over the core.
    """
    count, gained, loaded = 0, 0.0, 0.0
    for item in range(size):
        point, rival = np.uint64(window.places[item]), window.rivals[item]
        weight, asked = scene.weights[point], charged(rent, jitter, salt, window.salts[item])
        gain = (state.worth[point] if rival == np.inf else weight * rival) - weight * asked
        comes = (rival > asked) & (scene.penalties[point] > weight * asked)
        is_core = window.away[item] <= core
        gained += gain if comes & is_core else 0.0
        loaded += weight if comes & is_core else 0.0
        for axis in range(len(window.axes)):
            window.rim_axes[axis, count] = window.axes[axis, item]
        window.gains[count], window.loads[count] = gain, weight
        count += comes & (not is_core)
    window.gains[count], window.loads[count] = gained, loaded
    return count


@subkernel
def _best_ring(
    scene: Scene,
    window: Window,
    count: int,
    site: int,
    low: float,
    high: float,
    rent: float,
    stiffness: float,
) -> tuple[float, float, float]:
    """What the best ball at `site` with a key from `low` to `high` adds to the energy; its key;
    and its load."""
    keys, slots, rings = window.keys[:count], window.slots, window.rings
    keys_from(scene.points.norm, scene.sites.vectors[site], window.rim_axes, keys, 0)
    scale = RINGS / max(high - low, 1e-290)
    for item in range(count):
        slots[item] = np.int32(min(max(np.ceil((keys[item] - low) * scale), 0.0), RINGS + 1.0))
    for ring in range(RINGS + 2):
        rings[ring, 0], rings[ring, 1], rings[ring, 2] = 0.0, 0.0, low
    for item in range(count):
        slot = np.uint32(slots[item])
        rings[slot, 0] += window.gains[item]
        rings[slot, 1] += window.loads[item]
        rings[slot, 2] = max(rings[slot, 2], keys[item])
    gain, load, best = window.gains[count], window.loads[count], (np.inf, low, 0.0)
    for ring in range(RINGS + 1):
        gain, load = gain + rings[ring, 0], load + rings[ring, 1]
        if ring == 0 or rings[ring, 2] > low:
            pressed = adjusted(scene, site, rent, load, stiffness)
            charge = (pressed - rent) * (pressed + rent) / (2 * stiffness) - rent * load
            value = ball_cost(scene, site, rings[ring, 2]) - gain + charge
            if value < best[0]:
                best = value, rings[ring, 2], load
    return best
