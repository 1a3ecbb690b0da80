"""A first bound where many points may be left out, so that points far apart prove nothing.

Each point weighs its demand over the most demand that a ball which holds it could gather.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.bound import Bound
from ballcover.search.cover.cells import has_cells, points_in_order, site_cells
from ballcover.search.cover.first_order import Fractional
from ballcover.search.cover.pricing import TIE_BREAK, bound_if_fitting
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.working import reach_of, rows_for
from ballcover.spaces.loads import loads_in_reach

# The sites in a cell of this share of the radius are all taken to gather what any of them could.
CELL = 0.35


def bound_by_density(problem: Problem, goal: Goal, radius: float, run: Run) -> Bound | None:
    """None if the space has no cells."""
    space, reach = problem.space, float(np.max(reach_of(problem, radius)))
    if not has_cells(space) or not 0 < reach < 1e150:
        return None
    rows = rows_for(problem, points_in_order(space))
    is_by_weight = not goal.counts_sets or goal.spare_weight < np.inf
    demands = rows.weights if is_by_weight else rows.sizes
    leaders, slack, _ = site_cells(space, CELL * reach, run)
    radii = np.zeros(space.n_sites)
    radii[leaders] = (reach + slack) * (1 + RECOMPUTE)
    loads = loads_in_reach(space, radii, rows.points, demands, run, leaders)
    if not (most := loads.around_points(0.0) * (1 + TIE_BREAK)).any():
        return None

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
