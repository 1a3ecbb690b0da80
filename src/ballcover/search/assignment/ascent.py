"""The Lagrangian bound by gradient ascent, where the LP would be too slow.

The choice of sites is smoothed, and the steps are Adam's (Kingma and Ba, 2015), each in proportion
to its own price, since a remote point may be worth thousands of times a central one. A large
problem is climbed on a working set of sites, and only a pass over all of them gives a bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.runtime.arrays import Floats, smallest, take
from ballcover.search.assignment.lagrangian import (
    Choice,
    Duals,
    Pricer,
    choose,
    nearest_first,
    without_costs,
)
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.assignment.proven import Proven
from ballcover.search.assignment.working_set import ENTRIES, WorkingSet
from ballcover.search.incumbent import Incumbent

# `verify` lists no more pairs than this, unless the radius is capped.
MOST_PAIRS = 3e9
ITERATIONS = 40
FIRST_RATE, LAST_RATE = 0.15, 0.002
SLOWING, STEADY_SLOWING = 0.8, 0.98
# The weight of the last step in a running mean.
RECENT = 0.2
# Sites whose values differ by this many times the rate, in units of a ball's earnings, are alike.
SMOOTHING = 0.3
MOMENTUM = 0.7
# A site stays in the working set if it has lately had more than this share of a ball.
LITTLE_USE = 0.01


class Ascent:
    """Reports to `incumbent`. If that has no cover, it looks for a ray, which shows there is none.

    `plan` need not be valid: it only suggests the first prices and sites.
    """

    def __init__(self, problem: Problem, incumbent: Incumbent[Any], plan: Plan) -> None:
        self._incumbent, self._run, self._is_ray = incumbent, incumbent.run, incumbent.cover is None
        self._problem = without_costs(problem) if self._is_ray else problem
        self._node, self._n_balls = Node(problem), max(len(plan.balls.sites), 1)
        self.duals = self._latest = self._first_duals(plan)
        self._base = np.abs(self.duals.taking).mean() / 2 or 1.0
        self._best = -math.inf
        self._adam = _Adam(2 * problem.space.n_points + 1)
        self._use = np.zeros(problem.space.n_sites)
        self._steps = self._climb()

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        until = self._run.work + steps
        return any(self._run.work >= until for _ in self._steps)

    def _first_duals(self, plan: Plan) -> Duals:
        """Each ball's cost, shared among its points."""
        problem, zeros = self._problem, np.zeros(len(plan.labels))
        if self._is_ray:
            weights = demands(problem)
            return Duals(weights / (weights.mean() or 1.0) + 0.1, zeros)
        sites, radii = plan.balls
        shares = np.zeros(len(plan.radii) + 1)
        shares[sites] = problem.ball_cost.costs(sites, radii[:, None])[:, 0]
        shares[:-1] /= np.bincount(plan.labels[plan.labels >= 0], minlength=len(plan.radii)).clip(1)
        taking = shares[plan.labels]
        if not taking.any():
            taking = take(problem.penalty, np.arange(len(taking))) / 2
        return Duals(taking + taking.mean() / 10, zeros)

    def _climb(self) -> Iterator[None]:
        problem, node, run, space = self._problem, self._node, self._run, self._problem.space
        every = np.arange(space.n_sites)
        is_unlimited = np.all(np.isinf(problem.ball_cost.max_radius))
        if space.n_sites * space.n_points > MOST_PAIRS and is_unlimited:
            return
        sample = run.rng.permutation(every)[:50]
        entries = len(nearest_first(problem, sample, node.caps, run).points) / len(sample)
        if entries * len(every) <= 2 * ENTRIES:
            yield from self._climb_on_all()
        else:
            yield from self._climb_on_working_set()

    def _climb_on_all(self) -> Iterator[None]:
        """The rate falls after each round in which the bound hardly rose."""
        problem, node, rate = self._problem, self._node, FIRST_RATE
        every = np.arange(problem.space.n_sites)
        pairs = nearest_first(problem, every, node.caps, self._run)
        pricer = Pricer(problem, node, every, pairs, exact=False)
        while rate > LAST_RATE:
            before = self._best
            for _ in range(ITERATIONS):
                self._report(self._latest, self._step(pricer, rate))
                if self._best == math.inf:
                    return
                yield
            if self._best < before + 0.1 * rate * abs(before):
                rate *= SLOWING

    def _climb_on_working_set(self) -> Iterator[None]:
        """Steps are dear here, so the rate falls steadily, and then again more slowly. Bounds
        come from averaged prices."""
        problem, mean = self._problem, self._latest
        rate, slowing = FIRST_RATE * 2 / 3, STEADY_SLOWING
        ball_size = problem.space.n_points / self._n_balls
        working_set = WorkingSet(problem, self._node, ball_size, self._run)
        while True:
            yield from working_set.price_all(mean)
            self._report(mean, choose(problem, self._node, mean, working_set.values).bound)
            if self._best == math.inf:
                return
            if rate <= 2 * LAST_RATE:
                rate, slowing = FIRST_RATE / 8, math.sqrt(slowing)
            pricer = working_set.pricer(np.flatnonzero(self._use > LITTLE_USE))
            for _ in range(ITERATIONS):
                self._step(pricer, rate)
                rate, mean = rate * slowing, mean.toward(self._latest, RECENT)
                yield

    def _step(self, pricer: Pricer, rate: float) -> float:
        """Move the prices. Returns the bound before that, on the pricer's sites alone."""
        self._run.check()
        values = np.full(self._problem.space.n_sites, np.inf)
        values[pricer.sites] = pricer.values(self._latest, self._run, fills=False)
        choice = choose(self._problem, self._node, self._latest, values)
        if choice.bound < math.inf:
            slope = self._slope(pricer, values[pricer.sites], choice, rate)
            self._latest = self._stepped(self._latest, self._adam.step(slope), rate)
        return choice.bound

    def _slope(self, pricer: Pricer, values: Floats, choice: Choice, rate: float) -> Floats:
        """Per price, how far its row is from being met."""
        problem, required = self._problem, self._node.required[pricer.sites]
        earnings = np.abs(self._latest.taking).sum() / max(len(choice.sites), self._n_balls)
        amounts = _softly_chosen(
            np.where(required, np.inf, values),
            problem.k - required.sum(),
            SMOOTHING * rate * earnings,
        )
        amounts[required] = 1
        self._use[pricer.sites] += RECENT * (amounts - self._use[pricer.sites])
        rows = np.flatnonzero((amounts > 0.01 * amounts.max()) & (values < np.inf))
        rows = rows[smallest(-amounts[rows], 20 * len(choice.sites) + 50)]
        amounts[rows] *= amounts.sum() / max(amounts[rows].sum(), 1e-300)
        taken, held = pricer.totals(rows, amounts[rows], self._run)
        self._run.spend(100 * len(taken) + 3e5)
        kept, excess = ~choice.left_out, 0.0
        if problem.spare_weight < np.inf:
            excess = demands(problem)[~kept].sum() - problem.spare_weight
        return np.r_[
            kept - taken, (problem.coverage * kept - held) * (problem.coverage > 1), excess
        ]

    def _stepped(self, duals: Duals, direction: Floats, rate: float) -> Duals:
        prices, n = np.r_[duals.taking, duals.holding, duals.serve], len(duals.taking)
        base = np.full(len(prices), self._base)
        base[-1] /= float(np.mean(self._problem.weights)) or 1.0
        prices += rate * direction * (np.abs(prices) + base)
        if self._is_ray:  # only the direction matters, and it would shrink to 0
            prices *= 2 * self._base * n / (np.abs(prices[:-1]).sum() or 1.0)
        signed = n if self._problem.has_min_size else 0
        prices[signed:] = np.maximum(prices[signed:], 0)
        return Duals(prices[:n], prices[n:-1], float(prices[-1]))

    def _report(self, duals: Duals, bound: float) -> None:
        if bound > self._best:
            self._best, self.duals = bound, duals
            if bound > 0:
                steps = (duals.as_step(self._is_ray), Leaf())
                Proven(Proof(math.inf if self._is_ray else bound, steps)).report(self._incumbent)


class _Adam:
    def __init__(self, size: int) -> None:
        self._mean, self._square, self._count = np.zeros(size), np.zeros(size), 0

    def step(self, slope: Floats) -> Floats:
        self._count += 1
        self._mean += max(1 - MOMENTUM, 1 / self._count) * (slope - self._mean)
        self._square += max(0.05, 1 / self._count) * (slope**2 - self._square)
        return self._mean / (np.sqrt(self._square) + 1e-9)


def _softly_chosen(values: Floats, most: int, temperature: float) -> Floats:
    """Amounts between 0 and 1, at most `most` in all, that favour negative values."""

    def amounts(bar: float) -> Floats:
        return np.exp(np.minimum((bar - values) / (temperature or 1.0) - 1, 0))

    if most <= 0:
        return np.zeros(len(values))
    low, high = min(values.min(), 0) - 30 * temperature, 0.0
    if amounts(high).sum() <= most:
        return amounts(high)
    for _ in range(25):
        middle = (low + high) / 2
        low, high = (middle, high) if amounts(middle).sum() <= most else (low, middle)
    return amounts(low)
