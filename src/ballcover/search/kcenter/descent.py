"""Better and better covers: a local search at a radius some way below the best cover's."""

from __future__ import annotations

import math

from ballcover.runtime.arrays import Indices
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.covering import Covering
from ballcover.search.cover.pricing import reach_every_row
from ballcover.search.cover.recentering import add_central_sites, recentered
from ballcover.search.cover.sampling import leaves_many_out
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.working import WorkingSet
from ballcover.search.kcenter.centers import Centers

# Shares of the cost that are asked for: at first, and at least, before any gain at all will do.
FIRST_STEP, LEAST_STEP = 0.15, 0.001
# A radius is given up after so many steps per entry of its set cover.
PATIENCE = 200


def last_radius(cost: float) -> float:
    """The radius that asks for any better cover. No question should hang on a rounding."""
    return min(cost * (1 - RECOMPUTE), math.nextafter(cost, 0))


class Descent:
    """The step grows after each success, and is halved after each failure."""

    def __init__(self, centers: Centers, goal: Goal) -> None:
        self._centers, self._goal, self._run = centers, goal, centers.run
        self._step, self._patience = FIRST_STEP, 0.0
        self._sites = centers.incumbent.cover
        self._covering: Covering | None = None
        self._asked: tuple[float, WorkingSet] | None = None
        self._is_last = self.is_stuck = False

    def next_search(self, working: WorkingSet) -> Covering:
        incumbent, run, covering = self._centers.incumbent, self._run, self._covering
        cost, bound = incumbent.cost, incumbent.bound
        if (
            covering
            and self._asked == (cost, working)
            and (covering.size == working.size or not self.is_stuck)
        ):
            return covering
        assert self._sites is not None and incumbent.cover is not None
        radius = max(cost * (1 - self._step), bound / 2 + cost / 2, working.least_affordable(run))
        is_next = working.least_from(math.nextafter(radius, math.inf), run) > last_radius(cost)
        self._is_last = radius > cost * (1 - LEAST_STEP) or (is_next and working.is_complete)
        radius = last_radius(cost) if self._is_last else radius
        working.add_sites(self._sites, run, must=True)
        reach_every_row(working, radius, run)
        self._covering = self._new_covering(working, radius, self._sites)
        self._asked, self.is_stuck = (cost, working), False
        return self._covering

    def _new_covering(self, working: WorkingSet, radius: float, sites: Indices) -> Covering:
        """With many outliers, it keeps k balls and leaves out less and less."""
        goal, problem = self._goal, self._centers.problem
        limits = goal.outliers, goal.spare_weight
        if not leaves_many_out(problem) or problem.has_backups or max(limits) < math.inf:
            return Covering(working, goal, radius, sites, problem.k)
        goal = Goal(goal.k, math.inf, counts_sets=False, fixed=goal.fixed)
        return Covering(working, goal, radius, sites, min(limits), by_size=limits[0] < math.inf)

    def collect(self, working: WorkingSet) -> None:
        covering, centers, run = self._covering, self._centers, self._run
        if covering is None or covering.question is None:
            return
        cost = centers.incumbent.cost
        if (reached := covering.merge(run)) <= covering.enough:
            self._covering, self.is_stuck = None, False
            self._patience = max(self._patience, covering.work / 2 * self._is_last)
            self._sites = recentered(working, covering.sites, covering.radius, run)
            has_learnt = working.add_points(
                centers.offer_from(working, self._sites, covering.radius), run
            )
            if centers.incumbent.cost < cost or not has_learnt:
                self._step = min(max(1.5 * self._step, 1.5 * LEAST_STEP), 1.0)
        elif covering.work >= max(self._patience, PATIENCE * covering.question.cover.n_entries):
            assert self._sites is not None
            if not covering.goal.counts_sets and reached < covering.offered:
                covering.offered = reached  # k balls that fall short may still be the best yet
                working.add_points(
                    centers.offer_from(working, covering.sites, covering.radius), run
                )
                self._sites = covering.sites if centers.incumbent.cost < cost else self._sites
            if not self.is_stuck:
                add_central_sites(working, self._sites, run)
            self._step, self.is_stuck = (1 - covering.radius / cost) / 2, self._is_last
            if not self._is_last:
                self._covering = None
