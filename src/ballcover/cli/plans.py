"""Reading a plan: a saved result, or a table of the user's own centres and ranges."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ballcover.cli import arguments
from ballcover.cli.columns import values
from ballcover.cli.inputs import Inputs, read, site_names
from ballcover.cli.saved import load, source_of
from ballcover.cli.sites import read_beside
from ballcover.cli.source import Source
from ballcover.inputs import headers, quantities
from ballcover.inputs.joins import rows_for
from ballcover.inputs.plans import range_column
from ballcover.inputs.space import build_space
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import read_rows
from ballcover.model.errors import BallcoverError, InputError, VerificationError
from ballcover.model.result import Result


class Plan(NamedTuple):
    """The `plan` and `radius` of `evaluate`, a name for each centre, and how they were read."""

    centers: Any
    radius: Any
    names: list[str]
    notes: tuple[str, ...]


def saved_plan(file: str) -> tuple[Result, Source | None]:
    """The one cover by balls in a JSON file, and how its input was read."""
    try:
        saved = load(file)
        source = None if saved.source is None else Source.from_record(saved.source)
    except VerificationError as error:
        raise InputError(f"{file}: {error}") from None
    if saved.key is not None:
        raise InputError(
            f"{file} has a plan for each {saved.key}. Save the one that you want alone."
        )
    plan = saved.results.get(None)
    if not isinstance(plan, Result) or plan.radii is None or not plan.n_clusters:
        raise InputError(f"{file} holds no plan with centres and ranges.")
    if plan.metric == "callable":
        raise InputError("this result's metric was a function; use it from Python.")
    return plan, source


def solved_inputs(plan: Result, file: str) -> Inputs | None:
    """The files that a saved plan was solved from, if they are still here and unchanged."""
    solved = Path(str((plan.source or {}).get("file", "")))
    for path in (solved, Path(file).parent / solved.name):
        if file != "-" and path.is_file():
            with suppress(BallcoverError):
                inputs = read(source_of(load(file), Namespace(file=str(path), result=file)))
                space = build_space(inputs.points.X, plan.metric, inputs.arguments()["sites"])[0]
                if space.fingerprint() == plan.fingerprint:
                    return inputs
    return None


def read_plan(args: Namespace, inputs: Inputs) -> Plan:
    """Centres go by their coordinates if they have any, and else by the names of the sites."""
    rows = read_rows(args.plan)
    typed = args.plan_radius
    if typed is None:
        column, unit = range_column(rows.table.columns) or (None, None)
    else:
        column, unit = None if quantities.is_quantity(typed) else typed, None
    radius: Any = None
    note = "It gives no ranges, so each centre reaches the farthest place that it serves."
    if column is not None:
        radius, bare = _ranges(rows, column, unit, inputs.units), unit or inputs.units
        note = f"Ranges are from {column}" + (f"; a plain number is in {bare}." if bare else ".")
    elif typed is not None:
        radius, note = arguments.length("--plan-radius", typed, inputs.units), ""

    listed = rows.texts("center") if headers.has(rows.table.columns, "center") else rows.names
    if (located := _located(args, inputs, column, may_lack=bool(listed))) is not None:
        names = listed or [f"plan row {row + 1}" for row in located.kept]
        return Plan(located.X, radius, names, (note, *located.notes))
    if not listed:
        raise InputError(f"{args.plan} needs a column of the sites' names, such as 'site'.")
    return Plan(_by_name(listed, inputs, args.plan), radius, listed, (note,))


def _ranges(rows: Dataset, column: str, own_unit: str | None, unit: str | None) -> Any:
    try:
        if own_unit is None or unit is None:
            return values("max_radius", column, rows, "site", unit)
        return rows.numbers(column) * arguments.length(column, f"1 {own_unit}", unit)
    except InputError as error:
        raise InputError(str(error).replace("--max-radius", "the plan's column", 1)) from None


def _located(args: Namespace, inputs: Inputs, ranges: str | None, may_lack: bool) -> Dataset | None:
    points = inputs.points
    if points.metric in ("precomputed", "graph"):
        return None
    options = ReadOptions(metric=args.metric, exclude=[ranges] if ranges else None)
    try:
        found = read_beside(args.plan, options, points.axes)
    except InputError:
        # A plan that names coordinates must not pass for a list of names if they are faulty.
        labels = read_rows(args.plan).table.columns
        if not may_lack or any(headers.axes(name) or name in points.columns for name in labels):
            raise
        return None
    is_located = found.found_coordinates or list(found.columns) == list(points.columns)
    return found if is_located or not may_lack else None


def _by_name(listed: list[str], inputs: Inputs, file: str) -> Any:
    points = inputs.points
    if inputs.is_table:
        known = points.column_names or []
    elif inputs.sites and points.metric == "graph":
        known = [(points.names or [])[node] for node in inputs.sites.argument]
    elif inputs.sites:
        known = site_names(inputs.sites, np.arange(len(inputs.sites.argument)))
    else:
        known = points.names or []
    numbers = rows_for(listed, known).tolist()
    times = Counter(numbers)
    for name, number in zip(listed, numbers, strict=True):
        if number < 0:
            fault = "several sites have" if name in known else "no site has"
            raise InputError(f"{file} lists {name!r}, but {fault} that name.")
        if times[number] > 1:
            raise InputError(f"{file} lists {name!r} twice.")
    return numbers
