"""A `BallCost` laid out along a k-d tree of the sites, for kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.runtime.arrays import Floats, take
from ballcover.runtime.jit import inlined
from ballcover.spaces.kdtree import KDTree, keys_of, per_node

OPENING, LIMIT_KEY, FLOOR_KEY, FLOOR, LIMIT = range(5)


class SiteCosts(NamedTuple):
    """Keys up to FLOOR_KEY are within the least radius; none past LIMIT_KEY is in the largest."""

    exponent: float
    of_site: Floats  # by place
    of_node: Floats  # the least OPENING and the largest LIMIT_KEY


def site_costs(tree: KDTree, ball_cost: BallCost) -> SiteCosts:
    of_site = np.empty((len(tree.order), 5))
    of_site[:, OPENING] = take(ball_cost.opening, tree.order)
    of_site[:, FLOOR] = floors = take(ball_cost.min_radius, tree.order)
    of_site[:, LIMIT] = limits = ball_cost.limits(tree.order)
    of_site[:, FLOOR_KEY] = keys_of(tree, floors) * (1 - 1e-13)
    of_site[:, LIMIT_KEY] = keys_of(tree, limits)
    of_node = np.c_[
        per_node(tree, of_site[:, OPENING], np.minimum),
        per_node(tree, of_site[:, LIMIT_KEY], np.maximum),
    ]
    return SiteCosts(float(ball_cost.exponent), of_site, of_node)


@inlined
def power(radius: float, exponent: float) -> float:
    if exponent == 1.0:
        return radius
    return radius * radius if exponent == 2.0 else radius**exponent
