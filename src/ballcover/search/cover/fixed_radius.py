"""The search at the sites' own largest radii: covers and bounds side by side, turn after turn."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.runtime.run import Stop
from ballcover.search.cover.bound import Bound
from ballcover.search.cover.covering import Covering
from ballcover.search.cover.dominance import reduced
from ballcover.search.cover.first_bounds import first_bounds
from ballcover.search.cover.greedy import greedy
from ballcover.search.cover.listing import Listing
from ballcover.search.cover.pricing import reach_every_row
from ballcover.search.cover.proving import Proving
from ballcover.search.cover.reasons import out_of_reach, unreached
from ballcover.search.cover.recentering import add_central_sites, add_sites_near_means, recentered
from ballcover.search.cover.sampling import (
    can_list_all,
    first_working_set,
    is_growing,
    is_slow_to_price,
    leaves_many_out,
    refined,
)
from ballcover.search.cover.shifting import Shifting
from ballcover.search.cover.working import WIDEST, WorkingSet, goal_of, reach_of
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.search.turns import Job, side_by_side
from ballcover.spaces.labelling import reserve_labelling
from ballcover.spaces.shortfalls import Shortfalls, shortfalls

# Covers and bounds are exchanged after each turn, so turns stay short.
FIRST_TURN, STEPS_PER_PAIR, LONGEST_TURN = 3e5, 40, 2e8
# Missed points that join the working set at a time, beyond one for each gap between the balls.
BATCH = 8


def shortest_turn(working: WorkingSet) -> float:
    return min(FIRST_TURN + STEPS_PER_PAIR * len(working.pairs.points), LONGEST_TURN)


def balls_at(problem: Problem, sites: Indices) -> Balls:
    return Balls(sites, np.minimum(take(reach_of(problem, WIDEST), sites), 1e300))


class FixedRadius:
    """Offers the `incumbent` covers, as their sites, and bounds. Counts may be above k."""

    def __init__(self, problem: Problem, incumbent: Incumbent[Indices]) -> None:
        self._problem, self._incumbent, self._run = problem, incumbent, incumbent.run
        self._goal = goal_of(problem)
        self._working = first_working_set(problem, WIDEST, incumbent.run)
        # What the working set's rows may leave out, so that all points leave out what they may.
        self._allowed = self._goal
        self._stride = 1.0
        self._shifting = Shifting(problem, self._goal, WIDEST)

    @property
    def _is_safe(self) -> bool:
        """Whether covers must hold whole cells: a sliver that they missed would cost a ball."""
        return self._goal.counts_sets and self._working.cells is not None

    @property
    def _shifts(self) -> bool:
        return self._goal.is_partial and self._working.cells is not None

    def first_cover(self, start: Indices) -> bool:
        """Add to `start` greedily. Returns False if that fails to meet the limits on `uncovered`.

        Raises `InfeasibleError` if too many points are out of reach.
        """
        problem, working, run, sites = self._problem, self._working, self._run, start
        working.add_sites(start, run, must=True)
        while True:
            reach_every_row(working, WIDEST, run)
            grouped = self._is_safe or leaves_many_out(problem)
            cover = working.cover(WIDEST, run, grouped=grouped, safe=self._is_safe)
            if proof := out_of_reach(problem, cover, self._goal, WIDEST):
                points = np.sort(cover.rows.points[cover.sets_of.lengths < cover.rows.needs])
                raise InfeasibleError(
                    unreached(problem, points, working.has_every_point, run), proof
                )
            chosen = greedy(cover, self._allowed, run, np.flatnonzero(np.isin(cover.sites, sites)))
            sites, before = (
                np.r_[problem.required, cover.sites[chosen]],
                (working.size, self._allowed),
            )
            if self.offer(sites, must_look=True):
                if leaves_many_out(problem) and add_sites_near_means(working, sites, run):
                    self._offer_greedy()
                for bound in first_bounds(working, cover, self._incumbent.cost, run):
                    self._take_weights(bound)
                return True
            if not self._goal.counts_sets:
                return False
            if before == (working.size, self._allowed):
                raise Stop

    def _take_weights(self, bound: Bound) -> None:
        """If they show that k balls are too few, the error needs them as a proof."""
        if self._goal.counts_sets and bound.plain > self._problem.k:
            steps = bound._replace(parts=None).step(), Leaf()
            self._incumbent.provers.append(Proven(Proof(bound.plain, steps)))
        self._incumbent.raise_bound(bound.plain, bound.certificate())

    def improve(self) -> None:
        """Until the incumbent or a limit ends the search, or the trees have nothing left."""
        if is_growing(self._working) and is_slow_to_price(self._problem):
            self._list_rows()
        incumbent, run, steps = self._incumbent, self._run, shortest_turn(self._working)
        self._stride = incumbent.cost / 8
        covering, proving = self._restart()
        while (
            proving.trees is None or proving.next_turn < math.inf or not self._working.is_complete
        ):
            proving.limit = incumbent.cost
            run.check()
            jobs, size = self._jobs(covering, proving, steps), self._working.size
            try:
                side_by_side(jobs, run)
            except Stop:
                with run.unstoppable():
                    self._collect(covering, proving, has_time=False)
                raise
            self._collect(covering, proving, has_time=True)
            if self._working.size == size:
                steps = min(2 * steps, LONGEST_TURN)
            covering, proving = self._renewed(covering, proving)

    def _list_rows(self) -> None:
        """Bounds on more and more rows, and covers from their best sites, while the pairs fit."""
        run, listing = self._run, Listing(self._problem, self._goal, WIDEST, self._run)
        if can_list_all(self._working, run):
            listing.add_all(run)
        while not listing.listed.is_complete and (bound := listing.grow(self._working, run)):
            self._take_weights(bound)
            self._working = refined(self._working, WIDEST, run, is_spent=True)
            self._allowed = self._goal
            self._offer_greedy()
        if listing.listed.is_complete:
            self._working = listing.listed

    def _offer_greedy(self) -> None:
        cover = self._working.cover(WIDEST, self._run, grouped=True)
        chosen = greedy(cover, self._allowed, self._run, indices())
        self.offer(np.r_[self._problem.required, cover.sites[chosen]])

    def _jobs(self, covering: Covering, proving: Proving, steps: float) -> list[Job]:
        """Two at most. The local search has what the others leave."""
        jobs: list[Job] = []
        if proving.deserves_turn(self._run):
            jobs.append(partial(proving.advance, steps))
        if self._shifts and self._shifting.takes_turn(covering.sites, self._run):
            jobs.append(partial(self._shifting.advance, steps))
        return jobs + covering.jobs(2 - len(jobs), steps) if len(jobs) < 2 else jobs

    def _restart(self) -> tuple[Covering, Proving]:
        working, goal, run, incumbent = self._working, self._goal, self._run, self._incumbent
        assert incumbent.cover is not None
        working.add_sites(incumbent.cover, run, must=True)
        reach_every_row(working, WIDEST, run)
        question = None
        if working.is_complete:
            question = reduced(working.cover(WIDEST, run), run, drop_rows=not goal.is_partial)
            self._allowed = goal
        covering = self._new_covering(incumbent.cover)
        covering.question = question
        return covering, Proving(working, goal, WIDEST, incumbent.cost, question)

    def _new_covering(self, sites: Indices) -> Covering:
        """Where covers may miss points, each try asks only for a little less than the best."""
        enough = self._incumbent.bound
        if self._goal.counts_sets and not (self._working.is_complete or self._is_safe):
            enough = max(enough, self._incumbent.cost - max(self._stride, 1.0))
        return Covering(self._working, self._allowed, WIDEST, sites, enough, safe=self._is_safe)

    def _collect(self, covering: Covering, proving: Proving, *, has_time: bool) -> None:
        incumbent, run, is_complete = self._incumbent, self._run, self._working.is_complete
        cost, search, trees = covering.merge(run), covering.search, proving.trees
        incumbent.accept(self._shifting.sites, self._shifting.cost)
        if has_time or self._working.has_every_site:
            proving.conclude(run, incumbent.bound)
        if search and trees and covering.question is proving.question:
            trees.adopt(search.plan.chosen)
            search.adopt(trees.chosen)
            cost, search.rows = search.plan.cost, trees.open_rows
        self._take_bound(proving)
        if cost < covering.offered and (has_time or is_complete or self._is_safe):
            covering.offered = cost
            if cost < incumbent.cost or self._shifts or not self._goal.counts_sets:
                self.offer(covering.sites)
        if has_time and trees and proving.question and trees.cost < incumbent.cost:
            self.offer(np.r_[self._problem.required, proving.question.cover.sites[trees.chosen]])

    def _take_bound(self, proving: Proving) -> None:
        incumbent, root = self._incumbent, proving.root
        known = max((prover.recorded_bound for prover in incumbent.provers), default=0.0)
        if proving.recorded_bound > known or (proving.is_full and proving.bound > incumbent.bound):
            incumbent.provers = [proving]
        incumbent.raise_bound(proving.bound, root.certificate())

    def _renewed(self, covering: Covering, proving: Proving) -> tuple[Covering, Proving]:
        """New searches in place of those that the working set has outgrown."""
        incumbent, working, run = self._incumbent, self._working, self._run
        assert incumbent.cover is not None
        if (finer := refined(working, WIDEST, run, is_spent=proving.is_relaxed)) is not working:
            self._working, self._allowed = finer, self._goal
            return self._restart()
        is_exhausted = proving.is_relaxed and proving.size == working.size
        if is_exhausted and not (proving.is_widened or self._is_safe):
            proving.is_widened = True
            add_central_sites(working, incumbent.cover, run)
        if proving.is_relaxed and proving.size != working.size:
            reach_every_row(working, WIDEST, run)
            proving = Proving(working, self._goal, WIDEST, incumbent.cost)
        proving.limit = incumbent.cost
        proving.branch(incumbent.cover, run)
        has_failed = covering.offered < incumbent.cost and self._goal.counts_sets
        has_ended = covering.search is not None and covering.offered <= covering.search.enough
        is_outgrown = covering.size != working.size and (has_failed or not self._is_safe)
        if covering.goal != self._allowed or is_outgrown or (has_ended and not working.is_complete):
            reach_every_row(working, WIDEST, run)
            question = None if is_outgrown else covering.question
            covering = self._new_covering(covering.sites)
            covering.question = question
        return covering, proving

    def _missed(self, sites: Indices) -> Shortfalls:
        problem = self._problem
        deepest = BATCH + (0 if leaves_many_out(problem) else problem.outliers)
        return shortfalls(
            problem.space,
            balls_at(problem, sites),
            self._run,
            deepest=deepest,
            coverage=problem.coverage,
            weights=problem.weights,
        )

    def offer(self, sites: Indices, *, must_look: bool = False) -> bool:
        """Try `sites` on all points, and learn from what they miss. Are they a cover?"""
        working, goal, run, incumbent = self._working, self._goal, self._run, self._incumbent
        if working.is_complete and not must_look:
            out = working.needed_radii(sites, run) == np.inf
            cost = goal.cost(len(sites) - goal.fixed, out.sum(), working.rows.weights[out].sum())
            return incumbent.accept(sites, cost)
        if not (working.is_complete or self._is_safe or leaves_many_out(self._problem)):
            sites = recentered(working, sites, WIDEST, run)
        began = run.seconds
        short = self._missed(sites)
        reserve_labelling(self._problem, run.seconds - began, run)
        cost = goal.cost(len(sites) - goal.fixed, short.total, short.weight)
        self._stride *= 2.0 if cost < incumbent.cost else 0.8
        incumbent.accept(sites, cost)
        if goal.counts_sets and not working.is_complete:
            if goal.is_partial and (self._is_safe or leaves_many_out(self._problem)):
                self._correct_allowance(short, cost < np.inf)
            if cost == np.inf:
                working.add_points(short.points, run)
        return cost < np.inf

    def _correct_allowance(self, short: Shortfalls, is_cover: bool) -> None:
        """Rows only approximate the points. Move their limits by most of the error."""

        def corrected(allowed: float, limit: float, left_out: float) -> float:
            if left_out > limit:
                return max(allowed - 1.2 * (left_out - limit) - 0.002 * limit, 1e-300)
            has_room = is_cover and limit < np.inf and left_out < 0.97 * limit
            return allowed + 0.5 * (limit - left_out) if has_room else allowed

        goal, allowed = self._goal, self._allowed
        self._allowed = goal._replace(
            outliers=corrected(allowed.outliers, goal.outliers, short.total),
            spare_weight=corrected(allowed.spare_weight, goal.spare_weight, short.weight),
        )
