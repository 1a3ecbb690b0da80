"""The Lagrangian bound by gradient ascent, which gives the simplex method a start.

The choice of sites is smoothed, and the steps are Adam's (Kingma and Ba, 2015), each in proportion
to its own price, since a remote point may be worth thousands of times a central one.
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
)
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven

ITERATIONS = 40
FIRST_RATE, LAST_RATE = 0.15, 0.002
SLOWING = 0.8
# Sites whose values differ by this many times the rate, in units of a ball's earnings, are alike.
SMOOTHING = 0.3
MOMENTUM = 0.7


class Ascent:
    """Reports to `incumbent`. `plan` suggests the first prices."""

    def __init__(self, problem: Problem, incumbent: Incumbent[Any], plan: Plan) -> None:
        self._incumbent, self._run, self._problem = incumbent, incumbent.run, problem
        self._node, self._n_balls = Node(problem), max(len(plan.balls.sites), 1)
        self.duals = self._latest = self._first_duals(plan)
        self._base = np.abs(self.duals.taking).mean() / 2 or 1.0
        self._best = -math.inf
        self._adam = _Adam(2 * problem.space.n_points + 1)
        self._steps = self._climb()

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        until = self._run.work + steps
        return any(self._run.work >= until for _ in self._steps)

    def _first_duals(self, plan: Plan) -> Duals:
        """Each ball's cost, shared among its points."""
        problem, zeros = self._problem, np.zeros(len(plan.labels))
        sites, radii = plan.balls
        shares = np.zeros(len(plan.radii) + 1)
        shares[sites] = problem.ball_cost.costs(sites, radii[:, None])[:, 0]
        shares[:-1] /= np.bincount(plan.labels[plan.labels >= 0], minlength=len(plan.radii)).clip(1)
        taking = shares[plan.labels]
        if not taking.any():
            taking = take(problem.penalty, np.arange(len(taking))) / 2
        return Duals(taking + taking.mean() / 10, zeros)

    def _climb(self) -> Iterator[None]:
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

    def _step(self, pricer: Pricer, rate: float) -> float:
        """Move the prices. Returns the bound before that."""
        self._run.check()
        values = pricer.values(self._latest, self._run, fills=False)
        choice = choose(self._problem, self._node, self._latest, values)
        if choice.bound < math.inf:
            slope = self._slope(pricer, values, choice, rate)
            self._latest = self._stepped(self._latest, self._adam.step(slope), rate)
        return choice.bound

    def _slope(self, pricer: Pricer, values: Floats, choice: Choice, rate: float) -> Floats:
        """Per price, how far its row is from being met."""
        problem, required = self._problem, self._node.required
        earnings = np.abs(self._latest.taking).sum() / max(len(choice.sites), self._n_balls)
        amounts = _softly_chosen(
            np.where(required, np.inf, values),
            problem.k - required.sum(),
            SMOOTHING * rate * earnings,
        )
        amounts[required] = 1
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
        signed = n if self._problem.has_min_size else 0
        prices[signed:] = np.maximum(prices[signed:], 0)
        return Duals(prices[:n], prices[n:-1], float(prices[-1]))

    def _report(self, duals: Duals, bound: float) -> None:
        if bound > self._best:
            self._best, self.duals = bound, duals
            if bound > 0:
                steps = (duals.as_step(False), Leaf())
                Proven(Proof(bound, steps)).report(self._incumbent)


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
