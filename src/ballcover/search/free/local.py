"""Rounds of annealing, from fresh starts and from good covers, lifted to all points."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Indices, distinct
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.incumbent import Incumbent
from ballcover.search.free.working import WorkingCover

# Points in the first working set, and the most that a round begins with: fixed, and per ball.
FIRST_POINTS, FIRST_POINTS_PER_BALL = 60, 4
MOST_POINTS, MOST_POINTS_PER_BALL = 600, 30
# Where a pass reads at most this many numbers, the first covers are finished despite a limit.
QUICK_PASS = 3e5
# With more balls than this, a fresh start has no chance against the best cover.
MOST_BALLS_TO_RESTART = 100

# A round cools in stages. Temperatures are shares of the mean cost of a ball.
STAGES = 10
HOTTEST, MILDEST, COLDEST = 0.15, 0.005, 0.001
# The work of a stage, per ball. Early rounds are short, so that a good cover comes soon.
FIRST_STEPS, MOST_STEPS, GROWTH = 2e4, 3e6, 1.08


class LocalSearch:
    """Offers its covers to `best`. `idle_rounds` counts the rounds since it last improved one."""

    def __init__(self, best: Incumbent) -> None:
        self.best, self.run = best, best.run
        count = FIRST_POINTS + FIRST_POINTS_PER_BALL * best.k
        # Those that mattered most recently come first.
        self.points = random_subset(len(best.vectors), count, self.run)
        self.rounds = self.idle_rounds = 0

    def begin(self) -> None:
        """Cover everything with one ball, whatever the limits, and then with k."""
        best = self.best
        with self.run.unstoppable():
            few = WorkingCover(best.vectors, self.points[:: best.k], 1, best.exponent, self.run)
            few.settle()
            self._remember(best.offer(few.balls, few.rim_points, deepest=4))
        is_quick = best.vectors.size * best.k <= QUICK_PASS
        with self.run.unstoppable() if is_quick else nullcontext():
            # For radii, one large ball and some stray points are hard to beat.
            for count in (1, best.k) if best.exponent <= 1 else (best.k,):
                working = self._working()
                working.settle(count)
                self._lift(working, count)

    def step(self) -> None:
        """One round, by turns from the best cover and from some number of new balls."""
        best, rng = self.best, self.run.rng
        working = self._working()
        if self.rounds % 2 == 0 or best.k > MOST_BALLS_TO_RESTART:
            working.place(best.balls)
        else:
            working.settle(int(rng.integers(1, best.k + 1)) if rng.random() < 0.7 else best.k)
        steps = min(FIRST_STEPS * GROWTH ** min(self.rounds, 200), MOST_STEPS)
        self.rounds, self.idle_rounds = self.rounds + 1, self.idle_rounds + 1
        self._cool(working, MILDEST * (HOTTEST / MILDEST) ** rng.random(), steps)

    def polish(self, balls: FreeBalls, points: Indices | None = None) -> None:
        """Make a cover of `balls`, for which `points` are known to matter."""
        if points is not None:
            self._remember(points)
        working = self._working()
        working.place(balls)
        working.settle()
        if working.cost < self.best.cost:
            self._lift(working)
        self._cool(working, MILDEST, 4 * FIRST_STEPS)

    def _working(self) -> WorkingCover:
        best = self.best
        most = MOST_POINTS + MOST_POINTS_PER_BALL * best.k + 2 * len(best.rim_points)
        self._remember(best.rim_points)
        self.points = self.points[:most]
        return WorkingCover(best.vectors, self.points, best.k, best.exponent, self.run)

    def _remember(self, points: Indices) -> None:
        self.points = distinct(np.concatenate([points, self.points]))

    def _cool(self, working: WorkingCover, heat: float, steps_per_ball: float) -> None:
        best = self.best
        one_pass = len(best.vectors) * (best.space.steps_per_distance + 1)
        steps = best.k * max(steps_per_ball, one_pass)
        working.settle()
        for share in np.geomspace(heat, COLDEST, STAGES):
            working.anneal(share * min(best.cost, working.cost) / best.k, steps)
            self._take_in_missed(working)
        working.anneal(0.0, steps / 2)
        self._lift(working)

    def _lift(self, working: WorkingCover, count: int | None = None) -> None:
        """Take in missed points until there are none, or the balls are no longer the best."""
        while working.cost < self.best.cost and self._take_in_missed(working, count):
            pass

    def _take_in_missed(self, working: WorkingCover, count: int | None = None) -> bool:
        before, rim_points = self.best.cost, working.rim_points
        # In many dimensions a ball rests on many points, and passes are dear.
        deepest = 1 if working.vectors.shape[1] <= 3 else 2 * len(rim_points)
        missed = self.best.offer(working.balls, rim_points, deepest)
        if self.best.cost < before * (1 - CLOSED_GAP):
            self.idle_rounds = 0
        missed = np.setdiff1d(missed, working.points)
        self._remember(np.concatenate([missed, rim_points]))
        working.add_missed(missed)
        working.settle(count)
        return len(missed) > 0
