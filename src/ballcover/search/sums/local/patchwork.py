"""A cover of many balls, improved one neighbourhood at a time.

Each patch is a small problem of its own: a few balls, and the points that depend on them. A price
per ball lets patches give up balls that others make better use of.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, smallest, take
from ballcover.runtime.run import Run, Stop
from ballcover.search.sums.local.walk import Plan, Walk
from ballcover.search.sums.local.working import REFERENCE_LEVEL, WorkingSet
from ballcover.spaces.part import PartSpace

# Patchwork pays from this many balls, and while a patch's passes over the points stay short.
FEWEST_BALLS = 60
MOST_STEPS_PER_PASS = 2e6

PATCH_BALLS = (6, 20)
PATCH_POINTS, PATCH_SITES = 1500, 400
EXTRA_BALLS = 3
STEPS_PER_BALL, OVERHEAD_STEPS = 3e5, 4e6
# Temperatures as shares of a ball's mean cost: the range of the first, and the last.
HEATS, COLD = (0.03, 0.2), 0.01
PRICE_DRIFT = 1.04


def suits(problem: Problem) -> bool:
    space = problem.space
    steps = max(space.n_points, space.n_sites) * space.steps_per_distance
    is_quick = space.in_memory and not space.steps_per_source and steps <= MOST_STEPS_PER_PASS
    return (
        is_quick
        and problem.k >= FEWEST_BALLS
        and problem.objective != "count"
        and not len(problem.required)
    )


class Patchwork:
    """Works on a run of its own, so that it may be on another thread. Left-out points stay so."""

    def __init__(self, problem: Problem, balls: Balls, run: Run) -> None:
        self.problem, self.balls, self.run = problem, balls, run
        self.patches = 0
        self._points = np.arange(problem.space.n_points)
        coverage = take(problem.coverage, self._points)
        self._spare = self._holders(balls) - coverage  # per point, the balls that it could lose
        left_out = self._spare < 0
        self._penalties = float(take(problem.penalty, self._points[left_out]).sum())
        self._spare[left_out] = np.inf
        self._ball_price = self.cost / len(balls.sites) / 2

    @property
    def cost(self) -> float:
        return self.problem.ball_cost.cost(self.balls) + self._penalties

    def _holders(self, balls: Balls) -> Floats:
        def count(distances: Floats, _: Indices) -> Indices:
            return np.sum(distances <= balls.radii[:, None], axis=0)

        return self.problem.space.per_point(balls.sites, count, self.run).astype(float)

    def work(self, steps: float) -> None:
        until = self.run.work + steps
        with suppress(Stop):
            while self.run.work < until:
                self._patch()
                unused = self.problem.k - len(self.balls.sites)
                if unused == 0 or unused > EXTRA_BALLS:
                    self._ball_price *= 1 / PRICE_DRIFT if unused else PRICE_DRIFT

    def _patch(self) -> None:
        space, balls, rng = self.problem.space, self.balls, self.run.rng
        self.patches += 1
        self.run.spend(OVERHEAD_STEPS)
        # Around a ball's nearest point, so that sparse regions get their turn.
        seed = balls.sites[[rng.integers(len(balls.sites))]]
        middle = self._points[[space.table(seed, self._points, self.run).argmin()]]
        away = space.table(np.arange(space.n_sites), middle, self.run)[:, 0]
        chosen = smallest(away[balls.sites] - balls.radii / 2, int(rng.integers(*PATCH_BALLS)))
        holds = (
            space.table(balls.sites[chosen], self._points, self.run) <= balls.radii[chosen, None]
        )
        fitting = np.cumsum(holds.sum(axis=1)) <= PATCH_POINTS
        chosen, holders = chosen[fitting], holds[fitting].sum(axis=0)
        points = np.flatnonzero(holders > self._spare)
        if len(chosen) < 2 or not len(points):
            return
        old = Balls(balls.sites[chosen], balls.radii[chosen])
        near = np.flatnonzero(away <= np.max(away[old.sites] + old.radii))
        near = rng.permutation(near[~np.isin(near, balls.sites)])[:PATCH_SITES]
        sites = np.r_[old.sites, near]
        new = self._solve(old, sites, points, (holders - self._spare)[points])
        if new is not None:
            spare = self._spare - holders + self._holders(new)
            if spare.min() >= 0:
                kept = np.delete(np.arange(len(balls.sites)), chosen)
                self._spare = spare
                self.balls = Balls(
                    np.r_[balls.sites[kept], new.sites], np.r_[balls.radii[kept], new.radii]
                )

    def _solve(self, old: Balls, sites: Indices, points: Indices, needs: Floats) -> Balls | None:
        """Cheaper balls than `old`, whose sites are the first of `sites`."""
        whole, count = self.problem.ball_cost, len(old.sites)
        opening = take(whole.opening, sites) + self._ball_price
        ball_cost = BallCost(
            whole.exponent, opening, whole.limits(sites), take(whole.min_radius, sites)
        )
        part = replace(
            self.problem,
            space=PartSpace(self.problem.space, sites, points),
            k=count + min(self.problem.k - len(self.balls.sites), EXTRA_BALLS),
            ball_cost=ball_cost,
            outliers=0,
            penalty=0.0,
            weights=1.0,
            coverage=needs,
        )
        start = Balls(np.arange(count), old.radii)
        if not (cost := ball_cost.cost(start)):
            return None
        working = WorkingSet(part, start, cost, self.run)
        hot, cold = np.array([self.run.rng.uniform(*HEATS), COLD]) * REFERENCE_LEVEL / count
        # Quick patches first; once each ball has had a few, longer ones.
        sweeps = self.patches * count / len(self.balls.sites)
        draft, steps = working.draft(start), STEPS_PER_BALL * count * min(1 + sweeps / 20, 10)
        for temperature in (hot, hot / 2, cold):
            arrival = Walk(working, Plan(draft, steps / 3, temperature, temperature))()
            draft = arrival.last if temperature == hot else arrival.best or arrival.last
        self.run.spend(steps)
        if arrival.best is None or ball_cost.cost(found := working.balls(arrival.best)) >= cost:
            return None
        return Balls(sites[found.sites], found.radii)
