"""What every step reads: the points that are still to be covered, and the limits on their balls."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE

# In a graph, a distance may come out a digit longer when summed from its other end.
PADDING = 1 + RECOMPUTE / 100


@dataclass(frozen=True, eq=False)
class Instance:
    """The thesis's X′, k′, R_m and A. Every point stays a possible centre, in X′ or not."""

    problem: Problem  # with k′ as its k and, after a guess, R_m as its ball_cost's limit
    run: Run
    points: Indices  # X′
    max_radius: float  # R_m
    anchors: Balls  # A: at most k′ balls that cover X′, none above 2·R_m

    @property
    def k(self) -> int:
        return self.problem.k

    @property
    def exponent(self) -> float:
        return self.problem.ball_cost.exponent

    def distances(self, site: int) -> Floats:
        """From one site to each of `points`."""
        return self.problem.space.table(indices([site]), self.points, self.run)[0]

    def holds(self, balls: Balls) -> Iterator[Mask]:
        """For each ball in turn, which of `points` lie in it."""
        for site, radius in zip(*balls, strict=True):
            yield self.distances(site) <= radius * PADDING

    def union(self, balls: Balls) -> Mask:
        """Which of `points` lie in any of the balls."""
        held = np.zeros(len(self.points), bool)
        for inside in self.holds(balls):
            held |= inside
        return held

    def costs(self, balls: Balls) -> Floats:
        return balls.radii**self.exponent

    def cost(self, balls: Balls) -> float:
        return float(self.costs(balls).sum())


class Bipoint(NamedTuple):
    """Theorem 17's λ, B₁ and B₂: at least k′ balls, and at most k′ that each of those meets."""

    price: float
    many: Balls
    few: Balls


def no_balls() -> Balls:
    return Balls(indices(), np.zeros(0))


def ball(site: int, radius: float) -> Balls:
    return Balls(indices([site]), np.array([radius], float))


def count(balls: Balls) -> int:
    return len(balls.sites)


def join(*parts: Balls) -> Balls:
    sites, radii = zip(no_balls(), *parts, strict=True)
    return Balls(np.concatenate(sites), np.concatenate(radii))


def tripled(balls: Balls) -> Balls:
    return Balls(balls.sites, 3 * balls.radii)
