"""Column generation around first-order steps, with a row for every point."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.relaxation.bound import certificate_from
from ballcover.relaxation.large.lists import Lists, best_sizes
from ballcover.relaxation.large.runs import shrink_to_fit
from ballcover.relaxation.large.steps import Program, Stabilizer, iterate, step_sizes
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run

ITERATIONS, FEWEST_NEW_BALLS = 100, 300
# Rounds at an amount of 0 after which a ball is dropped.
PATIENCE = 3
SHRINKINGS = 3


class SparseGeneration:
    """Starts from the cover of these `sizes` and this `cost`.

    `prices` are the duals of the problem's three limits. `fair` is, per point, the mean cost per
    point of the balls that hold it.
    """

    def __init__(
        self, problem: Problem, lists: Lists, sizes: Indices, cost: float, run: Run
    ) -> None:
        self._problem, self._lists, self._cost, self._run = problem, lists, cost, run
        self._points = points = lists.order
        self._demand, self._penalties, self._loads = (
            take(each, points) for each in (problem.coverage, problem.penalty, problem.weights)
        )
        self._binds = problem.limits < np.inf
        self._limits = np.where(self._binds, problem.limits - [len(problem.required), 0, 0], 0.0)
        self._entries = lists.last_entries(sizes)
        self._amounts, self._idle = np.ones(len(self._entries)), np.zeros(len(self._entries), int)
        self._waivers, self.prices = np.zeros(len(points)), np.zeros(3)
        self.fair = np.full(len(points), cost / len(points))
        self.weights = self.fair / 2

    def advance(self, cover: Indices) -> None:
        """One round. The balls of the sizes `cover` stay among the columns."""
        self._renew_columns(self._lists.last_entries(cover))
        program, n_balls = self._program(), len(self._entries)
        primal, dual = np.r_[self._amounts, self._waivers], np.r_[self.weights, self.prices]
        least_primal, least_dual = self._least_scales(program)
        steps = step_sizes(program, primal + least_primal, dual + least_dual)
        stable = Stabilizer(*np.zeros((2, len(dual))))  # none, since it gains nothing here
        per_iteration = len(program.runs.edges) + 15 * len(primal)
        for _ in range(parts := 1 + int(ITERATIONS * per_iteration / 4e8)):
            self._run.check()
            iterate(program, stable, primal, dual, *steps, ITERATIONS // parts + 1)
        self._run.spend(1e6 + (ITERATIONS + 30) * per_iteration)
        self._amounts, self._waivers = primal[:n_balls], primal[n_balls:]
        self.weights, self.prices = dual[:-3], dual[-3:]

    def price(self) -> tuple[Floats, Indices]:
        """Per site, the reduced cost and the size of its best ball."""
        lists = self._lists
        values, sizes = self._best_balls(self.weights)
        return values - lists.empty_costs + self.prices[0] * ~lists.is_required, sizes

    def _best_balls(self, weights: Floats) -> tuple[Floats, Indices]:
        self._run.spend(2 * len(self._lists.points) + 50 * len(self._lists.starts))
        return best_sizes(self._lists, weights)

    def _priced_costs(self, entries: Indices, ball_price: float) -> Floats:
        """A required site is paid for in advance, and takes no part in the count."""
        lists, sites = self._lists, self._lists.sites_of(entries)
        costs = lists.costs[entries] - lists.empty_costs[sites]
        return costs + ball_price * ~lists.is_required[sites]

    def _renew_columns(self, cover: Indices) -> None:
        reduced, sizes = self.price()
        found = self._lists.last_entries(sizes * (reduced < 0))
        gain = -reduced[reduced < 0]
        merit = gain / (gain + self._priced_costs(found, self.prices[0]))
        merit *= self._run.rng.uniform(0.1, 1.0, len(merit))
        count = FEWEST_NEW_BALLS + max(int(np.count_nonzero(self._amounts)), len(self._points) // 4)
        found = found[smallest(-merit, count)]
        self._idle = np.where(self._amounts > 0, 0, self._idle + 1)
        kept = self._idle < PATIENCE
        new = np.setdiff1d(np.r_[found, cover], self._entries[kept])
        self._entries = np.r_[self._entries[kept], new]
        self._amounts = np.r_[self._amounts[kept], np.zeros(len(new))]
        self._idle = np.r_[self._idle[kept], np.zeros(len(new), int)]

    def _program(self) -> Program:
        lists, entries, n_points = self._lists, self._entries, len(self._points)
        usage = np.zeros((3, len(entries) + n_points))
        usage[0, : len(entries)] = ~lists.is_required[lists.sites_of(entries)]
        usage[1, len(entries) :], usage[2, len(entries) :] = 1.0, self._loads
        return Program(
            lists.runs(entries),
            np.r_[self._priced_costs(entries, 0.0), self._penalties],
            np.r_[np.ones(len(entries)), np.full(n_points, float(self._problem.outliers > 0))],
            self._demand,
            usage * self._binds[:, None],
            self._limits,
        )

    def _least_scales(self, program: Program) -> tuple[Floats, Floats]:
        """A variable at 0 moves as if it had half of what would be fair for it."""
        runs, n_points, amounts = program.runs, len(self._points), self._amounts + 1e-3
        sizes, mean = runs.sums(np.ones(n_points)), self._cost / n_points
        shares = self._priced_costs(self._entries, self.prices[0]) / sizes
        held = runs.cover(amounts, n_points)
        fair = np.where(held > 1e-6, runs.cover(amounts * shares, n_points) / held.clip(1e-6), mean)
        self.fair = fair.clip(1e-3 * mean)
        rivals = runs.sums(runs.cover(np.ones(len(sizes)), n_points)) / sizes
        waivers = program.most[len(sizes) :] * np.clip(self._waivers.mean(), 0.02, 0.5)
        usual = np.maximum(program.limits, program.usage.max(axis=1))
        total = self._cost + np.sum(self.prices * program.limits)
        prices = np.divide(0.02 * total, usual, out=np.zeros(3), where=usual > 0)
        weights = np.minimum(self.fair, self._ceilings()).clip(1e-3 * mean)
        return np.r_[0.5 / rivals, waivers], np.r_[weights / 2, prices]

    def _ceilings(self) -> Floats:
        """Per point, the weight past which it is cheaper to leave it out."""
        if not self._problem.outliers:
            return np.full(len(self._points), np.inf)
        return (self._penalties + self.prices[1] + self.prices[2] * self._loads) / self._demand

    def certificate(self) -> Certificate:
        """The bound pays up to k times for one overloaded place, so weights shrink there first."""
        lists, best = self._lists, Certificate()
        weights = np.minimum(self.weights, self._ceilings())
        for _ in range(SHRINKINGS):
            self._run.check()
            values, sizes = self._best_balls(weights)
            least = np.minimum(values, lists.empty_costs)
            found = certificate_from(self._problem, self._points, weights, least, lists.is_required)
            best = max(best, found, key=lambda certificate: certificate.bound)
            over = values - lists.empty_costs + self.prices[0] * ~lists.is_required < 0
            entries = lists.last_entries(sizes * over)
            runs, costs = lists.runs(entries), self._priced_costs(entries, self.prices[0])
            order = indices(np.argsort(costs / runs.sums(weights).clip(1e-300)))
            self._run.spend(20 * shrink_to_fit(runs, order, costs, weights) + 100 * len(weights))
        return best
