"""Where many points may be left out, most of them carry weight. Then a row stands for a cell.

The LP sees a cell as its leader alone, at the price of all its members. A certificate has the
weights spread over the members, since none may carry more than its own price.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from ballcover.relaxation.large.by_tree import TreePricer
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.arrays import Floats, Indices, filled_in_turn
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import ROOT, KDTree, per_node, widths_of

# About the work of a certificate.
PROOF_STEPS_PER_POINT, MOST_PROOF_STEPS = 8e3, 2.4e9


class Cells:
    """About `count` nodes of the tree, or single points. `pricer` is as `whole`, for leaders."""

    def __init__(self, whole: TreePricer, count: int, n_balls: int, run: Run) -> None:
        tree, self.whole = whole.points, whole
        shares = _shares(whole)
        stakes = per_node(tree, shares, np.add).clip(max=1 / n_balls)
        errors = widths_of(tree).clip(0) * stakes**0.75
        self._firsts = firsts = _first_places(tree, errors, count)
        self._cell_of = cells = np.repeat(
            np.arange(len(firsts)), np.diff(firsts, append=len(shares))
        )
        moments = np.add.reduceat(tree.vectors * shares[:, None], firsts)
        middles = moments / np.add.reduceat(shares, firsts).clip(1e-300)[:, None]
        offsets = tree.vectors - middles[cells]
        with np.errstate(over="ignore"):
            remoteness = np.einsum("ij,ij->i", offsets, offsets) / shares.clip(1e-150)
        self._members = np.lexsort((remoteness, cells))
        self.leaders = self._members[firsts]
        self.pricer = merged = copy(whole)
        merged.sizes, merged.weights, merged.penalties = map(
            self._on_leaders, (whole.sizes, whole.weights, whole.penalties)
        )
        self.proof_steps = min(PROOF_STEPS_PER_POINT * len(cells), MOST_PROOF_STEPS)
        run.spend(400 * len(cells))

    def _on_leaders(self, values: Floats) -> Floats:
        sums = np.zeros(len(values))
        sums[self.leaders] = np.add.reduceat(values, self._firsts)
        return sums

    def spread(self, rows: Rows, weights: Floats, prices: Floats) -> Floats:
        """By place. The members nearest the middle for their demand are filled first."""
        totals, cells = np.zeros(len(self._firsts)), self._cell_of
        totals[cells[rows.points]] = weights
        rooms, spread = self.whole.ceilings(self._members, prices), np.empty(len(cells))
        spread[self._members] = filled_in_turn(totals, rooms, cells)
        return spread


def _shares(pricer: Pricer) -> Floats:
    """Per place, about its share of the price of leaving out all points."""
    stakes = np.array([pricer.sizes, pricer.weights, np.minimum(pricer.penalties, 1e150)])
    stakes = stakes[np.append(pricer.limits[1:] < np.inf, True) & stakes.any(axis=1)]
    return (stakes / stakes.sum(axis=1)[:, None]).mean(axis=0) if len(stakes) else pricer.sizes


def _first_places(tree: KDTree, errors: Floats, count: int) -> Indices:
    """Where each cell begins, once the nodes of the largest `errors` are split."""
    nodes = np.arange(ROOT, len(errors))
    nodes = nodes[np.argsort(-errors[nodes], kind="stable")]
    gains = np.where(nodes < tree.first_leaf, 1, (tree.stops - tree.starts)[nodes] - 1)
    split = nodes[np.cumsum(gains.clip(0)) < count]
    is_first = np.zeros(len(tree.order) + 1, bool)
    is_first[0] = is_first[tree.stops[2 * split[split < tree.first_leaf]]] = True
    leaves = np.isin(np.arange(tree.first_leaf, len(errors)), split)
    is_first[:-1] |= np.repeat(leaves, (tree.stops - tree.starts)[tree.first_leaf :])
    return np.flatnonzero(is_first[:-1])
