"""Which bounds come before the relaxation's, where that is slow to give one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.runtime.run import Run
from ballcover.search.cover.bound import Bound, bound_from, fitted
from ballcover.search.cover.cells import dimension_of
from ballcover.search.cover.density import bound_by_clumps, bound_by_density, bound_by_lonely_rows
from ballcover.search.cover.first_order import Fractional
from ballcover.search.cover.pricing import priced
from ballcover.search.cover.proving import FIRST_SWEEPS
from ballcover.search.cover.sampling import can_list_all, is_slow_to_price
from ballcover.search.cover.setcover import SetCover
from ballcover.search.cover.working import WIDEST, WorkingSet, goal_of

# It is slow past so many entries, or steps to list them.
SLOW_ENTRIES, SLOW_LISTING = 1e6, 1e8
# A bound from clumps that is under this share of the cost calls for a pass over all pairs.
WEAK = 0.35


def first_bounds(working: WorkingSet, cover: SetCover, cost: float, run: Run) -> Iterator[Bound]:
    """The quickest first. `cover` is the working set's, and some answer has this `cost`."""
    problem, goal, has_cells = working.problem, goal_of(working.problem), working.cells is not None
    asked = problem, goal, WIDEST
    # Past two dimensions, densities prove nothing of what k balls leave out.
    if not goal.counts_sets and has_cells and dimension_of(problem.space) > 2:
        yield bound_by_lonely_rows(*asked, cover, run)
    elif cover.n_entries <= SLOW_ENTRIES and working.listing_steps <= SLOW_LISTING:
        return
    elif goal.is_partial:
        yield from _if_some_stay_out(working, cover, cost, run)
    else:  # points that share no ball
        solution = Fractional(np.zeros(cover.n_sets), np.zeros(cover.n_rows))
        solution = solution._replace(weights=fitted(cover, solution, run))
        if working.has_every_site and not has_cells:
            yield bound_from(cover, goal, solution.weights, solution, None)
        else:
            yield priced(*asked, cover.rows.points, solution, FIRST_SWEEPS, run)[0]


def _if_some_stay_out(
    working: WorkingSet, cover: SetCover, cost: float, run: Run
) -> Iterator[Bound]:
    problem, goal = working.problem, goal_of(working.problem)
    asked = problem, goal, WIDEST
    if not goal.counts_sets and is_slow_to_price(problem):
        yield bound_by_lonely_rows(*asked, cover, run)
    if bound := bound_by_clumps(*asked, run):
        yield bound
        if bound.plain > WEAK * cost:
            return
    # Densities prove less than the relaxation on all the pairs, and take nearly as long.
    if not can_list_all(working, run) and (bound := bound_by_density(*asked, run, cost)):
        yield bound
