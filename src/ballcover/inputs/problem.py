"""From the caller's arguments to a `Problem`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ballcover.inputs import quantities
from ballcover.inputs.arguments import checked
from ballcover.inputs.frames import read_frames
from ballcover.inputs.space import build_space, known_metric
from ballcover.model.balls import BallCost
from ballcover.model.options import Options
from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import indices, total
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.runtime.tolerances import WEIGHT_SLACK

if TYPE_CHECKING:
    from ballcover.spaces.partitioned.space import PartitionedSpace

EXPONENTS = {
    "radii": 1.0,
    "squared": 2.0,
    "diameters": 1.0,
    "max": 1.0,
    "count": 0.0,
    "uncovered": 0.0,
}


# Dask input with no more coordinates than this is searched, and its proof checked, on the client.
MAX_GATHERED_VALUES = 4_000_000


def is_partitioned(X: Any) -> bool:
    """Whether Dask is to read `X`. It need not be installed to tell."""
    return type(X).__module__.startswith(("dask", "ballcover.inputs.partitioned"))


def build_problem(X: Any, options: Options, run: Run | None = None) -> Problem:
    """Check everything. `options` may hold anything that a caller passed."""
    units = None if options.units is None else quantities.unit("units", options.units)
    options = replace(options, metric=known_metric(options.metric), units=units)  # type: ignore[arg-type]
    space: Space
    if is_partitioned(X):
        with setup_clock:
            from ballcover.inputs.partitioned.scope import partitioned_space

        space, options = partitioned_space(X, options, run)
    else:
        X, options, _ = read_frames(X, options)
        space, metric, sites = build_space(X, options.metric, options.sites, options.units)
        options = replace(options, metric=metric, sites=sites)
    try:
        return problem_on(space, options)
    except BaseException:
        space.close()
        raise


def gathered(problem: Problem, run: Run) -> Problem:
    """`problem` with its points on the client, if they are on Dask and few enough."""
    space = cast("PartitionedSpace", problem.space)
    if space.in_memory or space.n_points * space.dimension > MAX_GATHERED_VALUES:
        return problem
    return replace(problem, space=space.gathered(run))


def problem_on(space: Space, options: Options) -> Problem:
    """Check the options other than the metric, the units and the sites, which `space` embodies."""
    options = checked(options, space.n_points, space.n_sites)

    def given(value: Any, default: Any) -> Any:
        return default if value is None else value

    weights, is_most = given(options.weights, 1.0), options.objective == "uncovered"
    may_leave_out = is_most or options.penalty is not None or options.serve is not None
    unlimited = space.n_points if may_leave_out else 0
    spare_weight = np.inf
    if options.serve is not None:
        spare_weight = total(weights, space.n_points) * (1 - options.serve + WEIGHT_SLACK)
    if not space.in_memory:
        cast("PartitionedSpace", space).keep_with_points(weights)
    return Problem(
        space,
        options,
        k=min(given(options.k, space.n_sites), space.n_sites),
        ball_cost=BallCost(
            exponent=given(options.exponent, EXPONENTS[options.objective]),
            opening=given(options.opening_cost, 0.0),
            max_radius=given(options.max_radius, np.inf),
            min_radius=given(options.min_radius, 0.0),
            rate=0.0 if is_most else 1.0,
        ),
        outliers=min(given(options.outliers, unlimited), space.n_points),
        penalty=weights if is_most else given(options.penalty, 0.0),
        coverage=given(options.coverage, 1.0),
        min_size=given(options.min_size, 0.0),
        weights=weights,
        spare_weight=spare_weight,
        capacity=given(options.capacity, np.inf),
        required=given(options.required, indices()),
    )
