"""Improving a cover region by region, on one thread or two.

Each worker changes a copy of the plan. `merge` then replays the changes, and drops those that do
not fit together, so the outcome does not depend on the threads' timing.

A search for a few sets that cover most starts afresh when it stalls, and what it then finds is
crossed with the best plan.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Indices, indices, smallest
from ballcover.runtime.run import Run
from ballcover.search.cover.annealing import Annealing
from ballcover.search.cover.crossover import crossed
from ballcover.search.cover.greedy import greedy, row_values
from ballcover.search.cover.regions import Region, region_around
from ballcover.search.cover.setcover import Goal, SetCover
from ballcover.search.cover.weighting import Weighting

# A plan of up to `WHOLE` sets is one region. Annealing gains most from much smaller ones.
WHOLE, REGION, ANNEALED_REGION = 600, 250, (16, 128)
# The length of a first visit to a region, per entry. Later visits are longer.
STEPS_PER_ENTRY = 150
STEPS_PER_CALL, DROPPING_STEPS = 2e7, 1e8
# At most one set in so many is dropped at a time, so that few of them overlap.
DROPPED_SHARE = 100
# A search has stalled once half its work, and so many steps per entry, have brought nothing.
PATIENCE = 3000


class Plan(NamedTuple):
    """Plans compare by `cost`, and then by the value of the rows that they leave out."""

    cost: float
    left_out: float
    chosen: Indices


@dataclass(eq=False)
class _Visit:
    region: Region
    search: Weighting | Annealing
    held: Indices  # the sets of the plan that the search stands for
    steps: float


@dataclass(eq=False)
class _Worker:
    plan: Plan
    visits: Indices
    visit: _Visit | None = None
    changes: list[tuple[Indices, Indices]] = field(default_factory=list)
    work: float = 0.0


class LocalSearch:
    """Starts greedily from the sets `start`, and rests once the cost is down to `enough`.

    `rows` are those around which it looks. Narrow them where the plan is known to be the best.
    """

    def __init__(
        self, cover: SetCover, goal: Goal, start: Indices, run: Run, enough: float = 0.0
    ) -> None:
        self.cover, self.goal, self.enough = cover, goal, enough
        self.rows = np.arange(cover.n_rows)
        self._values = row_values(cover, goal)
        self.plan = self._start_from(start, run)

    def _start_from(self, start: Indices, run: Run) -> Plan:
        plan = self._plan(greedy(self.cover, self.goal, run, start))
        self._workers = [_Worker(plan, np.zeros(self.cover.n_rows, np.int64)) for _ in range(2)]
        self._current, self._work_at_gain = plan, 0.0
        return plan

    def improve(self, steps: float, run: Run) -> Plan:
        """`explore` and `merge`, on this thread."""
        try:
            self.explore(0, 1, steps, run)
        finally:
            self.merge(run)
        return self.plan

    def explore(self, number: int, n_workers: int, steps: float, run: Run) -> None:
        """The work of one of one or two workers, who may do it side by side."""
        worker, until = self._workers[number], run.work + steps
        while run.work < until and worker.plan.cost > self.enough and len(self.rows):
            run.check()
            if (visit := worker.visit) is None:
                own = np.array_split(self.rows, n_workers)[number]
                self._begin_visit(worker, own if len(own) else self.rows, run)
                continue
            began = run.work
            found = visit.search.advance(min(visit.steps, until - began, STEPS_PER_CALL), run)
            visit.steps -= run.work - began
            worker.work += run.work - began
            if found is not None and self._change(
                worker, visit.held, visit.region.sets[found], run
            ):
                visit.held = visit.region.sets[found]
            if visit.steps <= 0 or visit.search.is_done:
                worker.visit = None

    def merge(self, run: Run) -> None:
        first, second = sorted(self._workers, key=lambda worker: worker.plan[:2])
        plan = first.plan
        for change in second.changes:
            plan = self._changed(plan, *change) or plan
        work, has_gained = first.work + second.work, plan[:2] < self._current[:2]
        self._share(plan)
        if has_gained:
            self._work_at_gain = work
            if plan is not self.plan:
                mixed = crossed(self.cover, self._values, self.plan.chosen, plan.chosen, run)
                self.plan = min(self.plan, self._plan(mixed), key=lambda each: each[:2])
        elif not self.goal.counts_sets and len(plan.chosen) < WHOLE:
            idle = work - self._work_at_gain
            if idle > max(self._work_at_gain, PATIENCE * self.cover.n_entries):
                self._start_from(run.rng.permutation(self.cover.n_sets)[: self.goal.k // 2], run)

    def adopt(self, chosen: Indices) -> None:
        """Go on from these sets, if they are better."""
        if (plan := self._plan(chosen))[:2] < self.plan[:2]:
            self._share(plan)

    def _share(self, plan: Plan) -> None:
        self.plan, self._current = min(plan, self.plan, key=lambda each: each[:2]), plan
        visits = np.maximum(*(worker.visits for worker in self._workers))
        for worker in self._workers:
            if worker.visit and not np.isin(worker.visit.held, plan.chosen).all():
                worker.visit = None
            worker.plan, worker.visits, worker.changes = plan, visits.copy(), []

    def _plan(self, chosen: Indices) -> Plan:
        rows, out = self.cover.rows, np.flatnonzero(self.cover.lacks(chosen) > 0)
        cost = self.goal.cost(len(chosen), rows.sizes[out].sum(), rows.weights[out].sum())
        return Plan(cost, float(self._values[out].sum()), np.sort(chosen))

    def _changed(self, plan: Plan, old: Indices, new: Indices) -> Plan | None:
        """The plan with `new` in place of `old`, if that is better."""
        marks = np.zeros(self.cover.n_sets, bool)
        marks[plan.chosen] = True
        if not marks[old].all():
            return None
        marks[old], marks[new] = False, True
        changed = self._plan(np.flatnonzero(marks))
        return changed if changed[:2] < plan[:2] else None

    def _change(self, worker: _Worker, old: Indices, new: Indices, run: Run) -> bool:
        run.spend(5e4 + 30 * self.cover.n_rows)
        if plan := self._changed(worker.plan, old, new):
            worker.plan = plan
            worker.changes.append((old, new))
        return plan is not None

    def _begin_visit(self, worker: _Worker, own: Indices, run: Run) -> None:
        """Take up a region around the least visited of the worker's `own` rows."""
        rng, goal = run.rng, self.goal
        if goal.counts_sets and goal.is_partial:
            self._drop_spare_sets(worker, run)
        chosen, level = worker.plan.chosen, int(worker.visits[own].min())
        least_visited = own[worker.visits[own] == level]
        seeds = np.r_[np.roll(least_visited, rng.integers(len(least_visited))), self.rows]
        # Weights find a way to cover every row. Where many stay out, they only get in the way.
        n_out = np.count_nonzero(self.cover.lacks(chosen) > 0)
        anneals = rng.random() * (len(chosen) + n_out) < n_out
        size = per_seed = WHOLE if len(chosen) < WHOLE else REGION
        if anneals and level:
            size = int(np.exp(rng.uniform(*np.log(ANNEALED_REGION))))
            # A second place lets a set move far.
            per_seed, seeds = (
                size // int(rng.integers(1, 3)),
                np.insert(seeds, 1, rng.choice(self.rows)),
            )
        region = region_around(self.cover, goal, chosen, seeds, size, per_seed, run)
        worker.visits[region.reached & (worker.visits == level)] += 1

        held, start = region.sets[region.chosen], region.chosen
        if region.cover.cost(start, region.goal) < np.inf:
            start = greedy(region.cover, region.goal, run, start)
        if not np.array_equal(start, region.chosen) and self._change(
            worker, held, region.sets[start], run
        ):
            held = region.sets[start]
        if not len(start) or not region.cover.rows_of.lengths[start].all():
            return
        growth = 1 + level if n_out else 2 ** min(level, 40)
        steps = STEPS_PER_ENTRY * (region.cover.n_entries + 1000) * growth
        search: Weighting | Annealing
        if anneals:
            search = Annealing(region.cover, region.goal, start, steps, run)
        else:
            fewest = max(len(start) - (worker.plan.cost - self.enough), 0) * goal.counts_sets
            search = Weighting(region.cover, region.goal, start, fewest, run)
        worker.visit = _Visit(region, search, held, np.inf if anneals else steps)

    def _drop_spare_sets(self, worker: _Worker, run: Run) -> None:
        """Spend what annealing has won back, on going without the sets that cover least."""
        until, count = run.work + DROPPING_STEPS, 1
        while count and len(chosen := worker.plan.chosen) and run.work < until:
            run.spend(4 * len(chosen) * self.cover.n_entries / self.cover.n_sets)
            alone = self._values * (self.cover.lacks(chosen) == 0)
            losses = self.cover.only(sets=chosen).rows_of.sums(alone)
            has_dropped = self._change(worker, chosen[smallest(losses, count)], indices(), run)
            count = min(2 * count, 1 + len(chosen) // DROPPED_SHARE) if has_dropped else count // 4
