"""Where the annealing starts from, how hot, and for how long."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from itertools import cycle

import numpy as np

from ballcover.model.balls import Balls
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.enlarging import Enlarger
from ballcover.search.sums.local.walk import Arrival, Plan
from ballcover.search.sums.local.working import WorkingSet

# Temperatures, as shares of the mean cost of a ball. Covers change their shape most readily near
# 0.1, so a cooling falls only by `FALL`, and then quenches the best that it has seen.
HOT, WARM, COLD = 0.15, 0.05, 0.008
FALL = 3.0
# A polished hint that comes this near to the incumbent gets a longer cooling.
PROMISING = 1.01

# Steps in the first cooling, per ball and working point; and how each grows on the last.
FIRST_COOLING = 2000
COOLING_GROWTH = 1.4
SHORTEST_WALK, LONGEST_WALK = 2e6, 3e8

# Steps of annealing per step spent on passes over all the data.
PATIENCE = 2.0

# Yields the next walk, and is sent that walk's arrival.
Schedule = Generator[Plan, Arrival, None]


class Schedules:
    """Two endless series of coolings on one working set."""

    def __init__(self, incumbent: Incumbent, working: WorkingSet) -> None:
        self.incumbent, self.working, self.run = incumbent, working, incumbent.run
        self.stride = SHORTEST_WALK  # the steps that the next walk may take
        self.hint: Callable[[], Balls] | None = None
        self.suggestions: deque[Balls] = deque(maxlen=4)
        self._enlarger = Enlarger(incumbent, self.working)

    def _first_length(self) -> float:
        balls = min(len(self.incumbent.balls.sites), 100) + 2
        return FIRST_COOLING * balls * (len(self.working.points) + 100)

    def explore(self) -> Schedule:
        length = self._first_length()
        for afresh in cycle((False, True, True)):
            start = self.hint() if self.hint and afresh else self.incumbent.balls
            yield from self._cool(start, HOT, length)
            length = min(length * COOLING_GROWTH, max(length, self.run.work / 15))

    def follow_hints(self) -> Schedule:
        while True:
            length = max(self._first_length(), self.run.work / 200)
            if self.suggestions:
                start = self.suggestions.pop()
            else:
                start = self.hint() if self.hint else self.incumbent.balls
            reached = yield from self._cool(start, WARM, length)
            if reached.best and reached.cost < PROMISING * self.incumbent.cost:
                yield from self._cool(self.working.balls(reached.best), 2 * WARM, 3 * length)

    def _temperature(self, share: float) -> float:
        incumbent = self.incumbent
        return share * incumbent.cost / self.working.unit / max(len(incumbent.balls.sites), 1)

    def _cool(self, start: Balls, hot: float, length: float) -> Generator[Plan, Arrival, Arrival]:
        draft, done, unchecked = self.working.draft(start), 0.0, 0.0
        best = Arrival(draft, None, np.inf)
        while done < length:
            steps = min(self.stride, max(length / 8, SHORTEST_WALK))
            shares = hot * FALL ** -(np.array([done, done + steps]) / length)
            arrival = yield Plan(draft, steps, *map(self._temperature, shares))
            draft, done, unchecked = arrival.last, done + steps, unchecked + steps
            best = arrival if arrival.cost < best.cost else best
            if not self.working.is_whole and unchecked > PATIENCE * self._enlarger.steps:
                unchecked = 0.0
                if self._enlarger.enlarge(arrival):  # earlier costs left out the new points
                    best = Arrival(draft, None, np.inf)
        cold, draft = self._temperature(COLD), best.best or draft
        for _ in range(1 + int(length / 6 // self.stride)):
            arrival = yield Plan(
                draft, min(self.stride, max(length / 6, SHORTEST_WALK)), cold, cold
            )
            draft = arrival.best or arrival.last
        if not self.working.is_whole:
            arrival = yield from self._finish(arrival)
        return arrival

    def _finish(self, arrival: Arrival) -> Generator[Plan, Arrival, Arrival]:
        """Add what the cover misses, and better sites, for as long as it may beat the incumbent."""
        cold = self._temperature(COLD / 2)
        while arrival.best and self._enlarger.enlarge(arrival):
            steps = min(max(self._enlarger.steps / 2, 2 * SHORTEST_WALK), LONGEST_WALK)
            arrival = yield Plan(arrival.best, steps, cold, cold)
        return arrival
