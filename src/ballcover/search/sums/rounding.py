"""From the LP's fractional balls to whole ones."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Indices, smallest
from ballcover.runtime.tolerances import INTEGRAL


def is_whole(solution: Solution) -> bool:
    amounts = np.r_[solution.amounts, list(solution.waived.values()), solution.last_resort]
    return bool(np.all(np.abs(amounts - np.round(amounts)) <= INTEGRAL))


def rounded(rows: Rows, solution: Solution) -> Balls:
    """At most k of the solution's balls, at different sites. They need not cover.

    Balls are drawn by their amounts, and one that mostly repeats earlier ones is passed over.
    """
    amounts = solution.amounts
    if is_whole(solution):
        order = np.argsort(-solution.radii, kind="stable")
        order = order[amounts[order] > 0.5]
    else:
        order = _draw(rows, solution)
    order = order[np.argsort(~rows.is_required[solution.sites[order]], kind="stable")]
    sites = solution.sites[order]
    firsts = order[np.sort(np.unique(sites, return_index=True)[1])][: rows.problem.k]
    return Balls(rows.sites[solution.sites[firsts]], solution.radii[firsts])


def _draw(rows: Rows, solution: Solution) -> Indices:
    weights = rows.at_stake(rows.by_row(*solution.duals).clip(0))
    weighted = np.flatnonzero(weights)
    luck = solution.amounts * rows.run.rng.uniform(0.3, 1.0, len(solution.amounts))
    balls = smallest(-luck, 100 + 3 * rows.problem.k)
    holds = rows.reach_table(solution.sites[balls], weighted) <= solution.radii[balls, None]
    weights, lack, luck = weights[weighted], rows.demand[weighted], luck[balls]
    whole = np.einsum("br,r->b", holds, weights).clip(1e-300)
    fresh, drawn = whole.copy(), []
    for _ in range(min(rows.problem.k, len(balls))):
        merit = luck * (fresh / whole) ** 2
        if merit.max() <= 1e-12:
            break
        drawn.append(ball := int(merit.argmax()))
        luck[ball], lack = 0.0, lack - holds[ball]
        done = holds[ball] & (lack == 0)
        fresh -= np.einsum("br,r->b", holds[:, done], weights[done])
    rows.run.spend(1e5 + 5 * holds.size + 3e4 * len(drawn))
    return balls[drawn]
