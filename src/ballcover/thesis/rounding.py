"""ROUND (Algorithm 2)."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import indices
from ballcover.thesis.instance import Instance


def round_support(instance: Instance, support: Balls) -> Balls:
    """The balls of an LP solution, largest first, that share no point with one kept before.

    Theorem 22: they are disjoint, they cover when tripled, and their cost plus λ for each is at
    most the optimum of LP(λ).
    """
    support = support.at(np.argsort(-support.radii, kind="stable"))
    taken = np.zeros(len(instance.points), bool)
    kept = []
    for place, inside in enumerate(instance.holds(support)):
        if not (inside & taken).any():
            taken |= inside
            kept.append(place)
    return support.at(indices(kept))
