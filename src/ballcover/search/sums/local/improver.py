"""How the local search shares the machine with the prover."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import indices
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.schedules import LONGEST_WALK, SHORTEST_WALK, Schedules
from ballcover.search.sums.local.walk import Arrival, Walk
from ballcover.search.sums.local.working import WorkingSet, small_choice

# Steps of annealing per step of the prover.
SHARE = 0.7
# Once the cost has fallen this many times, the table's levels are too coarse.
RESCALE = 16


class Improver:
    """Finds covers for the incumbent.

    The prover calls `tick` often. Walks run beside it, but start and end at set amounts of
    counted work, so that the outcome is the same on any number of threads.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem, self.run = incumbent, incumbent.problem, incumbent.run
        self._ticked = self._next_walk = 0.0
        self._running: list[tuple[int, Future[Arrival]]] = []
        self._turn = 0
        self._tried: set[float] = set()
        self._begin()

    def _begin(self) -> None:
        self._reference = self.incumbent.cost
        problem, balls = self.problem, self.incumbent.balls
        choice = small_choice(problem, len(balls.sites), self.run)
        self._working = WorkingSet(problem, choice, balls, self._reference, self.run)
        self._schedules = Schedules(self.incumbent, self._working)
        self._coolings = [self._schedules.explore(), self._schedules.follow_hints()]
        self._arrivals: list[Arrival | None] = [None, None]

    def suggest(self, balls: Balls) -> None:
        """Balls that are better worth a search than the hints."""
        self._schedules.suggestions.append(balls)

    def tick(self, hint: Callable[[], Balls]) -> None:
        """`hint` gives balls, such as a rounded LP solution, near which a good cover may lie."""
        self._schedules.hint = hint
        work = self.run.work
        interval, self._ticked = work - self._ticked, work
        if work >= self._next_walk:
            # Walks lengthen with the run, so that waiting for them stays a small part of it.
            stride = max(SHARE * interval, min(work / 50, LONGEST_WALK / 10))
            self._turn = 1 - self._turn
            steps = self._advance([self._turn], stride)
            self._ticked, self._next_walk = self.run.work, self.run.work + steps / SHARE
        self._schedules.hint = None

    def work_alone(self, steps: float) -> None:
        """Search for about this long on two threads."""
        until = self.run.work + steps
        while self.run.work < until:
            stride = min(until - self.run.work, LONGEST_WALK / 10)
            self.run.spend(self._advance([0, 1], stride) / 2)
        self._advance([], 0.0)

    def _advance(self, turns: list[int], stride: float) -> float:
        """Wait for the jobs under way, then start the next of these schedules."""
        for turn, future in self._running:
            self._arrivals[turn] = future.result()
        self._running = []
        self.run.check()
        for arrival in self._arrivals:
            if arrival is not None and self._working.is_whole:
                self._offer(arrival)
        if self.incumbent.cost * RESCALE < self._reference:
            self._begin()
        stride = self._schedules.stride = min(max(stride, SHORTEST_WALK), LONGEST_WALK)
        plans = [self._coolings[turn].send(self._arrivals[turn]) for turn in turns]  # type: ignore[arg-type]
        self._working.add_sites(np.concatenate([indices(), *(plan.start.sites for plan in plans)]))
        walks = [Walk(self._working, plan) for plan in plans]
        self._running = [(t, self.run.background(w)) for t, w in zip(turns, walks, strict=True)]
        return sum(walk.steps for walk in walks)

    def _offer(self, arrival: Arrival) -> None:
        # A cover may seem cheaper than it is, since levels are rounded.
        if arrival.best and arrival.cost < self.incumbent.cost and arrival.cost not in self._tried:
            self._tried.add(arrival.cost)
            self.incumbent.offer(self._working.balls(arrival.best))
