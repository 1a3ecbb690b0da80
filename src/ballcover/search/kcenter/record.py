"""The best cover and the best bound so far."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.search.kcenter.survey import survey

# Labelling the answer takes about as long as this many surveys.
LABELLING_PASSES = 2.5
# A slower pass was held up by something that happens once, such as loading the kernels.
SLOWEST_STEP_SECONDS = 4e-9
# With `coverage`, the result lists the balls of each point.
LISTING_SECONDS_PER_POINT = 2e-6
# On inputs much larger than this, centres are first tried on so many points from all over.
SCREEN_POINTS = 12_000
SCREEN_SHARE = 0.2


class Closed(Exception):
    """The gap that was asked for is reached."""


class Record:
    """Every improvement passes through here. It raises `Closed` as soon as the search may end."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.sites = indices()
        self.cost = math.inf
        self.bound = 0.0
        self.certificate = Certificate("threshold")
        self._seconds_per_site = 0.0

    @cached_property
    def _screen(self) -> Indices | None:
        space = self.problem.space
        if SCREEN_SHARE * space.n_points < SCREEN_POINTS:
            return None
        return space.net(SCREEN_POINTS, self.run)

    def challenge(self, sites: Indices, cut: float, known: Indices) -> Indices:
        """`offer`, without the pass over all points if a few show that `sites` are no better."""
        if self._screen is not None:
            found = survey(self.problem, sites, self.bound, cut, known, self.run, self._screen)
            if found.cost >= self.cost:
                return found.missed
        return self.offer(sites, cut, known)

    def offer(self, sites: Indices, cut: float = math.inf, known: Indices | None = None) -> Indices:
        """Keep `sites` if they are the best centres yet. Returns points they miss below `cut`."""
        problem, run, space = self.problem, self.run, self.problem.space
        self._reserve(max(len(sites), len(self.sites)))
        began = run.seconds
        found = survey(problem, sites, self.bound, cut, indices() if known is None else known, run)
        slowest = SLOWEST_STEP_SECONDS * space.n_points * (space.steps_per_distance + 1)
        self._seconds_per_site = min((run.seconds - began) / len(sites), slowest)
        if found.cost < self.cost:
            self.sites, self.cost = sites, found.cost
            self._reserve(len(sites))
            self._report()
        return found.missed

    def _reserve(self, n_balls: int) -> None:
        """Leave time to turn a cover into a result. Without a cover there is nothing to lose."""
        seconds = LABELLING_PASSES * self._seconds_per_site * n_balls
        if self.problem.options.coverage is not None:
            seconds += LISTING_SECONDS_PER_POINT * self.problem.space.n_points
        self.run.reserve(seconds if math.isfinite(self.cost) else 0.0)

    def certify(self, cut: float, points: Indices, weights: Floats) -> None:
        """Keep `weights` that no k balls smaller than `cut` can collect."""
        if self.certificate.bound < cut < math.inf:
            used = weights > 0
            self.certificate = Certificate("threshold", cut, points[used], weights[used])

    def raise_bound(self, bound: float) -> None:
        """An infinite bound is not recorded: there is no cover, and so no result to carry it."""
        if bound < math.inf:
            self.bound = max(self.bound, min(bound, self.cost))
            self._report()

    def _report(self) -> None:
        self.run.report(self.cost, self.bound)
        if self.run.is_close(self.cost, self.bound):
            raise Closed

    def outcome(self) -> Outcome:
        radii = np.minimum(self.cost, self.problem.ball_cost.limits(self.sites))
        return Outcome(self.bound, self.certificate, Balls(self.sites, radii))
