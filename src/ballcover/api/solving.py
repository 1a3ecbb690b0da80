"""`solve` and its relatives: check the input, choose a method, build the result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ballcover.api import methods
from ballcover.api.assemble import assemble
from ballcover.inputs.problem import build_problem, problem_on
from ballcover.inputs.values import fraction, positive, whole
from ballcover.model.errors import InfeasibleError, InputError, Interrupted, NoCoverFoundError
from ballcover.model.options import PLANNING, Metric, Options
from ballcover.model.problem import Outcome, Problem
from ballcover.model.result import Result
from ballcover.runtime.run import Progress, Run, Stop, available_cores


def solve(
    X: Any,
    k: int | None = None,
    objective: str = "radii",
    metric: Metric | None = None,
    method: str = "auto",
    time_limit: float | None = 10.0,
    gap: float = 0.0,
    seed: int = 0,
    *,
    sites: Any = None,
    exponent: float | None = None,
    opening_cost: ArrayLike | None = None,
    max_radius: ArrayLike | None = None,
    outliers: int | None = None,
    penalty: ArrayLike | None = None,
    min_size: ArrayLike | None = None,
    coverage: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    serve: float | str | None = None,
    required: ArrayLike | None = None,
    min_radius: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    units: str | None = None,
    centers: str = "points",
    guesses: int | None = None,
    polish: bool = True,
    work_limit: float | None = None,
    n_jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Cover the rows of `X` with at most `k` clusters, and bound the best possible cost.

    Args:
        X: An array, a list of rows, or a pandas, Polars, GeoPandas or Dask frame. With metric
            "precomputed", a matrix whose entry [i, j] is the distance from point i to centre j.
            With "graph", a sparse matrix of undirected edge lengths. It is never changed.
        k: The most clusters. May be None with `max_radius` or `opening_cost`.
        objective: What to minimise: the sum of "radii", of "squared" radii or of "diameters";
            the largest radius, "max"; or the "count" of balls within `max_radius`.
        metric: "euclidean", "manhattan", "chebyshev", "angular" (radians), "geo" (latitude and
            longitude in degrees, km out), "haversine" (radians), "precomputed", "graph", another
            of SciPy's names, or a function of a point and a centre. The default is "euclidean",
            or "geo" for a frame of latitudes and longitudes.
        method: "auto", which proves optima; "bipoint", the thesis's approximation; or the
            baselines "charikar-panigrahy" and "greedy".
        time_limit: Seconds, or None. The first run's compilation is not counted.
        gap: Stop once (cost - lower_bound) / cost is at most this.
        seed: Seeds the heuristics.
        sites: Where centres may stand, one ball each: coordinates; node numbers in a graph; or,
            with "precomputed", a table with a row per point and a column per site (True if `X`
            is that table), or column numbers of `X`.
        exponent: A ball costs radius ** exponent.
        opening_cost: Added for each ball. One number, or one per site.
        max_radius: No ball is larger. One number, or one per site.
        outliers: Up to this many points may be left out.
        penalty: The price of leaving a point out. One number, or one per point.
        min_size: The fewest points assigned to a cluster. One number, or one per site.
        coverage: How many balls must hold a point. One number, or one per point.
        centers: "points", or "free" to let a Euclidean centre lie anywhere.
        guesses: How many of the largest balls the thesis's methods guess; by default, as few as
            prove the factor.
        polish: False returns the raw output of a method other than "auto".
        work_limit: A limit that ignores the clock, in units of roughly a millisecond's work.
        n_jobs: The most threads to use; by default, one per core.
        progress: Called with (seconds, cost, lower_bound) at each improvement.

    Raises:
        InputError: The data or an argument is unusable.
        InfeasibleError: No cover exists.
        NoCoverFoundError: A limit was reached before any cover was found.
        Interrupted: Ctrl-C was pressed. This `KeyboardInterrupt` carries the best `result`.
    """
    options = Options(
        k=k,
        objective=objective,
        metric=metric,  # type: ignore[arg-type]
        centers=centers,
        sites=sites,
        exponent=exponent,
        outliers=outliers,
        **_unchecked(
            opening_cost=opening_cost,
            max_radius=max_radius,
            penalty=penalty,
            min_size=min_size,
            coverage=coverage,
            weights=weights,
            serve=serve,
            required=required,
            min_radius=min_radius,
            capacity=capacity,
            units=units,
        ),
    )
    with _run(time_limit, gap, seed, work_limit, n_jobs, progress) as run:
        with _explaining_stops(run):
            problem = build_problem(X, options, run)
        with closing(problem.space):
            return _answer(problem, run, seed, method, guesses, polish)[0]


def fewest(X: Any, radius: ArrayLike, **options: Any) -> Result:
    """The fewest balls of at most this `radius` that cover `X`. The cost is their number.

    `options` are those of `solve`, such as `metric`, `sites` and `outliers`.
    """
    return solve(X, None, "count", max_radius=radius, **options)


def most(X: Any, k: int, radius: ArrayLike, **options: Any) -> Result:
    """The `k` balls of at most this `radius` that cover the most. The cost is the weight left out.

    `options` are those of `solve`, such as `weights`, `sites` and `required`.
    """
    return solve(X, k, "uncovered", max_radius=radius, **options)


def sweep(X: Any, ks: Iterable[int], objective: str = "radii", **options: Any) -> list[Result]:
    """A result for each k, in rising order of k. The cost never rises along the list.

    Each k starts from the cover before it, and has the limits in `options` (those of `solve`)
    to itself. A k with no cover is left out, unless none has one, which raises its error.
    """
    answers = [answer for _, answer in each_k(X, ks, objective, **options)]
    results = [answer for answer in answers if isinstance(answer, Result)]
    if isinstance(answers[-1], Exception) and not results:
        raise answers[-1]
    return results


def each_k(
    X: Any, ks: Iterable[int], objective: str = "radii", **options: Any
) -> Iterator[tuple[int, Result | InfeasibleError | NoCoverFoundError]]:
    """The steps of `sweep`: each k, with its result or the reason why it has none."""
    if not isinstance(ks, Iterable) or not (ks := sorted({whole("k", k, least=1) for k in ks})):
        raise InputError(f"sweep needs at least one k, such as range(1, 21); got {ks!r}.")

    def pop(*names: str) -> dict[str, Any]:
        return {name: options.pop(name) for name in names if name in options}

    asked = Options(
        ks[0], objective, options.pop("metric", None), **pop("centers", "units", *PLANNING)
    )
    limits = pop("time_limit", "gap", "seed", "work_limit", "n_jobs", "progress")
    how = pop("method", "guesses", "polish")
    if options:
        raise TypeError(f"sweep() got an unexpected keyword argument {next(iter(options))!r}")

    first = build_problem(X, asked)
    previous = None
    with closing(first.space):
        for k in ks:
            problem = problem_on(first.space, replace(first.options, k=k))
            answer: Result | InfeasibleError | NoCoverFoundError
            with _run(**limits) as run:
                try:
                    seed = limits.get("seed", 0)
                    answer, previous = _answer(problem, run, seed, **how, previous=previous)
                except (InfeasibleError, NoCoverFoundError) as error:
                    answer = error
            yield k, answer


@contextmanager
def _explaining_stops(run: Run) -> Iterator[None]:
    """Turn a stop that came before any cover into the error that callers know."""
    try:
        yield
    except Stop:
        if run.interrupted:
            raise Interrupted from None
        raise NoCoverFoundError(
            f"no cover was found within the {str(run.stop_reason).replace('_', ' ')}. One may "
            "still exist: raise the limit, or relax the constraints."
        ) from None


def _unchecked(**values: Any) -> dict[str, Any]:
    """Array-likes as `Options` will hold them until `build_problem` has converted them."""
    return values


def _run(
    time_limit: Any = 10.0,
    gap: Any = 0.0,
    seed: Any = 0,
    work_limit: Any = None,
    n_jobs: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> Run:
    if isinstance(n_jobs, int) and n_jobs < 0:  # joblib's convention: -1 is every core
        n_jobs = max(1, available_cores() + 1 + n_jobs)
    return Run(
        time_limit=None if time_limit is None else positive("time_limit", time_limit),
        work_limit=None if work_limit is None else positive("work_limit", work_limit),
        gap=fraction("gap", gap),
        seed=whole("seed", seed, least=0),
        n_jobs=None if n_jobs is None else whole("n_jobs", n_jobs, least=1),
        progress=progress,
    )


def _answer(
    problem: Problem,
    run: Run,
    seed: int,
    method: str = "auto",
    guesses: int | None = None,
    polish: bool = True,
    previous: tuple[Outcome, float] | None = None,
) -> tuple[Result, tuple[Outcome, float]]:
    """Solve `problem`, no worse than the `previous` outcome and cost; return the new ones too."""
    search = methods.choose(problem, method, guesses, polish)
    about = _unchecked(method=method, seed=int(seed), fingerprint=problem.space.fingerprint())
    with _explaining_stops(run):
        outcome = search(problem, run, previous[0] if previous else None)
    result = assemble(problem, outcome, run, **about)
    if previous and previous[1] < result.cost:
        outcome = replace(
            previous[0],
            lower_bound=outcome.lower_bound,
            certificate=outcome.certificate,
            factor=outcome.factor,
        )
        result = assemble(problem, outcome, run, **about)
    if run.interrupted:
        raise Interrupted(result)
    return result, (outcome, result.cost)
