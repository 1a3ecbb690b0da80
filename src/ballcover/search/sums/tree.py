"""Branch and price: close the gap that the LP leaves."""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import count

import numpy as np

from ballcover.relaxation.descent import Descent
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import price, useless_sites
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.sums.branching import CLEARLY, split
from ballcover.search.sums.root import Root
from ballcover.search.sums.rounding import is_whole, rounded

# A node is split once its bound is this near its LP's optimum, as a share of the gap left.
NEAR_ENOUGH = 0.05
LARGEST_GRID = 4e7
# A dive starts from one of this many best nodes.
DIVE_STARTS = 8


class Tree:
    """Always works on the node of least bound, which is the bound of the whole search."""

    def __init__(self, root: Root) -> None:
        self.root, self.run = root, root.run
        self.improver, self.incumbent = root.improver, root.incumbent
        self._order = count()
        self._open: list[tuple[float, int, Node]] = []
        # The least bound of a node that can be neither split nor dismissed.
        self._stuck = math.inf
        self._push(replace(root.node))

    @cached_property
    def _generation(self) -> Generation:
        return self.root.generation()

    @cached_property
    def _descent(self) -> Descent | None:
        sample, sites = self.root.sample, self.root.pool.sites
        if sample is None:
            return None
        points = sample.points[: int(LARGEST_GRID // len(sites))]
        return Descent(Grid(self.root.problem, sites, points, self.run))

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        incumbent, until = self.incumbent, self.run.work + steps
        while self._open and self._open[0][0] < min(incumbent.cutoff, self._stuck):
            incumbent.raise_bound(self._open[0][0])
            if self.run.work >= until:
                return True
            if self._descent is not None and self.root.diver.is_due:
                best = heapq.nsmallest(DIVE_STARTS, self._open)
                self.root.diver.dive(self._descent, best[self.run.rng.integers(len(best))][2])
            self._expand(heapq.heappop(self._open)[2])
        incumbent.raise_bound(min(self._stuck, incumbent.cutoff))
        return False

    def _expand(self, node: Node) -> None:
        if self._descent is not None and self._split(self._descent, node, CLEARLY):
            return
        if not self._split(self._generation, node, INTEGRAL):
            self._stuck = min(self._stuck, node.bound)

    def _split(self, solver: Descent | Generation, node: Node, margin: float) -> bool:
        """Bound `node`, then dismiss it or push its children. False if neither can be done."""
        solution = self._relax(solver, node)
        if node.bound >= self.incumbent.cutoff:
            return True
        if solution is None:
            return False
        self._close_sites(solver.rows, node)
        children = split(solver.rows, node, solution, margin)
        for child in children:
            self._push(child)
        return bool(children)

    def _relax(self, solver: Descent | Generation, node: Node) -> Solution | None:
        incumbent, solution = self.incumbent, None
        for solution, covers, finished in solver.rounds(node, incumbent.guide_cost):
            balls = partial(rounded, solver.rows, solution)
            self.improver.tick(balls)
            whole = is_whole(solution)
            if covers and whole and solution.value < incumbent.cost:
                incumbent.offer(balls())
            if finished or node.bound >= incumbent.cutoff:
                break
            gap = min(incumbent.cutoff, incumbent.guide_cost) - solution.value
            if covers and not whole and solution.value - node.bound < NEAR_ENOUGH * gap:
                break
        return solution

    def _close_sites(self, rows: Rows, node: Node) -> None:
        prices = price(rows, node, rows.by_row(node.keys, node.weights), bar=np.inf)
        node.caps = node.caps.copy()
        node.caps[useless_sites(rows, prices, self.incumbent.cutoff)] = -1.0
