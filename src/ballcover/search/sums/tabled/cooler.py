"""One cooling after another on a working set, which takes in what the LP and the covers need."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rounding import Rounder
from ballcover.runtime.arrays import Floats, Indices, indices, inverse
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.local.walk import Plan, Walk
from ballcover.search.sums.local.working import Choice, Draft, WorkingSet, has_many_outliers
from ballcover.search.sums.repair import repair
from ballcover.search.sums.tabled.centers import better_sites
from ballcover.spaces.shortfalls import shortfalls

# Temperatures, as shares of the mean cost of a ball.
HOT, COLD = 0.06, 0.004
# The working set has room for so many pairs, and so many points.
ENTRIES, MOST_POINTS = 4e7, 14_000
# If it has no room for them all, this share of it goes to a lasting net.
NET_SHARE = 0.25
# A cooling on part of the data is tried on all of it at least this often.
CHECKS = 6
NEW_POINTS, NEW_POINTS_PER_BALL = 400, 4


def widened(problem: Problem, balls: Balls) -> Balls:
    """So that they hold their points by the exact distances too."""
    radii = balls.radii * (1 + 2 * problem.space.error)
    return Balls(balls.sites, np.minimum(radii, problem.ball_cost.limits(balls.sites)))


class TableCooler:
    """`cost` is that of some cover."""

    def __init__(self, pricer: Pricer, cost: float, prices: Floats) -> None:
        self._problem, self._pricer, self._scale, self.prices = pricer.problem, pricer, cost, prices
        self._point_places, self._site_places = map(
            inverse, (pricer.point_order, pricer.site_order)
        )
        self._working: WorkingSet | None = None
        self._rounder: Rounder | None = None
        self._best, self._draft = Cover(np.inf, NO_BALLS), Draft(indices(), indices())
        self._found: Draft | None = None
        self._check_steps = self._unchecked = 0.0

    @property
    def cost(self) -> float:
        return self._best.cost

    @property
    def least_steps(self) -> float:
        return 2 * CHECKS * self._check_steps

    def cover(self) -> Cover:
        return self._best

    def begin(self, start: Balls, prices: Floats, rounder: Rounder | None, run: Run) -> None:
        if self._working is None:
            self._working = WorkingSet(self._problem, self._choice(run), start, self._scale, run)
        working, start = self._working, Balls(*(each[np.argsort(-start.radii)] for each in start))
        working.run, self.prices, self._best = run, prices, Cover(np.inf, NO_BALLS)
        if rounder is not None and rounder is not self._rounder:
            self._add(working, rounder.hints.sites, rounder.points)
        self._add(working, start.sites, indices())
        self._rounder, self._draft, self._unchecked = rounder, working.draft(start), 0.0
        self._found = None

    def _choice(self, run: Run) -> Choice:
        space = self._problem.space
        n_points = min(space.n_points, MOST_POINTS)
        n_sites = min(space.n_sites, max(int(ENTRIES / n_points), 2 * self._problem.k))
        is_all = n_points == space.n_points or has_many_outliers(self._problem)
        shares = 1.0 if n_sites == space.n_sites else NET_SHARE, 1.0 if is_all else NET_SHARE
        sites, points = (
            order[np.linspace(0, len(order) - 1, int(share * count)).round().astype(int)]
            for order, share, count in zip(
                (self._pricer.site_order, self._pricer.point_order),
                shares,
                (n_sites, n_points),
                strict=True,
            )
        )
        return Choice(sites, points, n_sites - len(sites), n_points - len(points))

    def _add(self, working: WorkingSet, sites: Indices, points: Indices) -> None:
        """Neighbours stay together."""
        working.add_sites(sites[np.argsort(self._site_places[sites])])
        working.add_points(points[np.argsort(self._point_places[points])])

    def cool(self, done: float, steps: float, length: float, run: Run) -> float:
        working, began = self._working, run.work
        assert working is not None
        working.run, steps = run, steps if working.is_whole else min(steps, length / CHECKS / 4)
        mean = max(self._draft.levels.sum() / max(len(self._draft.sites), 1), 1.0)
        hot, cold = mean * HOT * (COLD / HOT) ** (np.array([done, done + steps]) / length)
        arrival = Walk(working, Plan(self._draft, steps, hot, cold))()
        run.spend(steps)
        self._draft, self._unchecked = arrival.last, self._unchecked + steps
        self._found = arrival.best or self._found
        is_due = working.is_whole or self._unchecked >= self._check_steps / 2
        is_last = done + steps + self._check_steps * is_due >= length
        if self._found and arrival.cost < self.cost and (is_due or is_last):
            balls = working.balls(self._found)
            if is_last or working.is_whole or self._enlarge(working, balls, run):
                self._keep(balls, run)
        return max(run.work - began, (length - done) * is_last)

    def _enlarge(self, working: WorkingSet, balls: Balls, run: Run) -> bool:
        """Take in what `balls` lack. Says whether they miss no point that it did not have."""
        problem, began, missed = self._problem, run.work, indices()
        if len(working.points) < problem.space.n_points and not working.is_sample:
            count = NEW_POINTS + NEW_POINTS_PER_BALL * len(balls.sites) + problem.outliers
            short = shortfalls(problem.space, balls, run, deepest=count, coverage=problem.coverage)
            missed = np.setdiff1d(short.points, working.points)
        self._add(working, better_sites(working, balls, run), missed)
        self._check_steps, self._unchecked = run.work - began, 0.0
        return not len(missed)

    def _keep(self, balls: Balls, run: Run) -> None:
        repaired = repair(self._problem, balls, run, self.cost)
        if repaired.balls is not None and repaired.cost < self.cost:
            self._best = Cover(repaired.cost, widened(self._problem, repaired.balls))
