"""The search for the least largest radius.

"Is there a cover with every ball below this cut?" is a set cover. It is asked of a working set
of points. A no holds for all the points; a yes is tried on them all, and those that it misses
join the working set. Each round presses from above by local search, then from below by the LP,
then branches; the next round has twice the effort.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Indices, distinct
from ballcover.runtime.run import Run, Stop
from ballcover.search.kcenter.outliers import count_points, cover_sample
from ballcover.search.kcenter.prover import Prover
from ballcover.search.kcenter.recenter import better_sites, recenter
from ballcover.search.kcenter.record import Closed, Record
from ballcover.search.kcenter.start import first_covers
from ballcover.search.kcenter.working import MAX_ENTRIES, WorkingSet

# Up to this many sites are all kept in the pool. Of more, it starts with a spread.
MAX_WHOLE_POOL = 20_000
POOL_SITES = 4000
POOL_SITES_PER_BALL = 20
# Up to this many points all start in the working set.
MAX_WHOLE_POINTS = 128
# Once the bisection is within this share of the cost, it asks for any better cover at all.
NARROW = 0.002
BISECTIONS = 4
# While the cover is still improving, the bound gets a turn at most once in so many steps.
INTERIM_STEPS = 1e8
INTERIM_BISECTIONS = 3
# With this many outliers, the working set is slow to start.
MANY_OUTLIERS = 10
# Beyond this effort, the search for any cover at all is left to the general engine.
MAX_EFFORT_WITHOUT_COVER = 8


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
        cover_sample(record, pool)
        count_points(record)
        rounds.adopt_record()
    rounds.keep_bound_in_step()
    while rounds.play():
        rounds.effort *= 2


def _first_pool(problem: Problem, run: Run) -> Indices:
    # Each outlier brings some points into the working set, and each point its near sites.
    room = MAX_ENTRIES // (100 + 3 * problem.outliers)
    if problem.space.n_sites <= min(MAX_WHOLE_POOL, room):
        return np.arange(problem.space.n_sites)
    return problem.space.site_net(min(POOL_SITES, room) + POOL_SITES_PER_BALL * problem.k, run)


def _general_cover(problem: Problem, run: Run, refuted: bool) -> Indices:
    """The centres of any cover. If one is already `refuted`, this only seeks a fuller reason."""
    from ballcover.search.sums.feasible import first_cover

    try:
        return first_cover(problem, run).sites
    except Stop:
        if not refuted or run.interrupted:
            raise
    remedies = "raise max_radius, " * (problem.options.max_radius is not None)
    remedies += "lower coverage, " * problem.has_backups
    raise InfeasibleError(
        f"at least {problem.k + 1} balls are needed, but k is {problem.k}. "
        f"Raise k, {remedies}add sites, or allow more outliers."
    )


class Rounds:
    """The search's state between questions. `record` ends it, by raising `Closed`."""

    def __init__(self, working: WorkingSet, record: Record, sites: Indices) -> None:
        self.working, self.record = working, record
        self.prover = Prover(working, record)
        self.latest = working.positions(record.sites if len(record.sites) else sites)
        self.effort = 1
        self._bound_due = 0.0  # in steps of work

    def play(self) -> bool:
        """One round. Returns whether another could achieve anything."""
        before = self.record.cost, self.record.bound
        self.descend()
        self.bisect_bound(BISECTIONS, self.working.last_cut)
        self.branch()
        if not self.working.has_every_site and before == (self.record.cost, self.record.bound):
            space, pool = self.working.problem.space, self.working.pool
            self.working.add_sites(space.site_net(2 * len(pool), self.working.run))
        return not self.working.is_full or before != (self.record.cost, self.record.bound)

    def find_any_cover(self) -> None:
        """Where the limits defeat farthest-first, try swaps, and then the general search."""
        working, effort = self.working, 1
        while math.isinf(self.record.cost):
            found = working.seek(math.inf, self.latest, effort)
            if found is not None and self._try(found, math.inf):
                continue
            refuted = self.prover.by_weights(math.inf, effort)
            if refuted or effort >= MAX_EFFORT_WITHOUT_COVER:
                self.record.offer(_general_cover(working.problem, working.run, refuted))
                self.adopt_record()
            elif not self._widen_pool(self.latest):
                effort *= 2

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
            if self.working.run.work >= self._bound_due:
                self.keep_bound_in_step()
            failed = max(failed, record.bound)
            narrow = record.cost - failed <= NARROW * record.cost
            cut = working.last_cut if narrow else working.cut_above(failed / 2 + record.cost / 2)
            found = working.seek(cut, self.latest, self.effort)
            if found is not None and self._try(found, cut):
                continue
            self.prover.by_weights(cut, self.effort)
            if cut >= working.last_cut and not self._widen_pool(working.positions(record.sites)):
                return
            failed = cut

    def keep_bound_in_step(self) -> None:
        """A few steps on the bound, at growing intervals, for a search that a limit may end."""
        run = self.working.run
        began = run.work
        self.bisect_bound(INTERIM_BISECTIONS, self.working.last_cut)
        self._bound_due = run.work + max(INTERIM_STEPS, run.work / 2, 2 * (run.work - began))

    def bisect_bound(self, steps: int, high: float) -> None:
        """Raise the bound towards `high` as far as the LP goes, and with it the certificate."""
        working, record = self.working, self.record
        for _ in range(steps):
            cut = working.cut_above(record.bound / 2 + high / 2)
            if cut >= high:
                cut = working.cut_above(record.bound)
            if cut >= high:
                return
            if not self.prover.by_weights(cut, self.effort):
                high = cut

    def branch(self) -> None:
        """Ask the integer program for any better cover, and if that is too hard, for less."""
        working, record = self.working, self.record
        while True:
            cut = working.last_cut
            found = self.prover.by_branching(cut, self.effort).rows
            if found is None:
                cut = working.cut_above(record.bound / 2 + record.cost / 2)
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
        missed = record.challenge(working.pool[self.latest], cut, working.points)
        working.narrow(record.cost)
        return (record.cost >= cut and working.add_points(missed) > 0) or record.cost < before

    def _widen_pool(self, chosen: Indices) -> bool:
        """Add the best sites for the clusters of `chosen`. Returns whether any were new."""
        working = self.working
        if working.has_every_site:
            return False
        self.latest = chosen
        return working.add_sites(better_sites(working, chosen)) > 0
