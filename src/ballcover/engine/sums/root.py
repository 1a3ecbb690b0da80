"""The LP at the root of the search, and the certificate that comes of it."""

from __future__ import annotations

import math

from ballcover.engine.local.improver import Improver
from ballcover.engine.sums.pool import Pool
from ballcover.engine.sums.rounding import rounded
from ballcover.relaxation.descent import Descent
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.master import Master
from ballcover.relaxation.rows import Round, Rows
from ballcover.relaxation.sampling import Sample

FIRST_ROWS = 10
# The simplex method has this long to finish before first-order steps take over.
SIMPLEX_STEPS = 1.5e8
# Those hand back to it if they come this near the cost, for it alone can prove an optimum.
NEARLY_TIGHT = 1e-3
# Once the cost has fallen this many times, the LP's tolerances are too coarse for it.
RESCALE = 8
# While the grid lacks points or sites that matter, it is renewed after this many rounds.
ROUNDS_PER_GRID = 6


class Root:
    """The relaxation of the whole problem."""

    def __init__(self, improver: Improver) -> None:
        self.improver, self.incumbent = improver, improver.incumbent
        self.problem, self.run = improver.problem, improver.run
        self.pool = Pool(self.incumbent)
        self.node = self.pool.node
        self.sample: Sample | None = None  # set once first-order steps are in use
        self._reference = self.incumbent.guide_cost
        self.rows: Rows

    @property
    def is_coarse(self) -> bool:
        return self.incumbent.guide_cost * RESCALE < self._reference

    def solve(self) -> None:
        """Raise the incumbent's bound to about the LP's optimum."""
        if self._by_simplex(SIMPLEX_STEPS):
            return
        self._by_descent()
        if self.incumbent.bound > self.incumbent.cost * (1 - NEARLY_TIGHT):
            self._by_simplex(math.inf)

    def generation(self) -> Generation:
        master = Master(self.problem, self.pool.sites, self.incumbent.guide_cost, self.run)
        master.add_points(self.problem.space.spread(FIRST_ROWS, self.run))
        return Generation(master)

    def _by_simplex(self, steps: float) -> bool:
        """Returns whether it came to an end within `steps`."""
        generation, until = self.generation(), self.run.work + steps
        self.rows = generation.rows
        while True:
            for step in generation.rounds(self.node, self.incumbent.guide_cost):
                grown = self.pool.certify(surely=step.finished)
                self._use(step)
                if self.is_coarse or self.run.work > until:
                    return self.is_coarse or (step.finished and not grown)
                if grown:
                    generation.rows.add_sites(self.pool.sites)
                    break
            else:
                return True

    def _by_descent(self) -> None:
        self.sample = sample = Sample(self.problem, self.node.keys, self.run)
        incumbent, bounds = self.incumbent, [-math.inf] * 3
        while not self.is_coarse:
            self.pool.renew()
            self.rows = grid = Grid(self.problem, self.pool.sites, sample.points, self.run)
            is_whole = sample.is_whole and self.pool.is_whole
            for count, step in enumerate(Descent(grid).rounds(self.node, incumbent.guide_cost)):
                if self.pool.is_whole:
                    self.pool.certify(surely=True)
                self._use(step)
                if not is_whole and count >= ROUNDS_PER_GRID:
                    break
            if is_whole:
                return
            self.pool.certify(surely=True)
            sample.renew(grid, step.solution)
            bounds.append(incumbent.certificate.bound)
            if bounds[-1] - bounds[-4] <= 0.03 * (incumbent.guide_cost - bounds[-1]):
                return

    def _use(self, step: Round) -> None:
        if step.finished:
            self.incumbent.offer(rounded(self.rows, step.solution))
        self.improver.tick(lambda: rounded(self.rows, step.solution))
