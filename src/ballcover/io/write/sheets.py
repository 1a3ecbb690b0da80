"""Tables as CSV, TSV, Parquet or Excel. Beyond the first, each has a sheet or a file of its own."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import polars as pl
from polars import selectors

from ballcover.io.dataset import Dataset, Dialect
from ballcover.io.write import cells
from ballcover.io.write.atomic import replacing
from ballcover.io.write.cells import Sheet
from ballcover.io.write.kinds import table_paths


def untyped_columns(dataset: Dataset) -> dict[str, str]:
    if dataset.format != "csv":
        return {}
    schema = dataset.table.schema
    return {name: dataset.dialect.decimal for name in schema if schema[name] == pl.String}


def write_sheets(path: Path, sheets: dict[str, Sheet], dialect: Dialect) -> None:
    """Write `sheets` by the extension of `path`. CSV follows the input's `dialect`."""
    suffix = path.suffix.lower()
    with ExitStack() as drafts:  # no file is replaced until all are written
        if suffix == ".xlsx":
            from ballcover.io.write.excel import write_workbook

            write_workbook(drafts.enter_context(replacing(path)), sheets)
            return
        paths = table_paths(path, list(sheets)[1:])
        for target, sheet in zip(paths, sheets.values(), strict=True):
            draft = drafts.enter_context(replacing(target))
            # Given a path, Polars would expand a "~" in it.
            with draft.open("wb") as file:
                if suffix == ".parquet":
                    cells.typed(sheet.table, sheet.untyped).write_parquet(file)
                else:
                    _write_text(file, sheet.table, "\t" if suffix == ".tsv" else None, dialect)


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
