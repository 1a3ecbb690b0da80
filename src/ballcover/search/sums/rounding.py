"""From the LP's fractional balls to whole ones."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.tolerances import INTEGRAL


def is_whole(solution: Solution) -> bool:
    amounts = np.r_[solution.amounts, list(solution.waived.values()), solution.last_resort]
    return bool(np.all(np.abs(amounts - np.round(amounts)) <= INTEGRAL))


def rounded(rows: Rows, solution: Solution) -> Balls:
    """At most k of the solution's balls, at different sites, drawn by their amounts.

    They need not cover.
    """
    amounts = solution.amounts
    if is_whole(solution):
        order = np.argsort(-solution.radii, kind="stable")
        order = order[amounts[order] > 0.5]
    else:
        order = np.argsort(-amounts * rows.run.rng.uniform(0.3, 1.0, len(amounts)), kind="stable")
    order = order[np.argsort(~rows.is_required[solution.sites[order]], kind="stable")]
    sites = solution.sites[order]
    firsts = order[np.sort(np.unique(sites, return_index=True)[1])][: rows.problem.k]
    return Balls(rows.sites[solution.sites[firsts]], solution.radii[firsts])
