"""One cooling after another on a working set, which takes in what the LP and the covers need."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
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
# Where that is too little for all, this share of it goes to a lasting net.
NET_SHARE = 0.25
# A cooling on part of the data is tried on all of it about this often, and so many points join.
CHECKS, NEW_POINTS, NEW_POINTS_PER_BALL = 6, 400, 4
# Balls that still miss points are repaired if they cost under this share of the best cover.
PROMISING = 0.92
# To set up a walk, and to read its balls.
STEPS_PER_POINT = 600
# Once the cost has fallen this many times, the working set's levels are too coarse.
RESCALE = 64


class TableCooler:
    """`cost` is that of some cover. The annealing meets the limits without `prices`."""

    def __init__(self, pricer: Pricer, cost: float, prices: Floats) -> None:
        self._problem, self._pricer, self.prices = pricer.problem, pricer, prices
        self._point_places = inverse(pricer.point_order)
        self._working: WorkingSet | None = None
        self._rounder: Rounder | None = None
        self._best, self._draft = Cover(np.inf, NO_BALLS), Draft(indices(), indices())
        self._scale = self._least = cost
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
        if 0 < RESCALE * self._least < self._scale:
            self._working, self._rounder, self._scale = None, None, self._least
        if self._working is None:
            self._working = WorkingSet(self._problem, self._choice(), start, self._scale, run)
        working, start = self._working, start.largest(self._problem.k)
        if self._problem.rations_outliers:  # annealing only guesses which to leave out
            start = repair(self._problem, start, run).balls or start
        working.run, self.prices, self._best = run, prices, Cover(np.inf, NO_BALLS)
        if rounder is not None and rounder is not self._rounder:
            self._add(working, rounder.hints.sites, rounder.points)
        self._add(working, start.sites, indices())
        self._draft = working.draft(start)
        self._rounder, self._unchecked = rounder, 0.0

    def _choice(self) -> Choice:
        problem, sites, points = self._problem, self._pricer.site_order, self._pricer.point_order
        n_points = min(len(points), MOST_POINTS)
        n_sites = int(min(len(sites), max(ENTRIES / n_points, 2 * min(problem.k, n_points / 4))))
        sites = _lasting(sites, n_sites, NET_SHARE)
        points = _lasting(points, n_points, 1.0 if has_many_outliers(problem) else NET_SHARE)
        return Choice(sites, points, n_sites - len(sites), n_points - len(points))

    def _add(self, working: WorkingSet, sites: Indices, points: Indices) -> None:
        """Neighbours stay together."""
        working.add_sites(sites[np.argsort(self._pricer.site_places[sites])])
        working.add_points(points[np.argsort(self._point_places[points])])

    def cool(self, done: float, steps: float, length: float, run: Run) -> float:
        working, began = self._working, run.work
        assert working is not None
        working.run, steps = run, steps if working.is_whole else min(steps, length / CHECKS / 4)
        mean = max(self._draft.levels.sum() / max(len(self._draft.sites), 1), 1.0)
        hot, cold = mean * HOT * (COLD / HOT) ** (np.array([done, done + steps]) / length)
        arrival = Walk(working, Plan(self._draft, steps, hot, cold))()
        run.spend(steps + STEPS_PER_POINT * len(working.points))
        self._draft, self._unchecked = arrival.last, self._unchecked + steps
        is_due = self._unchecked >= self._check_steps / 2
        is_last = done + steps + self._check_steps * is_due >= length
        if arrival.best and arrival.cost < self.cost and (is_due or is_last):
            balls = working.balls(arrival.best)
            is_cover = is_last or working.is_whole or self._enlarge(working, balls, run)
            if is_cover or arrival.cost < PROMISING * self._least:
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
        """Its radii grow by the space's error, to hold their points by the exact distances too."""
        problem, (found, cost, *_) = self._problem, repair(self._problem, balls, run, self.cost)
        if found is not None and cost < self.cost:
            radii = found.radii * (1 + 2 * problem.space.error)
            radii = np.minimum(radii, problem.ball_cost.limits(found.sites))
            self._best, self._least = Cover(cost, Balls(found.sites, radii)), min(self._least, cost)


def _lasting(order: Indices, room: int, share: float) -> Indices:
    """All if there is room, or else an even net that takes this share of it."""
    count = len(order) if room >= len(order) else max(int(share * room), 1)
    return order[np.arange(count) * len(order) // count]
