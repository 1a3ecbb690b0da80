"""A set of covers, as the forks above it have narrowed it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take


@dataclass(frozen=True, eq=False)
class Node:
    """No array or dict is ever changed, so a child shares those that it does not narrow.

    Attributes:
        sites: The sites that are open or required, rising. The next four follow their order.
        floors: The least radius of a ball.
        caps: The largest. It is finite, and below the floor only if the site is required.
        required: Whether the site must have a ball.
        reaches: Per yes to `SomeBall`, the radius from which a ball counts.
        balls: The least and the most balls.
        outliers: The least and the most points left out, with those that are decided.
        left_out: For the points that are decided, whether they are left out.
        barred: Per point, sites that it may not be assigned to.
        allowed: Per point, the only sites that it may be assigned to.
        taken: Per point, the site that it must be assigned to.
        points: The points that are not forgotten, rising, or None for all.
        bound: No cover here costs less.
    """

    sites: Indices
    floors: Floats
    caps: Floats
    required: Mask
    balls: tuple[int, int]
    outliers: tuple[int, int]
    reaches: tuple[Floats, ...] = ()
    left_out: dict[int, bool] = field(default_factory=dict)
    barred: dict[int, Indices] = field(default_factory=dict)
    allowed: dict[int, Indices] = field(default_factory=dict)
    taken: dict[int, int] = field(default_factory=dict)
    points: Indices | None = None
    bound: float = 0.0


def root_of(problem: Problem) -> Node:
    sites, ball_cost = indices(np.arange(problem.space.n_sites)), problem.ball_cost
    return Node(
        sites,
        floors=take(ball_cost.min_radius, sites),
        caps=ball_cost.limits(sites),
        required=np.isin(sites, problem.required),
        balls=(0, problem.k),
        outliers=(0, problem.outliers),
    )
