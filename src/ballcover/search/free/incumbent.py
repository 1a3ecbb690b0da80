"""The best cover of all points, and the best bound, so far."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import OPTIMAL_GAP
from ballcover.search.free.balls import FreeBalls
from ballcover.spaces.shortfalls import Shortfalls, shortfalls
from ballcover.spaces.vectors import VectorSpace

# Time in units of one ball's part in a pass over the points: what a pass takes besides, and
# what labelling the answer takes, per ball and besides.
PASS_OVERHEAD, LABELLING_PER_BALL, LABELLING_OVERHEAD = 10, 1.7, 90
# The time between two looks at the clock, by which a very short limit would be overrun.
LAST_TURN_SECONDS = 0.002
# A better cover is still taken if labelling it would overrun the limit by less than this.
GRACE_SECONDS = 0.3
# The work of a pass, apart from its distances.
STEPS_PER_PASS = 1.5e5


class Settled(Exception):
    """The cover and the bound are as close as was asked."""


class Incumbent:
    """Takes offers of covers and bounds, and raises `Settled` once they meet."""

    def __init__(self, problem: Problem, run: Run) -> None:
        assert isinstance(problem.space, VectorSpace)
        self.space, self.vectors, self.run = problem.space, problem.space.vectors, run
        self.k, self.exponent = problem.k, float(problem.ball_cost.exponent)
        self.balls = FreeBalls(self.vectors[:0], np.zeros(0))
        self.rim_points: Indices = np.arange(0)
        self.cost, self.bound = math.inf, 0.0
        self.certificate = Certificate()
        self._seconds_per_ball = math.inf

    def missed_by(
        self, balls: FreeBalls, deepest: int, amounts: Floats | None = None
    ) -> Shortfalls:
        """The pass over all points: some of those that `amounts` of the balls miss."""
        space = VectorSpace(self.vectors, "euclidean", balls.centers)
        self.run.spend(STEPS_PER_PASS)
        at_sites = Balls(np.arange(len(balls.radii)), balls.radii)
        return shortfalls(space, at_sites, self.run, deepest=deepest, amounts=amounts)

    def offer(self, balls: FreeBalls, rim_points: Indices, deepest: int) -> Indices:
        """Grow `balls` to a cover and keep it if it is the best. Returns points they missed."""
        began = self.run.seconds
        missed = self.missed_by(balls, deepest)
        # The least timing leaves out pauses, such as the loading of a kernel.
        per_ball = (self.run.seconds - began) / (len(balls.radii) + PASS_OVERHEAD)
        self._seconds_per_ball = min(self._seconds_per_ball, per_ball)
        grown = FreeBalls(balls.centers, balls.radii + missed.depth.max(initial=0.0))
        if (cost := grown.cost(self.exponent)) < self.cost or not len(self.balls.radii):
            labelling = LABELLING_PER_BALL * len(balls.radii) + LABELLING_OVERHEAD
            self.run.reserve(labelling * self._seconds_per_ball + LAST_TURN_SECONDS)
            if self.run.seconds_left < -GRACE_SECONDS:
                self.run.check()  # too late to label so many balls
            self.balls, self.rim_points, self.cost = grown, rim_points, cost
            self._announce()
        return missed.points

    def raise_bound(self, bound: float, certificate: Certificate | None = None) -> None:
        if certificate is not None and certificate.bound > self.certificate.bound:
            self.certificate = certificate
        if bound > self.bound:
            self.bound = bound
            self._announce()

    def _announce(self) -> None:
        self.run.report(self.cost, self.bound)
        if self.bound >= self.cost * (1 - max(self.run.gap, OPTIMAL_GAP / 2)):
            raise Settled

    def outcome(self) -> Outcome:
        centers, radii = self.balls
        balls = Balls(np.arange(len(radii)), radii)
        return Outcome(self.bound, self.certificate, balls, centers=centers)
