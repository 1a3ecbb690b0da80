"""The LP at the root of the search, and the certificate that comes of it."""

from __future__ import annotations

import math
from collections import deque

from ballcover.relaxation.descent import Descent
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.master import Master
from ballcover.relaxation.rows import Round, Rows
from ballcover.relaxation.sampling import Sample
from ballcover.search.sums.diving import Diver
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.pool import Pool
from ballcover.search.sums.rounding import rounded

FIRST_ROWS = 10
# The simplex method has this long to finish before first-order steps take over.
SIMPLEX_STEPS = 1.5e8
# Those hand back to it if they come this near the cost, for it alone can prove an optimum.
NEARLY_TIGHT = 1e-3
# Once the cost has fallen this many times, the LP's tolerances are too coarse for it.
RESCALE = 8
# While the grid lacks points or sites that matter, it is renewed after this many rounds, or
# as many as take as long as the renewal.
ROUNDS_PER_GRID = 6
# A root on such grids is refined until it stalls, or its bound is this near to the cost.
RIPE = 0.96
# Dives begin after this much work, from a bound that is this near to the LP's value.
FIRST_DIVE_STEPS, DIVE_NEAR = 1e9, 0.995
# The renewals pause when this many bounds in a row have closed less than this share of the gap.
STALL_PASSES, STALL_SHARE = 4, 0.05


class Root:
    """The relaxation of the whole problem."""

    def __init__(self, improver: Improver) -> None:
        self.improver, self.incumbent = improver, improver.incumbent
        self.problem, self.run = improver.problem, improver.run
        self.pool = Pool(self.incumbent)
        self.node = self.pool.node
        self.sample: Sample | None = None  # set once first-order steps are in use
        self._reference = self.incumbent.guide_cost
        self.diver = Diver(improver, FIRST_DIVE_STEPS)
        self._renewal_steps, self._has_stalled = 0.0, False

    @property
    def is_coarse(self) -> bool:
        return self.incumbent.guide_cost * RESCALE < self._reference

    @property
    def is_ripe(self) -> bool:
        """Whether branching promises more than further work on the root."""
        if self.sample is None or (self.sample.is_whole and self.pool.is_whole):
            return True
        return self._has_stalled or self.incumbent.bound >= RIPE * self.incumbent.guide_cost

    def solve(self) -> None:
        """Raise the incumbent's bound to about the LP's optimum."""
        if self._by_simplex(SIMPLEX_STEPS):
            return
        self._by_descent()
        if self.incumbent.bound > self.incumbent.cost * (1 - NEARLY_TIGHT):
            self._by_simplex(math.inf)

    def generation(self) -> Generation:
        master = Master(self.problem, self.pool.sites, self.incumbent.guide_cost, self.run)
        master.add_points(self.problem.space.net(FIRST_ROWS, self.run))
        return Generation(master)

    def _by_simplex(self, steps: float) -> bool:
        """Returns whether it came to an end within `steps`."""
        generation, until = self.generation(), self.run.work + steps
        while True:
            for step in generation.rounds(self.node, self.incumbent.guide_cost):
                grown = self.pool.certify(exactly=step.finished)
                self._use(generation.rows, step)
                if self.is_coarse or self.run.work > until:
                    return self.is_coarse or (step.finished and not grown)
                if grown:
                    generation.rows.add_sites(self.pool.sites)
                    break
            else:
                return True

    def _by_descent(self) -> None:
        self.sample = Sample(self.problem, self.node.keys, self.incumbent.guide, self.run)
        bounds: deque[float] = deque([-math.inf], maxlen=STALL_PASSES)
        passes = self.pool.passes
        while self._descend_on_new_grid() and not self.is_coarse:
            if self.pool.is_whole or self.pool.passes > passes:
                if self._gained_little_since(bounds[0]):
                    return
                bounds.append(self.incumbent.certificate.bound)
                passes = self.pool.passes

    def refine(self, steps: float) -> None:
        """Go on for about this long, if the LP has not seen all the sites and points."""
        until, before = self.run.work + steps, self.incumbent.certificate.bound
        while self.sample is not None and self.run.work < until and self._descend_on_new_grid():
            pass
        self._has_stalled = self._gained_little_since(before)

    def _gained_little_since(self, before: float) -> bool:
        bound = self.incumbent.certificate.bound
        return bound - before <= STALL_SHARE * (self.incumbent.guide_cost - bound)

    def _descend_on_new_grid(self) -> bool:
        """Returns whether another grid could do better."""
        sample, pool = self.sample, self.pool
        assert sample is not None
        pool.renew(sample.newcomers)
        grid = Grid(self.problem, pool.sites, sample.points, self.run)
        is_whole, until = sample.is_whole and pool.is_whole, self.run.work + self._renewal_steps
        descent = Descent(grid)
        for count, step in enumerate(descent.rounds(self.node, self.incumbent.guide_cost)):
            if pool.is_whole:
                pool.certify(exactly=True)
            self._use(grid, step)
            if not is_whole and count >= ROUNDS_PER_GRID and self.run.work >= until:
                break
        if not is_whole:
            if self.diver.is_due and self.node.bound > DIVE_NEAR * step.solution.value:
                self.diver.dive(descent, self.node)
            began = self.run.work
            pool.explore()
            sample.renew(grid, step.solution)
            self._renewal_steps = self.run.work - began
            pool.certify(exactly=False)
        return not is_whole

    def _use(self, rows: Rows, step: Round) -> None:
        if step.finished:
            self.incumbent.offer(rounded(rows, step.solution))
        self.improver.tick(lambda: rounded(rows, step.solution))
