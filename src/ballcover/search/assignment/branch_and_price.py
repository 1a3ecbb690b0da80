"""Branch and price, as Ceselli and Righini (2005) use it for the capacitated p-median problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.assignment.branching import Brancher, rounded
from ballcover.search.assignment.lagrangian import (
    Duals,
    Pricer,
    choose,
    nearest_first,
    without_costs,
)
from ballcover.search.assignment.master import Columns, Master, Solution
from ballcover.search.assignment.node import Answer, Node, Path
from ballcover.search.assignment.plan import Plan
from ballcover.search.incumbent import Incumbent
from ballcover.search.tree import Expansion

# Pricing looks this share of the way from the best duals so far to the LP's (Wentges, 1997).
SMOOTHING = 0.3
# A node goes back to the tree after this many rounds of pricing, so that turns stay short.
ROUNDS = 30


class Task(NamedTuple):
    """An open node, the best duals known for it, and its parent's branching rule and LP value."""

    path: Path = None
    duals: Duals | None = None
    rule: int | None = None
    value: float = 0.0


class BranchAndPrice:
    """Expands the nodes of a `Tree` that reports to `incumbent`. Rounded solutions go to `offer`.

    If the incumbent has no cover, this only asks whether there is one: the LP then minimises the
    number of balls, and a node is closed when its duals are a ray.
    """

    def __init__(
        self, problem: Problem, incumbent: Incumbent[Any], offer: Callable[[Plan], None]
    ) -> None:
        self._incumbent, self._offer, run = incumbent, offer, incumbent.run
        self._is_ray = incumbent.cover is None
        self._problem = problem = without_costs(problem) if self._is_ray else problem
        self._sites = np.arange(problem.space.n_sites)
        self._table = problem.space.table(self._sites, np.arange(problem.space.n_points), run)
        self._pairs = nearest_first(problem, self._sites, problem.ball_cost.max_radius, run)
        cost = problem.k if self._is_ray else incumbent.cost
        self._master = Master(problem, self._table, cost, ball_price=float(self._is_ray))
        self._brancher = Brancher(problem, self._table)

    def start_from(self, plan: Plan) -> None:
        """Give the LP the balls of a plan."""
        sites, radii = plan.balls
        shares = 1.0 * (plan.labels == sites[:, None])
        self._master.add(Columns(sites, radii, shares), only_improving=False)

    def expand(self, task: Task) -> Expansion:
        problem, run = self._problem, self._incumbent.run
        node = Node(problem, task.path)
        pricer = Pricer(problem, node, self._sites, self._pairs, exact=True)
        zeros = np.zeros(problem.space.n_points)
        best = task.duals or Duals(zeros, zeros)
        bound = choose(problem, node, best, pricer.values(best, run)).bound
        solution, is_solved, has_added = None, False, False
        if not self._closes(bound):
            self._master.enter(node)
            run.spend(5e5 + 30 * self._table.size)
            for _ in range(ROUNDS):
                if (solution := self._master.solve(run)) is None:
                    break
                best, bound, has_added = self._price(node, pricer, solution, best, bound, run)
                if self._closes(bound):
                    break
                if is_solved := self._is_solved(solution, bound, has_added):
                    break
        steps = [best.as_step(self._is_ray, is_exact=pricer.is_exact)]
        value = math.inf if self._closes(bound) or solution is None else solution.value
        if task.rule is not None and task.path is not None:
            gap = (problem.k if self._is_ray else self._incumbent.cutoff) - task.value
            self._brancher.learn(
                task.rule, task.path.is_yes, (value - task.value) / max(gap, 1e-300)
            )
        if self._closes(bound):
            return Expansion(math.inf if self._is_ray else bound, steps)
        if self._is_ray:
            bound, steps = 0.0, []
        if solution is None:
            return Expansion(bound, steps)
        if not is_solved:
            return Expansion(bound, steps, None, [Task(task.path, best)])
        plan = rounded(problem, self._table, solution)
        self._offer(plan)
        fork, rule = self._brancher.choose(node, solution, plan)
        if fork is None:  # if columns were still coming, the node is not done
            return Expansion(bound, steps, None, [Task(task.path, best)] * has_added)
        children = [
            Task(Answer(task.path, fork, is_yes), best, rule, value) for is_yes in (True, False)
        ]
        return Expansion(bound, steps, fork, children)

    def _closes(self, bound: float) -> bool:
        return bound > 0 if self._is_ray else bound >= self._incumbent.cutoff

    def _is_solved(self, solution: Solution, bound: float, has_added: bool) -> bool:
        """Whether to branch: more columns could not close the node, or hardly raise its bound."""
        if solution.is_artificial:
            return not has_added and not self._master.raise_violation_cost()
        if self._is_ray or not has_added:
            return not has_added
        shortfall = self._incumbent.cutoff - solution.value
        return solution.value - self._incumbent.rounded(bound) < min(0.1 * shortfall, 1e-3 * bound)

    def _price(
        self, node: Node, pricer: Pricer, solution: Solution, best: Duals, bound: float, run: Run
    ) -> tuple[Duals, float, bool]:
        """The best duals and bound after a round of pricing, and whether it found a column."""
        for share in (SMOOTHING, 1.0):
            duals = best.toward(solution.duals, share)
            values = pricer.values(duals, run)
            if (found := choose(self._problem, node, duals, values).bound) > bound:
                best, bound = duals, found
            run.spend(3e5 + 10 * self._table.size)
            rows = np.flatnonzero(values < np.inf)
            if self._closes(bound) or self._master.add(self._columns(node, pricer, rows)):
                return best, bound, True
        return best, bound, False

    def _columns(self, node: Node, pricer: Pricer, sites: Indices) -> Columns:
        shares: Floats = 1.0 * (node.taken == sites[:, None])
        owners, points, taken = pricer.contents(sites)
        shares[owners, points] += taken
        return Columns(sites, np.maximum(pricer.reaches(sites), node.floors[sites]), shares)
