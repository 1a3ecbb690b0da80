"""The search for the least largest radius.

"Is there a cover with every ball below this cut?" is a set cover. It is asked of a working set
of points. A no holds for all the points; a yes is tried on them all, and those that it misses
join the working set. Each round presses from above by local search, then from below by the LP,
then branches; the next round has twice the effort.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ballcover.arrays import Indices, distinct
from ballcover.engine.kcenter.prover import Prover
from ballcover.engine.kcenter.recenter import better_sites, recenter
from ballcover.engine.kcenter.record import Closed, Record
from ballcover.engine.kcenter.setcover import SetCover, without_dominated
from ballcover.engine.kcenter.start import first_covers, sample_of
from ballcover.engine.kcenter.swaps import find_cover
from ballcover.engine.kcenter.working import MAX_ENTRIES, WorkingSet
from ballcover.problem import Outcome, Problem
from ballcover.run import Run, Stop

# Up to this many sites are all kept in the pool. Of more, it starts with a spread.
MAX_WHOLE_POOL = 20_000
POOL_SITES = 4000
POOL_SITES_PER_BALL = 20
# Up to this many points all start in the working set.
MAX_WHOLE_POINTS = 128
# Local search steps per unit of effort: a fixed part, and a part per entry of the set cover.
SWAP_STEPS = 3e5
SWAP_STEPS_PER_ENTRY = 300
# Once the bisection is within this share of the cost, it asks for any better cover at all.
NARROW = 0.002
BISECTIONS = 4
# With this many outliers, a sample finds a good cover long before the working set does.
MANY_OUTLIERS = 10
SAMPLE_BISECTIONS = 7


def search(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    record = Record(problem, run)
    try:
        with suppress(Closed):
            _close_gap(record, start)
    except Stop:
        if math.isinf(record.cost):
            raise
    return record.outcome()


def _close_gap(record: Record, start: Outcome | None) -> None:
    problem, run = record.problem, record.run
    pool = _first_pool(problem, run)
    far, sites = first_covers(record, pool)
    if start is not None and start.balls is not None and len(start.balls.sites):
        record.offer(start.balls.sites)
    working = WorkingSet(problem, distinct(np.r_[pool, sites, record.sites]), record.cost, run)
    n_points = problem.space.n_points
    working.add_points(np.arange(n_points) if n_points <= MAX_WHOLE_POINTS else far)
    rounds = Rounds(working, record, sites)
    if math.isinf(record.cost):
        rounds.find_any_cover()
    if problem.outliers >= MANY_OUTLIERS and n_points > MAX_WHOLE_POINTS:
        _cover_sample(record)
        rounds.adopt_record()
    rounds.bisect_bound(2)
    while rounds.play():
        rounds.effort *= 2


def _first_pool(problem: Problem, run: Run) -> Indices:
    # Each outlier brings some points into the working set, and each point its near sites.
    room = MAX_ENTRIES // (100 + 3 * problem.outliers)
    if problem.space.n_sites <= min(MAX_WHOLE_POOL, room):
        return np.arange(problem.space.n_sites)
    return problem.space.spread_sites(min(POOL_SITES, room) + POOL_SITES_PER_BALL * problem.k, run)


def _seek(
    working: WorkingSet, cut: float, start: Indices, effort: int
) -> tuple[SetCover, Indices | None]:
    """The question at `cut`, and the pool positions of a cover if the local search finds one."""
    cover, stand_in = without_dominated(working.question(cut))
    budget = effort * (SWAP_STEPS + SWAP_STEPS_PER_ENTRY * cover.holds.nnz)
    rows = find_cover(cover, stand_in[start], budget, working.run)
    return cover, None if rows is None else cover.sites[rows]


def _cover_sample(record: Record) -> None:
    """Offer the covers of a sample with its share of the outliers. They prove nothing."""
    problem, run = record.problem, record.run
    points, outliers = sample_of(problem, run)
    pool = points[::2] if problem.space.sites_are_points else _first_pool(problem, run)
    pool = distinct(np.r_[record.sites, pool])
    sample = WorkingSet(replace(problem, outliers=outliers), pool, record.cost, run)
    sample.add_points(points)
    low, high, chosen = 0.0, record.cost, np.arange(len(record.sites))
    for _ in range(SAMPLE_BISECTIONS):
        cut = (low + 2 * high) / 3
        found = _seek(sample, cut, chosen, 1)[1]
        if found is None:
            low = cut
        else:
            high, chosen = cut, recenter(sample, found, cut)
            record.offer(pool[chosen])


class Rounds:
    """The search's state between questions. `record` ends it, by raising `Closed`."""

    def __init__(self, working: WorkingSet, record: Record, sites: Indices) -> None:
        self.working, self.record = working, record
        self.prover = Prover(working, record)
        self.latest = working.positions(record.sites if len(record.sites) else sites)
        self.effort = 1

    def play(self) -> bool:
        """One round. Returns whether another could achieve anything."""
        before = self.record.cost, self.record.bound
        self.descend()
        self.bisect_bound(BISECTIONS)
        self.branch()
        return not self.working.is_full or before != (self.record.cost, self.record.bound)

    def find_any_cover(self) -> None:
        """Where the limits defeat farthest-first, try swaps, and then the general search."""
        from ballcover.engine.sums.feasible import first_cover

        while math.isinf(self.record.cost):
            found = _seek(self.working, math.inf, self.latest, self.effort)[1]
            if found is None or not self._try(found, math.inf):
                self.record.offer(first_cover(self.record.problem, self.record.run).sites)
                self.adopt_record()
                return

    def adopt_record(self) -> None:
        """Go on from a cover that was found elsewhere."""
        self.working.narrow(self.record.cost)
        self.working.add_sites(self.record.sites)
        self.latest = self.working.positions(self.record.sites)

    def descend(self) -> None:
        """Bisect with the local search, until it fails just below the best cover."""
        working, record = self.working, self.record
        failed = record.bound
        while True:
            failed = max(failed, record.bound)
            narrow = record.cost - failed <= NARROW * record.cost
            cut = working.last_cut if narrow else working.cut_above((failed + record.cost) / 2)
            cover, found = _seek(working, cut, self.latest, self.effort)
            if found is not None and self._try(found, cut):
                continue
            if cut >= working.last_cut and not self._widen_pool():
                return
            self.prover.by_weights(cut, self.effort, cover if working.has_every_site else None)
            failed = cut

    def bisect_bound(self, steps: int) -> None:
        """Raise the bound as far as the LP goes, and with it the certificate."""
        working, record = self.working, self.record
        high = cut = working.last_cut
        for _ in range(steps + 1):
            if not self.prover.by_weights(cut, self.effort):
                high = cut
            cut = working.cut_above((record.bound + high) / 2)
            if cut >= high:
                cut = working.cut_above(record.bound)
            if cut >= high:
                return

    def branch(self) -> None:
        """Ask the integer program for any better cover, and if that is too hard, for less."""
        working, record = self.working, self.record
        while True:
            cut = working.last_cut
            found = self.prover.by_branching(cut, self.effort).rows
            if found is None:
                cut = working.cut_above((record.bound + record.cost) / 2)
                if cut < working.last_cut:
                    found = self.prover.by_branching(cut, self.effort).rows
            if found is None or not self._try(found, cut):
                return
            self.descend()

    def _try(self, chosen: Indices, cut: float) -> bool:
        """Try a cover of the working set on all points. Returns whether that taught anything."""
        working, record = self.working, self.record
        before = record.cost
        self.latest = recenter(working, chosen, cut)
        missed = record.offer(working.pool[self.latest], cut, working.points)
        working.narrow(record.cost)
        return (record.cost >= cut and working.add_points(missed) > 0) or record.cost < before

    def _widen_pool(self) -> bool:
        """Add the best sites for the clusters of the best cover. Returns whether any were new."""
        working = self.working
        if working.has_every_site:
            return False
        self.latest = working.positions(self.record.sites)
        return working.add_sites(better_sites(working, self.latest)) > 0
