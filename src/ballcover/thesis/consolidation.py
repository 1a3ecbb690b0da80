"""CONSOLIDATE (Algorithm 3)."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import indices
from ballcover.thesis.instance import PADDING, Instance, ball, count, join


def consolidate(instance: Instance, balls: Balls, price: float) -> Balls:
    """Replace the balls near an anchor by one of radius 3·R_m, wherever that is no dearer.

    Lemma 23: the balls still cover when tripled, and cost no more at λ for each.
    """
    reach = instance.max_radius
    new_cost = (3 * reach) ** instance.exponent + price
    old_costs = instance.costs(balls) + price
    # A centre that a guessed ball covers may be far from every anchor. Its nearest point of X′,
    # which for any other centre is itself, stands in for it.
    stand_ins = indices([instance.distances(site).argmin() for site in balls.sites])
    left = np.ones(count(balls), bool)
    merged = []
    for anchor in instance.anchors.sites:
        near = left & (instance.distances(anchor)[stand_ins] <= 2 * reach * PADDING)
        if new_cost <= old_costs[near].sum():
            merged.append(ball(anchor, 3 * reach))
            left &= ~near
    return join(*merged, balls.at(left))


def highest_price(instance: Instance) -> float:
    """Lemma 24: at this λ, any two balls near an anchor are consolidated, so at most k′ remain.

    It is 4·R_m for radii and 10·R_m² for squared radii.
    """
    return float((3**instance.exponent + 1) * np.power(instance.max_radius, instance.exponent))
