"""A few neighbouring balls with their points, as a small problem with a full table of costs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import WEIGHT_SLACK
from ballcover.search.assignment.local.anneal import Snapshot, anneal, enter
from ballcover.search.assignment.local.state import NOWHERE, PRESSURE, STEPS, Rules, new_state
from ballcover.search.assignment.plan import Plan

# Takes sites and their distances to points. Gives what the least ball that reaches each costs.
Costs = Callable[[Indices, Floats], Floats]

STEPS_PER_CALL = 2e7
# A visit cools from a random share of a ball's cost in this range.
HEAT = (0.003, 0.1)


class Scope(NamedTuple):
    """What a visit may change.

    Attributes:
        balls: The sites of the balls that it may move or give up.
        spare_balls: How many more it may open.
        sites: Where balls may stand, rising. No other ball stands at any of them.
        points: All the points in those balls, and some that are left out.
        most_out: How many of them may be left out.
        spare_weight: And how much weight.
        is_whole: Whether this is the whole problem.
    """

    balls: Indices
    spare_balls: int
    sites: Indices
    points: Indices
    most_out: int
    spare_weight: float
    is_whole: bool = False


class Region:
    def __init__(self, problem: Problem, costs: Costs, plan: Plan, scope: Scope, run: Run) -> None:
        self._problem, self._scope = problem, scope
        sites, points = scope.sites, scope.points
        holders = plan.holders[points]
        wanted = np.arange(holders.shape[1]) < take(problem.coverage, points)[:, None]
        here = np.isin(holders, scope.balls) | (wanted & (holders[:, :1] < 0))
        rows, self._ranks = np.nonzero(here)
        self._points = points[rows]
        self._distances = problem.space.table(sites, self._points, run)
        self._holders = holders[here]

        items = np.arange(len(rows))
        head = np.searchsorted(rows, rows)
        is_last = np.append(rows[1:] != rows[:-1], True)
        # A point that also has a ball outside the region is not this region's to leave out.
        is_ours = (here == wanted).all(axis=1)[rows]
        self.rules = Rules(
            costs(sites, self._distances),
            costs(sites, np.zeros((len(sites), 1)))[:, 0].copy(),
            take(problem.capacity, sites) * (1 + WEIGHT_SLACK / 2),
            indices(take(problem.min_size, sites).clip(max=problem.space.n_points + 1)),
            np.isin(sites, problem.required),
            take(problem.weights, self._points) * (self._ranks == 0),
            indices(self._ranks == 0),
            np.where(is_ours, take(problem.penalty, self._points), np.inf),
            indices(head),
            indices(np.where(is_last, head, items + 1)),
        )
        run.spend(5e5 + 4 * self._distances.size)

    def improve(self, plan: Plan, steps: float, run: Run) -> None:
        """Anneal for so many steps, and write the best that was seen into `plan`."""
        scope, rules = self._scope, self.rules
        n_balls = len(scope.balls) + scope.spare_balls
        seed = int(run.rng.integers(2**62))
        state = new_state(n_balls, len(self._points), scope.most_out, scope.spare_weight, seed)
        state.site[: len(scope.balls)] = np.searchsorted(scope.sites, scope.balls)
        left_out = np.where(self._ranks == 0, n_balls, NOWHERE)
        balls = np.where(self._holders < 0, left_out, np.searchsorted(scope.balls, self._holders))
        saved, best = Snapshot.like(state), Snapshot.like(state)
        finite = rules.costs[:: 1 + len(rules.costs) // 8]
        state.sums[PRESSURE] = min(1e3 * (finite[finite < np.inf].max(initial=0.0) or 1.0), 1e250)
        enter(rules, state, indices(balls), best)
        if best.score[1] == np.inf:
            run.spend(steps)
            return
        penalties = rules.penalty[rules.penalty < np.inf]
        scale = state.level.sum() / max(np.count_nonzero(state.level), 1)
        scale = scale or 10 * (np.median(penalties) if len(penalties) else 0.0) or 1.0
        state.sums[PRESSURE] = scale
        heat = scale * np.exp(run.rng.uniform(*np.log(HEAT)))
        run.spend(state.counters[STEPS])
        state.counters[STEPS] = 0
        try:
            while (done := int(state.counters[STEPS])) < int(steps) and best.score.any():
                run.check()
                anneal(
                    rules,
                    state,
                    saved,
                    best,
                    heat,
                    int(steps),
                    int(min(done + STEPS_PER_CALL, steps)),
                )
                run.spend(state.counters[STEPS] - done)
        finally:
            self._write(best, plan)

    def _write(self, best: Snapshot, plan: Plan) -> None:
        sites, floors = self._scope.sites, self._problem.ball_cost.min_radius
        rows = np.r_[best.site, -1, -1][best.ball]
        placed = np.flatnonzero(rows >= 0)
        plan.holders[self._points, self._ranks] = np.where(rows >= 0, sites[rows], -1)
        plan.radii[self._scope.balls] = -1
        used = sites[best.site[best.site >= 0]]
        plan.radii[used] = take(floors, used)
        np.maximum.at(plan.radii, sites[rows[placed]], self._distances[rows[placed], placed])
