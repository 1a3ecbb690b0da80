"""The words and colours that plots and maps share."""

from __future__ import annotations

import math

from ballcover.model.result import Result

# No grey: that is for sites, and black is for points left out.
PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b"),
    *("#e377c2", "#17becf", "#a8a914", "#393b79", "#006d5b", "#a0228f"),
)
SITE_COLOUR = "#777777"
LEFT_OUT_COLOUR = "#000000"

OBJECTIVE_NAMES = {
    "radii": "sum of radii",
    "squared": "sum of squared radii",
    "diameters": "sum of diameters",
    "max": "largest radius",
    "count": "number of balls",
}
DISTANCE_UNITS = {"geo": "km", "haversine": "rad", "angular": "rad"}


def colour(cluster: int) -> str:
    return PALETTE[cluster % len(PALETTE)]


def number(value: float) -> str:
    """Five digits or so, with an exponent only where the plain form would be hard to read."""
    return f"{value:,.0f}" if 1e4 <= value < 1e12 else f"{value:,.5g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def distance(value: float, result: Result) -> str:
    return f"{number(value)} {DISTANCE_UNITS.get(result.metric, '')}".strip()


def cost_name(result: Result) -> str:
    options = result.options
    if options.opening_cost is not None or options.penalty is not None:
        return "total cost"
    if options.objective == "radii" and options.exponent not in (None, 1):
        return f"sum of radii to the power {options.exponent:g}"
    return OBJECTIVE_NAMES[options.objective]


def cost_unit(result: Result) -> str:
    """Empty where the cost has no unit, or mixes several."""
    unit, name = DISTANCE_UNITS.get(result.metric), cost_name(result)
    if unit is None or result.objective == "count" or name != OBJECTIVE_NAMES[result.objective]:
        return ""
    return f"{unit}²" if result.objective == "squared" else unit


def gap(result: Result) -> str:
    if result.status == "optimal":
        return "0% (optimal)"
    # Rounded up, so that the gap never looks smaller than what is proven.
    return f"{math.ceil(result.gap * 1e4) / 1e4:.2%}"


def headline(result: Result) -> str:
    """The cost and the gap, such as "Sum of radii 712.4 km, gap 0% (optimal)"."""
    cost = f"{cost_name(result).capitalize()} {number(result.cost)} {cost_unit(result)}".strip()
    return f"{cost}, gap {gap(result)}"


def census(result: Result) -> str:
    """Such as "410 points in 8 clusters, 3 left out"."""
    left_out = result.n_points - int(result.sizes.sum())
    text = f"{counted(result.n_points, 'point')} in {counted(result.n_clusters, 'cluster')}"
    return f"{text}, {left_out:,} left out" if left_out else text
