"""`solve`, and its two commonest questions by name."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from ballcover.api.answering import answer, pose, split
from ballcover.api.result import Result
from ballcover.inputs.naming import naming_places
from ballcover.model.options import Metric
from ballcover.runtime.run import Progress


def solve(
    X: Any,
    k: int | None = None,
    objective: str = "radii",
    metric: Metric | None = None,
    method: str = "auto",
    time_limit: float | None = 10.0,
    gap: float | str = 0.0,
    seed: int = 0,
    *,
    sites: Any = None,
    exponent: float | None = None,
    opening_cost: ArrayLike | None = None,
    max_radius: ArrayLike | None = None,
    outliers: int | str | None = None,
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
    checkable: bool = False,
    n_jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Cover the rows of `X` with at most `k` clusters, and bound the best possible cost.

    Args:
        X: An array, a list of rows, or a pandas, Polars, GeoPandas or Dask frame. With metric
            "precomputed", a matrix whose entry [i, j] is the distance from point i to centre j.
            With "graph", a sparse matrix of undirected edge lengths. It is never changed.
        k: The most clusters. May be None with `max_radius`, `min_radius` or `opening_cost`.
        objective: What to minimise: the sum of "radii", of "squared" radii or of "diameters";
            the largest radius, "max"; or, with balls within `max_radius`, their "count" or the
            weight left "uncovered".
        metric: "euclidean", "manhattan", "chebyshev", "angular" (radians), "geo" (latitude and
            longitude in degrees), "haversine" (radians), "precomputed", "graph", another
            of SciPy's names, or a function of a point and a centre. The default is "euclidean",
            or "geo" for a frame of latitudes and longitudes.
        method: "auto", which proves optima; "bipoint", the thesis's approximation; or the
            baselines "charikar-panigrahy" and "greedy".
        time_limit: Seconds, or None. Loading and compiling code is not counted.
        gap: Stop once (cost - lower_bound) / cost is at most this, such as 0.05 or "5%".
        seed: Seeds the heuristics.
        sites: Where centres may stand, one ball each: coordinates; node numbers in a graph; or,
            with "precomputed", a table with a row per point and a column per site (True if `X`
            is that table), or column numbers of `X`.
        exponent: A ball costs radius ** exponent.
        opening_cost: Added for each ball. One number, or one per site.
        max_radius: No ball is larger. One number, or one per site. Under "geo", a text such as
            "60 miles" will do.
        outliers: Up to this many points may be left out: a count, or a share such as "5%".
        penalty: The price of leaving a point out. One number, or one per point.
        min_size: The fewest points assigned to a cluster. One number, or one per site.
        coverage: How many balls must hold a point. One number, or one per point.
        weights: The demand of each point, 1 by default. `serve`, `capacity` and "uncovered" count
            it; `outliers` and `min_size` count points.
        serve: At least this share of the weight is served, such as 0.95 or "95%".
        required: Sites that must have a ball, as a mask or row numbers. They count toward `k`,
            and may end with no point.
        min_radius: No ball is smaller. Given like `max_radius`; with both equal, a range is fixed.
        capacity: The most weight assigned to a ball. One number, or one per site. A point is
            assigned whole, to a ball that holds it.
        units: Under "geo", the unit of every distance and cost, in and out: "km" (the default),
            "m", "mi", "nmi" or "ft".
        centers: "points", or "free" to let a centre lie anywhere.
        guesses: How many of the largest balls the thesis's methods guess; by default, as few as
            prove the factor.
        polish: False returns the raw output of a method other than "auto".
        work_limit: A limit that ignores the clock, in units of roughly a millisecond's work.
        checkable: Take no bound on HiGHS's word, but go on to a proof that `verify` can confirm.
        n_jobs: The most threads to use; by default, one per core.
        progress: Called with (seconds, cost, lower_bound) at each improvement.

    Raises:
        InputError: The data or an argument is unusable.
        InfeasibleError: No cover exists.
        NoCoverFoundError: A limit was reached before any cover was found.
        Interrupted: Ctrl-C was pressed. This `KeyboardInterrupt` carries the best `result`.
    """
    arguments = dict(locals())
    options, effort = split("solve", {name: v for name, v in arguments.items() if name != "X"})
    with effort.start() as run:
        problem = pose(X, options, effort, run)
        with closing(problem.space), naming_places(X, sites):
            return answer(problem, effort, run)[0]


def fewest(X: Any, radius: ArrayLike, **options: Any) -> Result:
    """The fewest balls of at most this `radius` that cover `X`. The cost is their number.

    `options` are those of `solve`, such as `sites`, `weights` and `serve`.
    """
    return solve(X, None, "count", max_radius=radius, **options)


def most(X: Any, k: int, radius: ArrayLike, **options: Any) -> Result:
    """The `k` balls of at most this `radius` that serve the most: maximal covering.

    The cost is the weight left out, so `lower_bound` is the least that any plan leaves out.
    `options` are those of `solve`, such as `weights`, `sites` and `required`.
    """
    return solve(X, k, "uncovered", max_radius=radius, **options)
