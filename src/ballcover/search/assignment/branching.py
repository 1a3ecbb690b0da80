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


def choose_fork(
    problem: Problem, node: Node, table: Floats, solution: Solution, plan: Plan
) -> Fork | None:
    """Counts come first, then sites and radii, and last the assignment: the order in which they
    move the bound. None if nothing is fractional and `plan`, the rounded solution, has no fault."""
    counts = (
        [(solution.amounts.sum(), False)]
        if np.any(problem.ball_cost.opening) or problem.objective == "count"
        else []
    )
    for count, left_out in [*counts, (solution.left_out.sum(), True)]:
        least, most = node.outliers if left_out else node.balls
        if _doubt(count % 1) > 0.01 and least < count < most:
            return AtLeast(math.ceil(count), left_out)
    options = [_on_radius(problem, node, solution), _on_leaving(problem, node, solution)]
    score, fork = max(options, key=lambda option: option[0])
    if score > 0:
        return fork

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
