"""The LP of a large problem on one thread, and on another, annealing from its solutions."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.large.cells import RowCells
from ballcover.relaxation.large.first_rows import first_rows
from ballcover.relaxation.large.generation import LargeGeneration
from ballcover.relaxation.large.master import LargeMaster
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.proving import certificates
from ballcover.relaxation.large.rounding import Solution, solution_of
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.pacing import Pacing
from ballcover.search.proven import Proven
from ballcover.search.sums.incumbent import Cover, Incumbent
from ballcover.search.sums.large.restarts import Restarts
from ballcover.search.sums.pool import Pool
from ballcover.search.sums.repair import Repair
from ballcover.search.turns import Relay

# After so many rounds, an LP on cells gives way to one on this many times as many.
ROUNDS_ON_CELLS, REFINEMENT = 20, 3
# If only a bound is sought, and that is under this share of the cost, one pass follows one round.
NEXT_TO_NOTHING = 0.15
# It also starts again once the cost has fallen so many times.
RESCALE = 16
# A pass of more steps than this has both threads.
SLOW_PASS = 3e9
# Steps of annealing that take as long as one of the LP.
ANNEALING_SHARE = 0.8
# Branch and price takes over once twice the work has closed less than this share of the gap.
STALL, FIRST_REVIEW = 0.05, 1e9
# It alone can prove an optimum, so with few balls it also takes over from a gap this narrow.
FEW_BALLS, NEARLY_CLOSED = 60, 0.005
# Past so many points, it gains less than cuts do on a gap wider than this.
FEW_POINTS, BRANCHING_GAP = 2000, 0.02
# But up to so many, it may mend a bound that stays under this share of the cost.
SOME_POINTS, FAILING = 30_000, 0.8
# Cuts begin once the bound is this near the LP, for the LP's distance from the cover.
CUTTING_LAG = 0.2


class LargeSearch:
    """The `weighted` points are known to matter to the LP.

    Where a pass is slow, a `quick` pricer gives the first bound, and any that time is short for.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        pricer: Pricer,
        restarts: Restarts,
        weighted: Indices,
        quick: Pricer | None = None,
    ) -> None:
        self._weighted, self._quick, self._has_proved = weighted, quick, False
        self._incumbent, self._run = incumbent, incumbent.run
        self._pricer, self._restarts, self._fineness = pricer, restarts, 1
        self._annealed, self._review, self._gap = self._run.work, FIRST_REVIEW, math.inf

    def narrow_gap(self, prices: Floats | None) -> None:
        """Go on from the incumbent's cover and these `prices`, until branching promises more."""
        with Relay(self._run, self._incumbent.take) as relay:
            while prices is not None:
                prices = self._solve(relay, prices)

    def _solve(self, relay: Relay[Repair | None], prices: Floats) -> Floats | None:
        """Returns prices to start again from, if it is time for finer cells or a smaller unit."""
        incumbent, run, pacing = self._incumbent, self._run, Pacing(self._run)
        rows, cells = first_rows(self._pricer, incumbent.balls, self._fineness, run)
        pricer = cells.pricer if cells else self._pricer
        if not cells:
            rows = np.union1d(rows, pricer.places_of(self._weighted))
        master = LargeMaster(pricer, rows, prices, incumbent.cost, run)
        generation = LargeGeneration(master, pricer, incumbent.balls, run)
        if cells and not run.seeks_covers and incumbent.bound < NEXT_TO_NOTHING * incumbent.cost:
            generation.advance(incumbent.balls)
            prover = self._prover(master.rows.size, cells)[0]
            with relay.paused():
                self._report(next(certificates(master, generation, prover, cells, run)))
        while True:
            run.check()
            if incumbent.cost * RESCALE < master.unit:
                return prices * (incumbent.cost / master.unit)
            may_settle = master.value > incumbent.cutoff * 1.01
            prover, at_least, is_slow = self._prover(master.rows.size, cells)
            proves = pacing.should_prove(generation.rounds, may_settle, at_least, is_shared=is_slow)
            began, steps = run.work, max(pacing.turn(proves), at_least * proves)
            if not (pauses := proves and is_slow) and run.seeks_covers:
                relay.start(self._annealing(solution_of(master, generation), steps))
            if proves:
                with relay.paused() if pauses else nullcontext():
                    for proven in certificates(master, generation, prover, cells, run):
                        self._report(proven)
                self._annealed += (run.work - began) * pauses
                self._has_proved = True
                generation.seeks_cuts |= self._suits_cuts(master.value)
                pacing.proved(generation.rounds, run.work - began)
                if cells and generation.rounds >= ROUNDS_ON_CELLS:
                    self._fineness *= REFINEMENT
                    return generation.mean_prices
                if self._is_nearly_closed() or (not cells and self._has_stalled()):
                    return None
            else:
                generation.advance(incumbent.balls)
                pacing.round_steps = run.work - began
                while run.work - began + pacing.round_steps < steps:
                    generation.advance(incumbent.balls)

    def _prover(self, n_rows: int, cells: RowCells | None) -> tuple[Pricer, float, bool]:
        """For the next proof: its pricer, the least that it takes, and whether it is slow."""
        pricer, quick, run = self._pricer, self._quick, self._run
        steps = cells.proof_steps if cells else pricer.pass_steps(n_rows)
        is_early = not self._has_proved or run.steps_left_in_parallel < steps
        if quick and steps > SLOW_PASS and is_early:
            steps = quick.pass_steps(int(quick.most_rows(run)) if cells else n_rows)
            return quick, steps, steps > SLOW_PASS
        return pricer, steps, pricer.pass_steps(len(pricer.sizes) if cells else n_rows) > SLOW_PASS

    def _annealing(self, solution: Solution, steps: float) -> Callable[[Run], Repair | None]:
        """A job that brings the annealing level with the LP, once that has done `steps` more."""
        run, behind = self._run, self._run.work - self._annealed
        steps = max(behind + steps, steps / 4)
        best = Cover(self._incumbent.cost, self._incumbent.balls)
        self._annealed += steps
        shares = ANNEALING_SHARE * steps, ANNEALING_SHARE * (run.steps_left + behind)
        return partial(self._restarts.work, solution, best, *shares)

    def _has_stalled(self) -> bool:
        """Whether it is time for a review, and that finds that branching should take over."""
        if self._run.work < self._review:
            return False
        before, self._gap = self._gap, self._incumbent.cost - self._incumbent.bound
        self._review = 2 * self._run.work
        return self._gap > (1 - STALL) * before and self._may_hand_over()

    def _suits_cuts(self, relaxed: float) -> bool:
        incumbent, problem = self._incumbent, self._incumbent.problem
        is_near = relaxed - incumbent.bound < CUTTING_LAG * (incumbent.cost - relaxed)
        return is_near and self._pricer.has_cuts and not (problem.outliers or problem.has_backups)

    def _report(self, proven: Certificate) -> None:
        if proven.proof is None:
            self._incumbent.raise_bound(proven.bound, proven)
        else:
            Proven(proven.proof).report(self._incumbent)

    def _may_hand_over(self) -> bool:
        """A limited run is better spent here while the gap or the sites are too much to branch."""
        incumbent, n_points = self._incumbent, self._incumbent.problem.space.n_points
        has_failed = incumbent.bound < FAILING * incumbent.cost
        if not self._run.is_limited or (has_failed and n_points < SOME_POINTS):
            return True
        is_wide = incumbent.bound < (1 - BRANCHING_GAP) * incumbent.cost
        if is_wide and n_points > FEW_POINTS:
            return False
        return Pool(incumbent).complete() is not None

    def _is_nearly_closed(self) -> bool:
        incumbent = self._incumbent
        is_narrow = incumbent.bound > (1 - NEARLY_CLOSED) * incumbent.cost
        return is_narrow and len(incumbent.balls.sites) <= FEW_BALLS
