"""The steps that `solve`, `sweep` and `evaluate` share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from ballcover.api import methods
from ballcover.api.assemble import assemble
from ballcover.api.result import Result
from ballcover.inputs.problem import build_problem, is_partitioned
from ballcover.inputs.values import fraction, positive, whole, yes_or_no
from ballcover.model.errors import InfeasibleError, InputError, Interrupted, NoCoverFoundError
from ballcover.model.options import Options
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Progress, Run, Stop, available_cores

_OBJECTIVE_OF = {"fewest": "count", "most": "uncovered"}


@dataclass(frozen=True)
class Effort:
    """The arguments of `solve` that say how to search, and not for what."""

    method: str = "auto"
    guesses: int | None = None
    polish: bool = True
    time_limit: float | None = 10.0
    work_limit: float | None = None
    gap: float | str = 0.0
    seed: int = 0
    checkable: bool = False
    n_jobs: int | None = None
    progress: Callable[[Progress], None] | None = None

    def start(self) -> Run:
        """A run under these limits, whose clock starts now."""
        n_jobs = self.n_jobs
        if isinstance(n_jobs, int) and n_jobs < 0:  # joblib's convention: -1 is every core
            n_jobs = max(1, available_cores() + 1 + n_jobs)
        return Run(
            time_limit=None if self.time_limit is None else positive("time_limit", self.time_limit),
            work_limit=None if self.work_limit is None else positive("work_limit", self.work_limit),
            gap=fraction("gap", self.gap),
            seed=whole("seed", self.seed, least=0),
            n_jobs=None if n_jobs is None else whole("n_jobs", n_jobs, least=1),
            progress=self.progress,
            checkable=yes_or_no("checkable", self.checkable),
        )


class Known(NamedTuple):
    """A cover that meets the constraints, for a search to start from and never do worse than."""

    outcome: Outcome
    cost: float


def split(caller: str, arguments: dict[str, Any]) -> tuple[Options, Effort]:
    """The arguments of `solve` but X, as the question and the effort. Neither is checked yet."""
    question, effort = ({field.name for field in fields(kind)} for kind in (Options, Effort))
    for name in arguments.keys() - question - effort:
        advice = ". Did you mean 'max_radius'?" if name == "radius" else ""
        raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}{advice}")
    if meant := _OBJECTIVE_OF.get(asked := str(arguments.get("objective"))):
        raise InputError(f"for {asked!r}, pass objective={meant!r} with max_radius.")
    arguments = {"metric": None, **arguments}
    return (
        Options(**{name: arguments[name] for name in arguments.keys() & question}),
        Effort(**{name: arguments[name] for name in arguments.keys() & effort}),
    )


def pose(X: Any, options: Options, effort: Effort, run: Run | None = None) -> Problem:
    """The checked problem. Dask input is not loaded for a method that could not use it."""
    if is_partitioned(X):
        for name in ("method", "guesses", "polish"):
            if (value := getattr(effort, name)) != getattr(Effort, name):
                raise InputError(
                    f"Dask input does not take {name} {value!r}. It takes only method 'auto'."
                )
    return build_problem(X, options, run)


def answer(
    problem: Problem, effort: Effort, run: Run, known: Known | None = None
) -> tuple[Result, Known]:
    """Solve `problem`. The cover comes back as a start for a problem that allows more."""
    search = methods.choose(problem, effort.method, effort.guesses, effort.polish)
    fingerprint = problem.space.fingerprint()

    def assembled(outcome: Outcome) -> Result:
        record = assemble(
            problem,
            outcome,
            run,
            method=effort.method,
            seed=int(effort.seed),
            fingerprint=fingerprint,
        )
        return Result(**vars(record))

    try:
        if problem.k < len(problem.required):  # as at the start of a sweep
            raise InfeasibleError(
                f"{len(problem.required):,} sites are required, but k is {problem.k}."
            )
        with _explaining_stops(run):
            outcome = search(problem, run, known.outcome if known else None)
    except InfeasibleError as error:  # `verify` needs the question to check the proof
        error.options, error.fingerprint = problem.options, fingerprint
        error.n_points = problem.space.n_points
        raise
    result = assembled(outcome)
    if known and known.cost < result.cost:
        outcome = replace(
            known.outcome,
            lower_bound=outcome.lower_bound,
            certificate=outcome.certificate,
            factor=outcome.factor,
        )
        result = assembled(outcome)
    if run.interrupted:
        raise Interrupted(result)
    return result, Known(outcome, result.cost)


@contextmanager
def _explaining_stops(run: Run) -> Iterator[None]:
    """Turn a stop that came before any cover into the error that callers know."""
    try:
        yield
    except Stop:
        if run.interrupted:
            raise Interrupted from None
        limit = str(run.stop_reason)
        raise NoCoverFoundError(
            f"no cover was found within the {limit.replace('_', ' ')}. One may still exist: "
            f"raise {limit}, or relax the constraints."
        ) from None
