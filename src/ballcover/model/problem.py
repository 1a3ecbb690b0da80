"""A checked problem, as the methods read it, and what they hand back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.certificate import Certificate
from ballcover.model.options import Options
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, all_whole, indices, take

# More than the share by which a sum of weights, or a capacity, can be off.
SUMMING = 1e-7


@dataclass(frozen=True, eq=False)
class Problem:
    """Cover the points of `space` with at most `k` balls at different sites, or `k` clusters.

    A point in fewer than `coverage` balls is left out. At most `outliers` points are, of at most
    `spare_weight` in all, and each costs its `penalty`. Every other point is assigned to one ball
    that holds it, so that each ball has from `min_size` points up to `capacity` in weight. A full
    ball may hold a point that is left out. The `required` sites all have a ball. If the problem
    `is_pooled`, a point or site stands for many, so balls may share its demand, or its place.

    `options` holds the arguments as given; the rest has defaults filled in.
    """

    space: Space
    options: Options
    k: int
    ball_cost: BallCost = field(default_factory=BallCost)
    outliers: int = 0
    penalty: PerItem = 0.0
    coverage: PerItem = 1.0
    min_size: PerItem = 0.0
    weights: PerItem = 1.0
    spare_weight: float = np.inf
    capacity: PerItem = np.inf
    required: Indices = field(default_factory=indices)
    is_pooled: bool = False

    @property
    def objective(self) -> str:
        return self.options.objective

    @property
    def limits(self) -> Floats:
        """The most balls, points left out and weight left out; infinite where that cannot bind."""
        balls = self.k if self.k < self.space.n_sites else np.inf
        outliers = self.outliers if 0 < self.outliers < self.space.n_points else np.inf
        return np.array([balls, outliers, self.spare_weight], float)

    @property
    def rations_outliers(self) -> bool:
        """Whether points may be left out, but only up to a number or a weight."""
        return bool(min(self.limits[1:]) < np.inf)

    @property
    def may_leave_all_out(self) -> bool:
        """Then only their penalties are a reason to cover points."""
        return self.outliers > 0 and not self.rations_outliers

    @property
    def has_backups(self) -> bool:
        return bool(np.any(self.coverage > 1))

    @property
    def has_whole_costs(self) -> bool:
        ball_cost = self.ball_cost
        prices = (ball_cost.exponent, ball_cost.opening, self.penalty)
        return all(map(all_whole, prices)) and (
            not ball_cost.exponent
            or (self.space.has_whole_distances and all_whole(ball_cost.min_radius))
        )

    @property
    def has_min_size(self) -> bool:
        return bool(np.any(self.min_size > 0))

    @property
    def least_sizes(self) -> PerItem:
        """`min_size`, or more: a ball must take all the demand that k - 1 full ones leave."""
        if np.max(self.capacity) == np.inf or self.may_leave_all_out:
            return self.min_size
        n_points = self.space.n_points
        carried = np.cumsum(np.sort(take(self.weights, np.arange(n_points)))[::-1])
        spare = min(self.spare_weight, carried[: self.outliers].max(initial=0.0))
        others = (self.k - 1) * float(np.max(self.capacity))
        left = carried[-1] * (1 - SUMMING) - spare - others
        size = float(np.searchsorted(carried, left) + 1)
        return np.maximum(self.min_size, size) if left > 0 else self.min_size

    @property
    def has_capacity(self) -> bool:
        return bool(np.any(self.capacity < np.inf))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's cover and bound. `assemble` makes the labels and recomputes the cost.

    Give `balls`; or `labels` alone for diameters; or both where the method must decide the
    assignment. With free centres, `balls.sites` are rows of `centers`, in the input's coordinates.
    """

    lower_bound: float
    certificate: Certificate
    balls: Balls | None = None
    labels: Indices | None = None
    diameters: Floats | None = None
    centers: Floats | None = None
    keep_radii: bool = False  # report the radii as they are, without shrinking them
    factor: float | None = None
    trace: dict[str, Any] | None = None
