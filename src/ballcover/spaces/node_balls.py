"""A ball around each node of a k-d tree: candidates of every size, all over the data."""

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel
from ballcover.spaces.kdtree import ROOT, KDTree, key_between, key_range


@kernel
def node_balls(points: KDTree, sites: KDTree, n_nodes: int) -> tuple[Indices, Floats]:
    """Per node, a site near the middle of its box, and the key of its farthest point."""
    places, keys = np.zeros(n_nodes, np.int64), np.zeros(n_nodes)
    middle, stack = np.empty((1, points.vectors.shape[1])), np.empty(128, np.int64)
    for node in range(ROOT, n_nodes):
        if points.starts[node] == points.stops[node]:
            continue
        for axis in range(middle.shape[1]):
            middle[0, axis] = (points.lows[node, axis] + points.highs[node, axis]) / 2
        stack[0], height, least = ROOT, 1, np.inf
        while height:
            height -= 1
            cell = stack[height]
            away = key_range(sites, cell, middle, middle, 0)[0]
            if away >= least:
                continue
            if cell < sites.first_leaf:
                first = np.int64(key_range(sites, 2 * cell, middle, middle, 0)[0] > away)
                stack[height], stack[height + 1] = 2 * cell + 1 - first, 2 * cell + first
                height += 2
                continue
            for site in range(sites.starts[cell], sites.stops[cell]):
                key = key_between(sites.norm, sites.vectors, site, middle, 0)
                if key < least:
                    places[node], least = site, key
        for point in range(points.starts[node], points.stops[node]):
            key = key_between(sites.norm, sites.vectors, places[node], points.vectors, point)
            keys[node] = max(keys[node], key)
    return places, keys
