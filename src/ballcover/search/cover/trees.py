"""Branch and bound on each part of a set cover whose bound is still below its best cover."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ballcover.model.proof import Branch, Reduce, Split, Step
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.cover.bound import Bound, part_bounds, rounded_up
from ballcover.search.cover.branching import Branching, Node
from ballcover.search.cover.dominance import Parts, connected_parts
from ballcover.search.cover.setcover import Goal, SetCover
from ballcover.search.incumbent import Incumbent, Settled
from ballcover.search.tree import Ledger, Tree

# The work that it takes for a tree to get anywhere, per row and entry of its part.
STEPS_PER_ROW_AND_ENTRY = 12
FIRST_TURN = 3e6


class _Part:
    def __init__(
        self,
        cover: SetCover,
        goal: Goal,
        sets: Indices,
        incumbent: Incumbent[Indices],
        ledger: Ledger,
    ) -> None:
        self.sets, self.incumbent = sets, incumbent
        self.branch = Branch([] if cover.has_backups else [Reduce(cover.rows.points, cover.sites)])
        branching = Branching(cover, goal, incumbent, ledger)
        self.tree: Tree[Node] = Tree(
            incumbent,
            branching.root,
            branching.expand,
            bound=incumbent.bound,
            branch=self.branch,
            ledger=ledger,
        )


class Trees:
    """Goes on from the `root` bound, and from the `chosen` sets, which meet the goal.

    Without `parts` there is one tree. No tree looks for covers that would bring the whole cost to
    `limit` or more, and all rest once it is down to `enough`.
    """

    def __init__(
        self,
        cover: SetCover,
        goal: Goal,
        parts: Parts | None,
        root: Bound,
        chosen: Indices,
        *,
        whole_costs: bool,
    ) -> None:
        self._cover, self._goal, self._root, self._whole_costs = cover, goal, root, whole_costs
        self._is_split, self._ledger = parts is not None, Ledger()
        self._parts = parts or Parts(1, np.zeros(cover.n_rows, int), np.zeros(cover.n_sets, int))
        self._fixed = goal.fixed if parts else 0
        self._plain = part_bounds(cover, root.weights, parts) if parts else np.array([root.value])
        self._bounds = rounded_up(self._plain) if whole_costs else self._plain.copy()
        self._recorded = self._bounds.copy()
        self._costs, self._is_chosen = (
            np.full(self._parts.total, np.inf),
            np.zeros(cover.n_sets, bool),
        )
        self._searched: dict[int, _Part] = {}
        total, of_rows, of_sets = parts or connected_parts(cover)
        sizes = np.bincount(of_sets, cover.rows_of.lengths, total) * np.bincount(of_rows)
        sizes = sizes if parts else sizes.sum(keepdims=True)
        # Per part, the work of its next turn. It is infinite once the tree has ended.
        self._turns = FIRST_TURN + STEPS_PER_ROW_AND_ENTRY * sizes
        self._current, self._left = 0, 0.0
        self.limit, self.enough = np.inf, -np.inf
        self.adopt(chosen)

    @property
    def bound(self) -> float:
        return self._fixed + float(self._bounds.sum())

    @property
    def recorded_bound(self) -> float:
        return self._fixed + float(self._recorded.sum())

    @property
    def cost(self) -> float:
        return self._fixed + float(self._costs.sum())

    @property
    def chosen(self) -> Indices:
        return np.flatnonzero(self._is_chosen)

    @property
    def open_rows(self) -> Indices:
        return np.flatnonzero((self._bounds < self._costs)[self._parts.of_rows])

    @property
    def next_turn(self) -> float:
        """The work that the next step is worth; infinite if there is nothing more to do."""
        return float(self._open_turns().min(initial=np.inf))

    def _open_turns(self) -> Floats:
        return np.where(self._bounds < self._costs, self._turns, np.inf)

    def adopt(self, chosen: Indices) -> None:
        """Take these sets in each part where they are better."""
        total, _, of_sets = self._parts
        if not (cost := self._cover.cost(chosen, self._goal)) < np.inf:
            return
        costs = (
            np.bincount(of_sets[chosen], minlength=total) if self._is_split else np.array([cost])
        )
        is_better = (costs < self._costs)[of_sets]
        self._is_chosen[is_better] = False
        self._is_chosen[chosen[is_better[chosen]]] = True
        self._costs = np.minimum(self._costs, costs)

    def advance(self, steps: float, longest: float, run: Run) -> None:
        """Give the parts turns up to the `longest`, shortest first. Each doubles the next."""
        until = run.work + steps
        while run.work < until and self.bound < self.limit and self.cost > self.enough:
            turns = self._open_turns()
            if self._left <= 0 or turns[self._current] == np.inf:
                if turns.min() > longest:
                    return
                self._current = int(turns.argmin())
                self._left = turns[self._current]
            began = run.work
            self._search(self._current, min(self._left, until - began), run)
            run.spend(2e4 + 10 * len(turns))
            self._left -= run.work - began
            self._turns[self._current] *= 2 if self._left <= 0 else 1

    def _search(self, number: int, steps: float, run: Run) -> None:
        part = self._searched.get(number) or self._open_part(number, run)
        incumbent = part.incumbent
        others = self.bound - self._bounds[number] if self._is_split else 0.0
        incumbent.run, incumbent.cover = run, None
        incumbent.cost = min(incumbent.cost, self._costs[number], self.limit - others)
        has_more = False
        try:
            with suppress(Settled):
                has_more = part.tree.search(steps)
        finally:
            self._bounds[number] = max(self._bounds[number], incumbent.bound)
            recorded = min(incumbent.rounded(part.tree.recorded_bound), incumbent.bound)
            self._recorded[number] = max(self._recorded[number], recorded)
            if incumbent.cover is not None:
                self._is_chosen[part.sets] = False
                self._is_chosen[part.sets[incumbent.cover]] = True
                self._costs[number] = incumbent.cost
        if not has_more:
            self._turns[number] = np.inf

    def _open_part(self, number: int, run: Run) -> _Part:
        _, of_rows, of_sets = self._parts
        sets = np.flatnonzero(of_sets == number)
        cover = self._cover.only(sets, np.flatnonzero(of_rows == number))
        run.spend(1e6 + 100 * cover.n_entries + 5 * self._cover.n_rows)
        incumbent = Incumbent[Indices](
            run, whole_costs=self._whole_costs, gap=CLOSED_GAP, public=False
        )
        incumbent.bound = max(float(self._plain[number]), 0.0)
        goal = self._goal._replace(fixed=self._goal.fixed - self._fixed)
        self._searched[number] = _Part(cover, goal, sets, incumbent, self._ledger)
        return self._searched[number]

    def proof(self) -> tuple[tuple[Step, ...], Ledger]:
        root, searched = self._root, self._searched
        if not self._is_split:
            steps = searched[0].branch.flattened() if searched else Branch().flattened()
            return (root.step(), *steps), self._ledger
        # Rows without weight matter only in the parts that were searched.
        used = (root.weights > 0) | np.isin(self._parts.of_rows, list(searched))
        numbers, parts = np.unique(self._parts.of_rows[used], return_inverse=True)
        split = Split(root.points[used], indices(parts), root.weights[used])
        branch = Branch(
            [replace(split, searched=np.searchsorted(numbers, indices(list(searched))))]
        )
        branch.children = tuple(part.branch for part in searched.values())
        return branch.flattened(), self._ledger
