"""An LP over k-d trees on one thread, and on another, annealing that starts from its solutions."""

from __future__ import annotations

import math

import numpy as np

from ballcover.relaxation.spatial.generation import SpatialGeneration
from ballcover.relaxation.spatial.master import SpatialMaster
from ballcover.relaxation.spatial.pricer import Pricer
from ballcover.relaxation.spatial.proving import certificates
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.repair import Repair
from ballcover.search.sums.spatial.restarts import Restarts
from ballcover.search.sums.spatial.rounding import hints, rounded
from ballcover.spaces.vectors import VectorSpace

FIRST_ROWS, FIRST_ROWS_PER_BALL = 3000, 12
SHORTEST_TURN = 5e7
# Other work per step spent on certificates.
PATIENCE = 4.0
# Branch and price takes over once twice the work has closed less than this share of the gap.
STALL, FIRST_REVIEW = 0.05, 1e9
# It alone can prove an optimum, so with few balls it also takes over from a gap this narrow.
FEW_BALLS, NEARLY_CLOSED = 60, 0.005


class SpatialSearch:
    def __init__(self, incumbent: Incumbent, space: VectorSpace) -> None:
        self._incumbent, self._run, self._space = incumbent, incumbent.run, space
        self._trees = space.point_tree(), space.site_tree()
        self._run.spend(self._trees[0].steps)
        self._restarts = Restarts(incumbent.problem, *self._trees, self._run)

    def find_first_cover(self) -> None:
        self._take(self._restarts.first_cover(self._incumbent.cost))

    def _take(self, repaired: Repair | None) -> None:
        if repaired is not None and repaired.balls is not None:
            self._incumbent.accept(repaired.balls, repaired.cost)

    def narrow_gap(self) -> None:
        """Go on from the incumbent's cover, until branching promises more."""
        incumbent, run, restarts = self._incumbent, self._run, self._restarts
        pricer = Pricer(incumbent.problem, *self._trees)
        net = self._space.net(FIRST_ROWS + FIRST_ROWS_PER_BALL * len(incumbent.guide.sites), run)
        rows = np.flatnonzero(np.isin(pricer.points.order, net))
        master = SpatialMaster(pricer, rows, restarts.prices, incumbent.cost, run)
        generation = SpatialGeneration(master, pricer, incumbent.guide, run)
        # The work that the last round and the last certificate took, and when that one ended.
        round_steps = proof_steps = proved_at = 0.0
        review, gap, proved_round = FIRST_REVIEW, math.inf, 2
        while True:
            run.check()
            proves = generation.rounds > proved_round and (
                run.work >= proved_at + max(PATIENCE * proof_steps, proved_at / 2)
                or run.steps_left < 1.3 * (proof_steps + round_steps)
                or (master.value > incumbent.cutoff * 1.01 and run.work > proved_at + proof_steps)
            )
            restarts.restart_if_cold(
                incumbent.guide, lambda: (rounded(master, pricer, run), master.prices)
            )
            steps = max(SHORTEST_TURN, proof_steps if proves else round_steps)
            job = run.background(
                restarts.cool, steps, hints(master, pricer, run), incumbent.cost, run.branch_off()
            )
            began = run.work
            try:
                if proves:
                    for proven in certificates(master, generation, pricer, run):
                        incumbent.raise_bound(proven.bound, proven)
                    proof_steps, proved_at, proved_round = (
                        run.work - began,
                        run.work,
                        generation.rounds,
                    )
                else:
                    generation.advance(incumbent.guide)
                    round_steps = run.work - began
                    while run.work - began + round_steps < steps:
                        generation.advance(incumbent.guide)
            finally:
                self._take(job.result())
            if proves and self._is_nearly_closed():
                return
            if proves and run.work >= review:
                if incumbent.cost - incumbent.bound > (1 - STALL) * gap:
                    return
                review, gap = 2 * run.work, incumbent.cost - incumbent.bound

    def _is_nearly_closed(self) -> bool:
        incumbent = self._incumbent
        is_narrow = incumbent.bound > (1 - NEARLY_CLOSED) * incumbent.cost
        return is_narrow and len(incumbent.guide.sites) <= FEW_BALLS
