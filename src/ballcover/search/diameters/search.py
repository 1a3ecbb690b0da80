"""The search for the least sum of diameters: partitions and three bounds take turns."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.diameters.first import connected_parts, offer_few_slices, offer_first
from ballcover.search.diameters.line import NO_LINES, line_bounds
from ballcover.search.diameters.partition import Best, groups, labelled
from ballcover.search.diameters.regroup import regroup
from ballcover.search.diameters.starts import rough_partitions
from ballcover.search.diameters.subsets import branch, far_apart
from ballcover.search.diameters.trim import trim
from ballcover.search.incumbent import Incumbent
from ballcover.search.tasks import Task, as_turn
from ballcover.search.turns import take_turns
from ballcover.spaces.matrix import MAX_POINTS_CHECKED, MatrixSpace
from ballcover.spaces.spans.lengths import Tabulated
from ballcover.spaces.vectors import VectorSpace

MAX_TABULATED = 1500
MAX_STEPS_TO_TABULATE = 1.5e9
FIRST_TURN = 1e6
# The tree settles most small problems before turns are this long.
TURN_FOR_WEIGHTS = 1e8
SECONDS_TO_LABEL_A_POINT = 5e-8
SECONDS_PER_TRIANGLE = 2e-10


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    best: Best = Incumbent(run)
    parts, outside = connected_parts(problem)
    with best.searching():
        offer_first(problem, parts, outside, best, run)
        run.reserve(SECONDS_TO_LABEL_A_POINT * problem.space.n_points)
        quick = replace(problem, space=_quickest(problem.space, run))
        turns = [
            # Bounds go first, as measuring one large cluster may take all the time there is.
            as_turn(_bound(quick, problem.space, best, run), run),
            as_turn(_improve(quick, [*parts, *outside[:, None]], start, best, run), run),
            as_turn(_relax(quick, best, run), run, wait=TURN_FOR_WEIGHTS),
        ]
        take_turns(turns, FIRST_TURN)
    if best.cover is None:
        raise Stop
    labels, diameters = labelled(problem, best.cover)
    return Outcome(best.bound, best.evidence(), labels=labels, diameters=diameters)


def _quickest(space: Space, run: Run) -> Space:
    small = space.n_points <= MAX_TABULATED
    cheap = space.n_points**2 * space.steps_per_distance <= MAX_STEPS_TO_TABULATE
    return (
        Tabulated(space, run) if small and cheap and not isinstance(space, VectorSpace) else space
    )


def _improve(
    problem: Problem, whole: list[Indices], start: Outcome | None, best: Best, run: Run
) -> Task:
    offer_few_slices(problem, best, run)
    if start is not None and start.labels is not None:
        clusters = [part for part in groups(start.labels + 1) if start.labels[part[0]] >= 0]
        left_out = np.flatnonzero(start.labels < 0)
        yield from trim(problem, [*clusters, *left_out[:, None]], best, run)
    for parts in rough_partitions(problem, whole, run):
        if parts is not None:
            yield from trim(problem, parts, best, run)
        yield
    yield from regroup(problem, best, run)


def _is_metric(space: Space, run: Run) -> bool:
    """Testing a matrix's triangles cannot be stopped, so it must fit in the time that is left."""
    if isinstance(space, MatrixSpace):
        tested = min(space.n_points, MAX_POINTS_CHECKED)
        if run.seconds_left < SECONDS_PER_TRIANGLE * tested**3:
            return False
    return space.is_metric


def _bound(problem: Problem, given: Space, best: Best, run: Run) -> Task:
    lines = (yield from line_bounds(problem, best, run)) if _is_metric(given, run) else NO_LINES
    seeds = yield from far_apart(problem, best, run)
    yield from branch(problem, seeds, lines, best, run)
    if best.bound == math.inf:
        raise InfeasibleError(
            f"every way to form {problem.k} clusters puts two points together that are infinitely "
            "far apart. Raise k, or allow outliers.",
            best.evidence().proof,
        )


def _relax(problem: Problem, best: Best, run: Run) -> Task:
    with setup_clock:
        from ballcover.search.diameters.relaxation import weight_bounds
    yield from weight_bounds(problem, best, run)
