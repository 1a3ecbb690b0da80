"""Branch and price: close the gap that the LP leaves."""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from ballcover.engine.sums.branching import Brancher
from ballcover.engine.sums.root import Root
from ballcover.engine.sums.rounding import is_whole, rounded
from ballcover.relaxation.master import Solution
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import price, useless_sites

# A node is split once its bound is this near its LP's optimum, as a share of the gap left.
NEAR_ENOUGH = 0.1
TRIALS = 1


class Tree:
    """Always works on the node of least bound, which is the bound of the whole search."""

    def __init__(self, root: Root) -> None:
        self.master, self.generation = root.master, root.generation
        self.improver, self.incumbent = root.improver, root.incumbent
        self.brancher = Brancher(self.master)
        self._order = count()
        self._open: list[tuple[float, int, Node]] = []
        # The least bound of a node that can be neither split nor dismissed.
        self._stuck = math.inf
        self.nodes = 0
        self._push(replace(root.node))

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        incumbent, run = self.incumbent, self.master.run
        until = run.work + steps
        while self._open and self._open[0][0] < min(incumbent.cutoff, self._stuck):
            incumbent.raise_bound(self._open[0][0])
            if run.work >= until:
                return True
            self._expand(heapq.heappop(self._open)[2])
        incumbent.raise_bound(min(self._stuck, incumbent.cutoff))
        return False

    def _expand(self, node: Node) -> None:
        self.nodes += 1
        solution = self._relax(node)
        if node.bound >= self.incumbent.cutoff:
            return
        splits = []
        if solution is not None:
            self.improver.suggest(rounded(self.master, solution))
            self._close_sites(node)
            splits = self.brancher.splits(node, solution, TRIALS)
        if not splits:
            self._stuck = min(self._stuck, node.bound)
            return
        for child in splits[0]:
            self._push(child)

    def _relax(self, node: Node) -> Solution | None:
        incumbent = self.incumbent
        for solution, covers, finished in self.generation.rounds(node, incumbent.guide_cost):
            self.improver.tick()
            whole = is_whole(solution)
            if covers and whole and solution.value < incumbent.cost:
                incumbent.offer(rounded(self.master, solution))
            if finished or node.bound >= incumbent.cutoff:
                return solution
            gap = min(incumbent.cutoff, incumbent.guide_cost) - solution.value
            if covers and not whole and solution.value - node.bound < NEAR_ENOUGH * gap:
                return solution
        return None

    def _close_sites(self, node: Node) -> None:
        master, cutoff = self.master, self.incumbent.cutoff
        weights = master.by_row(node.keys, node.weights)
        prices = price(master, node, weights, bar=np.inf)
        node.caps = node.caps.copy()
        node.caps[useless_sites(master, prices, cutoff)] = -1.0
