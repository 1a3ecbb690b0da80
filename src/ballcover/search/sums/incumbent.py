"""The frame's incumbent, for covers that are offered before they are whole."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run, Stop
from ballcover.search import incumbent as frame
from ballcover.search.sums.repair import Repair, repair


class Cover(NamedTuple):
    cost: float
    balls: Balls


class Incumbent(frame.Incumbent[Balls]):
    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(run, whole_costs=problem.has_whole_costs)
        self.problem = problem

    @property
    def balls(self) -> Balls:
        """The cover, for the parts of the search that begin once there is one."""
        assert self.cover is not None
        return self.cover

    def offer(self, balls: Balls) -> Indices:
        """Repair `balls` and keep them if they are the best. Returns points that they missed."""
        repaired = repair(self.problem, balls, self.run, bar=self.cost)
        self.take(repaired)
        return repaired.missed

    def take(self, repaired: Repair | None) -> None:
        if repaired is not None and repaired.balls is not None:
            self.accept(repaired.balls, repaired.cost)

    def outcome(self) -> Outcome:
        if self.cover is None:
            raise Stop
        balls = Balls(self.cover.sites, np.asarray(self.cover.radii, float))
        return Outcome(min(self.bound, self.cost), self.evidence(), balls)
