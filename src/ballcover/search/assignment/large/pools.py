"""Where a ball holds very many points, the LP runs on pools of them, which get ever finer."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Pool, Proof
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.bounding import balls_filled
from ballcover.search.assignment.large.generation import Generation
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.pooling import (
    Pools,
    bound_in_whole,
    can_pool,
    leaders_within,
    pooled,
    pools_of,
)

# Pools are tried from so many points per full ball, and in all.
LARGE_BALL, MANY_POINTS = 500, 30_000
# They cost the bound at most about this share. Later ones are so many times as narrow.
MOST_LOSS, FINER = 0.1, 1.8
# If they are far fewer than this, or than one per so many steps of the run, they are narrowed.
FEWEST_POOLS, STEPS_PER_POOL = 10_000, 5e5
# A graph's are slower, so its first are about this few, if that is at most so many times the loss.
FIRST_ON_GRAPHS, WIDEST = 3000, 3.0
# Sites move too, unless the points are so many times more.
FEW_SITES = 30
# Pools must save this factor in points, and count this share of the demand.
SAVING, COUNTED = 3.0, 0.9


class PoolCache:
    """Keeps the last pools of a space, for as long as they are fine enough."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._space, self._run = problem.space, run
        self._last: tuple[Pool, Pools] | None = None

    def within(self, shift: float) -> tuple[Pool, Pools] | None:
        """With about this shift, or less. None if they would save too little."""
        space, run, last = self._space, self._run, self._last
        wanted = min(max(FEWEST_POOLS, run.work / STEPS_PER_POOL), space.n_points / SAVING / FINER)
        wanted *= is_indexed(space)
        if last and last[1].shift ** 2 < FINER * shift**2 and FINER * len(last[0].points) > wanted:
            return last
        moves_sites = space.n_sites * FEW_SITES > space.n_points
        leaders = leaders_within(space, slack := shift / (1 + moves_sites), run)
        if not (last or is_indexed(space)) and len(leaders) > FINER * FIRST_ON_GRAPHS:
            slack *= min(math.sqrt(len(leaders) / FIRST_ON_GRAPHS), WIDEST)
            leaders = leaders_within(space, slack, run)
        elif FINER * len(leaders) < wanted:
            narrower = slack * math.sqrt(len(leaders) / wanted)
            if SAVING * len(more := leaders_within(space, narrower, run)) <= space.n_points:
                leaders, slack = more, narrower
        step = Pool(leaders, slack, moves_sites)
        if SAVING * len(leaders) > space.n_points or not (pools := pools_of(space, step, run)):
            return None
        self._last = step, pools
        return self._last


def suits_pools(problem: Problem) -> bool:
    n_points = problem.space.n_points
    is_large = n_points > max(MANY_POINTS, LARGE_BALL * balls_filled(problem))
    return is_large and problem.has_capacity and can_pool(problem)


class OnPools:
    """As `Generation`, which it ends with."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent[Any], plan: Plan, cache: PoolCache
    ) -> None:
        self._problem, self._incumbent, self._plan, self._cache = problem, incumbent, plan, cache
        self._begin(MOST_LOSS * self._scale)

    @property
    def has_pools(self) -> bool:
        return self._own is not self._incumbent

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        if not self.has_pools:
            return self._generation.search(steps)
        try:
            has_hope = self._generation.search(steps)
        finally:
            self._report()
        if self._incumbent.cover is None:
            return has_hope
        if not has_hope or FINER * self._generation.own_gap * self._scale < self._shift:
            self._begin(self._shift / FINER)
        return True

    @property
    def _scale(self) -> float:
        """A shift costs the bound about its share of this."""
        ball_cost, (sites, radii) = self._problem.ball_cost, self._best.balls
        radii, exponent = np.minimum(radii, ball_cost.limits(sites)), ball_cost.exponent
        if not exponent or self._incumbent.cover is None:
            return float(radii.max(initial=0.0))
        return float(np.sum(radii**exponent) / max(len(radii), 1)) ** (1 / exponent) / exponent

    @property
    def _best(self) -> Plan:
        return self._incumbent.cover or self._plan

    def _begin(self, shift: float) -> None:
        problem, incumbent, plan = self._problem, self._incumbent, self._best
        self._own = incumbent
        if 0 < shift < math.inf and (found := self._cache.within(shift)):
            self._step, pools = found
            smaller, self._shift = pooled(problem, pools), pools.shift
            if demands(smaller).sum() >= COUNTED * demands(problem).sum():
                problem, plan = smaller, _moved(plan, self._step, pools)
                self._own = Incumbent[Plan](incumbent.run, gap=-1.0, public=False)  # never settled
                if incumbent.cover is not None:
                    self._own.cover, self._own.bound = plan, incumbent.bound
                    self._own.cost = incumbent.cost
        self._generation = Generation(problem, self._own, plan)

    def _report(self) -> None:
        if proof := self._own.evidence().proof:
            bound = bound_in_whole(self._problem, self._shift, proof.bound * (1 - RECOMPUTE))
            if bound > self._incumbent.bound:
                Proven(Proof(bound, (self._step, *proof.steps))).report(self._incumbent)


def _moved(plan: Plan, step: Pool, pools: Pools) -> Plan:
    """Each pool goes with its leader, which need not keep to the rules."""
    radii, (sites, reach) = np.full(pools.space.n_sites, -1.0), plan.balls
    np.maximum.at(radii, pools.sites[sites], reach + pools.shift)
    return Plan(radii, np.append(pools.sites, -1)[plan.holders[step.points]])
