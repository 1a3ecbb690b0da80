"""The lines that describe an input and its answer to a person."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ballcover.cli.inputs import Inputs
from ballcover.cli.source import flag
from ballcover.cli.terminal import counted, figure, percent, table
from ballcover.io.write.cover import Cover
from ballcover.io.write.outputs import Outcomes
from ballcover.model.result import Result

MOST_COLUMNS_NAMED = 8
MOST_AXES_SHOWN = 3
# The largest cluster dwarfs the rest if they hold this share of the points, or two points each.
STRAY_SHARE = 0.05

_UNITS = {"geo": " (km)", "haversine": " (radians)", "angular": " (radians)"}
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


def of_points(file: str, count: int, columns: Sequence[str], metric: str) -> str:
    return f"{_read(file, count, 'point', columns)}; metric {metric}{_UNITS.get(metric, '')}"


def of_inputs(inputs: Inputs) -> Iterator[str]:
    source, points = inputs.source, inputs.points
    yield of_points(source.file, len(points.kept), points.columns, points.metric)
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
    if inputs.sites:
        yield from (f"Sites: {note}" for note in inputs.sites.dataset.notes)


def of_cover(cover: Cover, columns: Sequence[str]) -> Iterator[str]:
    result = cover.result
    yield ""
    yield from _clusters(cover, columns)
    yield ""
    yield from _verdict(result)
    if hint := _stray_hint(result):
        yield hint


def of_outcomes(key: str, outcomes: Outcomes) -> Iterator[str]:
    """A row per k or per group, and then why some have no cover."""
    headers = [key, "clusters", "cost", "lower bound", "gap", "status"]
    rows = [[str(name), *_figures(outcome)] for name, outcome in outcomes.items()]
    yield ""
    yield from table(headers, rows, texts=("group", "status"))
    yield from failures(key, outcomes)


def failures(key: str, outcomes: Outcomes) -> Iterator[str]:
    for name, outcome in outcomes.items():
        if not isinstance(outcome, Result) and outcome["status"] != "interrupted":
            yield f"{key} {name}: {outcome['message']}"


def _figures(outcome: Result | Mapping[str, str]) -> list[str]:
    if not isinstance(outcome, Result):
        return ["", "", "", "", outcome["status"]]
    cut_short = " (interrupted)" if outcome.stop_reason == "interrupted" else ""
    numbers = map(figure, (outcome.n_clusters, outcome.cost, outcome.lower_bound))
    return [*numbers, _gap(outcome), outcome.status + cut_short]


def _read(file: str, count: int, noun: str, columns: Sequence[str]) -> str:
    line = f"{counted(count, noun)} from {'standard input' if file == '-' else file}"
    if len(columns) > MOST_COLUMNS_NAMED:
        return f"{line}; {len(columns):,} columns: {', '.join(columns[:3])} ... {columns[-1]}"
    return f"{line}; columns {', '.join(columns)}" if columns else line


def _gap(result: Result) -> str:
    return percent(0.0 if result.status == "optimal" else result.gap)


def _verdict(result: Result) -> Iterator[str]:
    exponent = result.options.exponent
    measure = _COSTS[result.objective]
    if result.objective == "radii" and exponent not in (None, 1):
        measure += f"^{exponent:g}"
    if result.opening_cost or result.penalty_cost:
        measure += (
            f" {figure(result.reach_cost)} + opening {figure(result.opening_cost)}"
            f" + penalties {figure(result.penalty_cost)}"
        )
    yield f"Cost {figure(result.cost)} ({measure}), with {counted(result.n_clusters, 'cluster')}"
    yield f"Lower bound {figure(result.lower_bound)}, gap {_gap(result)}: {result.status}"
    if result.factor is not None:
        yield f"Method {result.method}: proven within {result.factor:.4f} times the optimum"
    if left_out := result.n_points - int(result.sizes.sum()):
        yield f"Left out: {counted(left_out, 'point')}"
    yield f"{_STOPS.get(result.stop_reason, 'Finished in')} {result.seconds:.2f} s"


def _clusters(cover: Cover, axes: Sequence[str]) -> Iterator[str]:
    result = cover.result
    columns = [("cluster", [str(cluster) for cluster in range(result.n_clusters)])]
    if cover.center_names is not None:
        columns.append(("center", cover.center_names))
    columns.append(("points", [f"{size:,}" for size in result.sizes]))
    for header, lengths in (("radius", result.radii), ("diameter", result.diameters)):
        if lengths is not None:
            columns.append((header, [figure(length) for length in lengths]))
    if result.centers is not None and result.centers.shape[1] <= MOST_AXES_SHOWN:
        for axis, along in zip(cover.axis_names(axes), result.centers.T, strict=True):
            columns.append((axis, [figure(value, 9) for value in along]))
    headers, cells = zip(*columns, strict=True)
    return table(headers, zip(*cells, strict=True), texts=("center",))


def _stray_hint(result: Result) -> str | None:
    options = result.options
    if result.objective not in ("radii", "diameters") or (options.exponent or 1) > 1:
        return None
    if result.k == 1 or not result.n_clusters:
        return None
    largest, covered = int(np.max(result.sizes)), int(result.sizes.sum())
    strays = covered - largest
    if largest <= 2 * max(strays, 1):
        return None
    if strays > max(STRAY_SHARE * covered, 2 * (result.n_clusters - 1)):
        return None
    helps = ["min_size", "max_radius", "outliers"] if result.objective == "radii" else ["outliers"]
    return (
        f"One cluster holds {largest:,} of {covered:,} points, which this objective favours on "
        f"data without gaps. Try --objective squared, {', '.join(map(flag, helps))}."
    )
