"""What the tree does at a node of a set cover: cut, close sets, and fork by pseudo-costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.proof import Fork, LeftOut, SomeBall, Weights
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.cover.cuts import backup_cuts, odd_set_cuts
from ballcover.search.cover.program import Duals, Program
from ballcover.search.cover.setcover import Goal, SetCover
from ballcover.search.incumbent import Incumbent
from ballcover.search.tree import Expansion, Ledger

# The root is cut again while that closes this share of its gap.
WORTHWHILE = 0.01


class Node(NamedTuple):
    """Which columns must be taken, which may be, and how the last fork moved one of them."""

    lower: Mask
    upper: Mask
    parent_bound: float = -np.inf
    column: int = -1
    change: float = 0.0


class Branching:
    """Offers the covers that it comes upon to the `incumbent`, as numbers of sets."""

    def __init__(
        self, cover: SetCover, goal: Goal, incumbent: Incumbent[Indices], ledger: Ledger
    ) -> None:
        self._cover, self._goal, self._incumbent, self._ledger = cover, goal, incumbent, ledger
        self._program = Program(cover, goal)
        count = self._program.holds.shape[1]
        self.root = Node(np.zeros(count, bool), np.ones(count, bool))
        # Per column, down and up: the bound's summed gains per unit of change, and their number.
        self._gains, self._trials = np.zeros((2, 2, count))

    def expand(self, node: Node) -> Expansion:
        program, incumbent = self._program, self._incumbent
        amounts, duals = program.solve(node.lower, node.upper, incumbent.cost, incumbent.run)
        if node.column >= 0 and abs(node.change) > INTEGRAL:
            gain = min(duals.bound, incumbent.cost) - node.parent_bound
            self._gains[int(node.change > 0), node.column] += max(gain, 0.0) / abs(node.change)
            self._trials[int(node.change > 0), node.column] += 1
        if duals.bound >= incumbent.cutoff:
            return Expansion(duals.bound, [program.step(duals)])
        if amounts is None:  # the solver's word is no proof, so the node is divided
            return self._fork(node, (node.lower * 1.0 + node.upper) / 2, duals, [])

        if np.abs(amounts - amounts.round()).max() <= INTEGRAL:
            self._offer(np.flatnonzero(amounts[: self._cover.n_sets] > 0.5))
        cutoff = incumbent.cutoff
        if duals.bound >= cutoff:
            return Expansion(duals.bound, [program.step(duals)])
        closed = program.hopeless_sets(duals, node.lower, node.upper, cutoff)
        steps = [program.step(duals, cutoff if closed.any() else np.inf)]
        node = node._replace(upper=node.upper & ~closed)
        if node.column < 0 and self._cut(amounts, duals, node.parent_bound):
            return Expansion(duals.bound, steps, None, [node._replace(parent_bound=duals.bound)])
        return self._fork(node, amounts, duals, steps)

    def _offer(self, chosen: Indices) -> None:
        if (cost := self._cover.cost(chosen, self._goal)) < self._incumbent.cost:
            # Not `accept`, which might end the search before this node's weights are recorded.
            self._incumbent.cover, self._incumbent.cost = chosen, cost

    def _cut(self, amounts: Floats, duals: Duals, before: float) -> bool:
        program, cover, incumbent = self._program, self._cover, self._incumbent
        program.drop_idle_cuts(duals)
        if duals.bound - before < WORTHWHILE * (incumbent.cutoff - duals.bound):
            return False
        if cover.has_backups:
            cuts = backup_cuts(cover, amounts) if self._goal.is_partial else []
        else:
            cuts = odd_set_cuts(cover, program.holds, amounts, incumbent.run)
        if cuts:
            program.add_cuts(cuts, [self._ledger.number(cut.cut) for cut in cuts])
        return bool(cuts)

    def _fork(self, node: Node, amounts: Floats, duals: Duals, steps: list[Weights]) -> Expansion:
        is_free = node.upper & ~node.lower
        candidates = is_free & (np.abs(amounts - amounts.round()) > INTEGRAL)
        if not candidates.any():
            # Within the solver's tolerances this is a cover, yet it does not settle the node.
            candidates = is_free & (amounts > 0.5) if (is_free & (amounts > 0.5)).any() else is_free
        if not candidates.any():
            return Expansion(duals.bound, steps)
        trials, columns = self._trials, np.flatnonzero(candidates)
        usual = (self._gains.sum(axis=1, keepdims=True) + 1e-12) / (
            trials.sum(axis=1, keepdims=True) + 1
        )
        rates = (self._gains[:, columns] + usual) / (trials[:, columns] + 1)
        scores = rates[0] * amounts[columns] * rates[1] * (1 - amounts[columns])
        column = int(columns[scores.argmax()])
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = True, False
        yes = Node(lower, node.upper, duals.bound, column, 1 - amounts[column])
        no = Node(node.lower, upper, duals.bound, column, -amounts[column])
        return Expansion(duals.bound, steps, self._question(column), (yes, no))

    def _question(self, column: int) -> Fork:
        cover = self._cover
        if column < cover.n_sets:
            return SomeBall(sites=indices([cover.sites[column]]))
        return LeftOut(int(cover.rows.points[column - cover.n_sets]))
