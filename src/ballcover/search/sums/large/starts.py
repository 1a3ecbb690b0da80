"""Where each cooling starts: from the LP, from parts of good covers, or from the best."""

from __future__ import annotations

import math

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rounding import Rounder, Solution
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.large.elite import Elite
from ballcover.search.sums.large.fusion import fused

# One cooling in this many starts from the best cover: where covers are fused, and elsewhere.
POLISHING, RARE_POLISHING = 3, 10
# But none does until one has tried the LP, and only the last while that costs so many times the LP.
FAR_ABOVE = 1.3
# The first so many others start from the LP alone, and so does this share of the later ones.
FIRST_FRESH, FRESH = 6, 0.25
# Steps of annealing per step spent on finding balls to round to.
PATIENCE = 8
# Fusion repays its passes over the points with at least this many balls, of at most this size.
FUSED_BALLS, FUSED_SIZE = 100, 5000


class Starts:
    """The `rounder` is that of a recent solution of the LP."""

    def __init__(self, pricer: Pricer, elite: Elite) -> None:
        self._problem, self._pricer, self._elite = pricer.problem, pricer, elite
        self.rounder: Rounder | None = None
        self._fused: Balls | None = None
        self._count, self._renewal = 0, 0.0
        self._is_last = self._has_tried_lp = False

    def polish_next(self) -> None:
        self._count, self._is_last = 0, True

    def after(
        self,
        best: Cover,
        last: Cover | None,
        prices: Floats,
        solution: Solution,
        worked: float,
        run: Run,
    ) -> tuple[Balls, Floats]:
        """The next balls and prices, once a cooling has found `last` and ended at these `prices`.

        The coolings have `worked` for so many steps in all.
        """
        problem, start = self._problem, best.balls
        for cover in filter(None, (best, last)):
            self._elite.add(cover)
        fewest = max(FUSED_BALLS, problem.space.n_points / FUSED_SIZE)
        if fuses := len(start.sites) >= fewest and not (problem.outliers or problem.has_backups):
            # The best parts of all the coolings since the last that started from the best.
            start = self._fused or start
            start = fused(problem, start, last.balls, float(prices[0]), run) if last else start
            self._fused = start if self._count % POLISHING else None
        polishes = self._count % (POLISHING if fuses else RARE_POLISHING) == 0
        is_settled = solution.value < math.inf
        polishes &= self._is_last or best.cost <= FAR_ABOVE * solution.value
        polishes &= self._has_tried_lp or not is_settled
        if not polishes and solution.weights.any():
            self._has_tried_lp |= is_settled
            drawn = self._child(self._rounder_for(solution, worked, run), run)
            if problem.outliers:  # a point that is left out may be worth just a ball of its own
                drawn = drawn.largest(int(1.2 * problem.k))
            if len(drawn.sites) < 1.5 * problem.k + 5:
                start, prices = drawn, solution.prices
            else:
                self._renewal = 0.0
        self._count += 1
        return start, prices

    def _child(self, rounder: Rounder, run: Run) -> Balls:
        """A rounding of the LP, alone or around a part of a good cover."""
        is_fresh = self._count < FIRST_FRESH or run.rng.random() < FRESH
        kept = NO_BALLS if is_fresh or not self._elite.members else self._elite.part(run.rng)
        return rounder.rounded(kept, run)

    def _rounder_for(self, solution: Solution, worked: float, run: Run) -> Rounder:
        """A new one takes a pass over the sites, so an old one is kept for a while."""
        if self.rounder is None or worked >= self._renewal:
            began = run.work
            self.rounder = Rounder(solution, self._pricer, run)
            if solution.value < math.inf:
                self._renewal = worked + min(PATIENCE * (run.work - began), worked)
        return self.rounder
