"""Weights on an LP's rows: the bound that they prove, and the balls that they call for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.relaxation.bound import Term, marginal_value, outliers_term, safe_sum, sites_term
from ballcover.relaxation.node import Node
from ballcover.relaxation.rows import Rows
from ballcover.runtime.arrays import Floats, Indices, Mask


class Prices(NamedTuple):
    """Weights and their bound; and the best ball at each open site, with its cost less weight."""

    bound: float
    rows: Indices  # those with weight
    weights: Floats
    serve_price: float
    sites: Indices
    is_required: Mask
    values: Floats
    radii: Floats

    def store(self, rows: Rows, node: Node) -> None:
        node.keys, node.weights = rows.keys[self.rows], self.weights
        node.serve_price, node.bound = self.serve_price, self.bound

    def room(self, cutoff: float, k: int) -> float:
        """A ball of more value, in place of the k-th best, lifts the bound above `cutoff`."""
        return cutoff - self.bound + marginal_value(self.values, self.is_required, k)


def price(rows: Rows, node: Node, weights: Floats, bar: float = 0.0) -> Prices:
    """A value above `bar` may be given as infinity, but not that of a required site."""
    problem, is_required = rows.problem, rows.is_required
    sites = np.flatnonzero(node.caps >= 0)
    bars = np.where(is_required[sites], np.inf, bar)
    values, radii = rows.best_balls(sites, node.caps[sites], weights, bars)

    total, is_point = float(np.sum(weights * rows.demand)), rows.keys >= 0
    left_out, serve_price = outliers_term(
        problem, rows.keys[is_point], rows.at_stake(weights)[is_point], node.decided
    )
    balls = sites_term(values, is_required[sites], problem.k)
    bound = safe_sum(Term(total, total), balls, left_out)
    if np.any(is_required & (node.caps < 0)):
        bound = math.inf
    weighted = np.flatnonzero(weights)
    return Prices(
        bound, weighted, weights[weighted], serve_price, sites, is_required[sites], values, radii
    )
