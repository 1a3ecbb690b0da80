"""One stretch of annealing, packed so that another thread can run it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Indices, take
from ballcover.search.sums.local.anneal import anneal
from ballcover.search.sums.local.chain import (
    BALL_FIELDS,
    BLOCK,
    LEVEL,
    N_COUNTERS,
    RANDOM,
    SITE,
    Chain,
)
from ballcover.search.sums.local.working import Draft, WorkingSet, padded

# Steps per call of the kernel, after which the limits are looked at.
CALL_STEPS = 3e7
SPARE_SLOTS = 16


class Arrival(NamedTuple):
    """Where a walk ended, and the best cover on its way with that cover's cost."""

    last: Draft
    best: Draft | None
    cost: float


class Plan(NamedTuple):
    """`steps` of annealing from `start`, as the temperature goes from `hot` to `cold` levels."""

    start: Draft
    steps: float
    hot: float
    cold: float


class Walk:
    """The working set must not change between making a walk and its arrival."""

    def __init__(self, working: WorkingSet, plan: Plan) -> None:
        start, steps, hot, cold = plan
        self.steps = steps
        self._temperatures = np.geomspace(hot, cold, 2 + int(steps // CALL_STEPS))[1:]
        self._run, self._unit = working.run, working.unit
        places, levels = working.places(start)
        self._sites, self._table = working.sites.copy(), working.table()
        self._coverage = np.zeros(padded(len(working.points)), np.int32)
        self._coverage[: len(working.points)] = take(working.problem.coverage, working.points)
        slots = min(working.problem.k, 2 * len(places) + SPARE_SLOTS)
        self._balls = np.zeros((slots, BALL_FIELDS), np.int64)
        self._balls[:, SITE] = -1
        self._balls[: len(places), SITE], self._balls[: len(places), LEVEL] = places, levels
        self._seeds = self._run.rng.integers(2**62, size=len(self._temperatures))

    def __call__(self) -> Arrival:
        best, cost = None, np.inf
        steps = int(self.steps / len(self._temperatures))
        for seed, temperature in zip(self._seeds, self._temperatures, strict=True):
            chain = self._chain(seed)
            level = anneal(self._table, chain, steps, float(temperature))
            if 0 <= level * self._unit < cost:
                best, cost = self._draft(chain.best), level * self._unit
            if self._run.is_out_of_time():
                break
        return Arrival(self._draft(self._balls), best, cost)

    def _chain(self, seed: int) -> Chain:
        counters = np.zeros(N_COUNTERS, np.int64)
        counters[RANDOM] = seed
        return Chain(
            balls=self._balls,
            lack=self._coverage.copy(),
            counters=counters,
            members=np.zeros(len(self._coverage) + 1, np.int32),
            reach=np.zeros(padded(self._table.n_sites), np.int32),
            live=np.zeros(self._table.n_sites // BLOCK + 2, np.int32),
            saved_balls=self._balls.copy(),
            saved_lack=self._coverage.copy(),
            best=self._balls.copy(),
        )

    def _draft(self, balls: Indices) -> Draft:
        balls = balls[balls[:, SITE] >= 0]
        return Draft(self._sites[balls[:, SITE]], balls[:, LEVEL])
