"""Balls that may miss points and be too full, at a price.

No point is assigned for good. Each ball charges a *rent* per unit of weight, which rises while it
is too full, and a point goes to the holder that charges least. A point that no ball holds forfeits
its *worth*, which rises for as long as that lasts. Points and sites are places in their trees.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined
from ballcover.spaces.kdtree import KDTree, distance_of, key_between
from ballcover.spaces.site_costs import FLOOR_KEY, LIMIT, OPENING, SiteCosts, power

NONE = -1
# Columns of `State.balls`.
KEY, LENGTH, COST, RENT, SALT = range(5)
# Entries of `State.counters`.
RANDOM, WORK, N_BALLS, N_MISSED = range(4)
RINGS = 24


class Scene(NamedTuple):
    """The problem. The first `n_required` balls keep their sites.

    Attributes:
        rate: What the power of a radius costs.
        capacities: Per site.
        salts: Per point, a random number.
        homes: Per point, a site near it.
    """

    points: KDTree
    sites: KDTree
    costs: SiteCosts
    rate: float
    capacities: Floats
    weights: Floats
    penalties: Floats
    salts: Floats
    homes: Indices
    n_required: int


class State(NamedTuple):
    site: Indices  # per ball
    balls: Floats
    centers: Floats  # an axis per line
    is_taken: Mask  # per site
    worth: Floats  # per point
    missed: Indices  # every point that no ball holds, and some that one does
    is_listed: Mask  # per point, whether it is in `missed`
    price: Floats  # of a ball
    counters: Indices


class Climate(NamedTuple):
    """What changes as the search cools. The first three are costs.

    Attributes:
        jitter: How much rents differ from point to point, so that loads follow them smoothly.
        stiffness: The quadratic charge on a load past the capacity, as in an augmented Lagrangian.
        rise: The share by which a missed point's worth grows per visit.
        decay: The share by which that of a held one goes back to what is fair.
        aim: The number of balls that the price steers to.
        most: And the most that there may be.
        drift: The most that the price changes per sweep.
    """

    heat: float
    jitter: float
    stiffness: float
    rise: float
    decay: float
    aim: float
    most: int
    drift: float


class Window(NamedTuple):
    """Room to work: the points around one ball, and then those of them that a move must weigh."""

    places: Indices
    axes: Floats
    salts: Floats
    away: Floats  # the key from the ball's centre
    rivals: Floats  # the least rent of another holder
    rim_axes: Floats
    gains: Floats
    loads: Floats
    slots: NDArray[np.int32]
    rings: Floats  # per ring: its gain, its load and its largest key
    keys: Floats
    sites: Indices


def empty_window(scene: Scene, n_slots: int) -> Window:
    room, dimension = max(len(scene.weights), n_slots) + 1, scene.points.vectors.shape[1]
    return Window(
        places=np.zeros(room, np.int64),
        axes=np.zeros((dimension, room)),
        salts=np.zeros(room),
        away=np.zeros(room),
        rivals=np.zeros(room),
        rim_axes=np.zeros((dimension, room)),
        gains=np.zeros(room),
        loads=np.zeros(room),
        slots=np.zeros(room, np.int32),
        rings=np.zeros((RINGS + 2, 4)),
        keys=np.zeros(room),
        sites=np.zeros(len(scene.capacities) + 1, np.int64),
    )


@inlined
def ball_cost(scene: Scene, site: int, key: float) -> float:
    of_site = scene.costs.of_site
    radius = distance_of(scene.sites, max(key, of_site[site, FLOOR_KEY]))
    return of_site[site, OPENING] + scene.rate * power(radius, scene.costs.exponent)


@inlined
def key_to(scene: Scene, site: int, point: int) -> float:
    return key_between(scene.points.norm, scene.points.vectors, point, scene.sites.vectors, site)


@inlined
def cost_at(scene: Scene, site: int, key: float) -> float:
    """Infinite beyond the site's largest radius."""
    limit = scene.costs.of_site[site, LIMIT]
    return (
        ball_cost(scene, site, key)
        if limit > 1e300 or distance_of(scene.sites, key) <= limit
        else np.inf
    )


@inlined
def charged(rent: float, jitter: float, ball_salt: float, point_salt: float) -> float:
    mixed = ball_salt * point_salt
    return rent + jitter * (mixed - np.floor(mixed) - 0.5)


@inlined
def adjusted(scene: Scene, site: int, rent: float, load: float, step: float) -> float:
    """The rent after one step toward a load that just fits."""
    return max(rent + step * (load - scene.capacities[site]), 0.0)
