"""The cheapest ball for the points that only it holds."""

import numpy as np

from ballcover.runtime.arrays import Indices
from ballcover.runtime.jit import subkernel
from ballcover.runtime.random import below
from ballcover.search.sums.spatial.placing import change
from ballcover.search.sums.spatial.state import (
    ANCHORS,
    BALLS,
    COST,
    KEY,
    N_ANCHORS,
    N_NEAR,
    NONE,
    SITE,
    STALE,
    WORK,
    Scene,
    State,
    ball_cost,
    leaving_price,
)
from ballcover.search.sums.spatial.surplus import farthest_needed, push_down
from ballcover.spaces.kdtree import ROOT, after, key_between, key_of, key_range
from ballcover.spaces.site_costs import FLOOR_KEY, LIMIT_KEY, OPENING

MOST_ANCHORS = 24
# A radius is chosen among this many rings, by looking at no more than this many points.
RINGS, RIM_POINTS = 32, 600


@subkernel
def best_site(
    scene: Scene, state: State, slot: int, anchors: Indices, bar: float
) -> tuple[int, float]:
    """The cheapest ball under `bar` that holds `anchors`, at a site that no other slot uses."""
    tree, points, stack = scene.sites, scene.points.vectors, state.stack
    best, best_key, reach = NONE, 0.0, _affordable_key(scene, bar)
    stack[0], height, work = ROOT, 1, 0
    while height:
        height, work = height - 1, work + 8 + 5 * len(anchors)
        node, least = stack[height], 0.0
        for anchor in anchors:
            least = max(least, key_range(tree, node, points, points, anchor)[0])
        if least > reach:
            continue
        if node < tree.first_leaf:
            left = 0.0
            for anchor in anchors:
                left = max(left, key_range(tree, 2 * node, points, points, anchor)[0])
            first = np.int64(left > least)
            stack[height], stack[height + 1] = 2 * node + 1 - first, 2 * node + first
            height += 2
            continue
        for site in range(tree.starts[node], tree.stops[node]):
            key, work = 0.0, work + 3 * len(anchors)
            for anchor in anchors:
                key = max(key, key_between(tree.norm, tree.vectors, site, points, anchor))
            is_free = key <= reach and state.slot_at[site] in (NONE, slot)
            cost = ball_cost(scene, site, key) if is_free else bar
            if cost < bar:
                best, best_key, bar, reach = site, key, cost, _affordable_key(scene, cost)
    state.counters[WORK] += work
    return best, best_key


@subkernel
def _affordable_key(scene: Scene, cost: float) -> float:
    costs = scene.costs
    left = cost - costs.of_node[ROOT, OPENING]
    if left <= 0:
        return -1.0
    radius = np.sqrt(left) if costs.exponent == 2.0 else left ** (1 / costs.exponent)
    return min(key_of(scene.sites, radius), costs.of_node[ROOT, LIMIT_KEY])


@subkernel
def refit(scene: Scene, state: State, slot: int, extra: int) -> None:
    """Make a ball the cheapest that holds the points that need it, and any `extra` point.

    The best site for a few anchors is best for all those points once it holds them all.
    """
    site, key, anchors = (
        state.balls[slot, SITE],
        state.sizes[slot, KEY],
        state.stack[-MOST_ANCHORS:],
    )
    best, best_key, least = site, key, state.sizes[slot, COST]
    trial, trial_key, count = site, -1.0, 0
    if extra != NONE:
        trial_key = key_between(
            scene.sites.norm, scene.points.vectors, extra, scene.sites.vectors, site
        )
        anchors[0], count, least = extra, 1, np.inf
    while trial != NONE and count < MOST_ANCHORS:
        farthest, trial_key = farthest_needed(scene, state, site, key, trial, trial_key)
        if trial_key < 0:
            best = NONE
            break
        cost = ball_cost(scene, trial, trial_key)
        if cost < least or (cost == least < np.inf and trial == site):
            best, best_key, least = trial, trial_key, cost
        if farthest != NONE:
            anchors[count], count = farthest, count + 1
        elif trial != site or count > 1:
            break
        if slot < scene.n_required:
            break
        trial, trial_key = best_site(scene, state, slot, anchors[:count], least)
    if best != site or max(best_key, scene.costs.of_site[site, FLOOR_KEY]) != key:
        change(scene, state, slot, best, best_key)
    for column in range(N_ANCHORS if count else 0):
        state.balls[slot, ANCHORS + column] = anchors[count - 1 - column % count]
    state.balls[slot, STALE] = 0


@subkernel
def resize(scene: Scene, state: State, slot: int) -> None:
    """Choose the radius by what it costs to leave out the points near the rim."""
    site, key, rings = state.balls[slot, SITE], state.sizes[slot, KEY], state.scratch
    share = 1.0 / (1 << 2 * below(state.counters, 3))
    while not _weigh_rings(scene, state, site, key, share):
        share /= 4
        if share < 1e-3:
            return
    # The ball itself may be worth less than it costs.
    may_go = share == 1.0 and slot >= scene.n_required
    gained, best_key = 0.0, key * (1 - share)
    least = -state.prices[BALLS] if may_go else ball_cost(scene, site, best_key)
    best = NONE if may_go else site
    for ring in range(RINGS):
        gained += rings[ring]
        value = ball_cost(scene, site, rings[RINGS + ring]) - gained if rings[ring] else least
        if value < least:
            best, best_key, least = site, rings[RINGS + ring], value
    if best != site or best_key != key:
        change(scene, state, slot, best, best_key)


@subkernel
def _weigh_rings(scene: Scene, state: State, site: int, key: float, share: float) -> bool:
    """Put in `scratch` the worth and the largest key of each ring. False if that takes too long."""
    tree, surplus, centers, rings = scene.points, state.surplus, scene.sites.vectors, state.scratch
    inner, outer = key * (1 - share) if share < 1 else -1.0, key * (1 + share)
    outer, scale = (
        min(outer, scene.costs.of_site[site, LIMIT_KEY]),
        RINGS / 2 / max(key * share, 1e-290),
    )
    for ring in range(2 * RINGS):
        rings[ring] = 0.0
    node, seen = ROOT, 0
    while node and seen < RIM_POINTS:
        least, most = key_range(tree, node, centers, centers, site)
        state.counters[WORK] += 15
        if least > outer or most <= inner or surplus.least[node] > -np.int64(least > key):
            node = after(node)
            continue
        push_down(tree, surplus, node)
        if node < tree.first_leaf:
            node *= 2
            continue
        for point in range(tree.starts[node], tree.stops[node]):
            away = key_between(tree.norm, tree.vectors, point, centers, site)
            if inner < away <= outer and surplus.of_point[point] == -np.int64(away > key):
                # The ball's own rim is the edge of a ring, so that it may stay as it is.
                ring = max(0, min(int(np.ceil((away - key) * scale)) + RINGS // 2, RINGS) - 1)
                rings[ring] += leaving_price(scene, state.prices, point)
                rings[RINGS + ring], seen = max(rings[RINGS + ring], away), seen + 1
        state.counters[WORK] += 70
        node = after(node)
    return not node


@subkernel
def settle(scene: Scene, state: State, last: int) -> None:
    """Refit the stale balls until there are none.

    The ball in `last` waits for the others, or it would give straight back what it just took.
    """
    count, calm = state.counters[N_NEAR], 0
    place = below(state.counters, count)
    for _ in range(20 * count):
        if calm == count:
            if last == NONE:
                return
            last, calm = NONE, 0
        place, calm = (place + 1 if place + 1 < count else 0), calm + 1
        slot = state.near[place]
        if state.balls[slot, STALE] and state.balls[slot, SITE] != NONE and slot != last:
            if scene.may_leave_out:
                resize(scene, state, slot)
            if state.balls[slot, SITE] != NONE:
                refit(scene, state, slot, NONE)
            calm = 0
