"""Trying centres on all the points, and keeping the best."""

from __future__ import annotations

import math
from functools import cached_property

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.search.cover.sampling import FEW_BALLS, leaves_many_out
from ballcover.search.cover.working import WorkingSet
from ballcover.search.incumbent import Incumbent
from ballcover.search.kcenter.needs import Needs, measure
from ballcover.spaces.labelling import reserve_labelling

# A slower pass was held up by something that happens once.
SLOWEST_STEP_SECONDS = 1e-8
# Where there are ten times as many points, centres are first tried on so many.
SCREEN_POINTS = 20_000


class Centers:
    """The `incumbent`'s covers are their sites."""

    def __init__(self, problem: Problem, incumbent: Incumbent[Indices]) -> None:
        self.problem, self.incumbent, self.run = problem, incumbent, incumbent.run
        self.floor = float(take(problem.ball_cost.min_radius, problem.required).max(initial=0.0))

    @cached_property
    def _screen(self) -> Indices | None:
        problem = self.problem
        is_large = problem.space.n_points >= 10 * SCREEN_POINTS
        if not is_large or problem.k > 2 * FEW_BALLS or leaves_many_out(problem):
            return None
        return problem.space.net(SCREEN_POINTS, self.run)

    def offer_from(self, working: WorkingSet, sites: Indices, radius: float) -> Indices:
        """Offer sites that cover the working set within `radius`. Returns points that they miss."""
        problem, incumbent, rows = self.problem, self.incumbent, working.rows
        if working.is_complete:
            needs = Needs(
                rows.points, working.needed_radii(sites, self.run), rows.weights, rows.points
            )
            incumbent.accept(
                sites, max(needs.cost(problem.outliers, problem.spare_weight), self.floor)
            )
            return indices()
        if self._screen is not None:
            span = incumbent.bound, radius, incumbent.cost
            cost, missed = measure(problem, sites, span, rows.points, self.run, self._screen)
            if cost >= incumbent.cost:
                return missed
        return self.offer(sites, 1.2 * incumbent.cost, radius, rows.points)

    def offer(
        self,
        sites: Indices,
        horizon: float = math.inf,
        cut: float = math.inf,
        known: Indices | None = None,
    ) -> Indices:
        """Keep `sites` if they are the best centres yet. Returns points they miss within `cut`.

        A cost beyond the `horizon` may be overstated.
        """
        problem, incumbent, run = self.problem, self.incumbent, self.run
        if not len(sites):
            return indices()
        began, worked = run.seconds, run.work
        span = max(incumbent.bound, self.floor), cut, horizon
        cost, missed = measure(problem, sites, span, indices() if known is None else known, run)
        if cost < incumbent.cost:
            seconds = min(run.seconds - began, SLOWEST_STEP_SECONDS * (run.work - worked))
            reserve_labelling(problem, seconds, run)
            incumbent.accept(sites, cost)
        return missed
