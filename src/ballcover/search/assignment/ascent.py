"""The Lagrangian bound by gradient ascent, where the LP would be too slow.

The choice of sites is smoothed, and the steps are Adam's (Kingma and Ba, 2015), each in proportion
to its own price, since a remote point may be worth thousands of times a central one. A large problem
is climbed on a working set of sites, and only a pass over all of them gives a bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.runtime.arrays import Floats, Indices, smallest, take
from ballcover.search.assignment.lagrangian import (
    Choice,
    Duals,
    Pricer,
    choose,
    most_earned,
    nearest_first,
    without_costs,
)
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.assignment.proven import Proven
from ballcover.search.incumbent import Incumbent

WORKING_ENTRIES = 2_000_000
# `verify` lists no more pairs than this, unless the radius is capped.
MOST_PAIRS = 3e9
ITERATIONS = 40
FIRST_RATE, LAST_RATE, SLOWING = 0.15, 0.002, 0.8
# Sites whose values differ by this many times the rate, in units of a ball's earnings, are alike.
SMOOTHING = 0.3
MOMENTUM = 0.7


class Ascent:
    """Reports to `incumbent`. If that has no cover, it looks for a ray, which shows there is none.

    `plan` need not be valid: it only suggests the first prices and sites.
    """

    def __init__(self, problem: Problem, incumbent: Incumbent[Any], plan: Plan) -> None:
        self._incumbent, self._run, self._is_ray = incumbent, incumbent.run, incumbent.cover is None
        self._problem = without_costs(problem) if self._is_ray else problem
        self._node, self._plan = Node(problem), plan
        self.duals = self._first_duals(plan)
        self._base = np.abs(self.duals.taking).mean() / 2 or 1.0
        self._best = -math.inf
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
        taking = shares[plan.labels] / 2
        if not taking.any():
            taking = take(problem.penalty, np.arange(len(taking))) / 2
        return Duals(taking + taking.mean() / 10, zeros)

    def _climb(self) -> Iterator[None]:
        problem, run, space = self._problem, self._run, self._problem.space
        every, caps = np.arange(space.n_sites), self._node.caps
        if space.n_sites * space.n_points > MOST_PAIRS and np.all(
            np.isinf(problem.ball_cost.max_radius)
        ):
            return
        sample = run.rng.permutation(every)[:50]
        entries = len(nearest_first(problem, sample, caps, run).points) * len(every) / len(sample)
        is_whole = entries <= 2 * WORKING_ENTRIES
        pricer = self._pricer(every, caps) if is_whole else None
        values, radii, sizes = np.zeros(len(every)), np.zeros(len(every)), np.zeros(len(every))
        known, rate, climbed = np.zeros(len(every), bool), FIRST_RATE, 0.0
        duals, adam, passed, highest = self.duals, _Adam(2 * space.n_points + 1), 0.0, -math.inf
        while rate > LAST_RATE:
            began = run.work
            if not is_whole:
                count = max(int(len(every) * 5 * WORKING_ENTRIES / entries), 100)
                sites = np.union1d(
                    run.rng.permutation(every)[:count], self._plan.balls.sites[:count]
                )
                sites = np.union1d(sites, problem.required)
                yield from self._survey(sites, duals, values, radii, sizes)
                known[sites] = True
                order = np.flatnonzero(known)[np.argsort(values[known], kind="stable")]
                sites = order[: np.searchsorted(np.cumsum(sizes[order]), WORKING_ENTRIES) + 1]
                pricer = self._pricer(np.union1d(sites, problem.required), radii)
            assert pricer is not None
            best, best_duals = -math.inf, duals
            for _ in range(ITERATIONS):
                run.check()
                listed = np.full(len(every), np.inf)
                listed[pricer.sites] = pricer.values(duals, run, fills=False)
                choice = choose(problem, self._node, duals, listed)
                if choice.bound > best:
                    best, best_duals = choice.bound, duals
                    if is_whole:
                        self._report(duals, best)
                if best == math.inf:
                    return
                duals = self._stepped(
                    duals, adam.step(self._slope(pricer, listed, choice, duals, rate)), rate
                )
                yield
            values[pricer.sites] = listed[pricer.sites]
            if best < highest + 0.1 * rate * abs(highest):
                rate *= SLOWING
            highest = max(highest, best) if is_whole else best
            climbed += run.work - began
            if DEBUG:
                print(round(run.work / 1e9, 1), rate, best, len(pricer.sites), flush=True)
            if not is_whole and (climbed > max(2 * passed, 20 * entries) or rate <= LAST_RATE):
                began = run.work
                yield from self._survey(every, best_duals, values, radii, sizes)
                self._report(best_duals, choose(problem, self._node, best_duals, values).bound)
                if DEBUG:
                    print("full", self._best, flush=True)
                known[:], passed, climbed = True, run.work - began, 0.0

    def _pricer(self, sites: Indices, radii: Floats) -> Pricer:
        pairs = nearest_first(self._problem, sites, radii, self._run)
        self._run.spend(25 * len(pairs.points))
        return Pricer(self._problem, self._node, sites, pairs, exact=False)

    def _survey(
        self, sites: Indices, duals: Duals, values: Floats, radii: Floats, sizes: Floats
    ) -> Iterator[None]:
        """Price these sites at every radius. Writes their values, and how much of each to list."""
        problem, node, ball_cost = self._problem, self._node, self._problem.ball_cost
        limits, is_optional = node.caps, ~node.required & (ball_cost.rate * ball_cost.exponent > 0)
        if is_optional.any():
            # A ball that costs more than any can earn is never chosen.
            with np.errstate(over="ignore"):
                paying = np.float64(most_earned(problem, duals)) ** (1 / ball_cost.exponent)
            limits = np.where(is_optional, np.minimum(limits, paying), limits)
        size = max(WORKING_ENTRIES // problem.space.n_points, 1)
        while len(sites):
            self._run.check()
            block, sites = sites[:size], sites[size:]
            pricer = self._pricer(block, limits)
            values[block] = pricer.values(duals, self._run, fills=False)
            starts, _, distances = pricer.pairs
            typical = 1.5 * problem.space.n_points / max(len(self._plan.balls.sites), 1)
            wanted = np.maximum(1.5 * (pricer.best.ends - starts[:-1]), typical)
            sizes[block] = np.minimum(wanted, np.diff(starts)).astype(int)
            radii[block] = np.append(distances, 0.0)[(starts[:-1] + sizes[block] - 1).astype(int)]
            radii[block] = np.minimum(radii[block], limits[block])
            size = int(min(2 * size, 1 + size * WORKING_ENTRIES / (1 + len(distances))))
            yield

    def _slope(
        self, pricer: Pricer, values: Floats, choice: Choice, duals: Duals, rate: float
    ) -> Floats:
        """Per price, how far its row is from being met."""
        problem, node, n = self._problem, self._node, len(duals.taking)
        values, required = values[pricer.sites], node.required[pricer.sites]
        earnings = np.abs(duals.taking).sum() / max(
            len(choice.sites), len(self._plan.balls.sites), 1
        )
        amounts = _softly_chosen(
            np.where(required, np.inf, values),
            problem.k - required.sum(),
            SMOOTHING * rate * earnings,
        )
        amounts[required] = 1
        rows = np.flatnonzero((amounts > 0.01 * amounts.max()) & (values < np.inf))
        rows = rows[smallest(-amounts[rows], 20 * len(choice.sites) + 50)]
        amounts[rows] *= amounts.sum() / max(amounts[rows].sum(), 1e-300)
        pricer.fill(rows)
        owners, points, shares = pricer.contents(rows)
        self._run.spend(45 * len(points) + 100 * n + 3e5)
        amounts, kept = amounts[rows][owners], ~choice.left_out
        taken = kept - np.bincount(points, amounts * shares, n)
        held, served = np.zeros(n), 0.0
        if problem.has_backups:
            held = (problem.coverage * kept - np.bincount(points, amounts, n)) * (
                problem.coverage > 1
            )
        if problem.spare_weight < np.inf:
            served = demands(problem)[~kept].sum() - problem.spare_weight
        return np.r_[taken, held, served]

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


DEBUG = False
