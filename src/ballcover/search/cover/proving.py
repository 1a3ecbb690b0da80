"""The lower bound at one radius: the linear relaxation, then all sites, then the trees."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.proof import Backup, Cut, Leaf, Proof, Step, Weights
from ballcover.model.space import Query
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.cover.bound import Bound, bound_from, fitted, may_split, rounded_up
from ballcover.search.cover.dominance import Parts, Reduced, connected_parts, reduced
from ballcover.search.cover.first_order import FirstOrder, Fractional
from ballcover.search.cover.local_search import STEPS_PER_ENTRY, LocalSearch
from ballcover.search.cover.pricing import heavier_than, priced, spread_over_members
from ballcover.search.cover.reasons import out_of_reach
from ballcover.search.cover.sampling import is_growing, leaves_many_out
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.trees import Trees
from ballcover.search.cover.working import WorkingSet

# The relaxation is left once doubling its sweeps closes less than this share of the gap.
WORTHWHILE = 0.01
FIRST_SWEEPS, MOST_SWEEPS, MOST_PRICING_SWEEPS = 8, 4096, 512
# Weights are priced before the relaxation ends if they would close this share of the gap.
EARLY_GAIN = 0.25
# A tree is not tried if more sites than this are left after closing by the root's weights.
MOST_USEFUL_SITES = 100_000
# A tree's next turn is granted if it is this short, or at most this share of all work so far.
FIRST_TREE_STEPS, TREE_SHARE = 1e9, 0.15


class Proving:
    """Seeks to show that no cover with balls of at most `radius` costs less than `limit`.

    `advance` may run beside other work, for it only reads the working set. `conclude` may not.
    A caller that is a wide `gap` from its aim gets a rougher and quicker relaxation.
    """

    def __init__(
        self,
        working: WorkingSet,
        goal: Goal,
        radius: float,
        limit: float,
        question: Reduced | None = None,
        gap: float = 0.0,
    ) -> None:
        self.radius, self.limit, self.question = radius, limit, question
        self.root = Bound(0.0, 0.0, indices(), np.zeros(0))
        self.solution: Fractional | None = None
        self.trees: Trees | None = None
        self.estimate, self.size = 0.0, working.size
        self.is_relaxed = self.is_widened = False
        self._working, self._goal = working, goal
        self._is_grouped = leaves_many_out(working.problem) and not (
            working.has_every_point or is_growing(working)
        )
        self._has_every_site = working.has_every_site and not self._is_grouped
        self._may_branch = not self._is_grouped and (goal.counts_sets or working.has_every_site)
        self._relaxation: FirstOrder | None = None
        self._sweeps, self._is_priced = FIRST_SWEEPS, True
        self._own = self.root  # the relaxation's bound, which holds for the sets that it has
        self._lost = 0.0  # of that, when it was last priced
        self._parts: Parts | None = None
        self._closing: Weights | None = None
        self._useful: Indices | None = None
        self._no_cover: Proof | None = None
        self._gap, self._longest_turn = gap, FIRST_TREE_STEPS

    @property
    def bound(self) -> float:
        return self._with_trees(self.trees.bound if self.trees else 0.0)

    @property
    def recorded_bound(self) -> float:
        return self._with_trees(self.trees.recorded_bound if self.trees else 0.0)

    @property
    def is_full(self) -> bool:
        return self.recorded_bound < self.bound

    def _with_trees(self, bound: float) -> float:
        if self._no_cover is not None:
            bound = math.inf
        if self._closing is not None:
            bound = min(bound, math.ceil(self._closing.cutoff))
        return max(
            float(rounded_up(np.array(self.root.value)))
            if self._goal.counts_sets
            else self.root.value,
            bound,
        )

    @property
    def next_turn(self) -> float:
        """The work that going on is worth: none while the relaxation runs, infinite at the end."""
        if self.bound >= self.limit or self._no_cover is not None:
            return math.inf
        if not self.is_relaxed:
            return 0.0
        return self.trees.next_turn if self.trees else math.inf

    def deserves_turn(self, run: Run) -> bool:
        self._longest_turn = max(FIRST_TREE_STEPS, TREE_SHARE * run.work)
        return self.next_turn <= self._longest_turn

    def next_radius(self, run: Run) -> float:
        """The proof holds for all radii below this."""
        above, working = math.nextafter(self.radius, math.inf), self._working
        above = float(math.ceil(above)) if working.problem.has_whole_costs else above
        if not working.has_every_site or self._is_grouped or self._useful is not None:
            return above
        beyond = math.nextafter(working.horizon, math.inf)
        return max(above, min(working.least_from(above, run), beyond))

    def proof(self) -> Proof:
        steps: tuple[Step, ...] = self.root.step(), Leaf()
        cuts: tuple[Cut | Backup, ...] = ()
        closing = (self._closing,) if self._closing else ()
        if self._no_cover is not None:
            steps, cuts = (*closing, *self._no_cover.steps), self._no_cover.cuts
        elif self.trees and self.trees.recorded_bound > self.root.value:
            steps, ledger = self.trees.proof()
            steps, cuts = (*closing, *steps), tuple(ledger.cuts)
        elif self.root.parts is not None:
            steps = steps[:1]
        return Proof(self.recorded_bound, steps, cuts)

    def advance(self, steps: float, run: Run) -> None:
        until = run.work + steps
        if self._relaxation is None:
            self._begin(run)
        while not self.is_relaxed and run.work < until:
            assert self._relaxation is not None
            self._relaxation.advance(self._sweeps, until - run.work, run)
            if self._relaxation.sweeps >= self._sweeps:
                self._take_stock(self._relaxation, run)
        if self.trees is not None:
            self.trees.limit = self.limit
            self.trees.advance(steps, self._longest_turn, run)

    def _begin(self, run: Run) -> None:
        goal = self._goal
        if self.question is None:
            self.size = self._working.size
            cover = self._working.cover(self.radius, run, grouped=self._is_grouped)
            if self._useful is not None:
                cover = cover.only(sets=np.flatnonzero(np.isin(cover.sites, self._useful)))
            self.question = reduced(cover, run, drop_rows=not goal.is_partial)
        cover = self.question.cover
        self._no_cover = out_of_reach(self._working.problem, cover, goal, self.radius)
        self.is_relaxed = self._no_cover is not None
        self._parts = connected_parts(cover) if may_split(cover, goal) else None
        self._relaxation, self._sweeps = FirstOrder(cover, goal), FIRST_SWEEPS
        self._own = Bound(0.0, -1.0, cover.rows.points, np.zeros(cover.n_rows))
        run.spend(3e5 + 8 * cover.n_entries)

    def _take_stock(self, relaxation: FirstOrder, run: Run) -> None:
        cover, goal, before = relaxation.cover, self._goal, self._own
        solution = relaxation.solution()
        own = bound_from(cover, goal, fitted(cover, solution, run), solution, self._parts)
        if own[:2] > before[:2]:
            self._own, self.solution = own, solution._replace(weights=own.weights)
            self.estimate, self._is_priced = own.value, False
        gap = max(abs(self.limit - own.value), self._gap) + 1e-3 * own.value
        sets = solution.amounts.sum()
        if goal.counts_sets:
            is_steady = abs(goal.fixed + sets - own.plain) <= gap / 4
        else:
            is_steady = abs(sets - goal.k) <= WORTHWHILE * goal.k
        is_enough = (
            self._has_every_site
            and rounded_up(np.array(own.value)) >= self.limit
            and goal.counts_sets
        )
        self.is_relaxed = (
            bool(is_enough)
            or (is_steady and own.plain - before.plain <= WORTHWHILE * gap)
            or self._sweeps >= min(2 * cover.n_rows, MOST_SWEEPS)  # a simplex method is quicker now
        )
        self._sweeps *= 2

    def conclude(self, run: Run, needed: float = 0.0) -> None:
        """Make the relaxation's bound hold for every site, if it is above `needed`."""
        if self._is_priced or self.solution is None or self.question is None:
            return
        if self._has_every_site:
            self._is_priced = True
            if self._useful is None:
                self.root = self._own
            return
        gain = self._own.value - needed
        worthwhile = self._lost + EARLY_GAIN * max(self.limit - needed, self._gap)
        is_urgent = not needed or gain > worthwhile
        if gain > 0 and (self.is_relaxed or (is_urgent and not is_growing(self._working))):
            self._price(self.question.cover.rows.points, self.solution, run)

    def _price(self, points: Indices, solution: Fractional, run: Run) -> None:
        working, self._is_priced = self._working, True
        if self._is_grouped:
            points, solution = spread_over_members(working, points, solution)
        sweeps = min(self._sweeps, MOST_PRICING_SWEEPS)
        found, rivals = priced(
            working.problem, self._goal, self.radius, points, solution, sweeps, run
        )
        self.root = max(self.root, found, key=lambda bound: bound[:2])
        self._lost = max(self._own.value - found.value, 0.0)
        if self.is_relaxed and (found.value < self.limit or self._gap):
            working.add_sites(rivals, run)

    def branch(self, sites: Indices, run: Run) -> None:
        """Go on from the relaxation to trees, if that can be done, with `sites` as a start."""
        if self.trees is not None or not self.is_relaxed or self._no_cover or not self._may_branch:
            return
        assert self.question is not None
        if not self._has_every_site:
            self._close_sites(run)
            return
        cover, goal = self.question.cover, self._goal
        search = LocalSearch(cover, goal, self.question.sets_for(sites), run, self.limit - 1)
        if search.plan.cost > self.limit and goal.counts_sets:
            search.improve(STEPS_PER_ENTRY * cover.n_entries, run)
        whole_costs = goal.counts_sets or self._working.problem.has_whole_costs
        self.trees = Trees(
            cover, goal, self._parts, self._own, search.plan.chosen, whole_costs=whole_costs
        )

    def _close_sites(self, run: Run) -> None:
        """Start again on just the sites that the root's weights leave open, if they are few."""
        working, problem, self._may_branch = self._working, self._working.problem, False
        assert self.question is not None
        if not self._is_priced and self.solution is not None:
            self._price(self.question.cover.rows.points, self.solution, run)
        root, cutoff = self.root, self.limit - 1 + 10 * INTEGRAL
        least, used = 1 - (cutoff - root.plain) - 10 * INTEGRAL, root.weights > 0
        query, closing = Query(root.points[used], root.weights[used], MOST_USEFUL_SITES), None
        if least > 0 and used.any():
            closing = Weights(query.points, query.weights, serve=root.serve, cutoff=cutoff)
        else:
            query, least = (
                Query(working.rows.points, np.ones(len(working.rows.points)), query.keep),
                0.5,
            )
        useful, _ = heavier_than(problem, self.radius, query, least, run)
        if len(useful) < MOST_USEFUL_SITES:
            working.add_sites(useful, run)
            if np.isin(useful, working.sites).all():
                self._closing, self._useful, self._has_every_site = closing, useful, True
                self.question, self._relaxation, self.is_relaxed, self._may_branch = (
                    None,
                    None,
                    False,
                    True,
                )
                self.size = working.size
