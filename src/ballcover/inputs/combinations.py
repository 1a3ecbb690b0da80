"""Which options go together. None of these checks needs the data."""

from __future__ import annotations

from ballcover.inputs.values import one_of
from ballcover.model.errors import InputError
from ballcover.model.names import CENTERS, OBJECTIVES
from ballcover.model.options import PLANNING, Options

# What centers="free" goes with.
FREE_METRICS = ("euclidean", "geo", "haversine")
FREE_TAKES = {
    "radii": ("exponent", "weights"),
    "squared": ("exponent", "weights"),
    "max": ("weights", "serve", "outliers"),
    "count": ("max_radius", "weights", "serve", "outliers"),
    "uncovered": ("max_radius", "weights"),
}

_FOR_BALLS = (
    *("sites", "required", "min_radius", "max_radius", "capacity", "min_size"),
    *("weights", "serve", "outliers", "coverage"),
)
TAKES = {
    "radii": PLANNING,
    "squared": PLANNING,
    "diameters": ("outliers", "penalty"),
    "max": _FOR_BALLS,
    "count": _FOR_BALLS,
    "uncovered": _FOR_BALLS,
}
# Without k, one of these must give a reason to use fewer balls than points.
IN_PLACE_OF_K = ("max_radius", "opening_cost", "min_radius")


def check_combination(options: Options) -> None:
    """Refuse by name whatever has no meaning, or would be ignored. The metric must be settled."""
    objective = one_of("objective", options.objective, OBJECTIVES)
    names = [name for name in options.planning() if name != "centers"]
    for name in names:
        if name not in TAKES[objective]:
            raise InputError(
                f"objective {objective!r} does not take {name}. "
                f"It takes: {', '.join(TAKES[objective])}."
            )
    if objective == "squared" and options.exponent not in (None, 2):
        raise InputError(
            "objective 'squared' means a power of 2; "
            f"use objective='radii' with exponent={options.exponent:g}."
        )
    if objective in ("count", "uncovered") and options.max_radius is None:
        raise InputError(f"objective {objective!r} needs max_radius.")
    if objective == "uncovered" and options.k is None:
        raise InputError("objective 'uncovered' needs k.")
    if options.k is None and not any(name in names for name in IN_PLACE_OF_K):
        raise InputError("k is required, unless max_radius, min_radius or opening_cost is given.")
    if options.units is not None and options.metric != "geo":
        raise InputError(
            f"units goes only with latitudes and longitudes, under metric='geo'; the metric is "
            f"{options.metric!r}."
        )
    if one_of("centers", options.centers, CENTERS) == "free":
        _check_free(options, names)


def _check_free(options: Options, names: list[str]) -> None:
    if options.objective not in FREE_TAKES:
        raise InputError(
            f"objective {options.objective!r} does not take centers='free'. "
            f"These do: {', '.join(FREE_TAKES)}."
        )
    if options.metric not in FREE_METRICS:
        known = " or ".join(map(repr, FREE_METRICS))
        raise InputError(f"centers='free' needs metric {known}; got {options.metric!r}.")
    takes = FREE_TAKES[options.objective]
    names = names + ["k"] * (options.objective == "count" and options.k is not None)
    if others := [name for name in names if name not in takes]:
        raise InputError(
            f"centers='free' does not take {', '.join(others)} under objective "
            f"{options.objective!r}. It takes: {', '.join(takes)}."
        )
