"""The default method where points must be assigned: a local search beside a lower bound."""

from __future__ import annotations

import math
from concurrent.futures import Future, wait
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.assignment import no_plan
from ballcover.search.assignment.labels import tidy_labels
from ballcover.search.assignment.large.generation import Generation
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.local.packing import Packing, suits_packing
from ballcover.search.assignment.plan import Plan, cost_of, empty_plan
from ballcover.search.assignment.proving import (
    SMALL,
    Bounder,
    Question,
    Thresholds,
    bounder_for,
    suits_the_lp,
)
from ballcover.search.assignment.relaxed import Relaxed
from ballcover.search.assignment.spatial.coolings import Coolings, has_large_balls, suits_coolings
from ballcover.search.assignment.splitting import split
from ballcover.search.assignment.starts import ball_count, by_halving, from_balls
from ballcover.search.assignment.volume import bound_by_volume
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.search.turns import take_turns

FIRST_STEPS_PER_POINT = 1e5
FIRST_STEPS = (3e6, 5e8)
# Per point, what a sum without assignment needs for a fair bound.
RELAXING_STEPS = 1.2e4
# No limit cuts short the splitting of a first cover of up to so many points.
QUICK_POINTS = 30_000
# The two sides exchange news at least this often.
LONGEST_SLICE = 5e8
# On a small problem the best plan comes early, so the local search gets less work than the bound.
SHARE_WHEN_SMALL = 0.25
SLOW_TREE = 4e7
# Where it applies, packing finds in a moment what takes annealing seconds.
PACKING_SHARE = 0.7


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    incumbent = solved(problem, run, start)
    if incumbent.cover is None:
        raise no_plan.explained(problem, incumbent.evidence().proof, run, solved)
    balls = incumbent.cover.balls
    with run.unstoppable():
        labels = tidy_labels(problem, incumbent.cover, run)
    evidence = incumbent.evidence()
    if problem.objective == "max":
        evidence = replace(evidence, kind="threshold")
    return Outcome(incumbent.bound, evidence, balls, labels)


def solved(problem: Problem, run: Run, start: Outcome | None = None) -> Incumbent[Plan]:
    """The best plan and bound. If there is no plan, the bound is infinite."""
    no_plan.refuse_the_obvious(problem, run)
    incumbent = Incumbent[Plan](
        run, whole_costs=problem.has_whole_costs and problem.objective != "max"
    )
    with incumbent.searching():
        _Search(problem, incumbent, start).take_turns()
    if incumbent.cover is None and incumbent.bound < math.inf:
        raise Stop
    return incumbent


class _Search:
    def __init__(self, problem: Problem, incumbent: Incumbent[Plan], start: Outcome | None) -> None:
        self._problem, self._incumbent, run = problem, incumbent, incumbent.run
        self._first_steps = float(
            np.clip(FIRST_STEPS_PER_POINT * problem.space.n_points, *FIRST_STEPS)
        )
        self._splits = problem.has_capacity and not suits_the_lp(problem)
        if start is not None and start.balls is not None:
            first = from_balls(problem, start.balls, run, start.labels)
        elif self._splits and np.all(problem.ball_cost.max_radius < np.inf):
            first = empty_plan(problem)  # halving knows nothing of radii
        else:
            first = by_halving(problem, ball_count(problem), run)
        self._improver = Improver(problem, first)
        may_cool = not suits_the_lp(problem) and suits_coolings(problem)
        self._coolings = Coolings(problem) if may_cool else None
        self._packing = Packing(problem) if suits_packing(problem) else None
        self._relaxed = Relaxed(problem, incumbent, self._adopt)
        self._feasibility: Question | None = None
        self._prover: Bounder | Generation | Thresholds | None = None
        self._is_proving = True

    def take_turns(self) -> None:
        problem, incumbent = self._problem, self._incumbent
        self._accept(self._improver.best)
        bound_by_volume(problem, incumbent)
        if not len(self._improver.plan.balls.sites):
            self._relaxed.turn(self._first_steps / 8)
        if not len(self._improver.plan.balls.sites):
            self._improver = Improver(
                problem, by_halving(problem, ball_count(problem), incumbent.run)
            )
        self._first = self._improver.plan.copy()
        if incumbent.cover is not None or not suits_the_lp(problem):  # a bound is most urgent
            self._relax(self._first_steps)
        if problem.objective in ("radii", "squared") and not suits_the_lp(problem):
            self._relax(RELAXING_STEPS * problem.space.n_points)
        self._improve(self._improver, self._first_steps)
        take_turns([self._relax, self._side_by_side], self._first_steps)

    def _relax(self, steps: float) -> bool:
        """On a small problem this waits until the tree is seen to be slow, as it lacks cuts."""
        if self._problem.space.n_points > SMALL:
            return self._relaxed.turn(steps, wants_bound=not suits_the_lp(self._problem))
        may_lack_cover = self._incumbent.cover is None and self._problem.has_backups
        return (steps > SLOW_TREE or may_lack_cover) and self._relaxed.turn(2 * steps)

    def _side_by_side(self, steps: float) -> bool:
        incumbent, run = self._incumbent, self._incumbent.run
        for _ in range(count := math.ceil(steps / LONGEST_SLICE)):
            run.check()
            improver, branch = self._improver, run.branch_off()
            job = self._start_improving(branch, steps / count)
            try:
                self._is_proving = self._is_proving and self._prove(steps / count)
            finally:
                wait([job])
                run.spend(branch.work)
                with suppress(Stop):
                    job.result()
                self._accept(improver.best)
            if incumbent.cost < self._improver.cost:
                assert incumbent.cover is not None
                self._improver.restart(incumbent.cover)
            if incumbent.bound == math.inf or (
                suits_the_lp(self._problem) and not self._is_proving
            ):
                return False
        return True

    def _start_improving(self, branch: Run, steps: float) -> Future[None]:
        problem, improver, incumbent = self._problem, self._improver, self._incumbent
        run = incumbent.run
        if self._coolings and incumbent.cover and has_large_balls(improver.best):
            available = run.steps_left / (1 + self._is_proving)
            return run.background(self._coolings.work, improver, branch, steps, available)
        share = SHARE_WHEN_SMALL if problem.space.n_points <= SMALL else 1.0
        return run.background(self._work, improver, branch, share * steps, incumbent.bound)

    def _work(self, improver: Improver, run: Run, steps: float, enough: float) -> None:
        until = run.work + steps
        if self._packing:
            self._packing.work(improver, run, PACKING_SHARE * steps, enough)
        improver.work(run, until - run.work, enough)

    def _prove(self, steps: float) -> bool:
        problem, incumbent = self._problem, self._incumbent
        if incumbent.cover is None:
            self._feasibility = self._feasibility or Question(
                problem, math.inf, incumbent.run, self._offer, self._first
            )
            has_hope = self._feasibility.search(steps)
            incumbent.announce()
            if self._feasibility.is_no:
                if proof := self._feasibility.refutation():
                    Proven(proof).report(incumbent)
                incumbent.raise_bound(math.inf)
            return has_hope or incumbent.cover is not None or not suits_the_lp(problem)
        if self._prover is None and problem.objective == "max":
            self._prover = Thresholds(problem, incumbent, self._offer)
        self._prover = self._prover or bounder_for(problem, incumbent, self._offer, incumbent.cover)
        return self._prover.search(steps)

    def _accept(self, plan: Plan) -> None:
        self._incumbent.accept(plan, cost_of(self._problem, plan))

    def _offer(self, plan: Plan) -> None:
        """Take a rounded LP solution, and try to mend it."""
        self._accept(plan)
        self._improve(Improver(self._problem, plan), self._first_steps / 10)

    def _adopt(self, plan: Plan) -> None:
        """Go on from a cover of the relaxed problem, if it mends into the best plan."""
        run = self._incumbent.run
        is_first = self._incumbent.cover is None and len(plan.labels) <= QUICK_POINTS
        with run.unstoppable() if is_first else nullcontext():
            plan = split(self._problem, plan, run) if self._splits else plan
        self._accept(plan)
        improver = Improver(self._problem, plan)
        if improver.cost == math.inf or not self._splits:
            self._improve(improver, self._first_steps)
        if improver.standing < self._improver.standing:
            self._improver = improver

    def _improve(self, improver: Improver, steps: float) -> None:
        try:
            improver.work(self._incumbent.run, steps, self._incumbent.bound)
        finally:
            self._accept(improver.best)
