"""On Dask, the client searches as much of the input as it can hold, and the workers check.

Every search can work through passes alone. But a sum over many balls needs the k-d trees of a space
in memory, so it is solved on samples that grow: each cover is extended to all points, and each
sample's weights are priced at all sites.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import cast

import numpy as np

from ballcover.inputs.problem import gathered
from ballcover.model.balls import Balls
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import indices
from ballcover.runtime.run import Run, Stop
from ballcover.search.incumbent import Incumbent
from ballcover.search.partitioned.samples import Sample
from ballcover.spaces.cells import MAX_DIMENSION
from ballcover.spaces.partitioned.space import PartitionedSpace

Search = Callable[[Problem, Run, Outcome | None], Outcome]

MANY_BALLS = 20
# Each sample is larger than the last, and gets more work, by this factor.
FIRST_POINTS, FIRST_STEPS, GROWTH = 16_000, 5e8, 4
# With no limit, the search ends once a sample closes less than this share of the gap.
STALL = 0.05


def search(engine: Search, problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    """`engine` is the search for this objective."""
    with run.unstoppable():
        problem = gathered(problem, run)
    if problem.space.in_memory or not _needs_samples(problem):
        return engine(problem, run, start)
    incumbent = Incumbent[Balls](run)
    with incumbent.searching(), suppress(InfeasibleError):  # a sample lacks sites
        _search_samples(engine, problem, incumbent, start.balls if start else None)
    if incumbent.cover is None:
        return engine(problem, run, start)
    return Outcome(incumbent.bound, incumbent.evidence(), incumbent.cover)


def _needs_samples(problem: Problem) -> bool:
    is_large = problem.k > MANY_BALLS or problem.spare_weight < np.inf
    space = cast(PartitionedSpace, problem.space)
    suits_trees = space.dimension <= MAX_DIMENSION and space.n_points > FIRST_POINTS
    return problem.objective in ("radii", "squared") and is_large and suits_trees


def _search_samples(
    engine: Search, problem: Problem, incumbent: Incumbent[Balls], start: Balls | None
) -> None:
    run, size, steps, gap = incumbent.run, FIRST_POINTS, FIRST_STEPS, math.inf
    learnt, checking = indices(), 0.0
    while True:
        with run.unstoppable() if incumbent.cover is None else nullcontext():
            sample = Sample(problem, size, learnt, start, run)
        run.reserve(1.5 * checking)
        is_last = incumbent.cover is not None and run.steps_left < (1 + GROWTH / 2) * steps
        part = run.limited(math.inf if is_last else steps)
        part.gap = run.gap / 2
        with suppress(Stop):
            found = engine(sample.problem, part, sample.start)
            assert found.balls is not None
            start, began = sample.in_whole(found.balls), run.seconds
            with run.unstoppable():
                cover = sample.extended(start, run)
                if cover.balls is not None:
                    incumbent.accept(cover.balls, cover.cost)
            if not run.interrupted:
                with run.unstoppable():
                    certificate, sites = sample.certified(found.certificate, run)
                incumbent.raise_bound(certificate.bound, certificate)
                learnt, checking = np.r_[learnt, cover.missed, sites], run.seconds - began
        run.check()
        if incumbent.cover is None:
            return
        if not run.is_limited and incumbent.cost - incumbent.bound >= (1 - STALL) * gap:
            return
        size, steps, gap = GROWTH * size, GROWTH * steps, incumbent.cost - incumbent.bound
