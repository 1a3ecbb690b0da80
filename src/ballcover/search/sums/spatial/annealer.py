"""The annealing kernel, in the problem's terms."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.spatial.anneal import anneal
from ballcover.search.sums.spatial.state import (
    ANCHORS,
    BALLS,
    KEY,
    LEFT_OUT,
    LEFT_WEIGHT,
    MOST_NEAR,
    N_ANCHORS,
    NONE,
    PENALTY,
    RANDOM,
    SITE,
    SPENT,
    UNFITTED,
    WEIGHT,
    WORK,
    Scene,
    State,
    Surplus,
)
from ballcover.spaces.kdtree import KDTree, keys_of, per_node, radii_of
from ballcover.spaces.site_costs import site_costs

# Steps per call of the kernel, after which the limits are looked at.
CALL_STEPS = 3e7


def scene_of(problem: Problem, points: KDTree, sites: KDTree) -> Scene:
    stakes = np.c_[take(problem.penalty, points.order), take(problem.weights, points.order)]
    costs = site_costs(sites, problem.ball_cost)
    rules = problem.outliers > 0, bool(np.isfinite(problem.ball_cost.max_radius).any())
    return Scene(points, sites, costs, stakes, problem.limits, len(problem.required), *rules)


class Annealer:
    """A cover that starts from `balls`, which need not cover, and the best that it has been.

    `prices` are those of a ball, of leaving out a point, and of leaving out a unit of weight.
    """

    def __init__(
        self, problem: Problem, scene: Scene, balls: Balls, prices: Floats, run: Run
    ) -> None:
        self.problem, self.scene, self.cost = problem, scene, np.inf
        self._place_of = np.full(problem.space.n_sites, NONE)
        self._place_of[scene.sites.order] = np.arange(len(scene.sites.order))
        radii = dict.fromkeys(problem.required.tolist(), 0.0)
        radii.update(zip(balls.sites.tolist(), balls.radii.tolist(), strict=True))
        sites, keys = self._in_tree(Balls(indices(list(radii)), np.array(list(radii.values()))))
        n_slots = 2 * max(len(sites), min(problem.k, len(scene.points.order))) + 200
        self._state = state = self._empty_state(n_slots, prices)
        state.balls[: len(sites), SITE], state.sizes[: len(sites), KEY] = sites, keys
        state.counters[RANDOM] = run.rng.integers(2**62)
        self._best = np.full((len(state.balls), 2), float(NONE))

    def _in_tree(self, balls: Balls) -> tuple[Indices, Floats]:
        """Those at the scene's sites."""
        radii = np.minimum(balls.radii, self.problem.ball_cost.limits(balls.sites) * (1 - 1e-13))
        places = self._place_of[balls.sites]
        return places[places != NONE], keys_of(self.scene.sites, radii[places != NONE])

    def _empty_state(self, n_slots: int, prices: Floats) -> State:
        scene, points = self.scene, self.scene.points
        balls, sizes = np.zeros((n_slots, ANCHORS + N_ANCHORS), np.int64), np.zeros((n_slots, 2))
        balls[:, SITE], sizes[:, KEY] = NONE, -1.0
        lack, totals = -take(self.problem.coverage, points.order), np.zeros(4)
        least = indices(per_node(points, lack, np.minimum))
        if scene.may_leave_out:
            totals[[SPENT, LEFT_WEIGHT]] = scene.stakes[:, [PENALTY, WEIGHT]].sum(axis=0)
            totals[LEFT_OUT] = len(lack)
        return State(
            balls=balls,
            sizes=sizes,
            slot_at=np.full(len(scene.sites.order), NONE),
            widest=np.zeros(len(scene.sites.starts)),
            surplus=Surplus(indices(lack), least, np.zeros_like(least)),
            totals=totals,
            excess=np.zeros(3),
            prices=np.where(scene.limits < np.inf, prices, 0.0),
            counters=np.zeros(UNFITTED + 1, np.int64),
            near=np.zeros(MOST_NEAR, np.int64),
            changed=np.zeros((MOST_NEAR, 1 + balls.shape[1]), np.int64),
            old_sizes=np.zeros(MOST_NEAR),
            stack=np.zeros(points.first_leaf + 256, np.int64),
            scratch=np.zeros(MOST_NEAR),
        )

    @property
    def prices(self) -> Floats:
        return self._state.prices

    @property
    def n_balls(self) -> int:
        return int(self._state.totals[BALLS])

    def tighten(self, run: Run) -> None:
        """Cover the missed points greedily, and fit each ball once."""
        while self._state.counters[UNFITTED] < len(self._best) and not run.is_out_of_time():
            self.cool(1e-9, 1e-9, CALL_STEPS / 3, NO_BALLS, run)
            if self._state.counters[WORK] < int(CALL_STEPS / 3):  # a point is beyond help
                return

    def cool(self, hot: float, cold: float, steps: float, hints: Balls, run: Run) -> None:
        """Anneal for about `steps`, or until time is out. Some steps try one of the `hints`."""
        sites, keys = self._in_tree(hints)
        heats = np.geomspace(hot, cold, 2 + max(int(steps // CALL_STEPS), 4))[1:]
        for heat in heats:
            if run.is_out_of_time():
                return
            work = int(steps / len(heats)) + 1
            self.cost = anneal(
                self.scene, self._state, sites, keys, self._best, self.cost, heat, work
            )
            run.spend(max(work, self._state.counters[WORK]))

    def cover(self) -> Cover:
        return Cover(self.cost, self.best())

    def best(self) -> Balls:
        """The cover of least `cost`, if that is finite."""
        places, keys = self._best[self._best[:, 0] != NONE].T
        sites, ball_cost = self.scene.sites.order[indices(places)], self.problem.ball_cost
        radii = radii_of(self.scene.sites, np.array(keys))
        return Balls(sites, radii.clip(take(ball_cost.min_radius, sites), ball_cost.limits(sites)))
