"""From the caller's arguments to a `Problem`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ballcover.inputs.space import build_space
from ballcover.inputs.values import one_of, per_item, positive, whole
from ballcover.model.balls import BallCost
from ballcover.model.errors import InputError
from ballcover.model.names import CENTERS, OBJECTIVES
from ballcover.model.options import PLANNING, Options
from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.run import Run

EXPONENTS = {"radii": 1.0, "squared": 2.0, "diameters": 1.0, "max": 1.0, "count": 0.0}

TAKES = {
    "radii": (*PLANNING, "centers"),
    "squared": (*PLANNING, "centers"),
    "diameters": ("outliers", "penalty"),
    "max": ("sites", "max_radius", "outliers", "coverage"),
    "count": ("sites", "max_radius", "outliers", "coverage", "min_size"),
}


def build_problem(X: Any, options: Options, run: Run | None = None) -> Problem:
    """Check everything. `options` may hold anything that a caller passed."""
    one_of("objective", options.objective, OBJECTIVES)
    one_of("centers", options.centers, CENTERS)
    space, metric, sites = build_space(X, options.metric, options.sites, run)
    return problem_on(space, replace(options, metric=metric, sites=sites))


def problem_on(space: Space, options: Options) -> Problem:
    """Check the options other than the metric and the sites, which `space` embodies."""
    options = _checked(options, space)
    _check_combination(options)

    def given(value: Any, default: float) -> Any:
        return default if value is None else value

    unlimited = space.n_points if options.penalty is not None else 0
    return Problem(
        space,
        options,
        k=min(given(options.k, space.n_sites), space.n_sites),
        ball_cost=BallCost(
            exponent=given(options.exponent, EXPONENTS[options.objective]),
            opening=given(options.opening_cost, 0.0),
            max_radius=given(options.max_radius, np.inf),
        ),
        outliers=min(given(options.outliers, unlimited), space.n_points),
        penalty=given(options.penalty, 0.0),
        coverage=given(options.coverage, 1.0),
        min_size=given(options.min_size, 0.0),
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
    }
    values = {
        name: check(name, getattr(options, name))
        for name, check in checks.items()
        if getattr(options, name) is not None
    }
    return replace(options, **values)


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
    if objective == "count" and options.max_radius is None:
        raise InputError("objective 'count' needs max_radius.")
    if options.k is None and options.max_radius is None and options.opening_cost is None:
        raise InputError("k is required, unless max_radius or opening_cost is given.")
    if options.centers == "free":
        if options.metric != "euclidean":
            raise InputError(f"centers='free' needs metric 'euclidean'; got {options.metric!r}.")
        if others := [name for name in options.planning() if name not in ("centers", "exponent")]:
            raise InputError(f"centers='free' does not take {', '.join(others)}.")
