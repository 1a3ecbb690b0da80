"""`ballcover assign`: which site of a saved plan serves each new point."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ballcover.api.assigning import anchors, assign
from ballcover.cli import status, summary
from ballcover.cli.inputs import Inputs
from ballcover.cli.plans import saved_plan, solved_inputs
from ballcover.cli.saving import Outputs
from ballcover.cli.sites import read_beside
from ballcover.cli.source import Source, given
from ballcover.cli.terminal import LiveLine, counted, tell
from ballcover.inputs.joins import rows_for
from ballcover.inputs.space import build_space
from ballcover.io.dataset import Dataset
from ballcover.io.read import read_input
from ballcover.io.write import kinds, tables
from ballcover.io.write.cells import Sheet, untyped_columns
from ballcover.io.write.cover import Cover
from ballcover.io.write.sheets import write_sheets
from ballcover.model.errors import InputError
from ballcover.model.options import Options
from ballcover.model.result import Result
from ballcover.model.stored import FORMAT_VERSION
from ballcover.runtime.arrays import Indices


def run(args: Namespace) -> int:
    if args.file == args.result == "-":
        raise InputError("standard input can hold the points or the result, not both.")
    source = Source(args.file).overridden(args)
    if source.sites_read:
        raise InputError("assign takes no sites file: the result has the centres.")
    plan, solved = saved_plan(args.result)
    kept = [Path(args.result), *(solved.paths() if solved else ())]
    outputs = Outputs(args, source, "assign", kinds.JSON + kinds.TABLES, kept=kept)
    with LiveLine("assigning", args.quiet):
        original = solved_inputs(plan, args.result)
        names = original.cover(plan).center_names if original else None
        points, plan = _read(source, plan, solved, original)
        labels = assign(plan, points.X)
    cover = Cover(_with_points(plan, labels), points.X, points.kept, names)
    inputs = Inputs(replace(source, units=plan.options.units), points)
    if args.json and given(args, "skip_missing"):
        for note in summary.notes(inputs):
            tell(note)

    def write(path: Path) -> None:
        rows = tables.beside(points.table, tables.assignments([cover], points.table.height))
        write_sheets(path, {"points": Sheet(rows, untyped_columns(points))}, points.dialect)

    document = {"format_version": FORMAT_VERSION, "source": inputs.record(), "centers": names}
    saved = outputs.deliver(
        lambda: document | {"labels": labels.tolist()}, write, _summary(inputs, cover, plan)
    )
    return status.DONE if saved else status.BAD_INPUT


def _read(
    source: Source, plan: Result, solved: Source | None, original: Inputs | None
) -> tuple[Dataset, Result]:
    """The new points in the terms of the plan, and the plan in terms of their columns."""
    if plan.metric == "graph":
        return read_input(source.file, source.points_options("graph")), plan
    if plan.metric == "precomputed":
        table = read_input(source.file, source.points_options("precomputed"), sites_table=True)
        return _by_site_name(table, plan, source, original)
    options = source.points_options(plan.metric)
    if solved is None:
        return read_input(source.file, options), plan
    return read_beside(source.file, options, solved.axes(plan)), plan


def _by_site_name(
    table: Dataset, plan: Result, source: Source, original: Inputs | None
) -> tuple[Dataset, Result]:
    """A table with a column for each centre. Without names on both sides, order must do."""
    known = original and (original.points.column_names or original.points.names)
    if not known or not table.column_names:
        if table.column_names and plan.source and not original:
            raise InputError(
                f"the plan was solved from {plan.source.get('file')}, which is gone or has "
                f"changed. It is needed to match the sites of {source.file} by name."
            )
        return replace(table, notes=(*table.notes, "Its columns are the sites, in order.")), plan
    wanted = [known[site] for site in anchors(plan)]
    columns = rows_for(wanted, table.column_names)
    if (
        len(absent := np.flatnonzero(columns < 0)) and "pairs" not in source.read
    ):  # a long table leaves out what reaches nothing
        raise InputError(f"{source.file} has no column for the plan's site {wanted[absent[0]]!r}.")
    space, everyone = build_space(table.X, "precomputed", True)[0], np.arange(len(table.kept))
    X = space.distances(columns.clip(0), everyone).T.copy()
    X[:, absent] = np.inf
    options = replace(plan.options, sites=True)
    return replace(table, X=X), replace(
        plan, center_indices=np.arange(len(wanted)), options=options
    )


def _with_points(plan: Result, labels: Indices) -> Result:
    """The plan's balls over the new points, for the tables. Its costs mean nothing."""
    sites = plan.options.sites
    centers = plan.center_indices
    if plan.centers is not None:
        sites, centers = plan.centers, np.arange(plan.n_clusters)
    elif plan.metric == "precomputed":
        sites, centers = True, anchors(plan)
    return replace(
        plan,
        labels=labels,
        sizes=np.bincount(labels + 1, minlength=plan.n_clusters + 1)[1:],
        n_points=len(labels),
        center_indices=centers,
        memberships=None,
        options=Options(plan.k, metric=plan.metric, sites=sites, units=plan.options.units),
    )


def _summary(inputs: Inputs, cover: Cover, plan: Result) -> Iterator[str]:
    yield from summary.of_inputs(inputs)
    yield ""
    yield from summary.of_clusters(cover, inputs.points.columns, inputs.units or "")
    yield ""
    outside = np.flatnonzero(cover.labels < 0)
    inside = len(cover.labels) - len(outside)
    yield f"The plan reaches {inside:,} of {counted(len(cover.labels), 'point')}."
    if len(outside):
        yield f"Out of reach: {summary.of_places(inputs, outside)}"
        may_fix = plan.options.min_radius is None and plan.options.centers != "free"
        if plan.objective in ("count", "uncovered") and may_fix:
            yield (
                "Each radius is only what the solved points need. "
                "To keep the whole of --radius, solve with --min-radius as well."
            )
