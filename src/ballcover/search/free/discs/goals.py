"""What each objective asks of the discs and of the LP.

`improve` and `relax` run side by side, each on its own state. `report` then hands in their news.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.free.balls import FreeBalls, owners
from ballcover.search.free.discs.local import Discs, losses_of
from ballcover.search.free.discs.pricing import grid_cells
from ballcover.search.free.discs.relaxation import Relaxation
from ballcover.search.free.regions import fitted_to
from ballcover.search.free.separation import Best, Fitted
from ballcover.spaces.discs import blur
from ballcover.spaces.vectors import VectorSpace

# `max` aims between these shares below the best radius.
BOLDEST, MEEKEST = 0.3, 1e-4
FIRST_PATIENCE = 2e7
# Its LP begins at this share of the best radius, and stays at most so many rounds at one.
FIRST_ASKED, ROUNDS_PER_RADIUS = 0.68, 8


class Goal(ABC):
    def __init__(self, problem: Problem, space: VectorSpace, best: Best) -> None:
        self.problem, self.space, self.best = problem, space, best
        self.radius = float(np.max(problem.ball_cost.max_radius))
        self.discs = Discs(problem, space, best.run)
        self.found, self.cost = FreeBalls(space.vectors[:0], np.zeros(0)), np.inf
        self.certificate = Certificate("discs")

    @abstractmethod
    def begin(self, centers: Floats, run: Run) -> None:
        """Find a cover, from these centres."""

    @abstractmethod
    def improve(self, steps: float, run: Run) -> None: ...

    def relax(self, run: Run) -> None:
        found = self._relaxation.round(self.radius, run)
        self.certificate = max(self.certificate, found, key=lambda each: each.bound)

    @cached_property
    def _relaxation(self) -> Relaxation:
        """It begins from the best cover that has been reported."""
        assert self.best.cover is not None
        return Relaxation(self.problem, self.space, self.best.cover.balls.centers)

    def report(self) -> None:
        self.best.accept(Fitted(self.found, indices()), self.cost)
        self.best.raise_bound(self.certificate.bound, self.certificate)

    def adopt(self, balls: FreeBalls, run: Run) -> None:
        """Go on from a cover whose balls may be a little too large, once they are fitted."""
        with run.unstoppable():
            self._restart(balls, run)
        self.report()

    def _restart(self, balls: FreeBalls, run: Run) -> None:
        if balls.cost(np.inf) <= self.radius:  # fitting leaves a margin, which these may not have
            self.begin(balls.centers, run)
        else:
            self.begin(self._fitted(balls, run).centers, run)

    def _fitted(self, balls: FreeBalls, run: Run) -> FreeBalls:
        """All get the radius of the largest, and room for the rounding of their centres."""
        if not len(balls.radii) or ((labels := owners(self.problem, balls, run)) < 0).all():
            return balls.pick(slice(0))
        centers, radii = fitted_to(self.space, labels, run)
        radius = radii.max() * (1 + 1e-13) + blur(self.space) * self.space.unit
        return FreeBalls(centers, np.full(len(radii), radius))

    def _note(self, cost: float) -> None:
        if cost < self.cost:
            centers = self.discs.centers
            self.found, self.cost = FreeBalls(centers, np.full(len(centers), self.radius)), cost

    def _order(self, run: Run) -> Indices:
        """For a whole cover, points from one side to the other. Or else where most is to gain."""
        if not self.problem.outliers:
            return self.space.point_tree().order
        losses, cells = losses_of(self.problem), grid_cells(self.space, self.radius, run)[1]
        return np.lexsort((-losses, -np.bincount(cells, losses)[cells]))


class Fewest(Goal):
    """Whenever the discs suffice, take one away."""

    def begin(self, centers: Floats, run: Run) -> None:
        self.discs.place(centers, self.radius, len(centers) + self.space.n_points, run)
        self.discs.fill(self._order(run), run)
        self.discs.place(self.discs.centers, self.radius, len(self.discs.centers), run)
        self._shed()

    def improve(self, steps: float, run: Run) -> None:
        until = run.work + steps
        while self.discs.search(until - run.work, run):
            self._shed()

    def _shed(self) -> None:
        while self.discs.is_allowed:
            self._note(len(self.discs.centers))
            if not self.cost:
                return
            self.discs.drop_least_useful()


class Most(Goal):
    def begin(self, centers: Floats, run: Run) -> None:
        k, discs = self.problem.k, self.discs
        discs.place(centers, self.radius, len(centers) + 3 * k, run)
        self._note(discs.missed_value)
        discs.fill(self._order(run), run)
        for _ in range(len(discs.centers) - k):
            discs.drop_least_useful()
        discs.place(discs.centers, self.radius, len(discs.centers), run)
        self._note(discs.missed_value)

    def improve(self, steps: float, run: Run) -> None:
        until = run.work + steps
        while self.discs.search(until - run.work, run, self.cost * (1 - CLOSED_GAP)):
            self._note(self.discs.missed_value)


class Narrowest(Goal):
    """Look for a cover with discs a little smaller than the best, and then fit them to it."""

    _stride, _patience, _tried = 0.02, FIRST_PATIENCE, 0.0
    _asked, _rounds = np.inf, 0  # the radius of the LP, and how long it has had it

    def begin(self, centers: Floats, run: Run) -> None:
        assert self.best.cover is not None
        self.found, self.cost = self.best.cover.balls, self.best.cost
        self._aim(run)

    def improve(self, steps: float, run: Run) -> None:
        until = run.work + steps
        if self.best.cost < self.cost:
            self.begin(self.found.centers, run)
        while run.work < until and self.cost:
            before = run.work
            if self.discs.search(min(until - run.work, self._patience), run):
                self._fit(
                    FreeBalls(self.discs.centers, np.full(len(self.discs.centers), self.radius)),
                    run,
                )
                self._stride = min(1.5 * self._stride, BOLDEST)
                self._aim(run)
                continue
            self._tried += run.work - before
            if self._tried > self._patience:
                self._stride = self._stride / 3 if self._stride > MEEKEST else 0.02
                self._patience *= 1.2
                self._aim(run)

    def relax(self, run: Run) -> None:
        """The LP's radius follows its bound to where a little more than k discs are needed."""
        radius, k = self._asked, self.problem.k
        if not self.certificate.bound:  # the first covers may be far too wide
            radius = min(radius, FIRST_ASKED * self.best.cost)
        found = self._relaxation.round(radius, run)
        if found.bound > k and radius > self.certificate.bound:
            self.certificate = replace(found, bound=radius)
        # A new radius sets the LP back, so it waits until it is clear where it should go.
        doubt, self._rounds = self._relaxation.estimate - found.bound, self._rounds + 1
        is_clear = doubt < abs(found.bound - k) and self._rounds > 3
        if is_clear or self._rounds > ROUNDS_PER_RADIUS or radius > self.best.cost:
            # The count falls about as the square of the radius. Too large a radius proves nothing.
            power = 0.5 if found.bound > k else 0.75
            radius *= float(np.clip(found.bound / (1.002 * k), 0.7, 1.3)) ** power
            radius, self._rounds = min(max(radius, 1.002 * self.best.bound), self.best.cost), 0
        self._asked = radius

    def _aim(self, run: Run) -> None:
        self.radius, self._tried = self.cost * (1 - self._stride), 0.0
        self.discs.place(self.found.centers, self.radius, self.problem.k, run)
        if len(self.found.radii) < self.problem.k:
            self.discs.fill(self.space.point_tree().order, run)

    def _restart(self, balls: FreeBalls, run: Run) -> None:
        self._fit(balls, run)
        self._aim(run)

    def _fit(self, balls: FreeBalls, run: Run) -> None:
        found = min(balls, self._fitted(balls, run), key=lambda each: each.cost(np.inf))
        if found.cost(np.inf) < self.cost:
            self.found, self.cost = found, found.cost(np.inf)
