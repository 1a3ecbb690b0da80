"""Coolings of very many small balls, around the few large ones of each start, which stay."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.rounding import Rounder
from ballcover.runtime.arrays import Floats, indices
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.sparse.anneal import Guide
from ballcover.search.sums.sparse.annealer import CALL_STEPS, FIRST_COOLING, Annealer
from ballcover.spaces.pairs import pairs_in


class SparseCooler:
    """The `annealer` has a cover by small balls alone. It meets the limits without `prices`."""

    def __init__(self, problem: Problem, annealer: Annealer, guide: Guide) -> None:
        self._problem, self._first, self._guide = problem, annealer, guide
        self._annealer, self._large, self.prices = annealer, NO_BALLS, np.zeros(3)
        self.least_steps = FIRST_COOLING * float(len(annealer.lists.points))

    @property
    def cost(self) -> float:
        return self._annealer.cost + self._problem.ball_cost.cost(self._large)

    def cover(self) -> Cover:
        small, large = self._annealer.balls, self._large
        both = Balls(np.r_[small.sites, large.sites], np.r_[small.radii, large.radii])
        return Cover(self.cost, both.widest_per_site())

    def begin(self, start: Balls, prices: Floats, rounder: Rounder | None, run: Run) -> None:
        lists = self._first.lists
        large = start.at(start.radii > lists.radii.max(initial=0.0))
        pairs = pairs_in(self._problem.space, large, run, lists.order)
        assert pairs is not None
        held = indices(np.bincount(pairs.points, minlength=len(lists.order)))
        annealer = self._first.beside(len(large.sites), held)
        self._annealer, self._large = (annealer, large) if annealer else (self._first, NO_BALLS)
        self.prices = prices
        run.spend(200 * len(held))

    def cool(self, done: float, steps: float, length: float, run: Run) -> float:
        steps = min(steps, CALL_STEPS)
        self._annealer.step(self._guide, steps, (done + steps) / length, run)
        run.spend(steps)
        return steps
