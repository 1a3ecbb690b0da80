"""The problem with every point moved to the nearest of some leaders, and what it says of the whole.

A point moves by at most the slack, and so does a centre if the sites are the points. So each cover
gives one of the leaders whose radii are at most that `shift` longer.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, distinct
from ballcover.runtime.run import Run
from ballcover.spaces.far_apart import farthest_first_by_tree
from ballcover.spaces.nets import followers, part_of

# Leaders are chosen among so many times more points. The others get this much more slack.
CANDIDATES, LEEWAY = 6, 1.15
# Twice the margins that `verify` takes for rounding: in distances, in their squares, and in sums.
STRETCH, UNDERFLOW, SUMMING = 1 + 2e-7, 2e-160, 2e-10


def spread_out(space: Space, size: int, run: Run) -> tuple[Indices, float]:
    """So many leaders, by farthest-first, and a slack within which they hold nearly all points."""
    candidates = space.net(CANDIDATES * size, run)
    (traversal,) = farthest_first_by_tree(part_of(space, candidates, run), [size], run)
    return candidates[traversal.centers], LEEWAY * float(traversal.nearest.max())


def shift_of(problem: Problem, slack: float) -> float:
    return (1 + problem.space.sites_are_points) * slack + UNDERFLOW


class Net:
    """The `leaders`, and more for any points that they miss. Raises `Stop` at a limit."""

    def __init__(self, whole: Problem, leaders: Indices, slack: float, run: Run) -> None:
        space, required, is_most = whole.space, whole.required, whole.objective == "uncovered"
        by_weight = is_most or whole.spare_weight < np.inf
        if space.sites_are_points:
            leaders, required = distinct(np.r_[required, leaders]), np.arange(len(required))
        demands = whole.weights if by_weight else 1.0
        while len((found := followers(space, leaders, slack, demands, run)).strays):
            leaders = np.r_[leaders, _apart(space, found.strays, slack, run)]
        self._whole, self._leaders, self._slack = whole, leaders, slack
        self._shift = shift_of(whole, slack)
        part, demands = part_of(space, leaders, run), found.demands * (1 - SUMMING)
        self.problem = Problem(
            part,
            whole.options,
            min(whole.k, part.n_sites),
            whole.ball_cost,
            outliers=len(leaders),
            penalty=demands if is_most else 0.0,
            weights=demands,
            spare_weight=whole.spare_weight if by_weight else float(whole.outliers),
            required=required,
        )

    @property
    def relaxed(self) -> Problem:
        """`problem` with room for the balls to grow."""
        ball_cost = self.problem.ball_cost
        caps = (ball_cost.max_radius + self._shift) * STRETCH
        return replace(self.problem, ball_cost=replace(ball_cost, max_radius=caps))

    def in_whole(self, balls: Balls) -> Balls:
        if not self._whole.space.sites_are_points:
            return balls
        return Balls(self._leaders[balls.sites], balls.radii)

    def certified(self, own: Certificate) -> Certificate:
        """What a certificate for `relaxed` proves of the whole."""
        whole, bound = self._whole, own.bound
        if whole.objective == "max":
            bound = bound / STRETCH - self._shift
        elif power := whole.ball_cost.exponent:  # by Minkowski's inequality
            root = max(bound, 0.0) ** (1 / power) / STRETCH - self._shift * whole.k ** (1 / power)
            bound = max(root, 0.0) ** power
        weights = np.zeros(len(self._leaders))
        weights[own.points] = own.weights
        return Certificate("net", max(bound, 0.0), self._leaders, weights, slack=self._slack)


def _apart(space: Space, points: Indices, slack: float, run: Run) -> Indices:
    """About as few of `points` as hold them all within the slack."""
    counts = np.unique(np.geomspace(1, len(points), 40).round().astype(int)).tolist()
    for traversal in farthest_first_by_tree(part_of(space, points, run), counts, run):
        if traversal.nearest.max() <= slack:
            break
    return points[traversal.centers]
