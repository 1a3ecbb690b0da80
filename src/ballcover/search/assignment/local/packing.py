"""Row weighting over fillings, for `max` and `count` where a ball has room for only a few points.

Then a plan is a set cover with at most one set per site. Each move swaps in the best filling that
holds a point left out, and the points that stay out gain weight (Gao, Yao, Weise and Li, 2015).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, Mask, take
from ballcover.runtime.jit import inlined, lean_kernel
from ballcover.runtime.random import below
from ballcover.runtime.run import Run
from ballcover.search.assignment.local.fillings import Fillings, all_fillings
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import Plan, empty_plan
from ballcover.search.cover.lists import members
from ballcover.search.cover.working import reach_of

MOST_POINTS = 2000
# Where it applies, packing finds in a moment what takes annealing seconds.
SHARE = 0.7
# The most fillings that a move looks at.
SAMPLES = 200
STEPS_PER_CALL = 2e7
RANDOM, MOVE, N_OUT, STEPS = range(4)
TENURE = 3


def _suits_packing(problem: Problem) -> bool:
    return (
        problem.objective in ("max", "count")
        and problem.space.n_points <= MOST_POINTS
        and problem.space.n_sites <= 4 * MOST_POINTS
        and not (problem.outliers or problem.has_min_size or problem.has_backups)
    )


class _State(NamedTuple):
    chosen: Indices  # per slot, its filling or -1
    losses: Indices  # per slot, the weight that it alone holds
    changed: Indices  # per slot, the last move that changed it
    reliefs: Indices  # per slot, the part of its loss that the filling at hand holds
    slots: Indices  # per site, its slot or -1
    is_required: Mask
    dropped: Indices  # per filling, the last move that took it out
    weights: Indices
    counts: Indices  # per point, the slots that hold it
    holders: Indices  # per point, the sum of those slots
    out: Indices  # the first `N_OUT` entries list the points that no slot holds
    places: Indices  # per point, its place in `out`
    counters: Indices


class Packing:
    """Seeks a plan that beats the improver's best, and hands it over."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._to_beat = problem, math.inf
        self._fillings: Fillings | None = None
        self._state: _State | None = None

    def work_with(self, improver: Improver, run: Run, steps: float, enough: float) -> None:
        """Share so many steps with `improver`, which has them all where packing does not apply."""
        until = run.work + steps
        if _suits_packing(self._problem):
            self._work(improver, run, SHARE * steps, enough)
        improver.work(run, until - run.work, enough)

    def _work(self, improver: Improver, run: Run, steps: float, enough: float) -> None:
        """Go on for about this long, or until there are too many fillings or cost is `enough`."""
        until = run.work + steps
        while run.work < until and enough < improver.cost < math.inf:
            run.check()
            if improver.cost < self._to_beat:
                self._begin(improver, run)
            if self._fillings is None or (state := self._state) is None:
                return
            state.counters[STEPS] = 0
            _search(self._fillings, state, int(min(until - run.work, STEPS_PER_CALL)) + 1)
            run.spend(int(state.counters[STEPS]) + 1e4)
            if not state.counters[N_OUT]:
                self._state = None
                improver.restart(self._plan(self._fillings, state.chosen[state.chosen >= 0]))

    def _begin(self, improver: Improver, run: Run) -> None:
        problem, self._to_beat, self._state = self._problem, improver.cost, None
        is_max = problem.objective == "max"
        reach = reach_of(problem, math.nextafter(improver.cost, 0) if is_max else math.inf)
        n_slots = problem.k if is_max else int(improver.cost) - 1
        if n_slots < max(len(problem.required), 1) or np.any(take(reach, problem.required) < 0):
            return
        fillings = self._fillings = all_fillings(problem, reach, run)
        if fillings is None or not fillings.of_points.lengths.all():
            return
        self._state = state = _new_state(problem, len(fillings.sites), n_slots, run)
        _enter(fillings, state, _most_alike(problem, fillings, improver.best)[:n_slots])
        run.spend(5e5 + 30 * len(fillings.points.items))

    def _plan(self, fillings: Fillings, chosen: Indices) -> Plan:
        problem, plan = self._problem, empty_plan(self._problem)
        sites = fillings.sites[chosen]
        plan.labels[fillings.points.joined(chosen)] = np.repeat(
            sites, fillings.points.lengths[chosen]
        )
        for site in np.union1d(plan.labels, problem.required)[:, None]:
            distances = problem.space.distances(site, np.flatnonzero(plan.labels == site))
            plan.radii[site] = distances.max(initial=take(problem.ball_cost.min_radius, site)[0])
        return plan


def _most_alike(problem: Problem, fillings: Fillings, plan: Plan) -> Indices:
    """For each of the plan's balls, the filling that keeps most of it: required, then full ones."""
    owners = np.repeat(np.arange(len(fillings.sites)), fillings.points.lengths)
    is_kept = plan.labels[fillings.points.items] == fillings.sites[owners]
    kept = np.bincount(owners, is_kept, len(fillings.sites))
    order = np.lexsort((-kept, fillings.sites))
    sites = plan.balls.sites
    best = order[np.searchsorted(fillings.sites, sites)]
    return best[np.lexsort((-kept[best], ~np.isin(sites, problem.required)))]


def _new_state(problem: Problem, n_fillings: int, n_slots: int, run: Run) -> _State:
    """No slot is in use."""
    n, sites = problem.space.n_points, np.arange(problem.space.n_sites)
    return _State(
        chosen=np.full(n_slots, -1),
        losses=np.full(n_slots, 0),
        changed=np.full(n_slots, 0),
        reliefs=np.full(n_slots, 0),
        slots=np.full(len(sites), -1),
        is_required=np.isin(sites, problem.required),
        dropped=np.full(n_fillings, 0),
        weights=np.full(n, 1),
        counts=np.full(n, 0),
        holders=np.full(n, 0),
        out=np.arange(n),
        places=np.arange(n),
        counters=np.array([run.rng.integers(2**62), TENURE + 1, n, 0]),
    )


@lean_kernel
def _enter(fillings: Fillings, state: _State, chosen: Indices) -> None:
    for slot in range(len(chosen)):
        _swap(fillings, state, slot, chosen[slot])


@lean_kernel
def _search(fillings: Fillings, state: _State, steps: int) -> None:
    counters = state.counters
    while counters[N_OUT] and counters[STEPS] < steps:
        counters[MOVE] += 1
        slot, new, gain = _best_swap(fillings, state, state.out[below(counters, counters[N_OUT])])
        if slot >= 0:
            _swap(fillings, state, slot, new)
        if gain <= 0:
            for point in state.out[: counters[N_OUT]]:
                state.weights[point] += 1
        counters[STEPS] += 150 + 3 * len(state.chosen) + counters[N_OUT]


@inlined
def _best_swap(fillings: Fillings, state: _State, target: int) -> tuple[int, int, int]:
    """The slot, the filling that holds `target`, and the gain. Ties go to the one longest away."""
    counters, losses, reliefs = state.counters, state.losses, state.reliefs
    recent, cheapest = counters[MOVE] - 1 - below(counters, TENURE), -1
    for slot in range(len(losses)):
        if (cheapest < 0 or losses[slot] < losses[cheapest]) and _may_move(
            fillings, state, slot, recent
        ):
            cheapest = slot
    options = members(fillings.of_points, target)
    best_slot, best_new, best = -1, -1, -(1 << 62)
    for tries in range(min(len(options), SAMPLES)):
        new = int(
            np.int64(options[tries if len(options) <= SAMPLES else below(counters, len(options))])
        )
        slot, points, gain = state.slots[fillings.sites[new]], members(fillings.points, new), 0
        if state.dropped[new] >= recent:
            continue
        counters[STEPS] += 10 + 6 * len(points)
        for point in points:
            if state.counts[point] == 1:
                reliefs[state.holders[point]] += state.weights[point]
            gain += state.weights[point] * (state.counts[point] == 0)
        is_bound = slot >= 0  # the site has a ball, which must give way
        slot = slot if is_bound else cheapest
        loss = losses[slot] - reliefs[slot] if slot >= 0 else 1 << 61
        for point in points:
            if state.counts[point] == 1:
                other = state.holders[point]
                if (
                    not is_bound
                    and losses[other] - reliefs[other] < loss
                    and _may_move(fillings, state, other, recent)
                ):
                    slot, loss = other, losses[other] - reliefs[other]
                reliefs[other] = 0
        if slot >= 0 and (gain - loss, -state.dropped[new]) > (best, -state.dropped[best_new]):
            best_slot, best_new, best = slot, new, gain - loss
    return best_slot, best_new, best


@inlined
def _may_move(fillings: Fillings, state: _State, slot: int, recent: int) -> bool:
    old = state.chosen[slot]
    return old < 0 or (state.changed[slot] < recent and not state.is_required[fillings.sites[old]])


@inlined
def _swap(fillings: Fillings, state: _State, slot: int, new: int) -> None:
    counters, old = state.counters, state.chosen[slot]
    if old >= 0:
        state.slots[fillings.sites[old]], state.dropped[old] = -1, counters[MOVE]
        for point in members(fillings.points, old):
            state.counts[point] -= 1
            state.holders[point] -= slot
            if state.counts[point] == 1:
                state.losses[state.holders[point]] += state.weights[point]
            elif state.counts[point] == 0:
                state.out[counters[N_OUT]], state.places[point] = point, counters[N_OUT]
                counters[N_OUT] += 1
    state.chosen[slot], state.slots[fillings.sites[new]] = new, slot
    state.losses[slot], state.changed[slot] = 0, counters[MOVE]
    for point in members(fillings.points, new):
        if state.counts[point] == 1:
            state.losses[state.holders[point]] -= state.weights[point]
        elif state.counts[point] == 0:
            counters[N_OUT] -= 1
            last = state.out[counters[N_OUT]]
            state.out[state.places[point]], state.places[last] = last, state.places[point]
            state.losses[slot] += state.weights[point]
        state.counts[point] += 1
        state.holders[point] += slot
