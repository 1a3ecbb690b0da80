"""Balls, and what they cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, indices, smallest, take


class Balls(NamedTuple):
    """Ball i has its centre at `sites[i]` and holds the points within `radii[i]` of it."""

    sites: Indices
    radii: Floats

    def at(self, chosen: Indices | Mask) -> Balls:
        return Balls(self.sites[chosen], self.radii[chosen])

    def widest_per_site(self) -> Balls:
        """In the order of the sites."""
        sites, owners = np.unique(self.sites, return_inverse=True)
        radii = np.zeros(len(sites))
        np.maximum.at(radii, owners, self.radii)
        return Balls(sites, radii)

    def largest(self, count: int) -> Balls:
        return self.at(smallest(-self.radii, count))


NO_BALLS = Balls(indices(), np.zeros(0))


@dataclass(frozen=True, eq=False)
class BallCost:
    """A ball costs `opening + rate * radius ** exponent`.

    With exponent 0, balls are only counted. The rate is 1, but for `uncovered`, whose balls are
    free: there it is 0, and so is the exponent.
    """

    exponent: float = 1.0
    opening: PerItem = 0.0
    max_radius: PerItem = np.inf
    min_radius: PerItem = 0.0
    rate: float = 1.0

    def limits(self, sites: Indices) -> Floats:
        """Largest radius per site. It is finite, so an infinite distance is always beyond it."""
        return np.minimum(take(self.max_radius, sites), np.finfo(float).max)

    def cost(self, balls: Balls) -> float:
        with np.errstate(over="ignore"):
            reach = self.rate * balls.radii**self.exponent
            return float(np.sum(take(self.opening, balls.sites) + reach))

    def costs(self, sites: Indices, distances: Floats) -> Floats:
        """Cost of the least ball at each site that reaches each point, or infinity."""
        if np.any(self.min_radius):
            distances = np.maximum(distances, take(self.min_radius, sites)[:, None])
        with np.errstate(over="ignore"):
            costs = distances**self.exponent if self.rate else np.zeros(distances.shape)
        costs += take(self.opening, sites)[:, None]
        costs[distances > self.limits(sites)[:, None]] = np.inf
        return costs
