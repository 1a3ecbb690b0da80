"""The kernels of `flow`, in the problem's terms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, inverse, slices
from ballcover.runtime.run import Run
from ballcover.search.assignment.flow import moves
from ballcover.search.assignment.flow.reshaping import reshape
from ballcover.search.assignment.flow.state import COST, LOAD, N_BALLS, N_SLOTS, WORK, empty_flow
from ballcover.search.assignment.plan import Plan, required_first
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.scenes import is_tight, plan_of
from ballcover.search.assignment.spatial.state import NONE
from ballcover.search.tasks import Task

SPARE_SLOTS = 50
# Points or balls per call of a kernel, between two looks at the limits.
BATCH = 64
# For a point that is missed, a new ball costs this many times its price.
DEAR = 3.0
# The heats of the passes that tighten the balls.
HEATS = (0.0, 0.005, 0.005, 0.005, 0.0, 0.0)
# Factors on the price of leaving points out, while too many are.
RAISES = (1.1, 1.25, 1.5, 2, 3, 5, 10, 100)
# That is not tried on a plan which passes a limit so many times.
HOPELESS = 2.0
# Reshaping starts at one of these heats, and cools by this factor.
WARM, HOT, COOLED = 0.02, 0.15, 0.07
# It reshapes so many balls for each that it tightens, and plans on this share of the work left.
RESHAPED, IN_TIME = 4, 0.8
# Between calls, it recalls this share of the points left out, or more past a limit, up to so many.
RECALLED, MOST_RECALLED = 0.05, 2000
CALL_STEPS, FEWEST_CALLS = 5e6, 20


class Mender:
    """Starts from balls at the `sites`, the required ones first, and from `labels` among those.

    The `missed` points get a ball in that order. All are places in the scene's trees. One ball
    fewer is worth about the `price`.
    """

    def __init__(
        self,
        problem: Problem,
        leaving: Leaving,
        sites: Indices,
        labels: Indices,
        missed: Indices,
        price: float,
        run: Run,
    ) -> None:
        self._problem, self._missed, self._price, self._run = problem, missed, price, run
        self._leaving = leaving
        self._scene = scene = leaving.scene
        self._flow = empty_flow(scene, 3 * len(sites) + SPARE_SLOTS, int(run.rng.integers(2**62)))
        moves.enter(self._scene, self._flow, sites, labels)

    @staticmethod
    def of_plan(problem: Problem, leaving: Leaving, plan: Plan, run: Run) -> Mender:
        sites, scene = required_first(problem, plan), leaving.scene
        numbers = np.full(len(plan.radii) + 1, NONE)
        numbers[sites] = np.arange(len(sites))
        labels = numbers[plan.labels[scene.points.order]]
        places, missed = inverse(scene.sites.order)[sites], np.flatnonzero(labels == NONE)
        mender = Mender(problem, leaving, places, labels, missed, 0.0, run)
        mender._price = mender._mean_cost / 4 * (problem.k < len(plan.radii))
        return mender

    @property
    def cost(self) -> float:
        """Of the balls as they are."""
        return float(self._flow.balls[self._flow.site != NONE, COST].sum())

    @property
    def _mean_cost(self) -> float:
        return float(self._flow.balls[self._flow.site != NONE, COST].mean())

    def settling(self) -> Task:
        """Place the points, meet the capacities and then k, and tighten the balls."""
        scene, flow, k = self._scene, self._flow, self._problem.k
        # With no room to spare, a ball past k would be too slow to close again.
        price = np.inf if is_tight(scene, k) and flow.counters[N_BALLS] >= k else self._price
        yield from self._each(moves.admit, self._missed, DEAR * price)
        yield from self.relieving(price)
        for number, heat in enumerate(HEATS):
            yield from self._each(moves.tighten, np.arange(flow.counters[N_SLOTS]), heat)
            if number in (0, len(HEATS) - 2):
                yield from self._closing()
            yield from self._readmitting()

    def relieving(self, price: float = np.inf) -> Task:
        """Meet the capacities, with new balls at this `price`."""
        flow = self._flow
        is_over = (flow.site != NONE) & (flow.balls[:, LOAD] > self._scene.capacities[flow.site])
        crowded = self._run.rng.permutation(np.flatnonzero(is_over))
        yield from self._each(moves.relieve, crowded, price, size=1)

    def reshaping(self, steps: float, heat: float, available: float = np.inf) -> Task:
        """Anneal a valid plan for about `steps`, but end within those that are `available`."""
        scene, flow, run, began = self._scene, self._flow, self._run, self._run.work
        steps, count = min(steps, max(IN_TIME * available, FEWEST_CALLS * CALL_STEPS)), 1.0
        saved = np.empty_like(flow.balls)
        per_call = min(CALL_STEPS + 20 * len(flow.label), steps / FEWEST_CALLS)
        while (before := run.work) < began + steps and 0 < self.cost < np.inf:
            odds = np.sqrt(np.where(flow.site == NONE, 0.0, flow.balls[:, COST]))
            balls = run.rng.choice(len(odds), (1 + RESHAPED, int(count)), p=odds / odds.sum())
            now = heat * COOLED ** ((before - began) / steps)
            moves.tighten(scene, flow, balls[0], now)
            reshape(scene, flow, balls[1:].ravel(), now, saved)
            if self._problem.outliers:
                self._recall()
            self._spend()
            count = max(count * min(per_call / (run.work - before), 2.0), 1.0)
            yield
        yield from self._each(moves.tighten, np.arange(flow.counters[N_SLOTS]), 0.0)
        yield from self._readmitting()

    def _recall(self) -> None:
        """Steer the price of leaving points out, and try to place some of those again."""
        scene, leaving, is_missed = self._scene, self._leaving, self._flow.label == NONE
        share = RECALLED
        if leaving.is_limited:
            leaving.steer(is_missed)
            scene.penalties[:] = leaving.penalties
            share *= 1 + 20 * max(leaving.usage(is_missed) - 1, 0.0)
        missed = self._run.rng.permutation(np.flatnonzero(is_missed))
        count = int(np.clip(share * len(missed), BATCH, MOST_RECALLED))
        moves.admit(scene, self._flow, missed[:count], np.inf)
        self._run.spend(len(is_missed) * (1 + 5 * leaving.is_limited))

    def _readmitting(self) -> Task:
        """Raise the price of leaving points out, and place them, until the limits on that hold."""
        leaving, flow, scene = self._leaving, self._flow, self._scene
        if not leaving.is_limited:
            return
        penalties = scene.penalties.copy()
        burdens = np.round(np.log(scene.weights.clip(1e-150)) - np.log(penalties.clip(1e-150)), 3)
        for factor in RAISES:
            missed = self._run.rng.permutation(np.flatnonzero(flow.label == NONE))
            missed, before = missed[np.argsort(burdens[missed], kind="stable")], np.inf
            for batch in slices(len(missed), max(len(missed) // 40, BATCH)):
                if not 1 <= (usage := leaving.usage(flow.label == NONE)) < HOPELESS:
                    return
                if usage >= before:  # the rest are no easier at this price
                    break
                scene.penalties[:], before = factor * penalties, usage
                price = np.inf if flow.counters[N_BALLS] >= self._problem.k else self._price
                yield from self._each(moves.admit, missed[batch], price)

    def _each(
        self, kernel: Callable[..., None], items: Indices, *settings: Any, size: int = BATCH
    ) -> Task:
        for batch in slices(len(items), size):
            kernel(self._scene, self._flow, items[batch], *settings)
            self._spend()
            yield

    def _spend(self) -> None:
        self._run.spend(self._flow.counters[WORK] + 2e4)
        self._flow.counters[WORK] = 0

    def _closing(self) -> Task:
        scene, flow, k = self._scene, self._flow, self._problem.k
        if not flow.counters[N_BALLS]:
            return
        losses, saved = np.full(len(flow.site), np.inf), np.empty_like(flow.balls)
        rent = (self._price or self._mean_cost) / (np.median(scene.capacities[flow.site]) or 1.0)
        yield from self._each(moves.estimate, np.arange(flow.counters[N_SLOTS]), rent, losses)
        while moves.close(scene, flow, losses, self._price / 2, k, saved):
            self._spend()
            yield

    def plan(self) -> Plan:
        return plan_of(self._problem, self._scene, self._flow.site, self._flow.label, self._run)
