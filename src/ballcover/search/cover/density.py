"""A first bound where many points may be left out, so that points far apart prove nothing.

Each point weighs its demand over the most demand that a ball which holds it could gather.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, smallest
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.bound import Bound
from ballcover.search.cover.cells import dimension_of, has_cells, points_in_order, site_cells
from ballcover.search.cover.first_order import Fractional
from ballcover.search.cover.pricing import TIE_BREAK, bound_if_fitting, priced
from ballcover.search.cover.sampling import (
    has_time_for_all,
    is_slow_to_price,
    least_sample,
    most_left_out,
    needs_most,
)
from ballcover.search.cover.setcover import Goal, Rows, SetCover
from ballcover.search.cover.working import reach_of, rows_for
from ballcover.spaces.ceilings import clumps_of
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.loads import loads_in_reach, radius_that_holds
from ballcover.spaces.pairs import steps_to_measure
from ballcover.spaces.screening import can_screen
from ballcover.spaces.triangle import has_groups

# The sites in a cell of this share of the radius are all taken to gather what any of them could.
# Past two dimensions, a little slack adds much more to a ball, so cells are smaller.
CELL = 0.35
# The bound is 0 if the slack lets k balls gather all that a cover misses. A graph's next bound is
# slow to come, so if that is a large share, its cells are only so many times as wide.
MUCH_MISSED, CELL_PER_MISSED = 0.15, 0.3
# Without cells, a pass may take so many steps; or so many, of which sketches often save most.
MOST_STEPS, MOST_SCREENED = 4e9, 2.5e10
LONELY_PER_BALL, SWEEPS = 20, 100


def bound_by_density(
    problem: Problem, goal: Goal, radius: float, run: Run, cost: float = 0.0
) -> Bound | None:
    """None if the space has neither cells nor groups. Some cover may be known to `cost` so much."""
    space, reach = problem.space, float(np.max(reach_of(problem, radius)))
    if not 0 < reach < 1e150 or not len(points := _weighted_points(problem, run)):
        return None
    demands = _demands(rows := rows_for(problem, points), goal)
    cell, missed = CELL, cost / (demands.sum() or 1.0) * (not goal.counts_sets)
    if isinstance(space, GraphSpace) and missed > MUCH_MISSED:
        cell = min(CELL, CELL_PER_MISSED * missed)
    most = _most_gathered(space, reach, cell, points, demands, run)
    if not most.any():
        return None
    return bound_if_fitting(problem, goal, radius, rows, _fitted(rows, goal, most, run)[0], run)


def bound_by_clumps(problem: Problem, goal: Goal, radius: float, run: Run) -> Bound | None:
    """Densities are those within clumps. The level then rises by what balls may gather beyond.

    None unless a bound must weigh most of the points, a pass over those is slow, and they clump.
    """
    space, reach = problem.space, float(np.max(reach_of(problem, radius)))
    is_due = is_slow_to_price(problem) and (not goal.counts_sets or needs_most(problem))
    if not (is_due and 0 < reach < 1e150 and (clumps := clumps_of(space, run))):
        return None
    demands = _demands(rows := rows_for(problem, np.arange(space.n_points)), goal)
    loads = clumps.loads_within(reach, demands)
    if not loads.of_sites.any():
        return None
    solution, least = _fitted(rows, goal, loads.around_points(0.0), run)
    within = solution.level * np.minimum(loads.of_sites / least, 1.0)
    level = float(clumps.ceilings(reach, solution.weights, within).max()) * (1 + TIE_BREAK)
    if goal.counts_sets:
        _, weights, _, *prices = solution
        solution = Fractional(np.zeros(0), weights / level, 1.0, *(np.array(prices) / level))
    else:
        solution = solution._replace(level=level)
    return bound_if_fitting(problem, goal, radius, rows, solution, run)


def _is_by_weight(goal: Goal) -> bool:
    return not goal.counts_sets or goal.spare_weight < np.inf


def _demands(rows: Rows, goal: Goal) -> Floats:
    return rows.weights if _is_by_weight(goal) else rows.sizes


def _fitted(rows: Rows, goal: Goal, most: Floats, run: Run) -> tuple[Fractional, float]:
    """Weights that fit, if no ball around a row gathers over its `most`; and the least density.

    The densest are served first. The others count as if they were as dense as the last of those.
    """
    is_by_weight, demands, most = _is_by_weight(goal), _demands(rows, goal), most * (1 + TIE_BREAK)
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
    return Fractional(np.zeros(0), weights, level, *prices), least


def thin_radius(problem: Problem, share: float, run: Run) -> float:
    """One at which k balls hold about this `share` of the weighted points that must be held."""
    space, count = problem.space, problem.space.n_points
    if not needs_most(problem):
        count = len(_weighted_points(problem, run)) or least_sample(problem)
    share *= max(1 - most_left_out(problem) / count, 0.0) / problem.k
    radius = radius_that_holds(space, share, run)
    return radius if _can_load(space, count) else radius / 2


def bound_by_lonely_rows(
    problem: Problem, goal: Goal, radius: float, cover: SetCover, run: Run
) -> Bound:
    """The relaxation on the rows that fewest sets hold, whose pairs are quick to list."""
    count = least_sample(problem) + LONELY_PER_BALL * problem.k
    rows = smallest(cover.sets_of.lengths, min(count, cover.n_rows))
    start = Fractional(np.zeros(0), np.ones(len(rows)))
    return priced(problem, goal, radius, np.sort(cover.rows.points[rows]), start, SWEEPS, run)[0]


def _weighted_points(problem: Problem, run: Run) -> Indices:
    """Without cells, all if there is time; or else a sample of more than may stay out.

    None if its table is too large. `max` can choose a radius that a small sample proves.
    """
    space, count = problem.space, least_sample(problem)
    if has_cells(space):
        return points_in_order(space)
    if has_time_for_all(problem, run) and (problem.objective != "max" or needs_most(problem)):
        return np.arange(space.n_points)
    is_quick = _is_affordable(space, count**2)
    is_useful = has_groups(space) and problem.objective != "uncovered"
    return random_subset(space.n_points, count, run) if is_quick and is_useful else indices()


def _can_load(space: Space, count: int) -> bool:
    """Whether all sites can be measured against so many of the `_weighted_points`."""
    return count == space.n_points or _is_affordable(space, space.n_sites * count)


def _is_affordable(space: Space, entries: float) -> bool:
    most = MOST_SCREENED if can_screen(space, entries) else MOST_STEPS
    return steps_to_measure(space, entries, 0) <= most


def _most_gathered(
    space: Space, reach: float, cell: float, points: Indices, demands: Floats, run: Run
) -> Floats:
    """Per point, no less than the demand in any ball that holds it."""
    if not has_cells(space):
        if _can_load(space, len(points)):
            return loads_in_reach(space, reach, points, demands, run).around_points(0.0)
        # Such a ball lies within one twice as wide around the point.
        wide = 2 * reach * (1 + RECOMPUTE)
        return loads_in_reach(space, wide, points, demands, run, points).of_sites[points]
    leaders, slack, _ = site_cells(space, cell * reach * min(2 / dimension_of(space), 1) ** 2, run)
    radii = np.zeros(space.n_sites)
    radii[leaders] = (reach + slack) * (1 + RECOMPUTE)
    return loads_in_reach(space, radii, points, demands, run, leaders).around_points(0.0)
