"""From the caller's arguments to a `Problem`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ballcover.inputs.space import build_space
from ballcover.inputs.values import fraction, one_of, per_item, positive, whole
from ballcover.model.balls import BallCost
from ballcover.model.errors import InputError
from ballcover.model.names import CENTERS, OBJECTIVES, UNITS, earth_radius
from ballcover.model.options import PLANNING, Options
from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, indices, total
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import WEIGHT_SLACK
from ballcover.spaces.vectors import VectorSpace

EXPONENTS = {
    "radii": 1.0,
    "squared": 2.0,
    "diameters": 1.0,
    "max": 1.0,
    "count": 0.0,
    "uncovered": 0.0,
}

_FOR_BALLS = (
    "sites",
    "max_radius",
    "outliers",
    "coverage",
    "weights",
    "serve",
    "required",
    "min_radius",
    "capacity",
)
TAKES = {
    "radii": (*PLANNING, "centers"),
    "squared": (*PLANNING, "centers"),
    "diameters": ("outliers", "penalty"),
    "max": _FOR_BALLS,
    "count": (*_FOR_BALLS, "min_size"),
    "uncovered": (*_FOR_BALLS, "min_size"),
}


def build_problem(X: Any, options: Options, run: Run | None = None) -> Problem:
    """Check everything. `options` may hold anything that a caller passed."""
    one_of("objective", options.objective, OBJECTIVES)
    one_of("centers", options.centers, CENTERS)
    space, metric, sites = build_space(X, options.metric, options.sites, run)
    if options.units is not None and isinstance(space, VectorSpace):
        space.unit = earth_radius(one_of("units", options.units, tuple(UNITS)))
    return problem_on(space, replace(options, metric=metric, sites=sites))


def problem_on(space: Space, options: Options) -> Problem:
    """Check the options other than the metric and the sites, which `space` embodies."""
    options = _checked(options, space)
    _check_combination(options)

    def given(value: Any, default: float) -> Any:
        return default if value is None else value

    weights, is_most = given(options.weights, 1.0), options.objective == "uncovered"
    may_leave_out = is_most or options.penalty is not None or options.serve is not None
    unlimited = space.n_points if may_leave_out else 0
    spare_weight = np.inf
    if options.serve is not None:
        spare_weight = total(weights, space.n_points) * (1 - options.serve + WEIGHT_SLACK)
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


def _checked(options: Options, space: Space) -> Options:
    per_site = partial(per_item, item="site", count=space.n_sites)
    per_point = partial(per_item, item="point", count=space.n_points)
    checks: dict[str, Any] = {
        "k": partial(whole, least=1),
        "exponent": partial(positive, finite=True),
        "outliers": partial(whole, least=0),
        "opening_cost": per_site,
        "max_radius": partial(per_site, finite=False),
        "min_size": partial(per_site, integer=True),
        "penalty": per_point,
        "coverage": partial(per_point, least=1, integer=True),
        "weights": per_point,
        "serve": fraction,
        "required": partial(_site_numbers, count=space.n_sites),
        "min_radius": per_site,
        "capacity": partial(per_site, finite=False),
    }
    values = {
        name: check(name, getattr(options, name))
        for name, check in checks.items()
        if getattr(options, name) is not None
    }
    return replace(options, **values)


def _site_numbers(name: str, value: Any, count: int) -> Indices:
    chosen = np.atleast_1d(value)
    if chosen.dtype == bool:
        return np.flatnonzero(per_item(name, chosen, "site", count))
    return np.unique(indices(chosen))


def _check_combination(options: Options) -> None:
    objective = options.objective
    for name in options.planning():
        if name not in TAKES[objective]:
            raise InputError(
                f"objective {objective!r} does not take {name}. "
                f"It takes: {', '.join(TAKES[objective])}."
            )
    if objective == "squared" and options.exponent not in (None, 2):
        raise InputError(
            f"objective 'squared' means exponent 2; use 'radii' with exponent {options.exponent:g}."
        )
    if objective in ("count", "uncovered") and options.max_radius is None:
        raise InputError(f"objective {objective!r} needs max_radius.")
    if options.units is not None and options.metric != "geo":
        raise InputError(f"units goes with metric 'geo'; got {options.metric!r}.")
    if options.k is None and options.max_radius is None and options.opening_cost is None:
        raise InputError("k is required, unless max_radius or opening_cost is given.")
    if options.centers == "free":
        if options.metric != "euclidean":
            raise InputError(f"centers='free' needs metric 'euclidean'; got {options.metric!r}.")
        if others := [name for name in options.planning() if name not in ("centers", "exponent")]:
            raise InputError(f"centers='free' does not take {', '.join(others)}.")
