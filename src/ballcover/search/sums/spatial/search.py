"""An LP over k-d trees on one thread, and on another, annealing that starts from its solutions."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from functools import partial

from ballcover.model.certificate import Certificate
from ballcover.relaxation.large.by_tree import TreePricer
from ballcover.relaxation.large.first import first_certificate
from ballcover.relaxation.large.first_rows import first_rows
from ballcover.relaxation.large.generation import LargeGeneration
from ballcover.relaxation.large.master import LargeMaster
from ballcover.relaxation.large.proving import certificates
from ballcover.relaxation.large.rounding import Solution, solution_of
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run, Stop
from ballcover.search.pacing import Pacing
from ballcover.search.proven import Proven
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.pool import Pool
from ballcover.search.sums.repair import Repair
from ballcover.search.sums.spatial.annealer import Cover, scene_of
from ballcover.search.sums.spatial.first_cover import FirstCover
from ballcover.search.sums.spatial.restarts import Restarts
from ballcover.search.turns import Relay
from ballcover.spaces.vectors import VectorSpace

# After so many rounds, an LP on cells gives way to one on this many times as many.
ROUNDS_ON_CELLS, REFINEMENT = 20, 3
# Steps of annealing that take as long as one of the LP.
ANNEALING_SHARE = 0.8
# Branch and price takes over once twice the work has closed less than this share of the gap.
STALL, FIRST_REVIEW = 0.05, 1e9
# It alone can prove an optimum, so with few balls it also takes over from a gap this narrow.
FEW_BALLS, NEARLY_CLOSED = 60, 0.005
# Past so many points, it gains less than cuts do on a gap wider than this.
FEW_POINTS, BRANCHING_GAP = 2000, 0.02
# Cuts begin once the bound is this near the LP, for the LP's distance from the cover.
CUTTING_LAG = 0.2


class SpatialSearch:
    def __init__(self, incumbent: Incumbent, space: VectorSpace) -> None:
        self._incumbent, self._run = incumbent, incumbent.run
        trees = space.point_tree(), space.site_tree()
        self._run.spend(trees[0].steps)
        self._pricer = TreePricer(incumbent.problem, *trees)
        self._first = FirstCover(incumbent.problem, scene_of(incumbent.problem, *trees), self._run)
        self._annealed, self._review, self._gap = 0.0, FIRST_REVIEW, math.inf

    def begin(self) -> None:
        """A first cover, if one is found soon, and beside that, a first bound."""
        incumbent, run, first = self._incumbent, self._run, self._first
        proving = partial(first_certificate, self._pricer, *first.estimate)
        job = run.background(proving, run.branch_off())
        try:
            self._take(first.quick(incumbent.cost))
            self._take(first.cooled(incumbent.cost))
        finally:
            wait([job])
            with suppress(Stop):
                self._report(job.result())

    def _take(self, repaired: Repair | None) -> None:
        if repaired is not None and repaired.balls is not None:
            self._incumbent.accept(repaired.balls, repaired.cost)

    def narrow_gap(self) -> None:
        """Go on from the incumbent's cover, until branching promises more."""
        restarts, self._annealed = Restarts(self._first.annealer), self._run.work
        prices: Floats | None = self._first.annealer.prices
        with Relay(self._run, self._take) as relay:
            fineness = 1
            while prices is not None:
                prices = self._solve(relay, restarts, prices, fineness)
                fineness *= REFINEMENT

    def _solve(
        self, relay: Relay[Repair | None], restarts: Restarts, prices: Floats, fineness: int
    ) -> Floats | None:
        """Returns the LP's prices if it is time for finer cells."""
        incumbent, run, pacing = self._incumbent, self._run, Pacing(self._run)
        rows, cells = first_rows(self._pricer, incumbent.balls, fineness, run)
        pricer = cells.pricer if cells else self._pricer
        master = LargeMaster(pricer, rows, prices, incumbent.cost, run)
        generation = LargeGeneration(master, pricer, incumbent.balls, run)
        while True:
            run.check()
            may_settle = master.value > incumbent.cutoff * 1.01
            proves = pacing.should_prove(generation.rounds, may_settle)
            began, steps = run.work, pacing.turn(proves)
            relay.start(self._annealing(restarts, solution_of(master, generation), steps))
            if proves:
                for proven in certificates(master, generation, pricer, cells, run):
                    self._report(proven)
                generation.seeks_cuts |= self._suits_cuts(master.value)
                pacing.proved(generation.rounds, run.work - began)
                if cells and generation.rounds >= ROUNDS_ON_CELLS:
                    return generation.mean_prices
                if self._is_nearly_closed() or (not cells and self._has_stalled()):
                    return None
            else:
                generation.advance(incumbent.balls)
                pacing.round_steps = run.work - began
                while run.work - began + pacing.round_steps < steps:
                    generation.advance(incumbent.balls)

    def _annealing(
        self, restarts: Restarts, solution: Solution, steps: float
    ) -> Callable[[Run], Repair | None]:
        """A job that brings the annealing level with the LP, once that has done `steps` more."""
        run, behind = self._run, self._run.work - self._annealed
        steps = max(behind + steps, steps / 4)
        best = Cover(self._incumbent.cost, self._incumbent.balls)
        self._annealed += steps
        shares = ANNEALING_SHARE * steps, ANNEALING_SHARE * (run.steps_left + behind)
        return partial(restarts.work, solution, best, *shares)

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
        return is_near and not (problem.outliers or problem.has_backups)

    def _report(self, proven: Certificate) -> None:
        if proven.proof is None:
            self._incumbent.raise_bound(proven.bound, proven)
        else:
            Proven(proven.proof).report(self._incumbent)

    def _may_hand_over(self) -> bool:
        """A limited run is better spent here while the gap or the sites are too much to branch."""
        incumbent = self._incumbent
        if not self._run.is_limited:
            return True
        is_wide = incumbent.bound < (1 - BRANCHING_GAP) * incumbent.cost
        if is_wide and incumbent.problem.space.n_points > FEW_POINTS:
            return False
        return Pool(incumbent).complete() is not None

    def _is_nearly_closed(self) -> bool:
        incumbent = self._incumbent
        is_narrow = incumbent.bound > (1 - NEARLY_CLOSED) * incumbent.cost
        return is_narrow and len(incumbent.balls.sites) <= FEW_BALLS
