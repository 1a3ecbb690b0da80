"""The default method for sums over balls: a local search beside a prover."""

from __future__ import annotations

import math
from contextlib import suppress

from ballcover.model.errors import InfeasibleError, InputError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.sums.closing import close_gap
from ballcover.search.sums.feasible import first_cover
from ballcover.search.sums.floors import with_floors
from ballcover.search.sums.incumbent import Incumbent, Settled
from ballcover.search.sums.starts import farthest_first_balls


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    incumbent = Incumbent(with_floors(problem, run), run)
    with suppress(Settled, Stop):
        if start is not None and start.balls is not None:
            balls = start.balls
        else:
            balls = first_cover(incumbent.problem, run)
        with run.unstoppable():
            incumbent.offer(balls)
        if math.isinf(incumbent.guide_cost):
            raise InputError("the cost overflows a float. Scale the data down.")
        incumbent.offer(farthest_first_balls(incumbent.problem, run))
        close_gap(incumbent)
        if math.isinf(incumbent.bound):
            raise InfeasibleError(
                "no cover can give every cluster its min_size of points. Lower min_size, or "
                "relax max_radius or coverage."
            )
    return incumbent.outcome()
