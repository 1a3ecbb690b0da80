"""An order in which neighbours stand together, found without coordinates. It affects only speed."""

from __future__ import annotations

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import build_tree
from ballcover.spaces.norms import EUCLIDEAN

LANDMARKS = 8
STEPS_PER_ITEM, MANY_ITEMS = 2000, 20_000


def points_together(space: Space, sites: Indices, points: Indices, run: Run) -> Indices:
    """`points`, ordered by their distances to a few of `sites`."""
    return points[_tree_order(space.table(_landmarks(sites), points, run).T, run)]


def sites_together(space: Space, sites: Indices, points: Indices, run: Run) -> Indices:
    return sites[_tree_order(space.table(sites, _landmarks(points), run), run)]


def _landmarks(items: Indices) -> Indices:
    return items[np.linspace(0, len(items) - 1, min(LANDMARKS, len(items))).astype(int)]


def _tree_order(vectors: Floats, run: Run) -> Indices:
    """The leaves of a k-d tree. A small one is built a level at a time, without a kernel."""
    vectors = np.nan_to_num(vectors, posinf=-1.0)
    if len(vectors) > MANY_ITEMS:
        tree = build_tree(vectors, EUCLIDEAN, 1.0, leaf_size=2)
        run.spend(tree.steps)
        return tree.order
    order = places = np.arange(len(vectors))
    for depth in range((len(vectors) // 2).bit_length()):
        cells = (places << depth) // len(vectors)
        starts, ordered = np.flatnonzero(np.diff(cells, prepend=-1)), vectors[order]
        spans = np.maximum.reduceat(ordered, starts) - np.minimum.reduceat(ordered, starts)
        order = order[np.lexsort((ordered[places, spans.argmax(axis=1)[cells]], cells))]
    run.spend(STEPS_PER_ITEM * len(vectors))
    return order
