"""The rules of a problem and the figures of its answer, as labelled lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import floor
from typing import NamedTuple

import numpy as np

from ballcover.describe.amounts import Rounding, capital, number, percent, up
from ballcover.describe.figures import n_covered, total_weight
from ballcover.describe.sentences import gap
from ballcover.describe.terms import Terms, column_of
from ballcover.model.result import Result

_METRICS = {
    "geo": "along the Earth's surface",
    "haversine": "along a sphere's surface",
    "euclidean": "in a straight line",
    "precomputed": "from a table",
    "graph": "along the graph's shortest paths",
    "callable": "by the caller's function",
}
_STOPS = {
    "gap": "reached the gap asked for",
    "time_limit": "stopped at the time limit",
    "work_limit": "stopped at the work limit",
    "interrupted": "was interrupted",
}


class Line(NamedTuple):
    """`value` is the number behind the `text`, in `unit`, if a spreadsheet may round it."""

    label: str
    text: str
    value: float | None = None
    unit: str = ""


def figures(result: Result, terms: Terms) -> Iterator[Line]:
    def amount(label: str, value: float) -> Line:
        return Line(label, number(value), value)

    def cost(label: str, value: float, rounding: Rounding = round) -> Line:
        return Line(label, terms.cost(value, rounding), value, terms.cost_unit)

    is_range = result.objective == "max"
    yield cost(capital(terms.cost_name), result.cost, up if is_range else round)
    if terms.cost_name != terms.reach_name:
        yield cost(f"of which {terms.reach_name}", result.reach_cost)
        if result.options.opening_cost is not None:
            yield cost("of which opening costs", result.opening_cost)
        if result.options.penalty is not None:
            yield cost("of which penalties", result.penalty_cost)
    is_optimal = result.status == "optimal"
    rounding = round if is_optimal and not is_range else floor
    yield cost("Proven lower bound", result.lower_bound, rounding)
    yield Line("Gap", "0% (optimal)" if is_optimal else gap(result))
    if result.objective != "count":
        yield amount(f"{terms.ball}s".capitalize(), result.n_clusters)
    points, covered = f"{terms.point}s".capitalize(), n_covered(result)
    yield amount(f"{points} covered", covered)
    if covered < result.n_points and terms.cost_name != f"{terms.point}s left out":
        yield amount(f"{points} left out", result.n_points - covered)
    if result.options.weights is not None and total_weight(result):
        yield amount(f"{capital(terms.demand)} covered", float(result.loads.sum()))
        yield Line(f"Share of the {terms.demand} covered", percent(result.served, floor))


def rules(result: Result, terms: Terms) -> Iterator[Line]:
    """Every option that was given."""
    options, ball, point, radius = result.options, terms.ball, terms.point, terms.radius
    weight = f"{point}s" if options.weights is None else terms.demand
    in_full = partial(number, rounding=None)

    def each(label: str, name: str, show: Callable[[float], str] = in_full) -> Iterator[Line]:
        if (values := getattr(options, name)) is not None:
            least, most = show(float(np.min(values))), show(float(np.max(values)))
            text = least if least == most else f"{least} to {most}"
            column = column_of(result, name)
            yield Line(label, f"{text}, from the column {column}" if column else text)

    yield from each(f"Most {ball}s allowed", "k")
    if options.required is not None:
        yield Line(f"Required {ball}s", f"{len(options.required):,}")
    yield from each(f"Largest {radius} allowed", "max_radius", terms.limit)
    yield from each(f"Least {radius} allowed", "min_radius", terms.limit)
    yield from each(
        f"Least share of the {weight} to cover", "serve", partial(percent, rounding=None)
    )
    yield from each(f"Most {point}s left out", "outliers")
    yield from each(f"Capacity per {ball} ({weight})", "capacity")
    yield from each(f"Fewest {point}s per {ball}", "min_size")
    yield from each(f"{ball}s that must hold each {point}".capitalize(), "coverage")
    yield from each(f"Cost of opening a {ball}", "opening_cost")
    yield from each(f"Penalty per {point} left out", "penalty")
    yield from each(f"Weight per {point}", "weights")
    if result.objective != "diameters":
        where = f"at any of the {point}s" if options.sites is None else "at the given candidates"
        yield Line("Centres", "anywhere" if options.centers == "free" else where)
    yield Line("Distances", _METRICS.get(result.metric, result.metric))
    ending = _STOPS.get(result.stop_reason, "finished")
    method = "" if result.method == "auto" else f"{result.method}, "
    yield Line("Search", f"{method}{ending} after {result.seconds:.2f} s, with seed {result.seed}")
