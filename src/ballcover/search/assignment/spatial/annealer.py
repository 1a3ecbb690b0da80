"""The annealing kernel, in the problem's terms."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, inverse, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, required_first
from ballcover.search.assignment.spatial.anneal import anneal, assign
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.scenes import in_typical_loads, merged
from ballcover.search.assignment.spatial.state import (
    COST,
    KEY,
    LENGTH,
    N_BALLS,
    N_MISSED,
    NONE,
    SALT,
    WORK,
    Climate,
    Scene,
    State,
    empty_window,
)
from ballcover.search.tasks import Task
from ballcover.spaces.kdtree import keys_of, lengths_of

CALL_STEPS, FEWEST_CALLS, SPARE_SLOTS = 2e7, 30, 20
# From the start of a cooling to its end, in units of a ball's cost; the decay, of the rise.
HEAT, STIFFNESS, DECAY = (0.1, 0.002), (4.0, 16.0), (3.0, 0.003)
# After this share of a cooling no ball past k is opened.
LATE = 0.7
JITTER = 0.2
# At the start of a cooling, a missed point counts as left out once it is worth this share of its
# penalty. Otherwise the heat's gaps would drive the price up. At the end, every one counts.
GIVEN_UP = 0.6
# A point's worth and a ball's price change by these shares per visit, or in a short cooling, by so
# much over its steps per point.
LEAST_RISE, RISE, LEAST_DRIFT, DRIFT = 0.01, 625, 0.003, 125


class Annealer:
    """Starts from the balls of `plan`, which need not be valid, and sees close points as one."""

    def __init__(self, problem: Problem, leaving: Leaving, plan: Plan, run: Run) -> None:
        whole = in_typical_loads(leaving.scene, len(plan.balls.sites), problem.k)
        self._problem, self._whole, self._leaving = problem, whole, leaving
        self._scene, self._groups, self._sizes = merged(whole, plan, run)
        self.n_points, self._state = len(self._sizes), self._first_state(plan, run)
        self._window = empty_window(whole, len(self._state.site))
        self._least_unit = max((self._mean_cost + self.price) / 4, 1e-150)
        self._list_missed(run)

    def _first_state(self, plan: Plan, run: Run) -> State:
        """A point is at first worth twice its share of its ball."""
        problem, scene, n = self._problem, self._scene, len(self._sizes)
        sites = required_first(problem, plan)
        count, radii = len(sites), plan.radii[sites].clip(0, problem.ball_cost.limits(sites))
        n_slots = max(min(problem.k, 2 * count) + SPARE_SLOTS, count + 1)
        places, balls = np.zeros(n_slots, np.int64), np.zeros((n_slots, 5))
        places[:count] = inverse(scene.sites.order)[sites]
        costs = take(problem.ball_cost.opening, sites)
        costs += scene.rate * radii**scene.costs.exponent
        balls[:count, KEY], balls[:count, COST] = keys_of(scene.sites, radii), costs
        balls[:, LENGTH] = lengths_of(scene.sites, balls[:, KEY])
        balls[:, SALT] = run.rng.uniform(100, 1000, len(balls))
        penalties = scene.penalties[scene.penalties < np.inf].sum()
        price = (costs.mean() or penalties / count or 1.0) / 4 * (problem.k < len(plan.radii))
        shares = np.full(len(plan.radii) + 1, (costs.mean() + price) * count / len(plan.labels))
        sizes = np.bincount(plan.labels + 1, minlength=len(shares))[sites + 1]
        shares[sites] = (costs + price) / sizes.clip(1)
        worth = 2 * self._sizes * shares[plan.labels[scene.points.order]]
        return State(
            site=places,
            balls=balls,
            centers=np.ascontiguousarray(scene.sites.vectors[places].T),
            is_taken=np.isin(scene.sites.order, sites),
            worth=np.minimum(worth, scene.penalties),
            missed=np.zeros(n, np.int64),
            is_listed=np.zeros(n, bool),
            price=np.array([price]),
            counters=np.array([run.rng.integers(2**62), 0, count, 0]),
        )

    def _list_missed(self, run: Run) -> None:
        state, missed = self._state, np.flatnonzero(self._labels(self._scene, run) == NONE)
        state.missed[: len(missed)], state.is_listed[missed] = missed, True
        state.counters[N_MISSED] = len(missed)

    @property
    def _mean_cost(self) -> float:
        return float(self._state.balls[: self._state.counters[N_BALLS], COST].mean())

    @property
    def _unit(self) -> float:
        return max(self._mean_cost + self.price, self._least_unit)

    @property
    def price(self) -> float:
        return float(self._state.price[0])

    def cooling(self, first: float, steps: float, run: Run) -> Task:
        """Anneal for about `steps`, from this point of a cooling that goes from 0 to 1."""
        calls, k = max(int(steps / CALL_STEPS), FEWEST_CALLS), self._problem.k
        rise = float(np.clip(RISE * self.n_points / steps, LEAST_RISE, 0.15))
        drift = float(np.clip(DRIFT * self.n_points / steps, LEAST_DRIFT, 0.03))
        for progress in np.linspace(first, 1, calls + 1)[1:]:
            heat, stiffness, decay = (a * (b / a) ** progress for a, b in (HEAT, STIFFNESS, DECAY))
            unit, most, aim = self._unit, len(self._state.site) - 1, k - 0.5
            if progress > LATE:
                most, aim = min(most, k), k
            costs = heat * unit, JITTER * unit, stiffness * unit
            climate = Climate(*costs, rise, decay * rise, float(aim), most, drift)
            anneal(self._scene, self._state, self._window, climate, int(steps / calls))
            run.spend(self._state.counters[WORK])
            if self._leaving.is_limited:
                self._steer(GIVEN_UP * (1 - progress), run)
            yield

    def _steer(self, given_up: float, run: Run) -> None:
        is_missed = self._labels(self._scene, run) == NONE
        is_given_up = is_missed & (self._state.worth >= given_up * self._scene.penalties)
        self._leaving.steer(is_given_up[self._groups])
        self._whole.penalties[:] = penalties = self._leaving.penalties
        self._scene.penalties[:] = np.bincount(self._groups, penalties)
        run.spend(20 * len(penalties))

    def _labels(self, scene: Scene, run: Run) -> Indices:
        labels = np.full(len(scene.weights), NONE)
        with np.errstate(over="ignore"):
            rents = scene.penalties / scene.weights.clip(1e-150)
        assign(scene, self._state, self._window, JITTER * self._unit, labels, rents)
        run.spend(100 * len(labels))
        return labels

    def layout(self, run: Run) -> tuple[Indices, Indices, Indices]:
        """As places: the sites; per point, the ball that charges least; and the points that none
        holds, the worthiest first."""
        state, labels = self._state, self._labels(self._whole, run)
        missed = np.flatnonzero(labels == NONE)
        worth = state.worth[self._groups[missed]]
        return state.site[: state.counters[N_BALLS]], labels, missed[np.argsort(-worth)]
