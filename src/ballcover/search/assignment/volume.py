"""Bounds that need no distances: so much weight needs so many balls."""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.search.assignment.lagrangian import Duals, choose
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands, usable_rooms
from ballcover.search.incumbent import Incumbent


def bound_at(problem: Problem, price: float) -> tuple[float, Duals]:
    """The bound at one price per unit of weight, if every ball were filled at its least cost."""
    node, weights = Node(problem), demands(problem)
    sites = np.arange(problem.space.n_sites)
    room = np.minimum(usable_rooms(problem), weights.sum())
    least = problem.ball_cost.costs(sites, np.zeros((len(sites), 1)))[:, 0]
    serve = price if problem.spare_weight < np.inf else 0.0
    duals = Duals(price * weights, np.zeros(len(weights)), serve)
    return choose(problem, node, duals, least - price * room * (1 + 1e-8)).bound, duals


def bound_by_volume(problem: Problem, incumbent: Incumbent[Any]) -> None:
    if not problem.has_capacity or problem.objective == "max":
        return
    sites = np.arange(problem.space.n_sites)
    least = problem.ball_cost.costs(sites, np.zeros((len(sites), 1)))[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        prices = np.r_[least / problem.capacity, problem.penalty / demands(problem)]
    prices = prices[np.isfinite(prices) & (prices > 0)]
    if len(prices):
        tried = np.unique(np.quantile(prices, [0, 0.01, 0.1, 0.5, 1], method="lower"))
        bound, duals = max((bound_at(problem, price) for price in tried), key=lambda pair: pair[0])
        duals.report(bound, incumbent)
