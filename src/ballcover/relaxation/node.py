"""A part of the search space, and the bound that weights prove within it."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from ballcover.relaxation.keys import is_cut
from ballcover.relaxation.rows import Solution
from ballcover.runtime.arrays import Floats, Indices, indices

_unused_keys = count(-1, -1)


class Requirement(NamedTuple):
    """Some ball must have a radius of at least its site's `reach`."""

    key: int
    reach: Floats

    @staticmethod
    def new(reach: Floats) -> Requirement:
        return Requirement(next(_unused_keys), reach)


@dataclass(eq=False)
class Node:
    """The covers within `caps` that meet the `requirements` and leave out as `decided`.

    Sites are positions in the pool. The other fields let a child start where its parent ended.
    """

    caps: Floats  # the largest radius per site; negative where the site is closed
    requirements: tuple[Requirement, ...] = ()
    decided: dict[int, bool] = field(default_factory=dict)  # whether each point is left out
    new_cuts: Indices = field(default_factory=indices)  # keys of cuts that `sites` and so on break

    # Weights on rows and on the spare weight, and the bound that they prove.
    keys: Indices = field(default_factory=indices)
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    serve_price: float = 0.0
    bound: float = 0.0

    # The LP's last solution.
    sites: Indices = field(default_factory=indices)
    radii: Floats = field(default_factory=lambda: np.zeros(0))
    amounts: Floats = field(default_factory=lambda: np.zeros(0))
    waived: dict[int, float] = field(default_factory=dict)
    ball_price: float = 0.0

    @property
    def cuts(self) -> Indices:
        """The keys of the cuts that its LP should have."""
        return np.union1d(self.keys[is_cut(self.keys)], self.new_cuts)

    @property
    def left_out(self) -> Indices:
        return indices([point for point, is_out in self.decided.items() if is_out])

    def remember(self, solution: Solution) -> None:
        self.sites, self.radii, self.amounts = solution.sites, solution.radii, solution.amounts
        self.waived, self.ball_price = solution.waived, solution.ball_price
