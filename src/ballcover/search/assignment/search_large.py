"""Many points: plans on one thread; on another, bounds from an LP and the relaxed problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Outcome, Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.relaxation.large.first_rows import weighs_most
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.search.assignment.bounding import (
    SUMS,
    capacity_matters,
    is_slow_to_plan,
    needs_relaxed_covers,
    shuns_wide_balls,
)
from ballcover.search.assignment.coarse import Coarse
from ballcover.search.assignment.districts import suits_districts
from ballcover.search.assignment.escort import Escort
from ballcover.search.assignment.filling import filled
from ballcover.search.assignment.first_plans import (
    BY_RADII,
    first_districts,
    first_plans,
    halved,
    scene_for,
)
from ballcover.search.assignment.islands import bound_by_islands
from ballcover.search.assignment.large.crowding import bound_by_crowding, suits_crowding
from ballcover.search.assignment.large.fitting import bound_by_fitting, suits_fitting
from ballcover.search.assignment.large.rates import bound_by_rates, suits_rates
from ballcover.search.assignment.lifting import LiftingPlanner
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import Plan, cost_of, with_leeway
from ballcover.search.assignment.planner import Planner
from ballcover.search.assignment.proving import Prover
from ballcover.search.assignment.relaxed import Relaxed, opening_steps, with_least_radii
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.assignment.splitting import split
from ballcover.search.assignment.starts import from_balls
from ballcover.search.assignment.volume import bound_by_volume
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.search.sums.feasible import first_cover
from ballcover.search.sums.hubs import spread_and_merged
from ballcover.search.turns import meanwhile
from ballcover.spaces.graph import SLOW_SOURCE
from ballcover.spaces.pairs import is_indexed

# Later runs wait for so much work, by when the LP has given a proof. None comes late, which
# would leave the LP no time for its last.
LATER_STEPS_PER_POINT = 8e4
# The two sides exchange news this often.
SLICE = 2e8
# A relaxed search that has both threads leaves time to make a plan of its cover.
EARLY = 0.75
# No limit cuts short the splitting of a first cover of up to so many points.
QUICK_POINTS = 30_000
# Farthest-first's balls seldom fall short, if on average they have so many times `min_size`.
AMPLE_SIZE = 10
# What a first bound on a large graph takes on one thread.
BOUNDING_STEPS_PER_SITE = 8e4


def search_large(problem: Problem, incumbent: Incumbent[Plan], start: Outcome | None) -> None:
    _Search(problem, incumbent).run(start)


def _needs_both_threads(problem: Problem) -> bool:
    """The relaxed search for a sum does, where it fills tables for its covers too."""
    is_tabled = problem.objective in SUMS and not is_indexed(problem.space)
    return is_tabled and needs_relaxed_covers(problem)


def _needs_a_glance(problem: Problem, run: Run) -> bool:
    """Whether the first plan or bound is slow, so that another bound should come meanwhile."""
    is_late = is_slow_to_plan(problem) and not suits_districts(problem)
    has_better = suits_fitting(problem) or suits_rates(problem, run)
    return (is_late or shuns_wide_balls(problem)) and not has_better


def _is_slow_to_weigh(problem: Problem) -> bool:
    """Whether a sum's first real bound would come too late, if it had to wait for covers."""
    is_large = is_slow_to_plan(problem) and is_indexed(problem.space)
    return is_large and problem.objective in SUMS and weighs_most(problem)


def _is_pressed(problem: Problem, run: Run) -> bool:
    """Whether a graph's first bound might come too late, if it had only one thread."""
    is_most = problem.objective == "uncovered" and not problem.has_capacity
    if problem.space.steps_per_source <= SLOW_SOURCE or not (problem.objective in SUMS or is_most):
        return False
    return BOUNDING_STEPS_PER_SITE * problem.space.n_sites > run.steps_left


def _closes_a_required_site(problem: Problem) -> bool:
    ball_cost, sites = problem.ball_cost, problem.required
    return bool(np.any(take(ball_cost.min_radius, sites) > ball_cost.limits(sites)))


class _Search:
    """Bounds are about the `_exact` problem, and plans are made for one that is quicker."""

    def __init__(self, problem: Problem, incumbent: Incumbent[Plan]) -> None:
        self._exact, self._incumbent, self._run = problem, incumbent, incumbent.run
        self._coarse = Coarse.of(problem, self._run)
        self._steps, self._second_steps = opening_steps(problem)
        self._escort = Escort(incumbent, self._accept, SLICE)
        self._scene: Scene | None = None

    @cached_property
    def _problem(self) -> Problem:
        space, caps = self._exact.space, self._exact.ball_cost.max_radius
        return replace(self._exact, space=space.rough(self._run, caps))

    def run(self, start: Outcome | None) -> None:
        problem, incumbent, run = self._exact, self._incumbent, self._run
        first = self._open(start)
        bound_by_volume(problem, incumbent)
        bound_by_islands(problem, incumbent)
        floored = with_least_radii(problem, run)
        if incumbent.cover is None and _closes_a_required_site(floored):
            Proven(Proof(math.inf, (Leaf(),))).report(incumbent)
            return
        relaxed = Relaxed(floored, incumbent, self._keep)
        if first is None:
            relaxed.turn(self._steps / 4 if problem.has_capacity else self._steps)
            self._accept(first := self._from_cover())
        elif incumbent.cover and _needs_both_threads(problem):
            relaxed.turn(min(self._steps, EARLY * run.steps_left), wants_bound=True)
        prover = Prover(floored, incumbent, self._accept, incumbent.cover or first)
        planner: Callable[..., Planner | LiftingPlanner] = Planner
        if self._coarse and incumbent.cover:
            planner, first = partial(LiftingPlanner, self._coarse), incumbent.cover
        first = with_leeway(self._problem, first)
        with self._escort.of(partial(planner, self._problem, self._scene, first)):
            self._bound(relaxed, prover)

    def _open(self, start: Outcome | None) -> Plan | None:
        """The `_first_plan`; and a first bound, where the usual ones would be late."""
        problem, incumbent, run = self._exact, self._incumbent, self._run
        relaxed = Relaxed(problem, incumbent, self._keep)
        if is_slow_to_plan(problem) and start is None and suits_districts(problem):
            self._open_graph()
        if not (first := incumbent.cover):
            planned = self._problem if problem.objective in BY_RADII else problem
            with relaxed.glance() if _needs_a_glance(problem, run) else nullcontext():
                first = self._first_plan(planned, start)
        if incumbent.cover and suits_fitting(problem):
            bound_by_fitting(problem, incumbent, incumbent.cover)
        elif incumbent.cover and suits_crowding(problem):
            bound_by_crowding(problem, incumbent)
        elif incumbent.cover and suits_rates(problem, run):
            bound_by_rates(problem, incumbent, incumbent.cover)
        elif incumbent.cover and _is_slow_to_weigh(problem) and not problem.has_capacity:
            relaxed.first_bound(is_real=True)  # the planner would only wait for its cover
        elif incumbent.cover and not incumbent.bound and _is_pressed(problem, run):
            relaxed.first_bound()
        return first

    def _open_graph(self) -> None:
        """Plans that need no hierarchy. If the first bound does, that is made meanwhile."""
        problem, run = self._exact, self._run
        if problem.objective in SUMS and not problem.has_capacity:
            self._accept(from_balls(problem, central := first_cover(problem, run), run))
            count = problem.space.n_points / (AMPLE_SIZE * float(np.max(problem.min_size)))
            fewer = replace(problem, k=int(np.clip(count, len(problem.required) + 1, problem.k)))
            self._accept(from_balls(problem, spread_and_merged(fewer, central, run)[1], run))
        if suits_fitting(problem):
            for plan in first_districts(problem, run):
                self._accept(plan)
        else:
            with meanwhile(partial(first_districts, problem), self._accept, run):
                problem.space.rough(run)

    def _bound(self, relaxed: Relaxed, prover: Prover) -> None:
        problem, incumbent, run, escort = self._exact, self._incumbent, self._run, self._escort
        may_skip = problem.objective == "radii" and capacity_matters(problem)

        def relax(steps: float, wants_bound: bool = True) -> None:
            run.check()
            is_outdone = may_skip and incumbent.cover and incumbent.bound and prover.is_on_pools
            if not is_outdone and relaxed.is_due(steps):
                with escort.turn(relaxed.pace):
                    relaxed.turn(steps, wants_bound=wants_bound)

        if _is_slow_to_weigh(problem) and problem.has_capacity and not may_skip:
            with escort.turn(relaxed.pace):
                Relaxed(problem, incumbent, self._keep).first_bound(is_real=True)
        # No limit cuts a first set cover short, and it is slower than the first plan.
        is_late = problem.objective in ("count", "uncovered") and run.steps_left < 2 * run.work
        if not (is_late and incumbent.cover and incumbent.bound):
            relax(self._steps, wants_bound=not self._second_steps)
            relax(self._second_steps)
        while incumbent.bound < math.inf:
            run.check()
            if LATER_STEPS_PER_POINT * problem.space.n_points < run.work < run.steps_left:
                relax(run.work / 4)
            with escort.turn():
                if escort.is_alone or not prover.search(SLICE):
                    escort.is_alone = incumbent.cover is not None
                    escort.go_on()

    def _first_plan(self, problem: Problem, start: Outcome | None) -> Plan | None:
        """None where it must wait for a cover of the relaxed problem."""
        coarse, run, first = self._coarse, self._run, None
        if coarse and not coarse.is_even and start is None:
            for first in first_plans(coarse.problem, scene_for(coarse.problem, run), run):
                self._accept(coarse.in_whole(first))
            if self._incumbent.cover:
                return self._incumbent.cover
            self._coarse = first = None
        self._scene = scene_for(problem, run)
        if start is not None and start.balls is not None:
            self._accept(first := from_balls(problem, start.balls, run, start.labels))
            return first
        for first in first_plans(problem, self._scene, run):
            self._accept(first)
            if problem.has_backups and not self._incumbent.bound and _is_pressed(self._exact, run):
                Relaxed(self._exact, self._incumbent, self._keep).first_bound()
        return first

    def _from_cover(self) -> Plan:
        (cover, self._escort.cover), run = (self._escort.cover, None), self._run
        if cover is None:
            return halved(self._problem, run)
        problem, n_points = self._problem, self._problem.space.n_points
        if problem.has_capacity:
            with run.unstoppable() if n_points <= QUICK_POINTS else nullcontext():
                return filled(problem, split(problem, from_balls(problem, cover, run), run), run)
        with run.unstoppable() if is_indexed(problem.space) else nullcontext():
            improver = Improver(problem, filled(problem, from_balls(problem, cover, run), run))
            improver.work(run, self._steps, enough=np.finfo(float).max)
            return improver.plan

    def _keep(self, cover: Balls) -> None:
        self._escort.cover = cover

    def _accept(self, plan: Plan) -> None:
        self._incumbent.accept(plan, cost_of(self._exact, plan))
