"""A set of covers, as the forks above it have narrowed it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import SomeBall
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.verification.report import require


@dataclass(frozen=True, eq=False)
class Node:
    """No array or dict is ever changed, so a child shares those that it does not narrow.

    Attributes:
        sites: The sites that are open or required, rising. The next three follow their order.
        floors: The least radius of a ball.
        caps: The largest. It is finite, and below the floor only if the site is required.
        required: Whether the site must have a ball.
        balls: The least and the most balls.
        outliers: The least and the most points left out, with those that are decided.
        answers: The `SomeBall` forks that were answered with yes.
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
    answers: tuple[SomeBall, ...] = ()
    left_out: dict[int, bool] = field(default_factory=dict)
    barred: dict[int, Indices] = field(default_factory=dict)
    allowed: dict[int, Indices] = field(default_factory=dict)
    taken: dict[int, int] = field(default_factory=dict)
    points: Indices | None = None
    bound: float = 0.0

    @staticmethod
    def root(problem: Problem) -> Node:
        sites, ball_cost = indices(np.arange(problem.space.n_sites)), problem.ball_cost
        return Node(
            sites,
            floors=take(ball_cost.min_radius, sites),
            caps=ball_cost.limits(sites),
            required=np.isin(sites, problem.required),
            balls=(0, problem.k),
            outliers=(0, problem.outliers),
        ).pruned()

    @staticmethod
    def without_sites(problem: Problem) -> Node:
        """The root's limits, where the sites are too many to list."""
        none = np.zeros(0)
        return Node(indices(), none, none, none > 0, (0, problem.k), (0, problem.outliers))

    def only(self, kept: Mask | Indices | slice) -> Node:
        """With the sites at these positions, and no others."""
        return replace(
            self,
            sites=self.sites[kept],
            floors=self.floors[kept],
            caps=self.caps[kept],
            required=self.required[kept],
        )

    def pruned(self) -> Node:
        """Without the sites that can have no ball, and need none."""
        return self.only((self.floors <= self.caps) | self.required)

    def emptied(self) -> Node:
        """The node, once it is known to have no cover."""
        return replace(self, bound=np.inf)

    def require_known(self, points: Indices) -> None:
        require(
            self.points is None or np.isin(points, self.points).all(),
            "the proof names a point that an earlier step has set aside.",
        )

    @property
    def paying(self) -> Indices:
        """The points that are decided to be left out."""
        return indices([point for point, is_out in self.left_out.items() if is_out])

    @property
    def is_empty(self) -> bool:
        """Whether its own limits contradict each other."""
        return bool(
            self.bound == np.inf
            or max(self.balls[0], self.required.sum()) > min(self.balls[1], len(self.sites))
            or max(self.outliers[0], len(self.paying)) > self.outliers[1]
            or (self.floors > self.caps).any()
        )
