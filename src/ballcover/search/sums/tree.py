"""Branch, cut and price: what the tree does at a node, to close the gap that the LP leaves."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ballcover.model.proof import Weights
from ballcover.relaxation.cuts import broken_cuts
from ballcover.relaxation.descent import Descent
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.keys import CutPool, is_cut
from ballcover.relaxation.master import Master
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import price
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.sums.branching import CLEARLY, split
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.rounding import is_whole, rounded
from ballcover.search.tree import Expansion, Ledger

# A node is split once its bound is this near its LP's optimum, as a share of the gap left.
NEAR_ENOUGH = 0.05
# A node gets more cuts before it is split, if its last round closed this share of the gap.
ROOT_CUTS_PAY, NODE_CUTS_PAY = 0.02, 0.2
# Triples double the time of a first-order round. They repay it only where branching has many balls
# to settle, and the root's solution breaks many of them.
FEWEST_BALLS_FOR_CUTS, FEWEST_CUTS_PER_ROW = 16, 0.15
LARGEST_GRID = 4e7


class Expander:
    """Works on nodes whose centres are among `sites`.

    Given a `sample` of the points, it tries first-order steps before the simplex method.
    """

    def __init__(
        self, incumbent: Incumbent, improver: Improver, sites: Indices, sample: Indices | None
    ) -> None:
        self._incumbent, self._improver, self._sites = incumbent, improver, sites
        self._problem, self._run = incumbent.problem, incumbent.run
        self._sample, self._cuts = sample, CutPool()
        self.ledger, self._has_forked = Ledger(), False
        self._seeks_triples = sample is None or len(incumbent.balls.sites) >= FEWEST_BALLS_FOR_CUTS
        self._numbers: dict[int, int] = {}  # of the cuts that the proof names, by key

    @cached_property
    def _generation(self) -> Generation:
        master = Master(self._problem, self._sites, self._run, self._cuts)
        return Generation(master, lambda: self._incumbent.cost)

    @cached_property
    def descent(self) -> Descent | None:
        if self._sample is None:
            return None
        points = self._sample[: int(LARGEST_GRID // len(self._sites))]
        grid = Grid(self._problem, self._sites, points, self._run, self._cuts)
        return Descent(grid, lambda: self._incumbent.cost)

    def expand(self, node: Node) -> Expansion:
        if take(self._problem.weights, node.left_out).sum() > self._problem.spare_weight:
            return Expansion(math.inf, [Weights(serve=1.0, is_ray=True)])
        if self.descent is None:
            return self._expand(self._generation, node, INTEGRAL)
        rough = self._expand(self.descent, node, CLEARLY)
        if rough.children or rough.bound >= self._incumbent.cutoff:
            return rough
        exact = self._expand(self._generation, node, INTEGRAL)
        return exact._replace(
            bound=max(rough.bound, exact.bound), steps=[*rough.steps, *exact.steps]
        )

    def _expand(self, solver: Descent | Generation, node: Node, margin: float) -> Expansion:
        rows, before = solver.rows, node.bound
        solution = self._relax(solver, node)
        cutoff = self._incumbent.cutoff
        if solution is None or node.bound >= cutoff:
            return Expansion(node.bound, [self._step(node)])
        steps = [self._close_sites(rows, node, cutoff)]
        gap = cutoff - node.bound
        share = NODE_CUTS_PAY if self._has_forked else ROOT_CUTS_PAY
        is_first = not self._has_forked and not len(node.new_cuts)
        node.new_cuts = broken_cuts(rows, solution, triples=self._seeks_triples)
        if is_first and solver is self.descent:
            self._seeks_triples &= len(node.new_cuts) >= FEWEST_CUTS_PER_ROW * len(node.keys)
        if len(node.new_cuts) and (is_first or node.bound - before > share * gap):
            return Expansion(node.bound, steps, None, [node])
        if (sides := split(rows, node, solution, margin)) is None:
            return Expansion(node.bound, steps)
        self._has_forked = True
        return Expansion(node.bound, steps, sides.question, [sides.yes, sides.no])

    def _relax(self, solver: Descent | Generation, node: Node) -> Solution | None:
        incumbent, solution = self._incumbent, None
        for solution, covers, _ in solver.rounds(node):
            balls = partial(rounded, solver.rows, solution)
            self._improver.tick(balls)
            whole = is_whole(solution)
            if covers and whole and solution.value < incumbent.cost:
                incumbent.offer(balls())
            if node.bound >= incumbent.cutoff:
                break
            gap = incumbent.cutoff - solution.value
            if covers and not whole and solution.value - node.bound < NEAR_ENOUGH * gap:
                break
        return solution

    def _close_sites(self, rows: Rows, node: Node, cutoff: float) -> Weights:
        """Reduced-cost fixing. Returns the step that proves it, and the node's bound."""
        prices = price(rows, node, rows.by_row(node.keys, node.weights), bar=np.inf)
        useless = (prices.values > prices.room(cutoff, self._problem.k)) & ~prices.is_required
        if not useless.any():
            return self._step(node)
        node.caps = node.caps.copy()
        node.caps[prices.sites[useless]] = -1.0
        return replace(self._step(node), cutoff=cutoff)

    def _step(self, node: Node) -> Weights:
        """The node's weights, as the proof states them."""
        keys, weights = node.keys, node.weights
        by_key = dict(zip(keys[keys < 0].tolist(), weights[keys < 0].tolist(), strict=True))
        cuts = keys[is_cut(keys)].tolist()
        for key in cuts:
            if key not in self._numbers:
                self._numbers[key] = self.ledger.number(self._cuts[key])
        return Weights(
            keys[keys >= 0],
            weights[keys >= 0],
            answers=np.array([by_key.get(key, 0.0) for key, _ in node.requirements]),
            cuts=indices([self._numbers[key] for key in cuts]),
            cut_weights=weights[is_cut(keys)],
            serve=node.serve_price,
        )
