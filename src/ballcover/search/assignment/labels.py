"""The labels that a reader expects: each point in its nearest ball, where the rules allow."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands
from ballcover.spaces.labelling import nearest_labels

ROUNDS = 10


def tidy_labels(problem: Problem, plan: Plan, run: Run) -> Indices:
    """Per point, a position in `plan.balls`, or -1. It costs no more than the plan's own labels."""
    sites = plan.balls.sites
    labels = np.where(plan.labels < 0, -1, np.searchsorted(sites, plan.labels))
    if not len(sites):
        return labels
    nearest, weights = nearest_labels(problem, plan.balls, run), demands(problem)
    for _ in range(ROUNDS):
        kept = labels >= 0
        room = take(problem.capacity, sites) - np.bincount(labels[kept], weights[kept], len(sites))
        spare = np.bincount(labels[kept], minlength=len(sites)) - take(problem.min_size, sites)
        movers = np.flatnonzero((nearest >= 0) & (labels != nearest))
        movers = movers[_within(nearest[movers], weights[movers], room)]
        movers = movers[_within(labels[movers], np.ones(len(movers)), np.append(spare, np.inf))]
        if not len(movers):
            break
        labels[movers] = nearest[movers]
    return indices(labels)


def _within(balls: Indices, amounts: np.ndarray, limits: np.ndarray) -> Indices:
    """Positions of the smallest amounts that, ball by ball, add up to no more than its limit."""
    fits = np.bincount(balls % len(limits), amounts, len(limits))[balls] <= limits[balls]
    order = np.flatnonzero(~fits & (amounts <= limits[balls]))
    order = order[np.lexsort((amounts[order], balls[order]))]
    parts = np.split(order, np.flatnonzero(np.diff(balls[order])) + 1)
    parts = [part[np.cumsum(amounts[part]) <= limits[balls[part]]] for part in parts]
    return np.concatenate([np.flatnonzero(fits), *parts])
