"""Rounds of annealing, from fresh starts and from good covers, lifted to all points."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Indices, distinct
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.separation import Separator
from ballcover.search.free.working import WorkingCover

# Points in the first working set, and the most that a round begins with: fixed, and per ball.
FIRST_POINTS, FIRST_POINTS_PER_BALL = 60, 4
MOST_POINTS, MOST_POINTS_PER_BALL = 600, 30
# Where a pass reads at most this many numbers, the first covers are finished despite a limit.
QUICK_PASS = 3e5
# The points outside this share of every radius are those that fix the balls, or soon may.
INNER = 0.8

# A round cools in stages. Temperatures are shares of the mean cost of a ball.
STAGES = 10
HOTTEST, MILDEST, COLDEST = 0.15, 0.005, 0.001
# The work of a stage, per ball. Early rounds are short, so that a good cover comes soon.
FIRST_STEPS, MOST_STEPS, GROWTH = 2e4, 3e6, 1.08


class LocalSearch:
    """Offers covers of k balls. `idle_rounds` counts the rounds since it last improved one."""

    def __init__(self, separator: Separator, k: int) -> None:
        self._separator, self._space, self._k = separator, separator.space, k
        self._best, self._run = separator.best, separator.run
        count = FIRST_POINTS + FIRST_POINTS_PER_BALL * k
        # Those that mattered most recently come first.
        self.points = random_subset(self._space.n_points, count, self._run)
        self.rounds = self.idle_rounds = 0

    def begin(self) -> None:
        """Cover everything with one ball, whatever the limits, and then with k."""
        k, run = self._k, self._run
        with run.unstoppable():
            few = WorkingCover(self._space, self.points[::k], 1, self._separator.exponent, run)
            few.settle()
            self._remember(self._separator.offer(few.balls, few.rim_points, deepest=4))
        with run.unstoppable() if self._space.vectors.size * k <= QUICK_PASS else nullcontext():
            working = self._working()
            working.settle()
            self._lift(working)

    def step(self) -> None:
        """One round, by turns from the best cover and from some number of new balls."""
        rng, working = self._run.rng, self._working()
        if self.rounds % 2 == 0:
            working.place(self._separator.fitted.balls)
        else:
            working.settle(int(rng.integers(1, self._k + 1)) if rng.random() < 0.7 else self._k)
        steps = min(FIRST_STEPS * GROWTH ** min(self.rounds, 200), MOST_STEPS)
        self.rounds, self.idle_rounds = self.rounds + 1, self.idle_rounds + 1
        self._cool(working, self._some_heat(), steps)

    def reheat(self, steps_per_ball: float) -> None:
        """One round from the best cover, whose rims are not known."""
        balls = self._separator.fitted.balls
        shrunk = balls._replace(radii=balls.radii * INNER)
        self._remember(self._separator.missed_by(shrunk, deepest=1).points)
        working = self._working()
        working.place(balls)
        self._cool(working, self._some_heat(), steps_per_ball)

    def polish(self, balls: FreeBalls) -> None:
        working = self._working()
        working.place(balls)
        working.settle()
        self._lift(working)
        self._cool(working, MILDEST, 4 * FIRST_STEPS)

    def _some_heat(self) -> float:
        return MILDEST * (HOTTEST / MILDEST) ** self._run.rng.random()

    def _working(self) -> WorkingCover:
        rim_points = self._separator.fitted.rim_points
        self._remember(rim_points)
        most = MOST_POINTS + MOST_POINTS_PER_BALL * self._k + 2 * len(rim_points)
        self.points = self.points[:most]
        return WorkingCover(self._space, self.points, self._k, self._separator.exponent, self._run)

    def _remember(self, points: Indices) -> None:
        self.points = distinct(np.concatenate([points, self.points]))

    def _cool(self, working: WorkingCover, heat: float, steps_per_ball: float) -> None:
        one_pass = self._space.n_points * (self._space.steps_per_distance + 1)
        steps = self._k * max(steps_per_ball, one_pass)
        working.settle()
        for share in np.geomspace(heat, COLDEST, STAGES):
            working.anneal(share * min(self._best.cost, working.cost) / self._k, steps)
            if len(working.points) < self._space.n_points or working.cost < self._best.cost:
                self._take_in_missed(working)
        working.anneal(0.0, steps / 2)
        self._lift(working)

    def _lift(self, working: WorkingCover) -> None:
        """Take in missed points until there are none, or the balls are no longer the best."""
        while working.cost < self._best.cost and self._take_in_missed(working):
            pass

    def _take_in_missed(self, working: WorkingCover) -> bool:
        before, rim_points = self._best.cost, working.rim_points
        # In many dimensions a ball rests on many points, and passes are dear.
        deepest = 1 if self._space.dimension <= 3 else 2 * len(rim_points)
        missed = self._separator.offer(working.balls, rim_points, deepest)
        if self._best.cost < before * (1 - CLOSED_GAP):
            self.idle_rounds = 0
        missed = np.setdiff1d(missed, working.points)
        self._remember(np.concatenate([missed, rim_points]))
        working.add_missed(missed)
        working.settle()
        return len(missed) > 0
