"""The points around a ball: what they pay to the other balls, and how their worth changes."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import subkernel
from ballcover.search.assignment.spatial.state import (
    KEY,
    LENGTH,
    N_BALLS,
    N_MISSED,
    RENT,
    SALT,
    WORK,
    Climate,
    Scene,
    State,
    Window,
    charged,
)
from ballcover.spaces.kdtree import (
    ROOT,
    KDTree,
    after,
    key_between,
    key_of_length,
    key_range,
    keys_from,
)


@subkernel
def within(tree: KDTree, vectors: Floats, row: int, key: float, found: Indices) -> int:
    """List the places within `key` of `vectors[row]`, and return how many there are."""
    node, count = ROOT, 0
    while node:
        least, most = key_range(tree, node, vectors, vectors, row)
        if least <= key < most and node < tree.first_leaf:
            node *= 2
            continue
        for place in range(tree.starts[node], tree.stops[node] if least <= key else 0):
            found[count] = place
            count += most <= key or key_between(tree.norm, tree.vectors, place, vectors, row) <= key
        node = after(node)
    return count


@subkernel
def look(
    scene: Scene, state: State, window: Window, ball: int, site: int, reach: float, jitter: float
) -> int:
    """Fill the window with the points within `reach` of `site`, as if `ball` were not there."""
    tree, centers, rivals, salts = scene.points, scene.sites.vectors, window.rivals, window.salts
    size = within(tree, centers, site, key_of_length(tree, reach), window.places)
    for item in range(size):
        point = np.uint64(window.places[item])
        for axis in range(tree.vectors.shape[1]):
            window.axes[axis, item] = tree.vectors[point, axis]
        salts[item], rivals[item] = scene.salts[point], np.inf
    gaps, keys = window.gains[: state.counters[N_BALLS]], window.keys[:size]
    keys_from(tree.norm, centers[site], state.centers, gaps, 0)
    keys_from(tree.norm, centers[site], window.axes, window.away[:size], 0)
    for other in range(len(gaps)):
        row = state.balls[other]
        if other != ball and gaps[other] <= key_of_length(tree, reach + row[LENGTH]):
            keys_from(tree.norm, centers[state.site[other]], window.axes, keys, 0)
            key, rent, salt = row[KEY], row[RENT], row[SALT]
            for item in range(size):
                asked = charged(rent, jitter, salt, salts[item])
                is_better = (keys[item] <= key) & (asked < rivals[item])
                rivals[item] = asked if is_better else rivals[item]
            state.counters[WORK] += size
    state.counters[WORK] += 18 * size + 2 * len(gaps) + 1000
    return size


@subkernel
def reweigh(
    scene: Scene,
    state: State,
    window: Window,
    size: int,
    site: int,
    key: float,
    rent: float,
    fair: float,
    climate: Climate,
) -> None:
    """Update the worth of the window's points, once the ball in it has this site, key and rent.

    `fair` is what a point is worth beyond its rent, unless it is often missed.
    """
    keys = window.keys[:size]
    keys_from(scene.points.norm, scene.sites.vectors[site], window.axes, keys, 0)
    for item in range(size):
        point = np.uint64(window.places[item])
        worth, rival = state.worth[point], window.rivals[item]
        if keys[item] <= key:
            worth -= climate.decay * (worth - min(rent, rival) * scene.weights[point] - fair)
        elif rival == np.inf:
            worth += climate.rise * (abs(worth) + fair)
            if not state.is_listed[point]:
                state.missed[state.counters[N_MISSED]], state.is_listed[point] = point, True
                state.counters[N_MISSED] += 1
        state.worth[point] = min(worth, scene.penalties[point])
