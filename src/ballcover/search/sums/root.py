"""The LP at the root of the search, and the certificate that comes of it."""

from __future__ import annotations

import math
from collections import deque

from ballcover.relaxation.descent import Descent
from ballcover.relaxation.even import MANY, even_certificates, free_balls, spare_points
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.master import Master
from ballcover.relaxation.rows import Round, Rows
from ballcover.relaxation.sampling import WHOLE_POINTS, Sample
from ballcover.runtime.arrays import Indices
from ballcover.search.sums.diving import Diver
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.pool import Pool
from ballcover.search.sums.rounding import rounded

# The simplex method has this long to finish before first-order steps take over.
SIMPLEX_STEPS = 1.5e8
# While the grid lacks points or sites that matter, it is renewed after this many rounds, or
# as many as take as long as the renewal.
ROUNDS_PER_GRID = 6
# A root on such grids is refined until it stalls, or its bound is this near to the cost.
RIPE = 0.96
# Dives begin from a bound that is this near to the LP's value.
DIVE_NEAR = 0.995
# The renewals pause when this many bounds in a row have closed less than this share of the gap.
STALL_PASSES, STALL_SHARE = 4, 0.05


class Root:
    """The relaxation of the whole problem, at the pool's node."""

    def __init__(self, incumbent: Incumbent, improver: Improver, pool: Pool, diver: Diver) -> None:
        self._incumbent, self._improver, self._pool, self._diver = incumbent, improver, pool, diver
        self._problem, self._run, self._node = incumbent.problem, incumbent.run, pool.node
        self._sample: Sample | None = None  # set once first-order steps are in use
        self._renewal_steps, self.has_stalled = 0.0, False

    @property
    def points(self) -> Indices | None:
        """The rows of the first-order steps, if the simplex method was too slow."""
        return None if self._sample is None else self._sample.points

    @property
    def is_ripe(self) -> bool:
        """Whether branching promises more than further work on the root."""
        if self._sample is None or (self._sample.is_whole and self._pool.is_whole):
            return True
        return self.has_stalled or self._incumbent.bound >= RIPE * self._target()

    def _target(self) -> float:
        return self._incumbent.cost

    def solve(self) -> None:
        """Raise the incumbent's bound to about the LP's optimum."""
        if self._is_slow_to_start():
            best = self._incumbent
            for proven in even_certificates(self._problem, best.balls, best.cost, self._run):
                best.raise_bound(proven.bound, proven)
                self._improver.tick(lambda: best.balls)
        elif self._by_simplex():
            return
        self._by_descent()

    def _is_slow_to_start(self) -> bool:
        """Whether the LP will need many more rows than it begins with, to prove anything."""
        problem = self._problem
        spare = spare_points(problem) or MANY * (problem.spare_weight < math.inf)
        is_large = problem.space.in_memory and problem.space.n_points > WHOLE_POINTS
        return is_large and free_balls(problem) + spare >= MANY and not self._incumbent.bound

    def _by_simplex(self) -> bool:
        """Returns whether it came to an end in time."""
        master = Master(self._problem, self._pool.sites, self._run)
        until = self._run.work + SIMPLEX_STEPS
        generation = Generation(master, self._target)
        while True:
            for step in generation.rounds(self._node):
                grown = self._pool.certify(exactly=step.finished)
                self._use(master, step)
                if self._run.work > until and (grown or not step.finished):
                    return False
                if grown:
                    master.add_sites(self._pool.sites)
                    break
            else:
                return True

    def _by_descent(self) -> None:
        self._sample = Sample(self._problem, self._node.keys, self._run)
        bounds: deque[float] = deque([-math.inf], maxlen=STALL_PASSES)
        passes = self._pool.passes
        while self._descend_on_new_grid():
            if self._pool.is_whole or self._pool.passes > passes:
                if self._gained_little_since(bounds[0]):
                    return
                bounds.append(self._incumbent.certificate.bound)
                passes = self._pool.passes

    def refine(self, steps: float) -> None:
        """Go on for about this long, if the LP has not seen all the sites and points."""
        until, before = self._run.work + steps, self._incumbent.certificate.bound
        while self._sample is not None and self._run.work < until and self._descend_on_new_grid():
            pass
        self.has_stalled = self._gained_little_since(before)

    def _gained_little_since(self, before: float) -> bool:
        bound = self._incumbent.certificate.bound
        return bound - before <= STALL_SHARE * (self._incumbent.cost - bound)

    def _descend_on_new_grid(self) -> bool:
        """Returns whether another grid could do better."""
        sample, pool = self._sample, self._pool
        assert sample is not None
        pool.renew(sample.newcomers)
        grid = Grid(self._problem, pool.sites, sample.points, self._run)
        is_whole, until = sample.is_whole and pool.is_whole, self._run.work + self._renewal_steps
        descent = Descent(grid, self._target)
        for count, step in enumerate(descent.rounds(self._node)):
            if pool.is_whole:
                pool.certify(exactly=True)
            self._use(grid, step)
            if not is_whole and count >= ROUNDS_PER_GRID and self._run.work >= until:
                break
        if not is_whole:
            if self._diver.is_ready and self._node.bound > DIVE_NEAR * step.solution.value:
                self._diver.dive(descent, self._node)
            began = self._run.work
            pool.explore()
            sample.renew(grid, step.solution)
            self._renewal_steps = self._run.work - began
            pool.certify(exactly=False)
        return not is_whole

    def _use(self, rows: Rows, step: Round) -> None:
        if step.finished:
            self._incumbent.offer(rounded(rows, step.solution))
        self._improver.tick(lambda: rounded(rows, step.solution))
