"""Visits to regions: first where the plan breaks a rule, and then anywhere."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.search.assignment.local.region import Costs, Region, Scope
from ballcover.search.assignment.plan import Plan, cost_of, faulty_sites, free_sites_near

# A problem with at most this many pairs of a point and a ball is one region.
WHOLE_PAIRS = 20_000
# Otherwise a region has a random number of balls in this range, or more if they are small.
BALLS = (3, 8)
POINTS = 150
# The most entries in a region's table, unless that leaves it too few sites.
TABLE_ENTRIES = 1_000_000
SITES_PER_BALL = 40
# Per point, the steps of a first visit to the whole problem, and of any visit to a part.
WHOLE_STEPS, PART_STEPS = 10_000, 2000
POWER = 12
# Per visit, the price of a ball rises or falls by these factors, until at most this share is freed.
RISE, FALL, MOST_FREED = 1.05, 0.98, 0.1


@kernel
def _powers(radii: Floats, unit: float, rate: float, price: float, below: float) -> Floats:
    for row in radii:
        for at in range(len(row)):
            power = rate * min(row[at] / unit, 1e10) ** POWER
            row[at] = power + price if row[at] < below else np.inf
    return radii


class Improver:
    """Works on a copy of `plan`, which may break rules.

    It touches no incumbent, so it can run beside a prover. `best` is its best valid plan.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._work, self._price, self._to_free = problem, 0.0, 0.0, 0
        self.restart(plan)

    def restart(self, plan: Plan) -> None:
        self.plan = plan.copy()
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
                    self.best, self.cost = self.plan.copy(), cost
            run.spend(20 * len(self.plan.holders))
            if not scope.is_whole and self.cost < math.inf:
                self._swing_price(run)

    def _costs(self, scope: Scope, run: Run) -> Costs:
        """Under `max`, only the largest ball counts, which gives a search nothing to follow. So a
        region minimises a high power of the radii; and the whole problem asks for smaller ones."""
        ball_cost, price = self._problem.ball_cost, 0.0 if scope.is_whole else self._price
        if self._problem.objective != "max":
            return lambda sites, distances: ball_cost.costs(sites, distances) + price
        below = self.cost if scope.is_whole else math.inf
        unit = self.plan.radii.max(initial=0.0) or 1.0
        rate = float(below == math.inf or run.rng.random() < 0.3)

        def costs(sites: Indices, distances: Floats) -> Floats:
            return _powers(ball_cost.costs(sites, distances), unit, rate, price, below)

        return costs

    def _swing_price(self, run: Run) -> None:
        """Move balls between regions, by strategic oscillation (Glover, 1977).

        A price per ball rises until some are free, and falls until they are in use again. Several
        must be free at once, since a sparse region may gain little from one more and much from ten.
        """
        problem = self._problem
        unused = problem.k - len(self.plan.balls.sites)
        typical = self._typical(self.cost)
        if not unused and not self._to_free:
            self._to_free = math.ceil(MOST_FREED * problem.k * run.rng.random() ** 2)
            self._price = max(self._price, 0.1 * typical)
        if unused >= self._to_free or self._price > 2 * typical:
            self._to_free = 0
        self._price *= RISE if self._to_free else FALL

    def _typical(self, cost: float) -> float:
        """What a ball costs in a region, if the whole plan costs so much."""
        return 0.3 if self._problem.objective == "max" else cost / self._problem.k

    def _length(self, scope: Scope, setup: float) -> float:
        """Short visits first. Later ones take a fixed share of all that their points have had."""
        if scope.is_whole:
            return max(WHOLE_STEPS * len(scope.points), 0.15 * self._work)
        share = len(scope.points) / len(self.plan.holders)
        return max(PART_STEPS * max(len(scope.points), 500), 0.04 * share * self._work, setup / 2)

    def _scope(self, run: Run) -> Scope:
        problem, plan, space = self._problem, self.plan, self._problem.space
        balls, labels = plan.balls.sites, plan.labels
        left_out, unused = np.flatnonzero(labels < 0), max(problem.k - len(balls), 0)
        spare_balls = min(unused, 2 + len(balls) // 4 + len(left_out))
        if (
            space.n_points * (len(balls) + spare_balls) <= WHOLE_PAIRS
            and space.n_points * space.n_sites <= TABLE_ENTRIES
        ):
            every = np.arange(space.n_sites), np.arange(space.n_points)
            return Scope(balls, spare_balls, *every, problem.outliers, problem.spare_weight, True)

        seed = self._seed(left_out, run)
        count = int(run.rng.integers(*BALLS))
        count = max(count, min(POINTS * len(balls) // space.n_points, 3 * count))
        gaps = space.table(balls, seed, run)[:, 0] - plan.radii[balls] / 2
        chosen = np.zeros(space.n_sites + 1, bool)
        chosen[labels[seed]] = chosen[balls[smallest(gaps, count)]] = True
        if self.cost == math.inf:
            chosen[problem.required] |= faulty_sites(problem, plan)[problem.required]
        chosen[-1] = False
        near, members = np.flatnonzero(chosen), np.flatnonzero(chosen[plan.holders].any(axis=1))
        guests = self._left_out_near(seed, left_out, members, run)
        points = np.union1d(members, guests)
        # The region may leave out what it does now, and whatever the whole plan has to spare.
        weights = take(problem.weights, left_out).sum() - take(problem.weights, guests).sum()
        return Scope(
            near,
            min(unused, 2 + count),
            self._sites(near, points, run),
            points,
            max(problem.outliers - len(left_out) + len(guests), 0),
            max(problem.spare_weight - weights, 0.0),
        )

    def _seed(self, left_out: Indices, run: Run) -> Indices:
        """The point to build the region around: often a fault, one left out, or in a wide ball."""
        plan, rng, pool = self.plan, run.rng, indices()
        if self.cost == math.inf:
            pool = np.flatnonzero(np.append(faulty_sites(self._problem, plan), False)[plan.labels])
        if not len(pool) and (self.cost == math.inf or rng.random() < 0.3):
            pool = left_out
        if not len(pool) and len(left_out) < len(plan.labels) and rng.random() < 0.6:
            sites, radii = plan.balls
            power = POWER if self._problem.objective == "max" else 2
            odds = radii / rng.exponential(size=len(sites)) ** (1 / power)
            pool = np.flatnonzero(plan.labels == sites[odds.argmax()])
        return indices([rng.choice(pool if len(pool) else len(plan.labels))])

    def _left_out_near(
        self, seed: Indices, left_out: Indices, members: Indices, run: Run
    ) -> Indices:
        """The points left out that may join a region. While some must, one ball could end up
        spanning them all, so then none is farther from the seed than the region reaches."""
        most = max(len(members), POINTS)
        if len(left_out) <= (most if self.cost < math.inf else 0):
            return left_out
        space, anchor = self._problem.space.among_points, seed
        if not space.sites_are_points:
            anchor = indices(space.table(np.arange(space.n_sites), seed, run).argmin(axis=0))
        away = np.where(left_out == seed, -1, space.table(anchor, left_out, run)[0])
        if self.cost == math.inf and len(members):
            most = min(most, int(np.sum(away <= space.table(anchor, members, run).max())))
        return left_out[smallest(away, most)]

    def _sites(self, balls: Indices, points: Indices, run: Run) -> Indices:
        """The balls' own sites, others close to those, and some from all over the region."""
        space, rng = self._problem.space, run.rng
        count = max(
            min(SITES_PER_BALL * len(balls), TABLE_ENTRIES // len(points)), 8 * len(balls), 30
        )
        if space.sites_are_points:
            pool, anchors = points[self.plan.radii[points] < 0], balls
        else:
            anchors = points[space.table(balls, points, run).argmin(axis=1)]
            around = np.r_[anchors, points[:: 1 + len(points) // 4]]
            pool = free_sites_near(self._problem, self.plan, around, count // 2, run)
        if len(pool) > count:
            anchors = np.r_[anchors, rng.choice(points, min(len(points), 4))]
            away: Floats = space.table(pool, indices(anchors), run)
            ranks = np.argsort(np.argsort(away, axis=0), axis=0).min(axis=1)
            pool = pool[smallest((1 + ranks) * rng.exponential(size=len(pool)), count)]
        return np.union1d(balls, pool)
