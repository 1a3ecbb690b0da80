"""Up to some hundreds of points: the local search beside branch and price."""

from __future__ import annotations

import math
from concurrent.futures import wait
from contextlib import nullcontext, suppress
from functools import partial

from ballcover.model.balls import Balls
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Stop
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.local.packing import Packing
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.assignment.program import Finding, Highs
from ballcover.search.assignment.proving import SMALL, Prover
from ballcover.search.assignment.relaxed import Relaxed, with_least_radii
from ballcover.search.assignment.starts import ball_count, by_halving, from_balls
from ballcover.search.assignment.volume import bound_by_volume
from ballcover.search.incumbent import Incumbent
from ballcover.search.turns import Relay, take_turns

FIRST_STEPS_PER_POINT, FEWEST_STEPS = 1e5, 3e6
# The two sides exchange news at least this often.
LONGEST_SLICE = 5e8
# On the smallest problems the best plan comes early, so the local search gets less work.
SHARE_WHEN_SMALL, SHARE_BESIDE_HIGHS = 0.25, 0.1
SLOW_TREE = 4e7
# From turns this long, HiGHS works beside the tree. Its findings count two turns later, which
# leaves the tree time for a proof that can be checked.
STUBBORN = 2e8


def search_small(problem: Problem, incumbent: Incumbent[Plan], start: Outcome | None) -> None:
    if start is not None and start.balls is not None:
        first = from_balls(problem, start.balls, incumbent.run, start.labels)
    else:
        first = by_halving(problem, ball_count(problem), incumbent.run)
    _Search(problem, incumbent, first).take_turns()


class _Search:
    def __init__(self, problem: Problem, incumbent: Incumbent[Plan], first: Plan) -> None:
        self._problem, self._incumbent = problem, incumbent
        self._highs, self._relay = Highs(problem), Relay(incumbent.run, self._believe)
        self._is_tiny = max(problem.space.n_points, problem.space.n_sites) <= SMALL
        self._first_steps = max(FIRST_STEPS_PER_POINT * problem.space.n_points, FEWEST_STEPS)
        self._improver, self._packing = Improver(problem, first), Packing(problem)
        self._prover = Prover(problem, incumbent, self._offer, first)
        self._accept(first)
        bound_by_volume(problem, incumbent)
        self._relaxed = Relaxed(with_least_radii(problem, incumbent.run), incumbent, self._adopt)

    def take_turns(self) -> None:
        if self._incumbent.cover is not None:
            self._relax(self._first_steps)
        self._improve(self._improver, self._first_steps)
        with self._relay if self._is_tiny else nullcontext():
            take_turns([self._relax, self._prove], self._first_steps)

    def _prove(self, steps: float) -> bool:
        if not (self._is_tiny and steps > STUBBORN):
            return self._side_by_side(steps)
        incumbent = self._incumbent
        self._relay.start(partial(self._highs.search, incumbent.cover, steps))
        if incumbent.bound < math.inf:
            self._improve(self._improver, SHARE_BESIDE_HIGHS * steps)
        return incumbent.bound < math.inf and self._prover.search(steps)

    def _believe(self, finding: Finding) -> None:
        if finding.plan is not None:
            self._accept(finding.plan)
        self._incumbent.trust_solver(finding.bound)

    def _relax(self, steps: float) -> bool:
        """On the smallest problems this waits until the tree, which lacks cuts, proves slow."""
        may_lack_cover = self._incumbent.cover is None and self._problem.has_backups
        if self._problem.space.n_points > SMALL:
            self._relaxed.turn(steps)
        elif steps > SLOW_TREE or may_lack_cover:
            self._relaxed.turn(2 * steps)
        return False

    def _side_by_side(self, steps: float) -> bool:
        incumbent, run = self._incumbent, self._incumbent.run
        share = SHARE_WHEN_SMALL if self._problem.space.n_points <= SMALL else 1.0
        for _ in range(count := math.ceil(steps / LONGEST_SLICE)):
            run.check()
            improver, branch = self._improver, run.branch_off()
            asked = improver, branch, share * steps / count, incumbent.bound
            job = run.background(self._packing.work_with, *asked)
            try:
                has_hope = self._prover.search(steps / count)
            finally:
                wait([job])
                run.spend(branch.work)
                with suppress(Stop):
                    job.result()
                self._accept(improver.best)
            if incumbent.cost < self._improver.cost:
                assert incumbent.cover is not None
                self._improver.restart(incumbent.cover)
            if incumbent.bound == math.inf or not has_hope:
                return False
        return True

    def _accept(self, plan: Plan) -> None:
        self._incumbent.accept(plan, cost_of(self._problem, plan))

    def _offer(self, plan: Plan) -> None:
        """Take a rounded LP solution, and try to mend it."""
        self._accept(plan)
        self._improve(Improver(self._problem, plan), self._first_steps / 10)

    def _adopt(self, balls: Balls) -> None:
        """Go on from a cover of the relaxed problem, if it mends into the best plan."""
        improver = Improver(self._problem, from_balls(self._problem, balls, self._incumbent.run))
        self._accept(improver.best)
        self._improve(improver, self._first_steps)
        if improver.standing < self._improver.standing:
            self._improver = improver

    def _improve(self, improver: Improver, steps: float) -> None:
        try:
            improver.work(self._incumbent.run, steps, self._incumbent.bound)
        finally:
            self._accept(improver.best)
