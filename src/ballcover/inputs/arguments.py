"""The options in their checked form: numbers for texts, and copies for arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ballcover.inputs import quantities, values
from ballcover.inputs.combinations import check_combination
from ballcover.model.errors import InputError
from ballcover.model.options import PER_POINT, PER_SITE, Options
from ballcover.runtime.arrays import take, total


def checked(options: Options, n_points: int, n_sites: int) -> Options:
    """`options` may hold anything that a caller passed, but for the metric and the sites."""
    per_site = partial(values.per_item, item="site", count=n_sites)
    per_point = partial(values.per_item, item="point", count=n_points)

    def radii(name: str, value: Any, *, finite: bool = True) -> Any:
        numbers = values.lengths(name, value, options.metric, options.units)
        return per_site(name, numbers, finite=finite)

    checks: dict[str, Callable[[str, Any], Any]] = {
        "k": partial(values.whole, least=1),
        "units": quantities.unit,
        "exponent": partial(values.positive, finite=True),
        "outliers": partial(values.count_among, total=n_points),
        "serve": values.fraction,
        "required": partial(values.chosen_sites, count=n_sites),
        "opening_cost": per_site,
        "min_radius": radii,
        "max_radius": partial(radii, finite=False),
        "min_size": partial(per_site, integer=True),
        "capacity": partial(per_site, finite=False),
        "penalty": per_point,
        "coverage": partial(per_point, least=1, integer=True),
        "weights": per_point,
    }
    given = {name: value for name in checks if (value := getattr(options, name)) is not None}
    options = replace(options, **{name: checks[name](name, v) for name, v in given.items()})
    check_combination(options)
    _check_together(options, n_points, n_sites)
    return options


def check_ahead(options: Options) -> None:
    """What `checked` can refuse before the points are counted."""
    checked(replace(options, **stand_ins(vars(options))), 1, 1)


def stand_ins(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A harmless single value for each argument that has one per point or site."""
    harmless = dict.fromkeys((*PER_SITE, *PER_POINT), 1) | {"min_radius": 0, "max_radius": np.inf}
    found: dict[str, Any] = {n: v for n, v in harmless.items() if values.is_many(arguments[n])}
    return found if arguments["required"] is None else found | {"required": []}


def _check_together(options: Options, n_points: int, n_sites: int) -> None:
    if options.required is not None and len(options.required) > (options.k or n_sites):
        count = len(options.required)
        raise InputError(
            f"required names {count:,} sites, which count toward the limit of {options.k:,}. "
            f"Raise k to {count:,} or more."
        )
    least, most = options.min_radius, options.max_radius
    if least is not None and most is not None and np.any(crossed := least > most):
        site = np.argmax(crossed, keepdims=True).ravel()
        where = f" for site {site[0]}" if np.ndim(crossed) else ""
        raise InputError(
            f"min_radius must be at most max_radius; got {take(least, site)[0]:g} and "
            f"{take(most, site)[0]:g}{where}."
        )
    with np.errstate(over="ignore"):
        if options.weights is not None and total(options.weights, n_points) == np.inf:
            raise InputError("weights must have a sum that fits a float. Scale them down.")
    for name in PER_SITE if options.centers == "free" else ():
        if np.ndim(getattr(options, name)):
            raise InputError(f"{name} must be one number with centers='free': there are no sites.")
