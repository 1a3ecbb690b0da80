"""Sums of radii, or of their powers: the local search, the LP and branching take turns."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import OPTIMAL_GAP
from ballcover.search.free.at_points import searches_at_points
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.floors import packing_bound, shrunk_bound
from ballcover.search.free.large_caps import is_large, peel
from ballcover.search.free.local import LocalSearch
from ballcover.search.free.partitions import PartitionSearch
from ballcover.search.free.regions import Regions, lloyd, refit
from ballcover.search.free.relaxation import MOST_POINTS, Relaxation
from ballcover.search.free.separation import Best, Separator
from ballcover.search.incumbent import Incumbent
from ballcover.search.tasks import Task, as_turn
from ballcover.search.turns import take_turns
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.vectors import VectorSpace

FIRST_TURN = 1e7
# With more balls than this, the local search takes a region at a time.
MANY_BALLS = 32
# It gives up after this many rounds without a better cover, once nothing else is left to do.
IDLE_ROUNDS = 150
# Branching is tried with up to this many balls, and until turns are this long.
MOST_BALLS_TO_BRANCH, LONGEST_BRANCHING = 20, 1e10
# With more balls than this it seldom beats the LP, and so gets a small share beside it.
FEW_BALLS = 6
# With many balls, the LP's few points prove less than borrowed weights, unless the input is small.
MOST_BALLS_FOR_LP = 60
# Borrowed weights lose about this factor of their bound.
LOSS_IN_BORROWING = 1.15
# Most small inputs are settled without the search at points before turns are this long.
TURN_TO_BORROW = 4e7


def search_sums(problem: Problem, space: VectorSpace, start: FreeBalls | None, run: Run) -> Best:
    best: Best = Incumbent(run, gap=max(run.gap, OPTIMAL_GAP / 2))
    with best.searching():
        _Sums(problem, Separator(space, float(problem.ball_cost.exponent), best)).search(start)
    return best


class _Sums:
    def __init__(self, problem: Problem, separator: Separator) -> None:
        self._problem, self._separator, self._run = problem, separator, separator.run
        self._has_many = problem.k > MANY_BALLS
        self._borrows_first = self._has_many and is_indexed(separator.space)  # far the quickest
        self._local = LocalSearch(separator, 1 if self._has_many else problem.k)
        self._improver = Regions(problem, separator) if self._has_many else self._local

    def search(self, start: FreeBalls | None) -> None:
        k, separator, run = self._problem.k, self._separator, self._run
        self._local.begin()
        if separator.best.cost == np.inf:
            return
        if not self._has_many and is_large(separator.space, separator.fitted.balls.radii).any():
            self._polish(separator.fitted.balls)
        if start is not None:
            self._polish(start)
        self._relaxation = relaxation = Relaxation(separator, k)
        improve, relax = as_turn(self._improve(), run), as_turn(self._relax(), run, share=1.5)
        branch = as_turn(PartitionSearch(separator, k, lambda: self._local.points).task(), run)

        def improving(steps: float) -> bool:
            idle = self._improver.idle_rounds
            return k > 1 and improve(steps / (1 + idle / 30)) and idle < IDLE_ROUNDS

        def branching(steps: float) -> bool:
            share = 1.0 if k <= FEW_BALLS or relaxation.finished else 0.03
            return k <= MOST_BALLS_TO_BRANCH and steps < LONGEST_BRANCHING and branch(share * steps)

        if self._borrows_first:
            take_turns([relax, as_turn(self._borrow(), run, share=2.0), improving], FIRST_TURN)
        else:
            borrowing = as_turn(self._borrow(), run, wait=TURN_TO_BORROW)
            take_turns([improving, branching, relax, borrowing], FIRST_TURN)

    def _improve(self) -> Task:
        if is_large(self._separator.space, self._separator.fitted.balls.radii).any():
            yield from peel(self._separator, self._problem.k)
        if self._has_many and not self._borrows_first:
            yield from lloyd(self._problem, self._separator, self._run)
        while True:
            self._improver.step()
            yield

    def _relax(self) -> Task:
        separator, k = self._separator, self._problem.k
        if self._has_many:
            space, exponent = separator.space, separator.exponent
            for _ in packing_bound(space, k, exponent, separator.best, self._run):
                self._run.check()
                if not self._borrows_first:  # otherwise it is quick, and comes before all else
                    yield
            if k > MOST_BALLS_FOR_LP or space.n_points > MOST_POINTS:
                return
        while not self._relaxation.finished:
            self._relaxation.step()
            yield

    def _polish(self, balls: FreeBalls) -> None:
        if self._has_many or is_large(self._separator.space, balls.radii).any():
            refit(self._problem, self._separator, balls, self._run)
        else:
            self._local.polish(balls)

    def _borrow(self) -> Task:
        separator, k = self._separator, self._problem.k
        for balls, found in searches_at_points(self._problem, separator.space, separator.best):
            with self._run.unstoppable():
                refit(self._problem, separator, balls, self._run)
            if not self._has_many:
                self._polish(balls)
            if k > FEW_BALLS and found.certificate.bound > LOSS_IN_BORROWING * separator.best.bound:
                shrunk_bound(k, found.certificate, separator)
            yield
