"""An endless series of coolings, and how long each is."""

from __future__ import annotations

from contextlib import suppress
from typing import Protocol

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.rounding import Rounder, Solution
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run, Stop
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.large.starts import Starts
from ballcover.search.sums.repair import Repair, repair

# A cooling is this share of all the work before it, but no shorter than this, in all and per ball.
SHARE, SHORTEST, SHORTEST_PER_BALL = 0.3, 1e8, 2e5
# Past this length per ball, it is only the second share. A ball of more than so many points gets
# longer, in step with its rim.
LONGEST_PER_BALL, LEAST_SHARE, USUAL_SIZE = 1.5e6, 0.01, 500


class Cooler(Protocol):
    """An annealer. It is of no use in a cooling of under `least_steps`."""

    @property
    def least_steps(self) -> float: ...

    @property
    def cost(self) -> float:
        """The least in this cooling of a cover of all the points."""

    @property
    def prices(self) -> Floats:
        """Those of the problem's limits, at which this cooling has arrived."""

    def cover(self) -> Cover: ...

    def begin(self, start: Balls, prices: Floats, rounder: Rounder | None, run: Run) -> None: ...

    def cool(self, done: float, steps: float, length: float, run: Run) -> float:
        """Take about so many `steps` of a cooling of this `length`. Returns how many it took."""


class Restarts:
    """They go on a stretch at a time, and touch no incumbent."""

    def __init__(self, problem: Problem, cooler: Cooler, starts: Starts) -> None:
        self._problem, self._cooler, self._starts = problem, cooler, starts
        self._best: Cover | None = None
        self._worked = self._cooled = self._length = 0.0

    def work(
        self, solution: Solution, best: Cover, steps: float, left: float, run: Run
    ) -> Repair | None:
        """Go on for this long, of the steps `left`. Returns a cover that beats `best`, if any."""
        best = min(best, self._best or best, key=lambda cover: cover.cost)
        found, until = best, run.work + steps
        with suppress(Stop):
            while (rest := until - run.work) > 0 and not run.is_out_of_time():
                if self._cooled >= self._length:
                    self._restart(found, solution, left - steps + rest, run)
                stretch = min(rest, self._length - self._cooled)
                stretch = self._cooler.cool(self._cooled, stretch, self._length, run)
                self._cooled, self._worked = self._cooled + stretch + 1, self._worked + stretch
                if self._cooler.cost < found.cost:
                    found = self._cooler.cover()
        repaired = measured(self._problem, found, best.cost, run)
        if repaired is not None and repaired.balls is not None and repaired.cost < best.cost:
            self._best = Cover(repaired.cost, repaired.balls)
        return repaired

    def _restart(self, best: Cover, solution: Solution, left: float, run: Run) -> None:
        problem, cooler, n_balls = self._problem, self._cooler, max(len(best.balls.sites), 1)
        rim = max((problem.space.n_points / n_balls / USUAL_SIZE) ** 0.5, 1)
        longest = max(LONGEST_PER_BALL * n_balls * rim, LEAST_SHARE * self._worked)
        length = max(min(SHARE * self._worked, longest), SHORTEST, SHORTEST_PER_BALL * n_balls)
        length = max(length, cooler.least_steps)
        if 1.7 * length >= left:  # it ends just before the limit, and none can use its parts
            length = max(0.85 * left, 1e6)
            self._starts.polish_next()
        last = cooler.cover() if cooler.cost < np.inf else None
        start, prices = self._starts.after(best, last, cooler.prices, solution, self._worked, run)
        cooler.begin(start, prices, self._starts.rounder, run)
        self._cooled, self._length = 0.0, length


def measured(problem: Problem, found: Cover, bar: float, run: Run) -> Repair | None:
    """The annealer adds up changes, on keys. What counts is the space's own distances."""
    if not found.cost < bar * (1 - 1e-9):
        return None
    with run.unstoppable():
        return repair(problem, found.balls, run, bar)
