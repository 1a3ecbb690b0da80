"""The best cover and the best bound so far."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import INTEGRAL, RECOMPUTE
from ballcover.search.sums.repair import repair

# Labelling the answer takes about this many times as long as one pass over the points.
LABELLING_PASSES = 4


class Settled(Exception):
    """The cover and the bound are as close as was asked."""


class Incumbent:
    """Takes offers of covers and bounds, and raises `Settled` once they meet."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.balls: Balls | None = None
        self.labels: Indices | None = None
        self.cost = math.inf
        # Where the local search starts: the best cover, or until there is one, balls that cover
        # all points but can't be given their minimum sizes.
        self.guide, self.guide_cost = Balls(indices(), np.zeros(0)), math.inf
        self.bound = 0.0
        self.gap = run.gap
        self._whole = problem.has_whole_costs
        self.certificate = Certificate()

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound is at least this holds nothing worth finding."""
        cutoff = self.cost * (1 - self.gap * (1 - 1e-6))
        if self._whole and math.isfinite(cutoff):
            # Anything clear of the whole number below rounds up to the next.
            cutoff = min(cutoff, (math.ceil(cutoff) - 1 + 2 * INTEGRAL) * (1 + 2 * RECOMPUTE))
        return cutoff

    def offer(self, balls: Balls) -> Indices:
        """Repair `balls` and keep them if they are the best. Returns points that they missed."""
        began, worked = self.run.seconds, self.run.work
        repaired, cost, missed, _ = repair(self.problem, balls, self.run, bar=self.cost)
        if repaired is None or cost >= self.cost:
            return missed
        balls, space = repaired, self.problem.space
        one_pass = len(balls.sites) * space.n_points * (space.steps_per_distance + 1)
        share = min(1.0, one_pass / max(self.run.work - worked, 1.0))
        self.run.reserve(LABELLING_PASSES * share * (self.run.seconds - began))

        labels = None
        if self.balls is None and cost < self.guide_cost:
            self.guide, self.guide_cost = balls, cost
        if self.problem.has_min_size:
            from ballcover.search.sums.min_size import fill_clusters

            if (filled := fill_clusters(self.problem, balls, self.run, self.cost)) is None:
                return missed
            balls, labels, cost = filled
        self.accept(balls, cost, labels)
        return missed

    def accept(self, balls: Balls, cost: float, labels: Indices | None = None) -> None:
        """Keep a cover that is known to meet every constraint, if it is the best."""
        if cost < self.cost:
            self.balls, self.labels, self.cost = balls, labels, cost
            self.guide, self.guide_cost = balls, cost
            self.announce()

    def raise_bound(self, bound: float, certificate: Certificate | None = None) -> None:
        if certificate is not None and certificate.bound > self.certificate.bound:
            self.certificate = certificate
        if self._whole and math.isfinite(bound):
            bound = max(bound, math.ceil(bound * (1 - RECOMPUTE) - INTEGRAL))
        self.bound = min(max(bound, self.bound), self.cost)
        if math.isfinite(self.bound):
            self.announce()

    def announce(self) -> None:
        """Called with any news; raises `Settled` if no more is needed."""
        self.run.report(self.cost, self.bound)
        if self.run.is_close(self.cost, self.bound):
            raise Settled

    def outcome(self) -> Outcome:
        if self.balls is None:
            raise Stop
        balls = Balls(self.balls.sites, np.asarray(self.balls.radii, float))
        return Outcome(min(self.bound, self.cost), self.certificate, balls, self.labels)
