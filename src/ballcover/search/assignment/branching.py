"""From an LP solution to a plan, if it is one, or else to the fork that cuts it off."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Assigned, AtLeast, Fork, LeftOut, SomeBall
from ballcover.runtime.arrays import Floats, indices, take
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.assignment.master import Solution
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, empty_plan, faulty_sites


def rounded(problem: Problem, table: Floats, solution: Solution) -> Plan:
    """The sites that the LP uses most, and each point at the one that takes most of it.

    The plan may break any rule.
    """
    radii, holders = empty_plan(problem)
    sites, reaches, _ = solution.columns
    opened = np.bincount(sites, solution.amounts, len(radii))
    count = max(min(math.ceil(opened.sum() - 1e-3), problem.k), len(problem.required))
    opened[problem.required] = 2
    chosen = np.sort(np.argsort(-opened, kind="stable")[:count])
    radii[chosen] = take(problem.ball_cost.min_radius, chosen)
    np.maximum.at(radii, sites, np.where(np.isin(sites, chosen), reaches, -1.0))
    if not count:
        return Plan(radii, holders)
    taken = _assigned(solution, len(radii))[chosen]
    holds = table[chosen] <= radii[chosen, None]
    order = np.argsort(np.where(holds, -taken, 1.0), axis=0, kind="stable").T[:, : holders.shape[1]]
    coverage = take(problem.coverage, np.arange(len(holders)))
    kept = (taken.max(axis=0) > INTEGRAL) & (holds.sum(axis=0) >= coverage)
    kept &= solution.left_out < 1 - INTEGRAL
    wanted = kept[:, None] & (np.arange(order.shape[1]) < coverage[:, None])
    holders[:, : order.shape[1]] = np.where(wanted, chosen[order], -1)
    return Plan(radii, holders)


class Brancher:
    """Counts come first, and single assignments last. In between, two rules each propose a fork,
    and the one that has closed more of the gap so far is followed, as with pseudocosts."""

    def __init__(self, problem: Problem, table: Floats) -> None:
        self._problem, self._table = problem, table
        self._nearest = np.argsort(table, axis=0, kind="stable")
        # By rule and answer. Both rules begin with some credit, so that both are tried.
        self._gains, self._trials = np.full((2, 2), 0.3), np.ones((2, 2))

    def learn(self, rule: int, is_yes: bool, share: float) -> None:
        """A child closed this `share` of its parent's gap."""
        self._gains[rule, int(is_yes)] += min(max(share, 0.0), 1.0)
        self._trials[rule, int(is_yes)] += 1

    def choose(self, node: Node, solution: Solution, plan: Plan) -> tuple[Fork | None, int | None]:
        """The fork and its rule. There is no fork if nothing is fractional and `plan`, the rounded
        solution, has no fault."""
        if fork := _on_counts(self._problem, node, solution):
            return fork, None
        for rule in np.argsort(-(self._gains / self._trials).prod(axis=1), kind="stable").tolist():
            if fork := (self._on_cost, self._on_distance)[rule](node, solution):
                return fork, rule
        return self._on_pair(node, solution, plan), None

    def _on_cost(self, node: Node, solution: Solution) -> Fork | None:
        options = (each(self._problem, node, solution) for each in (_on_radius, _on_leaving))
        score, fork = max(options, key=lambda option: option[0])
        return fork if score > 0 else None

    def _on_distance(self, node: Node, solution: Solution) -> Fork | None:
        """Whether a dear point is assigned to one of its nearer sites."""
        assigned, stakes = _assigned(solution, len(self._table)), np.abs(solution.duals.taking)
        assigned /= np.maximum(assigned.sum(axis=0), 1)
        within = np.cumsum(np.take_along_axis(assigned, self._nearest, axis=0), axis=0)
        scores = _doubt(within) * (stakes + stakes.mean() + 1e-200) * (node.taken < 0)
        # With an artificial column in use, a point may be short of a whole ball at any distance.
        scores *= (within < within[-1]) | (solution.left_out > INTEGRAL)
        point = int(scores.max(axis=0).argmax())
        if not scores[:, point].max() > 0:
            return None
        ties = np.flatnonzero(scores[:, point] == scores[:, point].max())
        return Assigned(point, np.sort(self._nearest[: ties[len(ties) // 2] + 1, point]))

    def _on_pair(self, node: Node, solution: Solution, plan: Plan) -> Fork | None:
        problem, table = self._problem, self._table
        undecided = node.allowed() & (node.taken < 0) & (table <= node.caps[:, None])
        assigned = _assigned(solution, len(table))
        scores = np.where(undecided, _doubt(assigned), 0.0)
        if scores.max() > 0:
            scores *= problem.weights + np.mean(problem.weights) / 10 + 1e-300
        else:
            # A column meets only one of capacity and min_size where its knapsack was relaxed.
            scores = (undecided & faulty_sites(problem, plan)[:, None]) * (1 + assigned)
        if scores.max() > 0:
            site, point = np.unravel_index(scores.argmax(), scores.shape)
            return Assigned(int(point), indices([site]))
        return None


def _on_counts(problem: Problem, node: Node, solution: Solution) -> Fork | None:
    counts = [(solution.left_out.sum(), True)]
    ball_cost = problem.ball_cost
    is_dear = np.any(ball_cost.opening) or np.any(ball_cost.min_radius)
    if is_dear or problem.objective == "count" or problem.has_min_size:
        counts.insert(0, (solution.amounts.sum(), False))
    for count, left_out in counts:
        least, most = node.outliers if left_out else node.balls
        if _doubt(count % 1) > 1e-4 and least < count < most:
            return AtLeast(math.ceil(count), left_out)
    return None


def _doubt(amounts: Floats) -> Floats:
    """How far from both 0 and 1, or 0 if within the LP's tolerance of either."""
    doubt = np.minimum(amounts, 1 - amounts)
    return doubt * (doubt > INTEGRAL)


def _assigned(solution: Solution, n_sites: int) -> Floats:
    sites, _, shares = solution.columns
    assigned = np.zeros((n_sites, shares.shape[1]))
    np.add.at(assigned, sites, shares * solution.amounts[:, None])
    return assigned


def _on_radius(problem: Problem, node: Node, solution: Solution) -> tuple[float, Fork | None]:
    """The question whether a site has a ball of some radius, with the most cost in doubt."""
    sites, radii, _ = solution.columns
    if not len(sites):
        return 0.0, None
    same = sites[:, None] == sites
    reaching = (same & (radii >= radii[:, None])) @ solution.amounts
    costs = problem.ball_cost.costs(sites, radii[:, None])[:, 0]
    smaller = same & (radii < radii[:, None])
    at_stake = costs - np.where(smaller, costs, 0.0) @ solution.amounts / np.maximum(
        1 - reaching, INTEGRAL
    )
    scores = _doubt(reaching) * (np.maximum(at_stake, 0) + _nudge(solution))
    if not problem.ball_cost.exponent and not problem.has_backups:
        scores[smaller.any(axis=1)] = 0  # the radius is free, so only the site is in doubt
    # With an artificial column in use, a required site may still be fractional.
    scores[node.required[sites] & (radii <= node.floors[sites])] = 0
    best = int(scores.argmax())
    radius = (
        radii[best]
        if smaller[best].any() or problem.ball_cost.exponent
        else node.floors[sites[best]]
    )
    if node.required[sites[best]] and radius <= node.floors[sites[best]]:
        return 0.0, None
    return float(scores[best]), SomeBall(radius=float(radius), sites=indices([sites[best]]))


def _on_leaving(problem: Problem, node: Node, solution: Solution) -> tuple[float, Fork | None]:
    at_stake = np.maximum(problem.penalty, np.abs(solution.duals.taking) + solution.duals.holding)
    scores = _doubt(solution.left_out) * (at_stake + _nudge(solution)) * ~node.stays_out
    return float(scores.max()), LeftOut(int(scores.argmax()))


def _nudge(solution: Solution) -> float:
    """Keeps a fractional choice in the running where it costs nothing."""
    return 1e-3 * solution.value + 1e-200
