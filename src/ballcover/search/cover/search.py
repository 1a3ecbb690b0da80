"""The search for the fewest balls (`count`), and for the k balls that cover most (`uncovered`)."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.model.proof import Proof
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.cover.fixed_radius import FixedRadius, balls_at
from ballcover.search.cover.reasons import EXPLAINING_STEPS, too_few
from ballcover.search.incumbent import Incumbent, Settled
from ballcover.spaces.pairs import is_indexed, steps_to_list

# No limit cuts short the first cover of up to so many points, or so many steps of listing.
QUICK_POINTS, QUICK_STEPS = 300_000, 2e8


def search(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    incumbent = _AtMostK(problem, run)
    with incumbent.searching():
        with patience(problem, run):
            searcher = FixedRadius(problem, incumbent)
            has_cover = searcher.first_cover(indices())
            if start is not None and start.balls is not None:
                has_cover |= searcher.first_cover(start.balls.sites)
        if not has_cover:
            searcher.offer(any_cover(problem, run), must_look=True)
        searcher.improve()
    sites = incumbent.result()
    return Outcome(incumbent.bound, incumbent.evidence(), balls_at(problem, sites))


def any_cover(problem: Problem, run: Run) -> Indices:
    """The sites of at most k balls that meet every constraint but `capacity` and `min_size`.

    Raises `InfeasibleError` if there are none, and `Stop` if a limit comes before either answer.
    """
    counting = replace(
        problem,
        options=replace(problem.options, objective="count"),
        ball_cost=BallCost(0.0, 0.0, problem.ball_cost.max_radius, problem.ball_cost.min_radius),
        penalty=0.0,
    )
    incumbent = _AtMostK(counting, run, any_will_do=True)
    with incumbent.searching():
        with patience(problem, run):
            searcher = FixedRadius(counting, incumbent)
            searcher.first_cover(indices())
        searcher.improve()
    return incumbent.result()


def patience(problem: Problem, run: Run) -> AbstractContextManager[None]:
    """For a first cover."""
    space = problem.space
    if is_indexed(space):
        is_quick = max(space.n_points, space.n_sites) <= QUICK_POINTS
    else:
        is_quick = (
            space.in_memory and steps_to_list(space, space.n_points * space.n_sites) <= QUICK_STEPS
        )
    return run.unstoppable() if is_quick else nullcontext()


class _AtMostK(Incumbent[Indices]):
    """A count above k is no cover, but it guides the search, and tells the user what k would do."""

    def __init__(self, problem: Problem, run: Run, *, any_will_do: bool = False) -> None:
        super().__init__(run, whole_costs=problem.has_whole_costs, public=False)
        self._problem, self._any_will_do, self._give_up = problem, any_will_do, math.inf
        self._most = problem.k if problem.objective == "count" else np.finfo(float).max
        self.gap = CLOSED_GAP

    def announce(self) -> None:
        run, is_cover = self.run, self.cost <= self._most
        if self.bound > self._most:
            self._give_up = min(self._give_up, run.work + EXPLAINING_STEPS)
        elif not self._any_will_do:
            run.report(self.cost if is_cover else math.inf, self.bound)
        is_enough = is_cover and (self._any_will_do or run.is_close(self.cost, self.bound))
        if is_enough or self.is_settled or run.work > self._give_up:
            raise Settled

    def result(self) -> Indices:
        if self.bound > self._most:
            proof = max(self.provers, key=lambda prover: prover.recorded_bound).proof()
            message = too_few(self._problem, int(self.bound), int(self.cost))
            raise InfeasibleError(message, Proof(math.inf, proof.steps, proof.cuts))
        if self.cover is None or self.cost > self._most:
            raise Stop
        return self.cover
