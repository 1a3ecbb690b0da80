"""Column and row generation around first-order steps, and now and then a bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.relaxation.large.generation import FINEST_CELL
from ballcover.relaxation.large.proving import ENOUGH, EXACT_PASSES, OVERSHOOT, SAMPLED_CELL
from ballcover.runtime.arrays import indices
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.search.assignment.bounding import shuns_wide_balls
from ballcover.search.assignment.lagrangian import choose, without_costs
from ballcover.search.assignment.large.balls import Filler
from ballcover.search.assignment.large.by_pairs import ByPairs, can_list
from ballcover.search.assignment.large.by_tree import ByTree
from ballcover.search.assignment.large.cells import PricedCells
from ballcover.search.assignment.large.master import CellMaster, Prices
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan
from ballcover.search.incumbent import Incumbent
from ballcover.search.pacing import Pacing
from ballcover.search.proven import Proven
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.tree_pricing import least_sum

FEWEST_CELLS, CELLS_PER_BALL = 300, 10
FIRST_ROWS, FIRST_ROWS_PER_BALL = 500, 10
ITERATIONS = 80
# Rows are exchanged in every other round. They grow by at most this share, and go after so many
# exchanges without a price.
ROW_GROWTH, ROW_PATIENCE = 0.25, 3
# A point that has nearly enough cover may only show that the steps are inexact.
TOLERATED_LACK = 0.02
# The newest prices' share in their running mean, which steadies both pricing and the bound.
BLEND = 0.3
# A ray is given up if the LP needs fewer than k balls after this many rounds, and this share of
# the run's work.
HOPELESS, HOPELESS_SHARE = 5, 0.05
# The first proof of a cost waits for so many rounds.
FIRST_ROUNDS = 8


class Generation:
    """Reports to `incumbent`. If that has no cover, it looks for a ray, which shows there is none:
    the prices of an LP that needs more than k balls.

    `plan` need not be valid: it only suggests the first balls.
    """

    def __init__(self, problem: Problem, incumbent: Incumbent[Any], plan: Plan) -> None:
        self._incumbent, self._run, self._is_ray = incumbent, incumbent.run, incumbent.cover is None
        self._asked, self._problem = problem, problem
        if self._is_ray:
            self._asked = without_costs(problem)
            counted = replace(self._asked.ball_cost, opening=1.0)
            self._problem = replace(self._asked, ball_cost=counted, k=problem.space.n_sites)
        self._n_balls = max(len(plan.balls.sites), 1)
        self._idle = np.zeros(problem.space.n_points, np.int64)
        self._spent = self._resumed = 0.0
        self.own_gap = 1.0  # between the LP's value and the last bound
        self._steps = self._rounds(plan)

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        self._resumed = self._run.work
        has_hope = any(self._run.work >= self._resumed + steps for _ in self._steps)
        self._spent = self._work
        return has_hope

    @property
    def _work(self) -> float:
        """That of the whole run, during which the local search has had as much as this one."""
        return self._spent + 2 * (self._run.work - self._resumed)

    def _rounds(self, plan: Plan) -> Iterator[None]:
        problem, run, space = self._problem, self._run, self._problem.space
        n_balls = self._n_balls
        if not (is_indexed(space) or can_list(problem)):
            return
        self._pricer: ByTree | ByPairs = (
            ByTree(problem, space, n_balls, run)
            if is_indexed(space)
            else ByPairs(problem, n_balls, run)
        )
        self._cells = cells = PricedCells(problem, FEWEST_CELLS + CELLS_PER_BALL * n_balls, run)
        self._filler = filler = Filler(problem, cells, run)
        has_rows = self._is_ray or not shuns_wide_balls(problem)
        rows = space.net(FIRST_ROWS + FIRST_ROWS_PER_BALL * n_balls, run) if has_rows else indices()
        unit = n_balls if self._is_ray else self._incumbent.cost
        master = CellMaster(problem, cells.shares, filler.plan_as_columns(plan), rows, unit, run)
        pacing, mean = Pacing(run) if self._is_ray else Pacing(run, FIRST_ROUNDS), master.prices
        for rounds in range(1, 2**62):
            began, duals, tolls = self._work, master.duals(mean), master.tolls(mean)
            cell = max(FINEST_CELL, rounds**-0.7) * run.rng.uniform(0.6, 1.4)
            found = self._pricer.sample(duals, tolls, master.usage, cell)
            master.add(filler.columns(found, duals, tolls, self._batch(master)))
            yield
            if has_rows and rounds % 2 == 0:
                self._exchange_rows(master)
            master.solve(ITERATIONS, mean, rounds - 1)
            mean = mean.toward(master.prices, max(BLEND, 1 / rounds))
            pacing.round_steps, began = self._work - began, self._work
            yield
            may_settle = master.value > (self._asked.k if self._is_ray else self._incumbent.cutoff)
            if self._is_ray and not (may_settle or master.is_strained):
                if rounds >= HOPELESS and self._work > HOPELESS_SHARE * run.work:
                    return
            elif pacing.should_prove(rounds, may_settle):
                yield from self._prove(master, mean)
                pacing.proved(rounds, self._work - began)
                self.own_gap = abs(1 - self._incumbent.bound / max(master.value, 1e-300))
                if self._incumbent.bound == math.inf:
                    return

    def _batch(self, master: CellMaster) -> int:
        """How many columns join at a time."""
        return (len(master.rows) or self._cells.total) // 2

    def _exchange_rows(self, master: CellMaster) -> None:
        """Exchange the points that have long had no price for those that most lack cover."""
        rows, lack = master.rows, master.lack(self._filler.holders)
        lack[rows] = 0.0
        missed = np.flatnonzero(lack > TOLERATED_LACK)
        missed = missed[np.argsort(-lack[missed] * self._run.rng.uniform(0.3, 1.0, len(missed)))]
        if not self._problem.outliers:  # neighbours would only repeat one another
            missed = missed[np.sort(np.unique(self._cells.of_points[missed], return_index=True)[1])]
        self._idle[rows] = np.where(master.prices.holding[rows] > 0, 0, self._idle[rows] + 1)
        stays = self._idle[rows] < ROW_PATIENCE
        stays[0] = True  # a tree needs a point
        self._idle[rows[~stays]] = 0
        master.use_rows(np.r_[rows[stays], missed[: 300 + int(ROW_GROWTH * len(rows))]])

    def _prove(self, master: CellMaster, prices: Prices) -> Iterator[None]:
        """The bound pays k times for the ball that gains most, so it is far cheaper to lower the
        prices in each such ball, where it lies. A sample meets the worst of them."""
        duals, tolls, filler, pricer = (
            master.duals(prices),
            master.tolls(prices),
            self._filler,
            self._pricer,
        )
        found, last = pricer.sample(duals, tolls, master.usage, SAMPLED_CELL), None
        value, asked, node = max(master.value, 1e-300), self._asked, Node(self._asked)

        def without_loss() -> float:
            values = -tolls - self._is_ray
            if not asked.is_pooled:
                return choose(asked, node, duals, values).bound
            paid = asked.k * values.min() * (1 + 4 * ROUNDING_MARGIN)
            return choose(asked, node, duals, np.zeros(len(values))).bound + paid

        gain = without_loss()
        for _ in range(EXACT_PASSES):
            error = np.clip(1 - (gain + self._is_ray * asked.k) / value, 0.003, 0.3)
            filler.shrink(found, duals, tolls, error * max(OVERSHOOT, error / 2), prices.waste)
            if (gain := without_loss()) <= self._incumbent.bound:
                return
            found = last = yield from pricer.every(duals, tolls, last)
            loss = least_sum(found.values, found.counts + asked.k * asked.is_pooled, asked.k)
            if (bound := gain + loss * (1 + 4 * ROUNDING_MARGIN)) > 0:
                steps = (duals.as_step(self._is_ray), Leaf())
                Proven(Proof(math.inf if self._is_ray else bound, steps)).report(self._incumbent)
            master.add(filler.columns(found, duals, tolls, self._batch(master)), ages=False)
            if bound > 0 and (self._is_ray or -loss <= ENOUGH * abs(value - gain)):
                return
