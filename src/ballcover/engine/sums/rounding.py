"""From the LP's fractional balls to whole ones."""

from __future__ import annotations

import numpy as np

from ballcover.arrays import Indices, indices
from ballcover.balls import Balls
from ballcover.relaxation.master import Master, Solution
from ballcover.tolerances import INTEGRAL


def is_whole(solution: Solution) -> bool:
    amounts = np.r_[solution.amounts, list(solution.waived.values()), solution.last_resort]
    return bool(np.all(np.abs(amounts - np.round(amounts)) <= INTEGRAL))


def rounded(master: Master, solution: Solution) -> Balls:
    """At most k of the solution's balls, at different sites. They need not cover.

    Balls are drawn by their amounts, and one that mostly repeats earlier ones is passed over.
    """
    amounts = solution.amounts
    if is_whole(solution):
        order = np.argsort(-solution.radii, kind="stable")
        order = order[amounts[order] > 0.5]
    else:
        order = _draw(master, solution)
    sites = solution.sites[order]
    firsts = order[np.sort(np.unique(sites, return_index=True)[1])][: master.problem.k]
    return Balls(master.sites[solution.sites[firsts]], solution.radii[firsts])


def _draw(master: Master, solution: Solution) -> Indices:
    weights = master.by_row(*solution.duals).clip(0)
    rows = np.flatnonzero(weights)
    holds = master.reach_table(solution.sites, rows) <= solution.radii[:, None]
    gathered = holds * weights[rows]
    whole, lack = gathered.sum(axis=1), master.demand[rows].copy()
    luck = solution.amounts * master.run.rng.uniform(0.3, 1.0, len(whole))
    drawn = []
    for _ in range(min(master.problem.k, len(whole))):
        merit = luck * (gathered @ (lack > 0) / np.maximum(whole, 1e-300)) ** 2
        if merit.max() <= 0:
            break
        drawn.append(ball := int(merit.argmax()))
        luck[ball], lack = 0.0, lack - holds[ball]
    return indices(drawn)
