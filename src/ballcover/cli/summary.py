"""The lines that describe an input and its answer to a person."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from ballcover.cli.arguments import RADII
from ballcover.cli.inputs import Inputs
from ballcover.cli.sites import Sites
from ballcover.cli.source import Source, flag, given
from ballcover.cli.terminal import counted, figure, percent, table
from ballcover.describe import Description, amounts, cures, describe, lopsided
from ballcover.describe.figures import total_weight
from ballcover.inputs import quantities
from ballcover.io.write.cover import Cover
from ballcover.io.write.outputs import Outcomes
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices

MOST_COLUMNS_NAMED = 8
MOST_AXES_SHOWN = 3
MOST_PLACES_NAMED = 10

_COSTS = {
    "radii": "sum of radii",
    "squared": "sum of squared radii",
    "diameters": "sum of diameters",
    "max": "largest radius",
    "count": "number of balls",
}
_STOPS = {
    "gap": "Reached the gap asked for after",
    "time_limit": "Stopped at the time limit after",
    "work_limit": "Stopped at the work limit after",
    "interrupted": "This is the best cover so far: interrupted after",
}
_CURES = {
    "squared": "--objective squared",
    "max": "--objective max",
    "max_radius": "a shorter --radius",
    "capacity": "--capacity",
    "outliers": "--outliers",
}
_UNCHECKABLE = {
    "highs": "rests on HiGHS's word. Pass --checkable to go on to a proof of it.",
    "memory": "was proven, but that proof outgrew its share of memory and was not recorded.",
    "search": "was proven by a search that records no proof.",
}


def of_points(
    file: str, count: int, columns: Sequence[str], metric: str, unit: str | None = None
) -> str:
    unit = unit or {"geo": "km", "haversine": "radians", "angular": "radians"}.get(metric)
    return f"{_read(file, count, 'point', columns)}; metric {metric}" + (
        f" ({unit})" if unit else ""
    )


def of_inputs(inputs: Inputs) -> Iterator[str]:
    source, points = inputs.source, inputs.points
    first = of_points(source.file, len(points.kept), points.columns, points.metric, inputs.units)
    guessed = "; no coordinates were found, so these columns of numbers are clustered"
    yield first if points.found_coordinates else first + guessed
    if inputs.is_table:
        yield _read(source.sites or source.file, points.X.shape[1], "site", ())
    elif inputs.sites:
        sites = inputs.sites.dataset
        yield _read(str(source.sites), len(sites.kept), "site", sites.columns)
    for name, column in source.columns.items():
        yield f"{flag(name)} from column {column}"
    yield from notes(inputs)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the readers skipped or inferred."""
    yield from inputs.points.notes
    yield from _notes_of_sites(inputs.sites)


def of_sites(source: Source, sites: Sites | None) -> Iterator[str]:
    if sites:
        yield _read(str(source.sites), len(sites.dataset.kept), "site", sites.dataset.columns)
    yield from _notes_of_sites(sites)


def _notes_of_sites(sites: Sites | None) -> list[str]:
    return [f"Sites: {note}" for note in sites.dataset.notes] if sites else []


def of_places(inputs: Inputs, points: Indices) -> str:
    """The names of the first few."""
    names = ", ".join(inputs.with_names(f"row {point}") for point in points[:MOST_PLACES_NAMED])
    more = len(points) - MOST_PLACES_NAMED
    return f"{names} and {more:,} more" if more > 0 else names


def of_conversions(args: Namespace, metric: str, unit: str | None) -> Iterator[str]:
    """Each radius that was typed in another unit than the answer has."""
    for text in given(args, *RADII).values():
        if unit and (typed := quantities.unit_in(text)) not in (None, unit):
            converted = figure(quantities.distance("radius", text, "geo", unit))
            advice = f" Pass --units {typed} to have it in {typed}." if metric == "geo" else ""
            yield f"{text} is {converted} {unit}, and the answer is in {unit}.{advice}"


def of_cover(cover: Cover, columns: Sequence[str], unit: str | None = None) -> Iterator[str]:
    result = cover.result
    words = describe(result, unit)
    yield ""
    yield from of_clusters(cover, columns, words.terms.unit)
    yield ""
    yield f"{words.answer} {words.proof}"
    yield from _verdict(result, words)
    if finding := lopsided(result):
        yield f"{finding} For a more even split, try {cures(result, _CURES)}."


def of_outcomes(key: str, outcomes: Outcomes, unit: str | None = None) -> Iterator[str]:
    """A row per k or per group, and then why some have no cover."""
    results = [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]
    cost_unit = describe(results[0], unit).cost_unit if results else ""
    headers = [key, "clusters", amounts.titled("cost", cost_unit), "lower bound", "gap", "status"]
    rows = [[str(name), *_figures(outcome)] for name, outcome in outcomes.items()]
    if results and results[0].objective == "uncovered":
        shares = {"served": [*map(_served, results)], "at most": [*map(_most_served, results)]}
        if key == "k":
            gains = (after.served - before.served for before, after in pairwise(results))
            shares["adds"] = ["", *map(_share, gains)]
        headers[2:2], cells = shares, zip(*shares.values(), strict=True)
        for row, outcome in zip(rows, outcomes.values(), strict=True):
            row[2:2] = next(cells) if isinstance(outcome, Result) else [""] * len(shares)
    yield ""
    yield from table(headers, rows, texts=("group", "status"))
    yield from failures(key, outcomes)
    for name, outcome in outcomes.items():
        if isinstance(outcome, Result):
            yield from (f"{key} {name}: {line}" for line in _uncheckable(outcome))


def failures(key: str, outcomes: Outcomes) -> Iterator[str]:
    for name, outcome in outcomes.items():
        if not isinstance(outcome, Result) and outcome["status"] != "interrupted":
            yield f"{key} {name}: {outcome['message']}"


def of_clusters(cover: Cover, axes: Sequence[str], unit: str) -> Iterator[str]:
    result = cover.result
    columns = [("cluster", [str(cluster) for cluster in range(result.n_clusters)])]
    if cover.center_names is not None:
        columns.append(("center", cover.center_names))
    columns.append(("points", [f"{size:,}" for size in result.sizes]))
    if result.options.weights is not None:
        columns.append(("load", [amounts.number(load) for load in result.loads]))
    for header, lengths in (("radius", result.radii), ("diameter", result.diameters)):
        if lengths is not None:
            columns.append((amounts.titled(header, unit), [figure(length) for length in lengths]))
    if result.centers is not None and result.centers.shape[1] <= MOST_AXES_SHOWN:
        for axis, along in zip(cover.axis_names(axes), result.centers.T, strict=True):
            columns.append((axis, [figure(value, 9) for value in along]))
    headers, cells = zip(*columns, strict=True)
    return table(headers, zip(*cells, strict=True), texts=("center",))


def _figures(outcome: Result | Mapping[str, str]) -> list[str]:
    if not isinstance(outcome, Result):
        return ["", "", "", "", outcome["status"]]
    cut_short = " (interrupted)" if outcome.stop_reason == "interrupted" else ""
    numbers = map(figure, (outcome.n_clusters, outcome.cost, outcome.lower_bound))
    return [*numbers, _gap(outcome), outcome.status + cut_short]


def _served(result: Result) -> str:
    return _share(result.served, math.floor)


def _most_served(result: Result) -> str:
    """The most that any plan could serve."""
    if result.status == "optimal":
        return _served(result)
    return _share(1 - result.lower_bound / total_weight(result), math.ceil)


def _share(share: float, rounding: amounts.Rounding = round) -> str:
    """With two decimals always, so that a column lines up."""
    return f"{float(amounts.percent(share, rounding, 2)[:-1]):.2f}%"


def _read(file: str, count: int, noun: str, columns: Sequence[str]) -> str:
    line = f"{counted(count, noun)} from {'standard input' if file == '-' else file}"
    if len(columns) > MOST_COLUMNS_NAMED:
        return f"{line}; {len(columns):,} columns: {', '.join(columns[:3])} ... {columns[-1]}"
    return f"{line}; columns {', '.join(columns)}" if columns else line


def _gap(result: Result) -> str:
    return percent(0.0 if result.status == "optimal" else result.gap)


def _verdict(result: Result, words: Description) -> Iterator[str]:
    exponent = result.options.exponent
    measure = _COSTS.get(result.objective, words.cost_name)
    if result.objective == "radii" and exponent not in (None, 1):
        measure += f"^{exponent:g}"
    if result.objective != "uncovered" and (result.opening_cost or result.penalty_cost):
        measure += (
            f" {figure(result.reach_cost)} + opening {figure(result.opening_cost)}"
            f" + penalties {figure(result.penalty_cost)}"
        )
    cost = f"{figure(result.cost)} {words.cost_unit}".strip()
    yield f"Cost {cost} ({measure}), with {counted(result.n_clusters, 'cluster')}"
    yield f"Lower bound {figure(result.lower_bound)}, gap {_gap(result)}: {result.status}"
    yield from _uncheckable(result)
    if result.factor is not None:
        yield f"Method {result.method}: proven within {result.factor:.4f} times the optimum"
    if left_out := result.n_points - int(result.sizes.sum()):
        yield f"Left out: {counted(left_out, 'point')}"
    yield f"{_STOPS.get(result.stop_reason, 'Finished in')} {result.seconds:.2f} s"


def _uncheckable(result: Result) -> Iterator[str]:
    certificate = result.certificate
    reason = _UNCHECKABLE.get(certificate.rests_on or "")
    if reason and figure(certificate.checkable) != figure(result.lower_bound):
        yield f"verify can confirm a bound of {figure(certificate.checkable)}. The rest {reason}"
