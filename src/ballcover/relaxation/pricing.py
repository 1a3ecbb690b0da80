"""Weights on the master's rows: the bound that they prove, and the balls that they call for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.arrays import Floats, Indices, smallest, take
from ballcover.relaxation.bound import weight_bound
from ballcover.relaxation.master import Master, Solution
from ballcover.relaxation.node import Node
from ballcover.spaces.ball_values import best_balls
from ballcover.tolerances import REDUCED_COST

MOST_NEW_BALLS = 40


class Prices(NamedTuple):
    """The best ball at each open site: its cost less the weight in it, and its radius."""

    bound: float
    rows: Indices  # those with weight
    sites: Indices
    table: Floats  # the reach from each of the sites to each of the rows
    values: Floats
    radii: Floats


def price(master: Master, node: Node, weights: Floats, bar: float = 0.0) -> Prices:
    """A value above `bar` may be given as infinity."""
    tariff = master.problem.tariff
    rows, sites = np.flatnonzero(weights > 0), np.flatnonzero(node.caps >= 0)
    table = master.reach_table(sites, rows)
    values, radii = best_balls(
        table,
        weights[rows],
        float(tariff.exponent),
        take(tariff.opening, master.sites[sites]),
        take(tariff.min_radius, master.sites[sites]),
        node.caps[sites],
        np.full(len(sites), bar),
    )
    master.run.spend(2e5 + 5 * table.size + 300 * len(sites))
    return Prices(_bound(master, node, weights, values), rows, sites, table, values, radii)


def _bound(master: Master, node: Node, weights: Floats, values: Floats) -> float:
    problem, keys = master.problem, master.keys
    dues = weights * master.demand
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
    sites, radii = prices.sites[found], prices.radii[found]
    holds = prices.table[found] <= radii[:, None]
    reduced = master.costs(sites, radii) + solution.ball_price + solution.site_prices[sites]
    reduced -= holds @ duals[prices.rows]
    useful = np.flatnonzero(reduced < -REDUCED_COST * master.unit)
    if not len(useful):
        return sites[useful], radii[useful]
    useful = useful[np.argsort(prices.values[found[useful]], kind="stable")]
    leading = np.unique(np.r_[0, holds[useful].argmax(axis=0)])
    chosen = useful[leading[: max(MOST_NEW_BALLS, 2 * len(solution.sites) // 3)]]
    return sites[chosen], radii[chosen]


def useless_sites(master: Master, prices: Prices, cutoff: float) -> Indices:
    """Sites whose best ball, in place of the k-th best, lifts the bound to `cutoff`."""
    room = cutoff - prices.bound + marginal_value(prices.values, master.problem.k)
    return prices.sites[prices.values > room]


def marginal_value(values: Floats, k: int) -> float:
    """The value that the bound would give up to make room for another site."""
    return min(0.0, float(values[smallest(values, k)[-1]])) if len(values) >= k else 0.0
