"""Changing balls within a neighbourhood, so that the changes can be taken back."""

import numpy as np

from ballcover.runtime.arrays import Floats
from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.spatial.state import (
    ANCHORS,
    BALLS,
    COST,
    KEY,
    MOST_NEAR,
    N_ANCHORS,
    N_CHANGED,
    N_NEAR,
    NONE,
    SITE,
    SPENT,
    STALE,
    WORK,
    Scene,
    State,
    ball_cost,
)
from ballcover.search.sums.spatial.surplus import repaint
from ballcover.spaces.kdtree import ROOT, key_between, key_range, length_of
from ballcover.spaces.site_costs import FLOOR_KEY

FEWEST_NEAR, FREE_SLOTS = 10, 48
# A neighbourhood has every ball whose rim comes within this share of the radius in focus.
MARGIN = 0.3


@subkernel
def put(scene: Scene, state: State, slot: int, site: int, key: float) -> None:
    """Put a ball in `slot`, or free it if `site` is NONE."""
    old, old_key = state.balls[slot, SITE], state.sizes[slot, KEY]
    key = max(key, scene.costs.of_site[site, FLOOR_KEY]) if site != NONE else -1.0
    cost = ball_cost(scene, site, key) if site != NONE else 0.0
    repaint(scene, state, max(old, 0), old_key, max(site, 0), key)
    state.totals[BALLS] += np.int64(site != NONE) - np.int64(old != NONE)
    state.totals[SPENT] += cost - state.sizes[slot, COST]
    if old != NONE and state.slot_at[old] == slot:
        state.slot_at[old] = NONE
    if site != NONE:
        state.slot_at[site] = slot
    state.balls[slot, SITE], state.sizes[slot, KEY], state.sizes[slot, COST] = site, key, cost


@subkernel
def change(scene: Scene, state: State, slot: int, site: int, key: float) -> None:
    """`put`, on record. The balls whose anchors it takes over become stale, as it does itself.

    A required ball that is told to move or go only shrinks.
    """
    balls, centers, points = state.balls, scene.sites.vectors, scene.points.vectors
    old, old_key, norm = max(balls[slot, SITE], 0), state.sizes[slot, KEY], scene.points.norm
    if slot < scene.n_required and site != old:
        site, key = old, 0.0
    _record(state, slot)
    put(scene, state, slot, site, key)
    for other in state.near[: state.counters[N_NEAR] if site != NONE else 0]:
        for column in range(ANCHORS, ANCHORS + N_ANCHORS if balls[other, SITE] != NONE else 0):
            if key_between(norm, points, balls[other, column], centers, site) <= key:
                balls[other, STALE] |= (
                    key_between(norm, points, balls[other, column], centers, old) > old_key
                )
    balls[slot, STALE] = 1
    state.counters[WORK] += 300 + 6 * state.counters[N_NEAR]


@subkernel
def _record(state: State, slot: int) -> None:
    count = state.counters[N_CHANGED]
    for entry in range(count):
        if state.changed[entry, 0] == slot:
            return
    state.changed[count, 0], state.old_sizes[count] = slot, state.sizes[slot, KEY]
    for column in range(state.balls.shape[1]):
        state.changed[count, 1 + column] = state.balls[slot, column]
    state.counters[N_CHANGED] += 1


@subkernel
def conclude(scene: Scene, state: State, keep: bool) -> None:
    """Keep the changes on record, or take them back."""
    for entry in range(state.counters[N_CHANGED]):
        slot, site = state.changed[entry, 0], state.changed[entry, 1 + SITE]
        if not keep:
            if (site, state.old_sizes[entry]) != (state.balls[slot, SITE], state.sizes[slot, KEY]):
                put(scene, state, slot, site, state.old_sizes[entry])
            for column in range(state.balls.shape[1]):
                state.balls[slot, column] = state.changed[entry, 1 + column]
        announce(scene, state, slot)
    for slot in state.near[: state.counters[N_NEAR]]:
        state.balls[slot, STALE] = 0
    state.counters[N_CHANGED] = 0


@subkernel
def announce(scene: Scene, state: State, slot: int) -> None:
    """Let `focus` find this ball."""
    tree, site, node = scene.sites, state.balls[slot, SITE], ROOT
    if site != NONE:
        radius = length_of(tree, state.sizes[slot, KEY])
        state.widest[node] = max(state.widest[node], radius)
        while node < tree.first_leaf:
            node = 2 * node + (site >= tree.stops[2 * node])
            state.widest[node] = max(state.widest[node], radius)


@subkernel
def focus(scene: Scene, state: State, vectors: Floats, row: int, key: float) -> None:
    """List as `near` the balls that come closest to one at `vectors[row]`, then free slots."""
    tree, near, gaps, stack = scene.sites, state.near, state.scratch, state.stack
    enough, most = (1 + MARGIN) * length_of(tree, key), MOST_NEAR - FREE_SLOTS
    stack[0], height, count, bar = ROOT, 1, 0, np.inf
    while height:
        height -= 1
        node = stack[height]
        state.counters[WORK] += 30
        least = key_range(tree, node, vectors, vectors, row)[0]
        if not length_of(tree, least) - state.widest[node] < bar:
            continue
        if node < tree.first_leaf:
            first = np.int64(key_range(tree, 2 * node, vectors, vectors, row)[0] > least)
            stack[height], stack[height + 1] = 2 * node + 1 - first, 2 * node + first
            height += 2
            continue
        for site in range(tree.starts[node], tree.stops[node]):
            slot = state.slot_at[site]
            if slot == NONE:
                continue
            gap = length_of(tree, key_between(tree.norm, tree.vectors, site, vectors, row))
            gap -= length_of(tree, state.sizes[slot, KEY])
            if gap < bar:
                place, count = min(count, most - 1), min(count + 1, most)
                while place and gaps[place - 1] > gap:
                    near[place], gaps[place], place = near[place - 1], gaps[place - 1], place - 1
                near[place], gaps[place] = slot, gap
                while count > FEWEST_NEAR and gaps[count - 1] > enough:
                    count -= 1
                if count >= FEWEST_NEAR:
                    bar = gaps[count - 1] if count == most else max(gaps[count - 1], enough)
    _add_free_slots(state, count, min(4 + count // 3, FREE_SLOTS))


@subkernel
def _add_free_slots(state: State, count: int, wanted: int) -> None:
    n_slots, end = len(state.balls), count + wanted
    start = below(state.counters, n_slots)
    for offset in range(n_slots):
        slot = start + offset - (n_slots if start + offset >= n_slots else 0)
        if state.balls[slot, SITE] == NONE:
            state.near[count], count = slot, count + 1
            if count == end:
                break
    state.counters[N_NEAR] = count


@subkernel
def open_ball(scene: Scene, state: State, site: int, key: float, anchor: int) -> int:
    """Returns the new ball's slot, or NONE if the site is taken or no free slot is near."""
    for slot in state.near[: state.counters[N_NEAR] if state.slot_at[site] == NONE else 0]:
        if state.balls[slot, SITE] == NONE:
            change(scene, state, slot, site, key)
            for column in range(ANCHORS, ANCHORS + N_ANCHORS):
                state.balls[slot, column] = anchor
            return slot
    return NONE
