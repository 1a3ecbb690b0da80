"""Visits to regions: first where the plan breaks a rule, and then anywhere."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.local.region import Costs, Region, Scope
from ballcover.search.assignment.plan import Plan, cost_of, faulty_sites

# A problem with at most this many pairs of a point and a ball is one region.
WHOLE_PAIRS = 20_000
# Otherwise a region has a random number of balls in this range, or more if they are small.
BALLS = (4, 14)
POINTS = 150
# The most entries in a region's table, unless that leaves it too few sites.
TABLE_ENTRIES = 1_000_000
SITES_PER_BALL = 40
FIRST_STEPS_PER_ITEM = 10_000
POWER = 12


class Improver:
    """Works on a copy of `plan`, which may break rules.

    It touches no incumbent, so it can run beside a prover. `best` is its best valid plan.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._work = problem, 0.0
        self.restart(plan)

    def restart(self, plan: Plan) -> None:
        self.plan = Plan(plan.radii.copy(), plan.holders.copy())
        self.best, self.cost = plan, cost_of(self._problem, plan)

    @property
    def standing(self) -> tuple[float, int]:
        """Lower is better: the cost, and without a valid plan, the points that are left out."""
        return self.cost, int(np.count_nonzero(self.plan.labels < 0))

    def work(self, run: Run, steps: float, enough: float = 0.0) -> None:
        """Go on for about this long, or until a plan costs no more than `enough`."""
        until = run.work + steps
        if self._problem.objective == "max":
            floors = take(self._problem.ball_cost.min_radius, self._problem.required)
            enough = max(enough, floors.max(initial=0.0))
        while run.work < until and self.cost > enough:
            began, scope = run.work, self._scope(run)
            try:
                region = Region(self._problem, self._costs(scope, run), self.plan, scope, run)
                region.improve(self.plan, min(self._length(scope, run.work - began), steps), run)
            finally:
                self._work += run.work - began
                if (cost := cost_of(self._problem, self.plan)) < self.cost:
                    self.best, self.cost = Plan(*(values.copy() for values in self.plan)), cost
            run.spend(20 * len(self.plan.holders))

    def _costs(self, scope: Scope, run: Run) -> Costs:
        """Under `max`, only the largest ball counts, which gives a search nothing to follow. So a
        region minimises a high power of the radii; and the whole problem asks for smaller ones."""
        ball_cost = self._problem.ball_cost
        if self._problem.objective != "max":
            return ball_cost.costs
        is_whole = len(scope.points) == len(self.plan.holders) and self.cost < math.inf
        below = self.cost if is_whole else math.inf
        unit = self.plan.radii[scope.balls].max(initial=0.0) or 1.0
        rate = float(not is_whole or run.rng.random() < 0.3)

        def costs(sites: Indices, distances: Floats) -> Floats:
            radii = ball_cost.costs(sites, distances)
            return np.where(radii < below, rate * np.minimum(radii / unit, 1e10) ** POWER, np.inf)

        return costs

    def _length(self, scope: Scope, setup: float) -> float:
        """Short visits first. Later ones take a fixed share of all that their points have had."""
        share = len(scope.points) / len(self.plan.holders)
        return max(FIRST_STEPS_PER_ITEM * len(scope.points), 0.15 * share * self._work, setup / 2)

    def _scope(self, run: Run) -> Scope:
        problem, plan, space = self._problem, self.plan, self._problem.space
        balls, labels = plan.balls.sites, plan.labels
        left_out, unused = np.flatnonzero(labels < 0), problem.k - len(balls)
        spare_balls = min(unused, 2 + len(balls) // 4 + len(left_out))
        if (
            space.n_points * (len(balls) + spare_balls) <= WHOLE_PAIRS
            and space.n_points * space.n_sites <= TABLE_ENTRIES
        ):
            every = np.arange(space.n_sites), np.arange(space.n_points)
            return Scope(balls, spare_balls, *every, problem.outliers, problem.spare_weight)

        seeds = self._seeds(left_out, run)
        count = int(run.rng.integers(*BALLS))
        count = max(count, min(POINTS * len(balls) // space.n_points, 3 * count))
        gaps = space.table(balls, seeds, run) - plan.radii[balls, None] / 2
        near = balls[np.unique(np.argsort(gaps, axis=0)[: count // len(seeds)])]
        chosen = np.zeros(space.n_sites + 1, bool)
        chosen[labels[seeds]] = chosen[near] = True
        chosen[problem.required] |= (
            faulty_sites(problem, plan)[problem.required] if len(problem.required) else False
        )
        chosen[-1] = False
        near, members = np.flatnonzero(chosen), np.flatnonzero(chosen[plan.holders].any(axis=1))
        guests = self._left_out_near(near, seeds, left_out, max(len(members), POINTS), run)
        points = np.union1d(members, guests)
        # The region may leave out what it does now, and whatever the whole plan has to spare.
        weights = take(problem.weights, left_out).sum() - take(problem.weights, guests).sum()
        return Scope(
            near,
            min(unused, 2 + min(len(guests), count)),
            self._sites(near, points, run),
            points,
            max(problem.outliers - len(left_out) + len(guests), 0),
            max(problem.spare_weight - weights, 0.0),
        )

    def _seeds(self, left_out: Indices, run: Run) -> Indices:
        """A point to build the region around; or two, so that balls can move from afar."""
        problem, plan, rng = self._problem, self.plan, run.rng
        labels = plan.labels
        seeds = rng.integers(len(labels), size=2 if rng.random() < 0.25 else 1)
        if self.cost == math.inf or rng.random() < 0.3:
            urgent = np.flatnonzero(np.append(faulty_sites(problem, plan), False)[labels])
            if not len(urgent) and len(left_out):
                urgent = left_out
            if not len(urgent):
                urgent = (
                    np.flatnonzero(labels == plan.radii.argmax())
                    if problem.objective == "max"
                    else seeds
                )
            seeds[0] = rng.choice(urgent if len(urgent) else seeds)
        return indices(seeds)

    def _left_out_near(
        self, balls: Indices, seeds: Indices, left_out: Indices, most: int, run: Run
    ) -> Indices:
        """At most so many of the points that are left out."""
        space = self._problem.space
        if len(left_out) <= most:
            return left_out
        if space.sites_are_points:
            anchors = seeds
        else:
            anchors = space.table(np.arange(space.n_sites), seeds, run).argmin(axis=0)
        away = space.table(indices(anchors), left_out, run).min(axis=0)
        away[np.isin(left_out, seeds)] = -1
        return left_out[smallest(away, most)]

    def _sites(self, balls: Indices, points: Indices, run: Run) -> Indices:
        """The balls' own sites, others close to those, and some from all over the region."""
        space, rng = self._problem.space, run.rng
        count = max(
            min(SITES_PER_BALL * len(balls), TABLE_ENTRIES // len(points)), 8 * len(balls), 30
        )
        if space.sites_are_points:
            pool, anchors = points, balls
        else:
            pool = np.arange(space.n_sites)
            anchors = points[space.table(balls, points, run).argmin(axis=1)]
        pool = pool[self.plan.radii[pool] < 0]
        if len(pool) > count:
            anchors = np.r_[anchors, rng.choice(points, min(len(points), 4))]
            away: Floats = space.table(pool, indices(anchors), run)
            ranks = np.argsort(np.argsort(away, axis=0), axis=0).min(axis=1)
            pool = pool[smallest((1 + ranks) * rng.exponential(size=len(pool)), count)]
        return np.union1d(balls, pool)
