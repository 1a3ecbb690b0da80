"""First covers, from a cut of the k-d tree or from a set cover at the largest radii."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.model.certificate import Certificate
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.search import search as search_set_covers
from ballcover.search.sums.feasible import shrunk
from ballcover.search.sums.large import restarts
from ballcover.search.sums.repair import Repair, repair
from ballcover.search.sums.spatial import cooler
from ballcover.search.sums.spatial.annealer import Annealer
from ballcover.search.sums.spatial.state import Scene
from ballcover.search.sums.spatial.tree_cut import cut_of_tree

# A largest radius binds if it costs less than this many times what a ball is worth.
BINDING = 6.0
# The work for the set cover, per point and at most. Its greedy start is not cut short.
COVER_STEPS, MOST_COVER_STEPS = 1e4, 3e8
# If it costs under this share, radii hardly matter, and a partial cover deserves more work.
FLAT, MOST_FLAT_STEPS = 0.15, 2.5e9
TRIES = 6
# The cut's balls are loose, so its prices are about so many times too high.
LOOSENESS = 3.0


class FirstCover:
    """`estimate` is roughly the number of balls in a cover, and its cost.

    A set cover leaves its bound in `certificate`.
    """

    def __init__(self, problem: Problem, scene: Scene, run: Run) -> None:
        self._problem, self._scene, self._run = problem, scene, run
        self._cut, prices = cut_of_tree(problem, scene.points, scene.sites, run)
        self.estimate = len(self._cut.sites), problem.ball_cost.cost(self._cut) or prices[0]
        self._cut_price, self._prices = prices[0], prices * (problem.limits < np.inf) / LOOSENESS
        self.annealer, self._has_set_cover = self._annealer_of(self._cut), False
        self.certificate = Certificate()

    def _annealer_of(self, start: Balls, dearer: float = 1.0) -> Annealer:
        """Leaving out may be `dearer` than it seems."""
        prices = self._prices * [1, dearer, dearer]
        return Annealer(self._problem, self._scene, start, prices, self._run)

    @property
    def prices(self) -> Floats:
        """To go on from. Under a limit on leaving out, the annealing's swing widely."""
        return self._prices if self._problem.rations_outliers else self.annealer.prices

    def quick(self, bar: float) -> Repair | None:
        """A set cover where the largest radii bind, or else the cut of the tree, made whole."""
        problem, run = self._problem, self._run
        found = _at_largest_radii(problem, len(self._cut.sites), self._cut_price, run)
        balls, self.certificate = found or (None, self.certificate)
        if balls:
            self._has_set_cover = len(balls.sites) <= problem.k
            if self._has_set_cover:
                with run.unstoppable():
                    return repair(problem, balls, run, bar)
            self.annealer = self._annealer_of(balls)
        self.annealer.tighten(run)
        if self.annealer.cost == np.inf and problem.rations_outliers:
            self.annealer = self._annealer_of(balls or self._cut, 10.0)
            self.annealer.tighten(run)
        return restarts.measured(problem, self.annealer.cover(), bar, run)

    def cooled(self, bar: float) -> Repair | None:
        """A better cover than the cut's, if the annealing meets the limits soon enough."""
        if self._has_set_cover:
            return None
        annealer, run = self.annealer, self._run
        steps = (restarts.SHORTEST + restarts.SHORTEST_PER_BALL * min(annealer.n_balls, 2000)) / 2
        for _ in range(TRIES):
            annealer.cool(cooler.HOT, cooler.COLD, steps, NO_BALLS, run)
            if annealer.cost < np.inf:
                break
        annealer.prices[:] = self.prices
        return restarts.measured(self._problem, annealer.cover(), bar, run)


def _at_largest_radii(
    problem: Problem, count: int, price: float, run: Run
) -> tuple[Balls, Certificate] | None:
    """Where these bind, the fewest balls; or under penalties, the `count` that leave out least."""
    ball_cost, space = problem.ball_cost, problem.space
    with np.errstate(over="ignore"):
        widest = np.median(ball_cost.max_radius) ** ball_cost.exponent
    if not widest < BINDING * (worth := price + np.median(ball_cost.opening)):
        return None
    fixed = replace(ball_cost, exponent=0.0, opening=0.0)
    if problem.options.penalty is not None and not problem.rations_outliers:
        k = problem.k if problem.limits[0] < np.inf else max(count, len(problem.required), 1)
        asked = replace(problem, k=k, weights=problem.penalty, ball_cost=replace(fixed, rate=0.0))
        objective, scale = "uncovered", float(k == problem.k)
    else:
        asked = replace(problem, k=space.n_sites, penalty=0.0, ball_cost=fixed)
        objective, scale = "count", float(np.min(ball_cost.opening))
    asked = replace(asked, options=replace(problem.options, objective=objective))
    with suppress(Stop, InfeasibleError):
        most = MOST_FLAT_STEPS if widest < FLAT * worth and problem.outliers else MOST_COVER_STEPS
        found = search_set_covers(asked, run.limited(min(COVER_STEPS * space.n_points, most)))
        assert found.balls is not None
        with run.unstoppable():
            return shrunk(problem, found.balls, run), _scaled(found.certificate, scale)
    return None


def _scaled(proven: Certificate, scale: float) -> Certificate:
    """For balls that cost at least `scale` times as much. Only the root's weights carry over."""
    bound = scale * proven.bound * (1 - RECOMPUTE)
    return Certificate("weights", bound, proven.points, scale * proven.weights)
