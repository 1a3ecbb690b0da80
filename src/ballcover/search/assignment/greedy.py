"""A first plan at fixed radii: always the ball that takes most."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, inverse, smallest, take
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands, empty_plan, too_heavy
from ballcover.search.cover.greedy import sink_first
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.working import reach_of
from ballcover.spaces.loads import weight_within
from ballcover.spaces.pairs import is_indexed, pairs_within, steps_to_list

# Sites are left out until about so many pairs remain, which take at most so long to list.
MOST_PAIRS, MOST_STEPS, SAMPLED_SITES = 1.2e7, 1e9, 60
# Of the balls that can be filled, those with least to spare go first.
TIE_BREAK = 1e-6
# Values per weight are alike within about a factor of e to the inverse of this.
THRIFT = 4
STEPS_PER_BALL, STEPS_PER_ENTRY = 4e4, 8


class _Waiting(NamedTuple):
    """Per point, its value and its weight, or 0 once it has a ball."""

    values: Floats
    weights: Floats


class _Rules(NamedTuple):
    """Per site, its capacity, or -1 once it has had its turn; and its `min_size`."""

    rooms: Floats
    sizes: Floats


def suits_greed(problem: Problem) -> bool:
    """On coordinates where no point may be left out, peeling is quicker and wastes less."""
    # Under `min_size`, it leaves scraps that no ball can take.
    is_plain = not problem.has_backups and (problem.may_leave_all_out or not problem.has_min_size)
    is_capped = problem.objective != "max" and np.all(problem.ball_cost.max_radius < np.inf)
    peels = is_indexed(problem.space) and not problem.outliers
    return bool(is_plain and is_capped and not peels)


def by_greed(problem: Problem, run: Run) -> Plan:
    """It may leave out too much. Points that a thinned pool misses get a pool of their own."""
    plan, is_light, fixed = empty_plan(problem), ~too_heavy(problem), problem.required
    plan.radii[fixed] = take(problem.ball_cost.min_radius, fixed)
    while len(points := np.flatnonzero(is_light & (plan.labels < 0))):
        unused = np.flatnonzero((plan.radii < 0) & (reach_of(problem, np.inf) >= 0))
        pool = _thinned(problem, unused, points, run)
        if not _Opener(problem, plan, fixed, pool, points, run).open_all():
            break
        if len(pool) == len(unused) or problem.has_min_size or np.all(plan.labels[points] < 0):
            break
        fixed = indices()
    return plan


class _Opener:
    """Gives the `points` balls in `plan`: at the `fixed` sites, and then at those of the `pool`."""

    def __init__(
        self, problem: Problem, plan: Plan, fixed: Indices, pool: Indices, points: Indices, run: Run
    ) -> None:
        self._problem, self._plan, self._points, self._run = problem, plan, points, run
        self._sites, self._n_fixed = np.r_[fixed, pool], len(fixed)
        rules = problem.capacity, problem.min_size
        pairs = pairs_within(problem.space, reach_of(problem, np.inf), run, self._sites, points)
        assert pairs is not None
        self._pairs = pairs
        self._rules = _Rules(*(np.array(take(rule, self._sites)) for rule in rules))
        weights = demands(problem)[points]
        holders = np.bincount(pairs.points, minlength=len(points))
        self._waiting = _Waiting(values := _values(problem, points, holders), weights)
        # Of points of like value for their weight, the heavy are hard to fit later, and those that
        # few balls hold are hard to reach.
        with np.errstate(divide="ignore", invalid="ignore"):
            thrift = np.round(THRIFT * np.log(values / weights)) * (problem.outliers > 0)
        self._ranks = inverse(np.lexsort((holders, -weights, -thrift)))
        is_out = plan.labels < 0
        self._left = np.array([is_out.sum(), demands(problem)[is_out].sum()])
        run.spend(STEPS_PER_ENTRY * len(pairs.points) + 200 * len(points))

    def open_all(self) -> bool:
        """Returns whether more balls are wanted."""
        problem, pairs, n_sites = self._problem, self._pairs, len(self._sites)
        for at in range(self._n_fixed):
            self._open(at)
        lists = Lists(pairs.starts, pairs.points.view(np.uint32))
        heap, gains = np.arange(self._n_fixed, n_sites), np.full(n_sites, np.inf)
        size, allowed = len(heap), (problem.outliers, problem.spare_weight)
        pays, spare = problem.may_leave_all_out, problem.k - len(self._plan.balls.sites)
        while spare > 0:
            self._run.check()
            if not pays and np.all(self._left <= allowed):
                break
            if not (size := _update_lead(lists, self._waiting, self._rules, gains, heap, size)):
                return True
            if pays and gains[heap[0]] <= np.min(problem.ball_cost.opening):
                break
            spare -= self._open(heap[0])
        return False

    def _open(self, at: int) -> bool:
        """Fill it by first fit, after its `min_size` lightest. Returns False if it stays short."""
        plan, pairs, (values, weights) = self._plan, self._pairs, self._waiting
        entries = np.arange(pairs.starts[at], pairs.starts[at + 1])
        entries = entries[plan.labels[self._points[pairs.points[entries]]] < 0]
        entries = entries[np.argsort(self._ranks[pairs.points[entries]])]
        if size := int(min(self._rules.sizes[at], len(entries))):
            lightest = smallest(weights[pairs.points[entries]], size)
            entries = np.r_[entries[lightest], np.delete(entries, lightest)]
        fits = np.empty(len(entries), bool)
        _first_fit(weights[pairs.points[entries]], self._rules.rooms[at], fits)
        self._rules.rooms[at] = -1.0
        self._run.spend(STEPS_PER_BALL)
        if at >= self._n_fixed and fits.sum() < self._rules.sizes[at]:
            return False
        taken, site = pairs.points[entries[fits]], self._sites[[at]]
        floor = take(self._problem.ball_cost.min_radius, site)[0]
        plan.labels[self._points[taken]] = site
        plan.radii[site] = pairs.distances[entries[fits]].max(initial=floor)
        self._left -= len(taken), weights[taken].sum()
        values[taken], weights[taken] = 0.0, 0.0
        return True


def _values(problem: Problem, points: Indices, holders: Indices) -> Floats:
    """What covering each point is worth. Where all must be, those with few holders go first."""
    if problem.may_leave_all_out:
        return take(problem.penalty, points)
    if not problem.outliers:
        return 1 / holders.clip(1)
    return 1 / problem.limits[1] + take(problem.weights, points) / max(problem.limits[2], 1e-150)


def _thinned(problem: Problem, sites: Indices, points: Indices, run: Run) -> Indices:
    """With a k-d tree, sites go only where they are crowded, and enough stay for the demand."""
    space, reach = problem.space, reach_of(problem, np.inf)
    if len(sites) * len(points) <= MOST_PAIRS / space.steps_per_distance:
        return sites
    sizes = loads = None
    if is_indexed(space):
        sizes = weight_within(space, reach, points, np.ones(len(points)), run)
        loads = sizes
        if problem.has_capacity:
            loads = weight_within(space, reach, points, demands(problem)[points], run)
    if sizes is None or loads is None:
        sample = pairs_within(space, reach, run, sites[:: 1 + len(sites) // SAMPLED_SITES], points)
        assert sample is not None
        pairs = np.diff(sample.starts).mean() * len(sites) + 1
        steps = steps_to_list(space, pairs) * len(points) / space.n_points
        chances = np.full(len(sites), min(MOST_PAIRS / pairs, MOST_STEPS / steps))
    else:
        needs = (loads / np.maximum(problem.capacity, 1e-150)).clip(1, sizes + 1)
        needs *= sizes >= problem.min_size
        chances, sizes = (needs / (sizes + 1))[sites], sizes[sites]
        for _ in range(8):
            chances *= MOST_PAIRS / (np.sum(chances.clip(max=1) * sizes) + 1)
    return sites[run.rng.random(len(sites)) < chances]


@lean_kernel
def _first_fit(weights: Floats, room: float, fits: Mask) -> None:
    load = 0.0
    for item in range(len(weights)):
        fits[item] = load + weights[item] <= room
        load += weights[item] * fits[item]


@lean_kernel
def _update_lead(
    lists: Lists, waiting: _Waiting, rules: _Rules, gains: Floats, heap: Indices, size: int
) -> int:
    """Until the first of the `heap` has its true gain. Returns how many sites have any."""
    rooms = rules.rooms
    while size:
        site, value, weight, count = heap[0], 0.0, 0.0, 0
        for point in members(lists, site):
            own = waiting.weights[point]
            value += waiting.values[point] * (own <= rooms[site])
            weight += own * (own <= rooms[site])
            count += own + waiting.values[point] > 0
        value *= count >= rules.sizes[site]
        if weight > rooms[site] > 0:
            value *= rooms[site] / weight * (1 + TIE_BREAK * rooms[site] / weight)
        if value >= gains[site]:
            return size
        gains[site] = value
        if value == 0:
            size -= 1
            heap[0] = heap[size]
        sink_first(heap, size, gains)
    return 0
