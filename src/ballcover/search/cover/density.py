"""A first bound where many points may be left out, so that points far apart prove nothing.

Each point weighs its demand over the most demand that a ball which holds it could gather.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import inverse
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.bound import Bound
from ballcover.search.cover.cells import grid_cells
from ballcover.search.cover.first_order import Fractional
from ballcover.search.cover.pricing import TIE_BREAK, bound_if_fitting
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.working import reach_of, rows_for
from ballcover.spaces.pairs import heaviest_in_reach, is_indexed, weight_within

# The sites in a cell of this share of the radius are all taken to gather what any of them could.
CELL = 0.35


def bound_by_density(problem: Problem, goal: Goal, radius: float, run: Run) -> Bound | None:
    """None without a k-d tree."""
    space, reach = problem.space, float(np.max(reach_of(problem, radius)))
    if not is_indexed(space) or not 0 < reach < 1e150:
        return None
    rows = rows_for(problem, space.point_tree().order)
    is_by_weight = not goal.counts_sets or goal.spare_weight < np.inf
    demands = rows.weights if is_by_weight else rows.sizes
    leaders, slack, _ = grid_cells(space.site_tree(), CELL * reach, run)
    radii, loads = np.zeros(space.n_sites), np.zeros(space.n_sites)
    radii[leaders] = (reach + slack) * (1 + RECOMPUTE)
    found = weight_within(space, radii, None, demands[inverse(rows.points)], run, leaders)
    if found is None or not found.any():
        return None
    loads[leaders] = found * (1 + TIE_BREAK)
    most = np.append(loads, 0.0)[heaviest_in_reach(space, radii.max(), loads, rows.points, run)]

    # The densest are served first. The others count as if they were as dense as the last of those.
    order = np.argsort(-most)[: np.count_nonzero(most)]
    if goal.counts_sets:
        spare = goal.spare_weight if is_by_weight else goal.outliers
        last = np.searchsorted(np.cumsum(demands[order]), demands.sum() - spare)
    else:
        last = np.searchsorted(np.cumsum((rows.needs * demands)[order] / most[order]), goal.k)
    least = float(most[order[min(last, len(order) - 1)]])
    level = 1.0 if goal.counts_sets else least
    prices = (0.0, level / least) if is_by_weight else (1 / least, 0.0)
    weights = level * demands / np.maximum(most, least * rows.coverage)
    run.spend(150 * len(weights))
    solution = Fractional(np.zeros(0), weights, level, *prices)
    return bound_if_fitting(problem, goal, radius, rows, solution, run)
