"""Which question the lower bound works on, and by which method."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Proof
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.search.assignment.ascent import Ascent
from ballcover.search.assignment.branch_and_price import BranchAndPrice, Task
from ballcover.search.assignment.large.generation import Generation
from ballcover.search.assignment.large.pools import OnPools, PoolCache, suits_pools
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.incumbent import Incumbent, Settled
from ballcover.search.proven import Proven
from ballcover.search.tree import Tree

# Up to this many points the LP is quick from the start, and up to this many it is of any use.
SMALL, MEDIUM = 60, 500
MOST_ENTRIES = 500_000
# At first, a question about a radius gets so many steps per point of a small input, and in all.
PROBE_STEPS, MOST_PROBE_STEPS = 2e4, 3e9

Offer = Callable[[Plan], None]


def suits_the_lp(problem: Problem) -> bool:
    space = problem.space
    return (
        space.n_points <= MEDIUM
        and space.n_points * space.n_sites <= MOST_ENTRIES
        and space.n_sites <= 4 * MEDIUM
    )


class Bounder:
    """Raises the bound of `incumbent`: by ascent while that helps, and then by branch and price."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent[Any], offer: Offer, plan: Plan
    ) -> None:
        self._problem, self._incumbent, self._offer = problem, incumbent, offer
        is_direct = problem.space.n_points <= SMALL or incumbent.cover is None
        self._ascent = None if is_direct else Ascent(problem, incumbent, plan)
        self._tree: Tree[Task] | None = None
        self._scale = math.inf

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        incumbent = self._incumbent
        if self._ascent is not None and self._ascent.search(steps):
            return True
        if self._tree is None or self._is_out_of_scale:
            expander = BranchAndPrice(self._problem, incumbent, self._offer)
            if incumbent.cover is not None:
                expander.start_from(incumbent.cover)
            root = Task(None, self._ascent.duals if self._ascent else None)
            self._tree, self._scale = Tree(incumbent, root, expander.expand), incumbent.cost
        return self._tree.search(steps) or self._is_out_of_scale

    @property
    def _is_out_of_scale(self) -> bool:
        """The LP's tolerances suit the cost that it was made for, not one far lower."""
        return self._incumbent.cost < self._scale / 10


def bounder_for(
    problem: Problem, incumbent: Incumbent[Any], offer: Offer, plan: Plan, pools: PoolCache | None
) -> Bounder | Generation | OnPools:
    if suits_the_lp(problem):
        return Bounder(problem, incumbent, offer, plan)
    if pools and suits_pools(problem):
        return OnPools(problem, incumbent, plan, pools)
    return Generation(problem, incumbent, plan)


class Question:
    """Is there a plan at all, with every radius strictly below `radius`?"""

    def __init__(
        self,
        problem: Problem,
        radius: float,
        run: Run,
        offer: Offer,
        plan: Plan,
        pools: PoolCache | None = None,
    ) -> None:
        self.radius, self._answer = radius, Incumbent[Plan](run, public=False)
        below = np.minimum(problem.ball_cost.max_radius, np.nextafter(radius, 0))
        if radius < math.inf:
            problem = replace(problem, ball_cost=replace(problem.ball_cost, max_radius=below))
        self.is_yes = False

        def notice(plan: Plan) -> None:
            offer(plan)
            if cost_of(problem, plan) < math.inf:
                self.is_yes = True
                raise Settled

        self._bounder = bounder_for(problem, self._answer, notice, plan, pools)

    @property
    def is_no(self) -> bool:
        return self._answer.bound == math.inf

    def search(self, steps: float) -> bool:
        """Returns whether more time may bring an answer."""
        with suppress(Settled):
            return self._bounder.search(steps) and not self.is_no
        return False

    def refutation(self) -> Proof | None:
        proof = self._answer.evidence().proof
        return replace(proof, bound=self.radius) if proof and proof.bound == math.inf else None


class Thresholds:
    """The bound for `max`. One question, kept open, is whether the best radius can be beaten.
    Others bisect below it, for as long as they are answered quickly."""

    def __init__(self, problem: Problem, incumbent: Incumbent[Plan], offer: Offer) -> None:
        self._problem, self._incumbent, self._offer = problem, incumbent, offer
        self._radii: Floats | None = None
        if suits_the_lp(problem):
            sites, points = np.arange(problem.space.n_sites), np.arange(problem.space.n_points)
            self._radii = np.unique(
                problem.ball_cost.costs(sites, problem.space.table(sites, points, incumbent.run))
            )
        self._pools = PoolCache(problem, incumbent.run)
        self._last: Question | None = None
        self._probe: Question | None = None
        per_point = PROBE_STEPS * (1 if self._radii is not None else 50)
        self._allowance = min(per_point * problem.space.n_points, MOST_PROBE_STEPS)
        self._too_hard, self._spent = math.inf, 0.0

    def search(self, steps: float) -> bool:
        incumbent, run = self._incumbent, self._incumbent.run
        until = run.work + steps
        while self._radii is not None and run.work < until - steps / 2:
            if self._last is None or self._last.radius > incumbent.cost:
                self._last = self._question(incumbent.cost)
            if not self._ask(self._last, steps / 2) and self._last.radius <= incumbent.cost:
                return False
        while run.work < until:
            if self._probe is None or not incumbent.bound < self._probe.radius < self._ceiling:
                if (radius := self._middle()) is None:
                    if self._too_hard == math.inf:
                        return self._radii is not None and (
                            self._last is None
                            or self._ask(self._last, until - run.work)
                            or self._last.radius > incumbent.cost
                        )
                    self._too_hard, self._allowance = math.inf, 4 * self._allowance
                    continue
                self._probe, self._spent = self._question(radius), 0.0
            began = run.work
            has_hope = self._ask(self._probe, min(until - run.work, self._allowance))
            self._spent += run.work - began
            if not has_hope or self._spent >= self._allowance:
                if not self._probe.is_no:
                    self._too_hard = self._probe.radius
                self._probe = None
        return True

    @property
    def _ceiling(self) -> float:
        """On a large input, a question is dropped once a better plan shows it to be too bold."""
        cost, bound = self._incumbent.cost, self._incumbent.bound
        return cost if self._radii is not None else (bound + cost) / 2

    def _question(self, radius: float) -> Question:
        plan = self._incumbent.cover
        assert plan is not None
        return Question(self._problem, radius, self._incumbent.run, self._offer, plan, self._pools)

    def _ask(self, question: Question, steps: float) -> bool:
        has_hope = question.search(steps)
        if question.is_no:
            proof = question.refutation()
            Proven(proof or Proof(0.0, ()), is_full=proof is None).report(self._incumbent)
            self._incumbent.raise_bound(question.radius)
        self._incumbent.announce()
        return has_hope

    def _middle(self) -> float | None:
        low, high = self._incumbent.bound, min(self._incumbent.cost, self._too_hard)
        if self._radii is None:
            # A proof is quick only where there is much to spare.
            return (2 * low + high) / 3 if high - low > (self._incumbent.cost - low) / 8 else None
        between = self._radii[(low < self._radii) & (self._radii < high)]
        return float(between[len(between) // 2]) if len(between) else None


class Prover:
    """Without a plan, it asks whether there is one; and then how cheap one can be.

    `first` need not be valid. Rounded LP solutions go to `offer`.
    """

    def __init__(
        self, problem: Problem, incumbent: Incumbent[Plan], offer: Offer, first: Plan
    ) -> None:
        self._problem, self._incumbent, self._offer, self._first = problem, incumbent, offer, first
        self._feasibility: Question | None = None

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        problem, incumbent = self._problem, self._incumbent
        if incumbent.cover is None:
            self._feasibility = self._feasibility or Question(
                problem, math.inf, incumbent.run, self._offer, self._first
            )
            has_hope = self._feasibility.search(steps)
            incumbent.announce()
            if self._feasibility.is_no:
                if proof := self._feasibility.refutation():
                    Proven(proof).report(incumbent)
                incumbent.raise_bound(math.inf)
            return has_hope or incumbent.cover is not None
        return self._method.search(steps)

    @property
    def is_on_pools(self) -> bool:
        """Once there is a plan."""
        return isinstance(self._method, OnPools) and self._method.has_pools

    @cached_property
    def _method(self) -> Bounder | Generation | OnPools | Thresholds:
        problem, incumbent = self._problem, self._incumbent
        if problem.objective == "max":
            return Thresholds(problem, incumbent, self._offer)
        assert incumbent.cover is not None
        pools = PoolCache(problem, incumbent.run)
        return bounder_for(problem, incumbent, self._offer, incumbent.cover, pools)
