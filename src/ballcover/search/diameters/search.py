"""The search for the least sum of diameters. docs/diameters.md describes it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Outcome, Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run, Stop
from ballcover.search.diameters import proof
from ballcover.search.diameters.first import connected_parts, offer_few_slices, offer_first
from ballcover.search.diameters.line import NO_LINES, line_bounds
from ballcover.search.diameters.partition import groups
from ballcover.search.diameters.record import Record
from ballcover.search.diameters.regroup import regroup
from ballcover.search.diameters.starts import rough_partitions
from ballcover.search.diameters.trim import trim
from ballcover.spaces.matrix import MAX_POINTS_CHECKED, MatrixSpace
from ballcover.spaces.spans.lengths import Tabulated
from ballcover.spaces.vectors import VectorSpace

# A task yields whenever another may have a turn.
Task = Iterator[None]

MAX_TABULATED = 1500
MAX_STEPS_TO_TABULATE = 1.5e9
# The trees settle most small problems within this work, and leave a better certificate.
STEPS_BEFORE_WEIGHTS = 3e8
SECONDS_TO_LABEL_A_POINT = 5e-8
SECONDS_PER_TRIANGLE = 2e-10


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    record = Record(problem, run)
    parts, outside = connected_parts(problem)
    offer_first(problem, parts, outside, record, run)
    run.reserve(SECONDS_TO_LABEL_A_POINT * problem.space.n_points)
    with suppress(Stop):
        if not record.is_closed:
            quick = replace(problem, space=_quickest(problem.space, run))
            tasks = [_improve(quick, [*parts, *outside[:, None]], start, record, run)]
            # Bounds go first, as measuring one large cluster may take all the time there is.
            tasks.insert(0, _bound(quick, problem.space, tasks, record, run))
            _take_turns(tasks, record, run)
    if math.isfinite(record.best.cost):
        return record.outcome()
    if math.isfinite(record.bound):
        raise Stop
    raise InfeasibleError(
        f"every way to form {problem.k} clusters puts two points together that are infinitely "
        "far apart. Raise k, or allow outliers."
    )


def _quickest(space: Space, run: Run) -> Space:
    small = space.n_points <= MAX_TABULATED
    cheap = space.n_points**2 * space.steps_per_distance <= MAX_STEPS_TO_TABULATE
    return (
        Tabulated(space, run) if small and cheap and not isinstance(space, VectorSpace) else space
    )


def _take_turns(tasks: list[Task], record: Record, run: Run) -> None:
    """Give the turn to the task that has worked least. A task may append others."""
    work: dict[Task, float] = {}
    while tasks and not record.is_closed and record.bound < math.inf:
        run.check()
        task = min(tasks, key=lambda task: work.setdefault(task, min(work.values(), default=0.0)))
        before = run.work
        try:
            next(task)
            work[task] += run.work - before
        except StopIteration:
            tasks.remove(task)
            del work[task]


def _improve(
    problem: Problem, whole: list[Indices], start: Outcome | None, record: Record, run: Run
) -> Task:
    offer_few_slices(problem, record, run)
    yield from trim(problem, whole, record, run)
    if start is not None and start.labels is not None:
        clusters = [part for part in groups(start.labels + 1) if start.labels[part[0]] >= 0]
        left_out = np.flatnonzero(start.labels < 0)
        yield from trim(problem, [*clusters, *left_out[:, None]], record, run)
    for parts in rough_partitions(problem, run):
        if parts is not None:
            yield from trim(problem, parts, record, run)
        yield
    yield from regroup(problem, record, run)


def _is_metric(space: Space, run: Run) -> bool:
    """Testing a matrix's triangles cannot be stopped, so it must fit in the time that is left."""
    if isinstance(space, MatrixSpace):
        tested = min(space.n_points, MAX_POINTS_CHECKED)
        if run.seconds_left < SECONDS_PER_TRIANGLE * tested**3:
            return False
    return space.is_metric


def _bound(problem: Problem, given: Space, tasks: list[Task], record: Record, run: Run) -> Task:
    lines = (yield from line_bounds(problem, record, run)) if _is_metric(given, run) else NO_LINES
    seeds = yield from proof.far_apart(problem, record, run)
    tasks.append(proof.close_gap(problem, proof.plant(problem, seeds, lines, run), record, run))
    rungs = proof.climb(problem, proof.plant(problem, seeds, lines, run), record, run)
    for _ in rungs:
        yield
        if run.work > STEPS_BEFORE_WEIGHTS:
            break
    from ballcover.search.diameters.weights import weight_bounds

    tasks.append(rungs)
    yield from weight_bounds(problem, record, run)
