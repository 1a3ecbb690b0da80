"""Sets up the annealing over pairs, and runs one cooling after another, a stretch at a time."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.lists import Lists
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.sums.sparse.anneal import Guide, anneal
from ballcover.search.sums.sparse.state import BALLS, LEFT_OUT, RANDOM, Model, State

# Temperatures, as shares of the mean cost of a ball.
HOT, COLD = 0.1, 0.005
# The first cooling takes this many steps per pair, and each is so much longer than the last.
FIRST_COOLING, GROWTH = 100, 2.0
CALL_STEPS, MOST_CHANGES = 1e7, 4096
# A price changes by a factor of about e in this many steps per ball.
SLUGGISHNESS = 2.0
# While it is hot, prices aim to leave this share of a limit free.
SLACK = 0.01


class Annealer:
    """Starts from the cover of these `sizes` and this `cost`."""

    def __init__(self, model: Model, sizes: Indices, cost: float) -> None:
        self.lists, self._model, self.cost, self.sizes = model.lists, model, cost, sizes
        self._state = _state_of(model, sizes.copy())
        # The worth of one ball, one point and one unit of weight, as shares of the whole cost.
        counts = np.r_[np.count_nonzero(sizes), len(model.weights), model.weights.sum()].clip(1)
        self._usual = (model.limits < np.inf) / counts
        self._state.prices[:] = cost * self._usual
        self._length, self._cooled = FIRST_COOLING * (len(self.lists.points) + 1000.0), 0.0

    @property
    def balls(self) -> Balls:
        """The best cover so far, but for required balls that hold nothing."""
        radii = self.lists.radii[self.lists.last_entries(self.sizes)]
        return Balls(np.flatnonzero(self.sizes), radii)

    def beside(self, count: int, held: Indices) -> Annealer | None:
        """For what is left once `count` other balls have `held` each point so often.

        It starts from those of the best balls that are still needed. None if they are too many.
        """
        model, lists, sizes = self._model, self.lists, self.sizes.copy()
        is_open = held < model.coverage
        sizes[sizes > 0] *= lists.runs(lists.last_entries(sizes)).sums(is_open.astype(float)) > 0
        limits = model.limits - [count, 0, 0]
        if np.count_nonzero(sizes * ~lists.is_required) > limits[BALLS] or not is_open.any():
            return None
        coverage, points = np.where(is_open, model.coverage - held, -1), np.flatnonzero(is_open)
        model = model._replace(coverage=coverage, limits=limits, open_points=points)
        return Annealer(model, sizes, _cost_of(model, _state_of(model, sizes)))

    def cool(self, guide: Guide, steps: float, steps_left: float, run: Run) -> None:
        """Go on for about `steps`. A cooling is made to end within `steps_left`."""
        calls = math.ceil(steps / CALL_STEPS)
        for call in range(calls):
            if run.is_out_of_time():
                return
            if self._cooled >= self._length:
                left, length = 0.9 * (steps_left - call * steps / calls), GROWTH * self._length
                self._cooled, self._length = 0.0, length if 2 * length < left else max(left, steps)
            self._cooled += steps / calls
            self.step(guide, steps / calls, self._cooled / self._length, run)

    def step(self, guide: Guide, steps: float, progress: float, run: Run) -> None:
        """Anneal at this point of a cooling that goes from 0 to 1."""
        model, state, heat = self._model, self._state, (COLD / HOT) ** min(progress, 1.0)
        mean = self.cost / max(int(np.count_nonzero(state.sizes)), 1)
        state.counters[RANDOM] = run.rng.integers(2**62)
        anneal(model, state, guide, int(steps), HOT * heat * mean, self._control(heat))
        if (cost := _cost_of(model, state)) < self.cost:
            self.cost, self.sizes = cost, state.sizes.copy()

    def _control(self, heat: float) -> Floats:
        limits, usual = self._model.limits, self.cost * self._usual
        aims = np.where(usual > 0, limits * (1 - SLACK * heat) - 0.5, np.inf)
        aims[2] = min(aims[2], limits[2] - self._model.weights.mean())
        factor = 1 + 1 / (SLUGGISHNESS * (self._state.totals[BALLS] + 50))
        control = np.c_[aims, np.full(3, factor), 1e-3 * usual, 1e4 * usual]
        if not limits[LEFT_OUT]:
            control[LEFT_OUT, 2:] = self._state.prices[LEFT_OUT] = min(1e12 * self.cost, 1e300)
        return control


def _cost_of(model: Model, state: State) -> float:
    lists, sizes = model.lists, state.sizes
    cost = lists.costs[lists.last_entries(sizes)].sum() + lists.empty_costs[sizes == 0].sum()
    return float(cost + model.penalties[state.lack > 0].sum())


def model_of(problem: Problem, lists: Lists) -> Model:
    space, points = problem.space, lists.order
    needs = np.arange(1, len(lists.points) + 1) - np.repeat(
        lists.starts[:-1], np.diff(lists.starts)
    )
    shape = space.n_sites, space.n_points
    by_point = csr_array((needs.astype(np.int32), lists.points, lists.starts), shape).tocsc()
    weights = take(problem.weights, points)
    scale = 2.0 ** (40 - math.frexp(weights.sum())[1])
    limits = (problem.limits - [len(problem.required), 0, 0]) * [1, 1, scale]
    limits[LEFT_OUT] = limits[LEFT_OUT] if problem.outliers else 0
    return Model(
        lists,
        indices(by_point.indptr),
        by_point.indices.astype(np.int32),
        by_point.data,
        take(problem.coverage, points).astype(float),
        take(problem.penalty, points).astype(float),
        np.ceil(weights * scale),
        limits,
        np.arange(len(points)),
    )


def _state_of(model: Model, sizes: Indices) -> State:
    n_points, n_sites = len(model.coverage), len(sizes)
    runs, sites = model.lists.runs(model.lists.last_entries(sizes)), np.flatnonzero(sizes)
    lack = indices(model.coverage - runs.cover(np.ones(len(sites)), n_points))
    balls = np.count_nonzero(sizes * ~model.lists.is_required)
    return State(
        sizes,
        lack,
        indices(runs.cover(sites.astype(float), n_points)),
        np.array([balls, np.sum(lack > 0), model.weights[lack > 0].sum(), 0.0]),
        np.zeros(3),
        np.zeros(5, np.int64),
        np.zeros(n_points + 1, np.int64),
        np.zeros(n_sites, np.int64),
        np.zeros(n_sites, bool),
        np.zeros((MOST_CHANGES, 2), np.int64),
    )
