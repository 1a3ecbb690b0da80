"""The problem without assignment. The other searches bound it, and give good starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Progress, Run, Stop
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.assignment.bounding import SUMS, needs_relaxed_covers, shuns_wide_balls
from ballcover.search.assignment.heavy import Heavy
from ballcover.search.assignment.plan import Plan
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.spaces.least_radii import least_radii
from ballcover.spaces.pairs import is_indexed

SEARCHES = {"max": "kcenter", "count": "cover", "uncovered": "cover"}
FIRST_STEPS_PER_POINT, MOST_FIRST_STEPS = 1e5, 4e8
# On a graph, a first run needs so many steps per node for a useful bound on radii.
GRAPH_STEPS, MOST_GRAPH_STEPS = 2e5, 1e10
# A second run has so many steps per point, for its bound or for its cover.
BOUNDING_STEPS, COVERING_STEPS, MOST_SECOND_STEPS = 1e4, 8e4, 2e9
# With more points, a cover of the fewest balls is too slow to split to be worth waiting for.
FEW_TO_SPLIT = 30_000
# Each run starts afresh, so it has to be much longer than the last to be worth it.
GROWTH = 4
# A run whose bound is wanted takes up to this many times as long, while that is weak.
PATIENCE = 5
# It is run again only if it could close this share of the gap, or multiply the bound by this.
WORTHWHILE, FAR_BELOW = 0.6, 1.35
# Under `min_size` on many points, the best plans start from its covers, so a small gain is enough.
MANY_POINTS, NEAR = 2000, 1.08
# A glance ends at its first bound, or after so many steps.
GLANCE_STEPS, ANY_GAP = 2e9, 1 - 1e-6
# A real bound leaves this gap at most, and is sought for so long.
REAL_GAP, REAL_STEPS_PER_POINT = 0.85, 1.5e4


def solve_relaxed(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    with setup_clock:
        module = import_module(f"ballcover.search.{SEARCHES.get(problem.objective, 'sums')}.search")
    options = replace(problem.options, capacity=None, min_size=None)
    return module.search(
        replace(problem, options=options, capacity=np.inf, min_size=0.0), run, start
    )


def opening_steps(problem: Problem) -> tuple[float, float]:
    """The lengths of a large problem's first run, and of its second or else 0.

    For sums, the LP's first proof is slow. For `count` and `min_size`, covers make plans.
    """
    n, objective = problem.space.n_points, problem.objective
    per_point = BOUNDING_STEPS * (objective not in SEARCHES)
    if problem.has_min_size or (objective == "count" and n <= FEW_TO_SPLIT):
        per_point = COVERING_STEPS
    first = min(FIRST_STEPS_PER_POINT * n, MOST_FIRST_STEPS)
    if problem.space.steps_per_source and objective not in ("count", "uncovered"):
        first = max(first, min(GRAPH_STEPS * n, MOST_GRAPH_STEPS))
    second = min(per_point * n, MOST_SECOND_STEPS)
    return first, second * (second >= GROWTH * first)


def with_least_radii(problem: Problem, run: Run) -> Problem:
    """A ball must reach as many points as it must take."""
    if not np.any(sizes := problem.least_sizes):
        return problem
    radii = least_radii(problem.space, sizes, run, exact=1e7)  # a tree is quicker
    floors = np.maximum(problem.ball_cost.min_radius, np.minimum(radii, np.finfo(float).max))
    ball_cost = replace(problem.ball_cost, min_radius=floors)
    if np.isinf(radii).any():  # a cap below its floor closes a site
        ball_cost = replace(ball_cost, max_radius=np.where(radii < np.inf, ball_cost.max_radius, 0))
    return replace(problem, ball_cost=ball_cost)


class Relaxed:
    """For a `problem` that comes `with_least_radii`."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent[Plan], offer: Callable[[Balls], None]
    ) -> None:
        self._problem, self._incumbent, self._offer = problem, incumbent, offer
        self._heavy, self._seeks_covers = Heavy.of(problem), needs_relaxed_covers(problem)
        self._is_useless = shuns_wide_balls(problem) and incumbent.cover is not None
        self._last: Outcome | None = None
        self._steps, self._cost = 0.0, math.inf

    @property
    def pace(self) -> float:
        """A search for a sum counts the work of its LP, and may anneal for as long again."""
        return 2.0 if self._problem.objective in SUMS and self._seeks_covers else 1.0

    def is_due(self, steps: float) -> bool:
        """Whether a run of this length is worth its while."""
        cost, bound, run = self._incumbent.cost, self._incumbent.bound, self._incumbent.run
        if self._is_useless or steps < GROWTH * self._steps or run.is_close(self._cost, bound):
            return False
        is_start = self._problem.has_min_size and self._problem.space.n_points > MANY_POINTS
        far = NEAR if is_start else FAR_BELOW
        return self._cost > far * bound or self._cost - bound >= WORTHWHILE * (cost - bound)

    def turn(self, steps: float, *, wants_bound: bool = False) -> None:
        """If it is due. Raises `InfeasibleError` if even this problem has no cover."""
        run = self._incumbent.run
        if not self.is_due(steps):
            return
        part, self._steps = run.limited(steps, PATIENCE * steps * wants_bound, self._show), steps
        part.seeks_covers = self._seeks_covers or self._incumbent.cover is None
        with suppress(Stop):
            self._last = self._solved(part)
        if (outcome := self._last) is not None and outcome.balls is not None:
            if part.history:
                cost = part.history[-1].cost + (self._heavy.penalties if self._heavy else 0.0)
                self._cost = min(self._cost, cost)
            self._adopt(outcome)
            if part.seeks_covers:
                self._offer(outcome.balls)

    @contextmanager
    def glance(self) -> Iterator[None]:
        """A run that ends at its first bound, on another thread while the block goes on."""
        run = self._incumbent.run
        # On coordinates, that bound comes whatever the limits.
        part = run.branch_off().limited(0.0 if is_indexed(self._problem.space) else GLANCE_STEPS)
        part.gap = ANY_GAP
        job = run.background(self._solved, part)
        try:
            yield
        finally:
            with suppress(Stop):
                self._adopt(job.result())

    def first_bound(self, *, is_real: bool = False) -> None:
        """As a `glance`, but on all free threads, and from the best plan.

        One that `is_real` is more than next to nothing, and comes with a cover.
        """
        steps, gap = MOST_GRAPH_STEPS, ANY_GAP
        if is_real:
            steps, gap = REAL_STEPS_PER_POINT * self._problem.space.n_points, REAL_GAP
        part, plan = self._incumbent.run.limited(steps), self._incumbent.cover
        part.gap, part.seeks_covers = gap, False
        if plan and not self._heavy:
            self._last = Outcome(0.0, Certificate(), plan.balls)
        with suppress(Stop):
            self._adopt(outcome := self._solved(part))
            if is_real and outcome.balls is not None:
                self._offer(outcome.balls)

    def _adopt(self, outcome: Outcome) -> None:
        if self._heavy:
            Proven(self._heavy.added_to(outcome.certificate)).report(self._incumbent)
        else:
            Proven.adopt(self._incumbent, outcome)

    def _show(self, progress: Progress) -> None:
        """A run with a cover returns its bound however it ends, so that may be shown at once."""
        if progress.cost < math.inf and not self._heavy:
            self._incumbent.run.report(lower_bound=progress.lower_bound)

    def _solved(self, run: Run) -> Outcome:
        if self._heavy:
            try:
                return solve_relaxed(self._heavy.others, run, self._last)
            except InfeasibleError:  # its proof is not about the problem that was asked
                self._heavy = self._last = None
        return solve_relaxed(self._problem, run, self._last)
