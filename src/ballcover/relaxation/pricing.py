"""Weights on an LP's rows: the bound that they prove, and the balls that they call for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.relaxation.bound import weight_bound
from ballcover.relaxation.master import Master
from ballcover.relaxation.node import Node
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Floats, Indices, smallest, take
from ballcover.runtime.tolerances import REDUCED_COST

MOST_NEW_BALLS = 40
MOST_COMPARED = 1000


class Prices(NamedTuple):
    """The best ball at each open site: its cost less the weight in it, and its radius."""

    bound: float
    rows: Indices  # those with weight
    sites: Indices
    values: Floats
    radii: Floats


def price(rows: Rows, node: Node, weights: Floats, bar: float = 0.0) -> Prices:
    """A value above `bar` may be given as infinity."""
    sites = np.flatnonzero(node.caps >= 0)
    values, radii = rows.best_balls(sites, node.caps[sites], weights, bar)
    return Prices(
        _bound(rows, node, weights, values), np.flatnonzero(weights), sites, values, radii
    )


def _bound(rows: Rows, node: Node, weights: Floats, values: Floats) -> float:
    problem, keys = rows.problem, rows.keys
    dues = weights * rows.demand
    penalties = np.where(keys >= 0, take(problem.penalty, keys.clip(0)), np.inf)
    left_out = np.isin(keys, [point for point, out in node.decided.items() if out])
    paid = float(penalties[left_out].sum())
    dues[left_out] = 0.0
    penalties[np.isin(keys, list(node.decided))] = np.inf
    spare = problem.outliers - int(left_out.sum())
    return paid + weight_bound(dues, penalties, spare, values, problem.k)


def wanted_balls(
    master: Master, prices: Prices, solution: Solution, duals: Floats
) -> tuple[Indices, Floats]:
    """Priced balls that would improve `solution`, chosen to differ: the best through each row."""
    found = np.flatnonzero(np.isfinite(prices.values))
    found = found[smallest(prices.values[found], MOST_COMPARED)]
    sites, radii = prices.sites[found], prices.radii[found]
    holds = master.reach_table(sites, prices.rows) <= radii[:, None]
    reduced = master.costs(sites, radii) + solution.ball_price + solution.site_prices[sites]
    reduced -= np.einsum("br,r->b", holds, duals[prices.rows])
    useful = np.flatnonzero(reduced < -REDUCED_COST * master.unit)
    if not len(useful):
        return sites[useful], radii[useful]
    useful = useful[np.argsort(prices.values[found[useful]], kind="stable")]
    leading = np.unique(np.r_[0, holds[useful].argmax(axis=0)])
    chosen = useful[leading[: max(MOST_NEW_BALLS, 2 * len(solution.sites) // 3)]]
    return sites[chosen], radii[chosen]


def useless_sites(rows: Rows, prices: Prices, cutoff: float) -> Indices:
    """Sites whose best ball, in place of the k-th best, lifts the bound to `cutoff`."""
    room = cutoff - prices.bound + marginal_value(prices.values, rows.problem.k)
    return prices.sites[prices.values > room]


def marginal_value(values: Floats, k: int) -> float:
    """The value that the bound would give up to make room for another site."""
    return min(0.0, float(values[smallest(values, k)[-1]])) if len(values) >= k else 0.0
