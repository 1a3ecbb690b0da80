"""Tables as CSV, TSV, Parquet or Excel. Beyond the first, each has a sheet or a file of its own."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import polars as pl
from polars import selectors

from ballcover.describe import describe
from ballcover.io.dataset import Dataset, Dialect
from ballcover.io.write import cells, excel, tables, workbook
from ballcover.io.write.atomic import replacing
from ballcover.io.write.cells import Sheet, untyped_columns
from ballcover.io.write.cover import Cover, Outcomes
from ballcover.io.write.kinds import table_paths
from ballcover.model.result import Result


def write_rows(
    path: Path, dataset: Dataset, covers: Sequence[Cover], groups: Outcomes | None
) -> None:
    """The input's rows with their clusters; the clusters; and the `groups`, if it was split."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx" and covers:
        return _write_workbook(path, dataset, covers, groups)
    rows = tables.beside(dataset.table, tables.assignments(covers, dataset.table.height))
    sheets = {
        "points": Sheet(rows, untyped_columns(dataset)),
        "clusters": Sheet(tables.clusters(covers, dataset.columns)),
    }
    if suffix == ".parquet" and (dataset.geo_metadata or dataset.shapes is not None):
        from ballcover.io.write.geoparquet import with_geometry

        sheets = with_geometry(sheets, dataset, covers)
    if groups is not None:
        sheets["groups"] = Sheet(tables.figures("group", groups))
    dialect = dataset.dialect
    if dataset.format == "excel":  # whoever reads this CSV does so in Excel
        dialect = replace(dialect, encoding="utf-8-sig")
    write_sheets(path, sheets, dialect)


def write_figures(path: Path, outcomes: Outcomes, dialect: Dialect) -> None:
    """A row for each k of a sweep."""
    table = tables.figures("k", outcomes)
    results = [outcome for outcome in outcomes.values() if isinstance(outcome, Result)]
    if path.suffix.lower() != ".xlsx" or not results:
        return write_sheets(path, {"sweep": Sheet(table)}, dialect)
    words = [describe(result) for result in results]
    sheets = {"sweep": workbook.readable(table, words[0].terms)}
    write_sheets(path, sheets, dialect, workbook.summary_of_sweep(words, results))


def write_sheets(
    path: Path, sheets: dict[str, Sheet], dialect: Dialect, summary: excel.Summary | None = None
) -> None:
    """Write `sheets` by the extension of `path`. CSV follows the input's `dialect`."""
    suffix = path.suffix.lower()
    with ExitStack() as drafts:  # no file is replaced until all are written
        if suffix == ".xlsx":
            excel.write_workbook(drafts.enter_context(replacing(path)), sheets, summary)
            return
        paths = table_paths(path, list(sheets)[1:])
        for target, sheet in zip(paths, sheets.values(), strict=True):
            draft = drafts.enter_context(replacing(target))
            # Given a path, Polars would expand a "~" in it.
            with draft.open("wb") as file:
                if suffix == ".parquet":
                    table = cells.typed(sheet.table, sheet.untyped)
                    table.write_parquet(file, metadata=sheet.metadata)
                else:
                    _write_text(file, sheet.table, "\t" if suffix == ".tsv" else None, dialect)


def _write_workbook(
    path: Path, dataset: Dataset, covers: Sequence[Cover], groups: Outcomes | None
) -> None:
    words = [cover.description(dataset) for cover in covers]
    sheets = workbook.cover_sheets(dataset, covers, words[0].terms)
    if groups is None:
        summary = workbook.summary_of(words[0])
    else:
        sheets["groups"] = workbook.readable(tables.figures("group", groups), words[0].terms)
        summary = workbook.summary_of_groups(words, groups)
    write_sheets(path, sheets, dataset.dialect, summary)


def _write_text(
    file: BinaryIO, table: pl.DataFrame, separator: str | None, dialect: Dialect
) -> None:
    commas = dialect.decimal == ","
    separator = separator or (";" if commas or dialect.delimiter == ";" else ",")
    header = cells.defused(pl.Series(table.columns)).to_frame().transpose()
    # Without the mark, Excel reads UTF-8 as a Windows code page.
    header.write_csv(
        file, include_header=False, separator=separator, include_bom=dialect.encoding != "utf-8"
    )
    body = cells.flat(table)
    body = body.with_columns(cells.defused(column) for column in body)
    if commas:
        body = body.with_columns(selectors.float().cast(pl.String).str.replace(r"\.", ","))
    body.write_csv(file, include_header=False, separator=separator)
