"""Arguments that have a value per point or per site, from COLUMN or from FILE:COLUMN."""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.cli import first_edition
from ballcover.cli.source import flag, split_column
from ballcover.inputs import quantities
from ballcover.inputs.values import flags
from ballcover.io.dataset import EDITION, Dataset, ReadOptions
from ballcover.io.read import read_input, read_rows
from ballcover.io.read.joining import matching_rows
from ballcover.model.errors import InputError


def values(
    name: str, text: str, rows: Dataset, noun: str, unit: str | None, edition: int = EDITION
) -> Any:
    """The argument `name`, for `rows`. `unit` is that of the distances, if it is known."""
    file, column = split_column(text)
    try:
        if file is None:
            found = _cells(name, rows, column, unit)
        elif edition == 1:
            other = read_input(file, ReadOptions("euclidean", [column], edition=1))
            found = other.X[first_edition.matching_rows(rows, other, file, noun), 0]
        else:
            other = read_rows(file, ReadOptions(exclude=[column]))
            found = _cells(name, other, column, unit)[matching_rows(rows, other, file, noun)]
    except InputError as error:
        raise InputError(f"{flag(name)} {text}: {error}") from None
    return np.flatnonzero(found) if name == "required" else found


def _cells(name: str, rows: Dataset, column: str, unit: str | None) -> Any:
    if name == "required":
        return flags(flag(name), rows.texts(column))
    if name.endswith("_radius") and any(map(quantities.has_unit, cells := rows.texts(column))):
        typed = (cell.replace(rows.dialect.decimal, ".") for cell in cells)
        metric = "geo" if unit else None
        return np.array([quantities.distance("a cell", cell, metric, unit) for cell in typed])
    return rows.numbers(column)
