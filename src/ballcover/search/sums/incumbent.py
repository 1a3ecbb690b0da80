"""The frame's incumbent, for covers that are offered before they are whole."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run, Stop
from ballcover.search import incumbent as frame
from ballcover.search.incumbent import Settled as Settled
from ballcover.search.sums.repair import repair


class Incumbent(frame.Incumbent[Balls]):
    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(run, whole_costs=problem.has_whole_costs)
        self.problem = problem
        self.labels: Indices | None = None
        # Where the local search starts: the best cover, or until there is one, balls that cover
        # all points but can't be given their minimum sizes.
        self.guide, self.guide_cost = Balls(indices(), np.zeros(0)), math.inf

    @property
    def balls(self) -> Balls | None:
        return self.cover

    def offer(self, balls: Balls) -> Indices:
        """Repair `balls` and keep them if they are the best. Returns points that they missed."""
        repaired = repair(self.problem, balls, self.run, bar=self.cost)
        if repaired.balls is None or repaired.cost >= self.cost:
            return repaired.missed
        balls, cost = repaired.balls, repaired.cost
        if self.cover is None and cost < self.guide_cost:
            self.guide, self.guide_cost = balls, cost
        if self.problem.has_min_size:
            from ballcover.search.sums.min_size import fill_clusters

            if (filled := fill_clusters(self.problem, balls, self.run, self.cost)) is None:
                return repaired.missed
            balls, labels, cost = filled
            if cost < self.cost:
                self.labels = labels
        self.accept(balls, cost)
        return repaired.missed

    def accept(self, cover: Balls, cost: float) -> bool:
        if cost < self.cost:
            self.guide, self.guide_cost = cover, cost
        return super().accept(cover, cost)

    def outcome(self) -> Outcome:
        if self.cover is None:
            raise Stop
        balls = Balls(self.cover.sites, np.asarray(self.cover.radii, float))
        return Outcome(min(self.bound, self.cost), self.evidence(), balls, self.labels)
