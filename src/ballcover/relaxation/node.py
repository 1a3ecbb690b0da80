"""A part of the search space, and the bound that weights prove within it."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from ballcover.relaxation.rows import Solution
from ballcover.runtime.arrays import Floats, Indices, indices

_unused_keys = count(-1, -1)


class Requirement(NamedTuple):
    """Some ball must have a radius of at least its site's `reach`. The `key` is negative."""

    key: int
    reach: Floats

    @staticmethod
    def new(reach: Floats) -> Requirement:
        return Requirement(next(_unused_keys), reach)


@dataclass(eq=False)
class Node:
    """The covers within `caps` that meet the `requirements` and leave out as `decided`.

    Sites are positions in the pool. The last fields let a child start where its parent
    ended: the weights that proved `bound`, by row key, and the LP's solution.
    """

    caps: Floats  # the largest radius per site; negative where the site is closed
    requirements: tuple[Requirement, ...] = ()
    decided: dict[int, bool] = field(default_factory=dict)  # whether each point is left out
    bound: float = 0.0
    keys: Indices = field(default_factory=indices)
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    sites: Indices = field(default_factory=indices)
    radii: Floats = field(default_factory=lambda: np.zeros(0))
    amounts: Floats = field(default_factory=lambda: np.zeros(0))
    waived: dict[int, float] = field(default_factory=dict)
    ball_price: float = 0.0

    def remember(self, solution: Solution) -> None:
        self.sites, self.radii, self.amounts = solution.sites, solution.radii, solution.amounts
        self.waived, self.ball_price = solution.waived, solution.ball_price
