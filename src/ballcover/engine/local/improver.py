"""The local search's timetable, and how it shares the machine with the prover."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from itertools import cycle

import numpy as np

from ballcover.arrays import indices, smallest, take
from ballcover.balls import Balls
from ballcover.engine.local.patcher import Patcher
from ballcover.engine.local.patchwork import suits
from ballcover.engine.local.walk import Arrival, Plan, Walk
from ballcover.engine.local.working import REFERENCE_LEVEL, WorkingSet
from ballcover.engine.sums.incumbent import Incumbent
from ballcover.spaces.offers import Query

# Temperatures, as shares of the mean cost of a ball. Covers change their shape most readily near
# 0.1, so a cooling falls only by `FALL`, and then quenches the best that it has seen.
HEATS = (0.2, 0.12, 0.3, 0.07)
WARM, COLD = 0.05, 0.008
FALL = 3.0
# A polished hint that comes this near to the incumbent gets a longer cooling.
PROMISING = 1.01

# Steps in the first cooling, per ball and working point; and how each grows on the last.
FIRST_COOLING = 2000
COOLING_GROWTH = 1.4
SHORTEST_WALK, LONGEST_WALK = 2e6, 3e8

# Steps of annealing per step of the prover, and per step spent on passes over all the data.
SHARE = 0.7
LIFT_PATIENCE = 2.0

# Once the cost has fallen this many times, the table's levels are too coarse.
RESCALE = 16
ADDED_POINTS = 150
RIM_POINTS = 48
# A cover may cost this much more than it would with all sites to choose from.
COARSENESS = 1.03
# Of the best sites for a rim, a few of the very best join the working set, and a few at random
# from among this share of all sites, which lets the ball move by more than a hair.
NEAR_SITES, NEAR_SHARE, MOST_NEAR = 5, 0.004, 2000

Timetable = Generator[Plan, Arrival, None]


class Improver:
    """Finds covers for the incumbent.

    The prover calls `tick` often. Walks run beside it, but start and end at set amounts of
    counted work, so that the outcome is the same on any number of threads.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem, self.run = incumbent, incumbent.problem, incumbent.run
        self._hint: Callable[[], Balls] | None = None
        self._stride = SHORTEST_WALK
        self._ticked = self._due = 0.0
        self._lift_steps = 0.0
        self._running: list[tuple[int, Future[Arrival]]] = []
        self._turn = 0
        self._suggestions: deque[Balls] = deque(maxlen=4)
        self._tried: set[float] = set()
        self._patcher = Patcher(incumbent) if suits(self.problem) else None
        self._begin()

    def _begin(self) -> None:
        incumbent = self.incumbent
        self._reference = incumbent.guide_cost
        self.working = WorkingSet(self.problem, incumbent.guide, self._reference, self.run)
        self._timetables = [self._explore(), self._follow_hints()]
        self._arrivals: list[Arrival | None] = [None, None]

    def suggest(self, balls: Balls) -> None:
        """Balls that are better worth a search than the hints."""
        self._suggestions.append(balls)

    def tick(self, hint: Callable[[], Balls]) -> None:
        """`hint` gives balls, such as a rounded LP solution, near which a good cover may lie."""
        self._hint = hint
        work = self.run.work
        interval, self._ticked = work - self._ticked, work
        if work >= self._due:
            # Walks lengthen with the run, so that waiting for them stays a small part of it.
            stride = max(SHARE * interval, min(work / 50, LONGEST_WALK / 10))
            self._turn = 1 - self._turn
            steps = self._advance([self._turn], stride)
            self._ticked, self._due = self.run.work, self.run.work + steps / SHARE
        self._hint = None

    def work_alone(self, steps: float) -> None:
        """Search for about this long on two threads."""
        until = self.run.work + steps
        while self.run.work < until:
            stride = min(until - self.run.work, LONGEST_WALK / 10)
            self.run.spend(self._advance([0, 1], stride) / 2)
        self._advance([], 0.0)

    def _advance(self, turns: list[int], stride: float) -> float:
        """Wait for the jobs under way, then start the next of these timetables."""
        for turn, future in self._running:
            self._arrivals[turn] = future.result()
        self._running = []
        self.run.check()
        for arrival in self._arrivals:
            if arrival is not None and self.working.is_whole:
                self._offer(arrival)
        if self.incumbent.guide_cost * RESCALE < self._reference:
            self._begin()
        self._stride = min(max(stride, SHORTEST_WALK), LONGEST_WALK)
        steps = 0.0
        if self._patcher is not None:
            self._patcher.collect()
            if self.run.rng.random() < self._patcher.share * len(turns):
                turns, steps = turns[1:], self._patcher.start(self._stride)
        plans = [self._timetables[turn].send(self._arrivals[turn]) for turn in turns]  # type: ignore[arg-type]
        self.working.add_sites(np.concatenate([indices(), *(plan.start.sites for plan in plans)]))
        walks = [Walk(self.working, plan) for plan in plans]
        self._running = [(t, self.run.background(w)) for t, w in zip(turns, walks, strict=True)]
        return steps + sum(walk.steps for walk in walks)

    def _first_length(self) -> float:
        balls = min(len(self.incumbent.guide.sites), 100) + 2
        return FIRST_COOLING * balls * (len(self.working.points) + 100)

    def _explore(self) -> Timetable:
        length = self._first_length()
        for heat, afresh in zip(cycle(HEATS), cycle((False, True, True))):
            start = self._hint() if self._hint and afresh else self.incumbent.guide
            yield from self._cool(start, heat, length)
            length = min(length * COOLING_GROWTH, max(length, self.run.work / 15))

    def _follow_hints(self) -> Timetable:
        while True:
            length = max(self._first_length(), self.run.work / 200)
            if self._suggestions:
                start = self._suggestions.pop()
            else:
                start = self._hint() if self._hint else self.incumbent.guide
            reached = yield from self._cool(start, WARM, length)
            if reached.best and reached.cost < PROMISING * self.incumbent.cost:
                yield from self._cool(self.working.balls(reached.best), 2 * WARM, 3 * length)

    def _temperature(self, share: float) -> float:
        incumbent = self.incumbent
        level = REFERENCE_LEVEL * incumbent.guide_cost / self._reference
        return share * level / max(len(incumbent.guide.sites), 1)

    def _cool(self, start: Balls, hot: float, length: float) -> Generator[Plan, Arrival, Arrival]:
        draft, done, unlifted = self.working.draft(start), 0.0, 0.0
        best = Arrival(draft, None, np.inf)
        while done < length:
            steps = min(self._stride, max(length / 8, SHORTEST_WALK))
            shares = hot * FALL ** -(np.array([done, done + steps]) / length)
            arrival = yield Plan(draft, steps, *map(self._temperature, shares))
            draft, done, unlifted = arrival.last, done + steps, unlifted + steps
            best = arrival if arrival.cost < best.cost else best
            if not self.working.is_whole and unlifted > LIFT_PATIENCE * self._lift_steps:
                unlifted = 0.0
                if self._lift(arrival):  # earlier costs left out the new points
                    best = Arrival(draft, None, np.inf)
        cold, draft = self._temperature(COLD), best.best or draft
        for _ in range(1 + int(length / 6 // self._stride)):
            arrival = yield Plan(
                draft, min(self._stride, max(length / 6, SHORTEST_WALK)), cold, cold
            )
            draft = arrival.best or arrival.last
        if not self.working.is_whole:
            arrival = yield from self._finish(arrival)
        return arrival

    def _finish(self, arrival: Arrival) -> Generator[Plan, Arrival, Arrival]:
        """Add what the cover misses, and better sites, for as long as it may beat the incumbent."""
        cold, bar = self._temperature(COLD / 2), COARSENESS
        while arrival.best and self._lift(arrival, bar):
            steps = min(max(self._lift_steps / 2, 2 * SHORTEST_WALK), LONGEST_WALK)
            arrival = yield Plan(arrival.best, steps, cold, cold)
            bar = 1 + (bar - 1) / 2 if bar > 1.001 else 1.0
        return arrival

    def _offer(self, arrival: Arrival) -> None:
        # A cover may seem cheaper than it is, by rounded levels or for want of its minimum sizes.
        if arrival.best and arrival.cost < self.incumbent.cost and arrival.cost not in self._tried:
            self._tried.add(arrival.cost)
            self.incumbent.offer(self.working.balls(arrival.best))

    def _lift(self, arrival: Arrival, bar: float = 1.0) -> bool:
        """Try a cover of the working set on all the data. Says whether the set grew by it."""
        if arrival.best is None or arrival.cost >= bar * self.incumbent.cost:
            return False
        began = self.run.work
        balls = self.working.balls(arrival.best)
        missed = self.incumbent.offer(balls) if arrival.cost < self.incumbent.cost else indices()
        missed = missed[~np.isin(missed, self.working.points)]
        count = ADDED_POINTS if not self.problem.space.steps_per_source else ADDED_POINTS // 8
        added = self.working.add_points(missed[:count])
        added += self._add_better_sites(balls)
        self._lift_steps = self.run.work - began
        return added > 0

    def _add_better_sites(self, balls: Balls) -> int:
        """Ask all sites which could hold the rim of each ball's load most cheaply."""
        problem, working = self.problem, self.working
        if len(working.sites) == problem.space.n_sites:
            return 0
        distances = problem.space.table(balls.sites, working.points, self.run)
        held = distances <= balls.radii[:, None]
        loads = held & (held.sum(axis=0) == take(problem.coverage, working.points))
        queries, keep = [], min(NEAR_SITES + int(NEAR_SHARE * problem.space.n_sites), MOST_NEAR)
        for ball in smallest(-balls.radii, 30):
            if len(load := np.flatnonzero(loads[ball])):
                rim = working.points[load[smallest(-distances[ball, load], RIM_POINTS)]]
                queries.append(Query(rim, np.full(len(rim), self.incumbent.guide_cost), keep))
        found = problem.space.price(queries, problem.tariff, self.run)
        best = [offers.sites[:NEAR_SITES] for offers in found]
        near = [self.run.rng.permutation(offers.sites)[: 2 * NEAR_SITES] for offers in found]
        added = working.add_sites(np.concatenate([indices(), *best]))
        working.add_sites(np.concatenate([indices(), *near]))
        return added
