"""A cover in the making, over k-d trees of all the points and sites.

Points and sites are known by their places in the trees, and radii by their keys. The limits on
balls, outliers and weight left out are not enforced here: each has a price, which the annealing
adjusts until the limit is just met.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined
from ballcover.spaces.kdtree import KDTree, distance_of
from ballcover.spaces.site_costs import FLOOR, LIMIT, OPENING, SiteCosts, power

NONE = -1

# Columns of `State.balls`. The anchors are the points that last decided a ball's site and radius.
SITE, STALE, ANCHORS, N_ANCHORS = 0, 1, 2, 4
# Columns of `State.sizes`.
KEY, COST = range(2)
# Columns of `Scene.stakes`.
PENALTY, WEIGHT = range(2)
# Entries of `State.totals`. The first three have a limit and a price.
BALLS, LEFT_OUT, LEFT_WEIGHT, SPENT = range(4)
# Entries of `State.counters`.
RANDOM, WORK, N_NEAR, N_CHANGED, UNFITTED = range(5)

MOST_NEAR = 256


class Scene(NamedTuple):
    """The problem. The first `n_required` balls keep their sites."""

    points: KDTree
    sites: KDTree
    costs: SiteCosts
    stakes: Floats
    limits: Floats
    n_required: int
    may_leave_out: bool
    is_capped: bool


class Surplus(NamedTuple):
    """How many more balls hold each point than it needs, as a segment tree over the k-d tree."""

    of_point: Indices
    least: Indices  # per node, once the `pending` above it have been pushed down
    pending: Indices  # per node, what is yet to be added to everything below it


class State(NamedTuple):
    balls: Indices  # a row per slot; the site is NONE in a free one
    sizes: Floats
    slot_at: Indices  # per site
    widest: Floats  # per node of sites, at least the radius of each ball there; -inf without one
    surplus: Surplus
    totals: Floats
    excess: Floats  # per limit, the share by which it was passed when its price last moved
    prices: Floats
    counters: Indices
    near: Indices  # the slots that a step may change
    changed: Indices  # those that it has changed, each followed by its row of `balls` before
    old_sizes: Floats
    stack: Indices
    scratch: Floats


@inlined
def ball_cost(scene: Scene, site: int, key: float) -> float:
    """Infinite beyond the site's largest radius."""
    of_site = scene.costs.of_site
    radius = max(distance_of(scene.sites, key), of_site[site, FLOOR])
    if radius > of_site[site, LIMIT]:
        return np.inf
    return of_site[site, OPENING] + power(radius, scene.costs.exponent)


@inlined
def any_cost(scene: Scene, site: int, key: float) -> float:
    """As if the site had no largest radius."""
    of_site = scene.costs.of_site
    radius = max(distance_of(scene.sites, key), of_site[site, FLOOR])
    return of_site[site, OPENING] + power(radius, scene.costs.exponent)


@inlined
def leaving_price(scene: Scene, prices: Floats, point: int) -> float:
    stakes = scene.stakes
    return stakes[point, PENALTY] + prices[LEFT_OUT] + prices[LEFT_WEIGHT] * stakes[point, WEIGHT]
