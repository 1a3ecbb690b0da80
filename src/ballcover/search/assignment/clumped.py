"""A first plan in high dimensions, where a ball across two clumps is about as dear as any.

Each clump fills balls of its own. Where k is short, the smallest remainders share the wide ones.
"""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands, empty_plan
from ballcover.search.assignment.starts import ROOM, halve_into, light_points
from ballcover.spaces.ceilings import clumps_of
from ballcover.spaces.means import has_long_vectors, nearest_to_mean


def by_clumps(problem: Problem, run: Run) -> Plan | None:
    """For a capacity alone. None if the points do not clump. It may break rules."""
    space, weights = problem.space, demands(problem)
    room = float(np.median(problem.capacity)) / (ROOM if np.ptp(weights) else 1.0)
    is_plain = not (problem.has_min_size or problem.has_backups or len(problem.required))
    if not (is_plain and 0 < room < np.inf and has_long_vectors(space)):
        return None
    if not (clumps := clumps_of(space, run)):
        return None
    light = light_points(problem, problem.k)
    groups = [np.intersect1d(points, light, assume_unique=True) for _, points in clumps.members]
    loads = np.array([weights[group].sum() for group in groups]) / room
    counts, order = np.floor(loads) + 1, np.argsort(loads % 1)
    shared = np.cumsum(np.r_[0.0, loads[order] % 1])
    n_sharing = int(np.argmax(counts.sum() - np.arange(len(shared)) + np.ceil(shared) <= problem.k))
    counts[order[:n_sharing]] -= 1

    plan = empty_plan(problem)
    for group, count in zip(groups, counts.astype(int), strict=True):
        if count and len(group):
            group = group[nearest_to_mean(space.vectors, group, len(group), run)]
            if len(group := group[np.cumsum(weights[group]) <= count * room]):
                halve_into(problem, plan, group, count, run)
    if len(rest := light[plan.labels[light] < 0]):
        halve_into(problem, plan, rest, math.ceil(weights[rest].sum() / room) or 1, run)
    return plan
