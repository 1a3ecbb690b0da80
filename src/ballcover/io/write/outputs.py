"""Writing an answer to a path, by its extension. Each writer is imported when it is needed."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from ballcover.io.dataset import Dataset, Dialect
from ballcover.io.write import kinds
from ballcover.io.write.atomic import write_whole
from ballcover.io.write.cover import Cover
from ballcover.model.result import Result
from ballcover.model.stored import FORMAT_VERSION

# By k or by group: the result, or else the "status" and "message" that stand for it.
Outcomes: TypeAlias = Mapping[Any, Result | Mapping[str, str]]


def json_text(document: dict[str, Any]) -> str:
    """Strict JSON with a field per line, so that the long lists do not bury the figures."""
    fields = (
        f" {json.dumps(name)}: {json.dumps(value, allow_nan=False)}"
        for name, value in document.items()
    )
    return "{\n" + ",\n".join(fields) + "\n}\n"


def batch_document(
    field: str, key: str, outcomes: Outcomes, source: dict[str, Any]
) -> dict[str, Any]:
    """One JSON object whose `field` lists the outcomes, each with its `key`."""
    entries = [
        {key: name, **(outcome.to_dict() if isinstance(outcome, Result) else outcome)}
        for name, outcome in outcomes.items()
    ]
    return {"format_version": FORMAT_VERSION, "source": source, field: entries}


def write_plot(path: Path, plot: str, *data: Any) -> None:
    """Save what the function of `ballcover.viz` called `plot` draws of `data`."""
    from ballcover import viz

    write_whole(path, viz.render(getattr(viz, plot), *data, format=path.suffix[1:].lower()))


def write_covers(
    path: Path,
    dataset: Dataset,
    covers: Sequence[Cover],
    groups: Outcomes | None = None,
    *,
    tiles: str | None = None,
    attribution: str | None = None,
) -> None:
    """Write anything but JSON. A plot or a map shows one cover."""
    suffix = path.suffix.lower()
    if suffix in kinds.TABLES:
        _write_rows(path, dataset, covers, groups)
    elif suffix in kinds.GEOJSON:
        from ballcover.io.write.geojson import write_geojson

        write_geojson(path, dataset, covers)
    elif suffix in kinds.PLOTS:
        (cover,) = covers
        write_plot(path, "plot_result", cover.X, cover.result)
    else:
        from ballcover.viz.map import render_map

        (cover,) = covers
        write_whole(path, render_map(cover.X, cover.result, dataset.names, cover.center_names))


def _write_rows(
    path: Path, dataset: Dataset, covers: Sequence[Cover], groups: Outcomes | None
) -> None:
    from ballcover.io.write import tables
    from ballcover.io.write.sheets import Sheet, untyped_columns, write_sheets

    rows = tables.beside(dataset.table, tables.assignments(covers, dataset.table.height))
    sheets = {
        "points": Sheet(rows, untyped_columns(dataset)),
        "clusters": Sheet(tables.clusters(covers, dataset.columns)),
    }
    if groups is not None:
        sheets["groups"] = Sheet(tables.figures("group", groups))
    dialect = dataset.dialect
    if dataset.format == "excel":  # whoever reads this CSV does so in Excel
        dialect = replace(dialect, encoding="utf-8-sig")
    write_sheets(path, sheets, dialect)


def write_clusters(path: Path, columns: Sequence[str], cover: Cover) -> None:
    """Write the table of the clusters alone."""
    from ballcover.io.write import tables
    from ballcover.io.write.sheets import Sheet, write_sheets

    write_sheets(path, {"clusters": Sheet(tables.clusters([cover], columns))}, Dialect())


def write_sweep(path: Path, outcomes: Outcomes, dialect: Dialect) -> None:
    """Write a table or a plot of the outcome for each k."""
    if path.suffix.lower() in kinds.PLOTS:
        results = [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]
        write_plot(path, "plot_sweep", results)
    else:
        from ballcover.io.write import tables
        from ballcover.io.write.sheets import Sheet, write_sheets

        write_sheets(path, {"sweep": Sheet(tables.figures("k", outcomes))}, dialect)
