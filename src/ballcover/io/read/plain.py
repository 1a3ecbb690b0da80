"""Datasets from formats that hold only numbers. Polars is imported only if the table is wanted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ballcover.inputs import headers
from ballcover.io.dataset import Dataset
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats, Indices

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class ArrayRows:
    """Named columns of numbers. One called "node" names the points."""

    columns: dict[str, Any]

    @property
    def labels(self) -> list[str]:
        return list(self.columns)

    def frame(self) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame({name: np.array(values) for name, values in self.columns.items()})

    def names(self, kept: Indices) -> list[str] | None:
        return self.texts("node", kept) if "node" in self.columns else None

    def texts(self, column: str, kept: Indices) -> list[str]:
        return [str(value) for value in self._column(column)[kept].tolist()]

    def numbers(self, column: str, kept: Indices, faults: dict[int, str] | None) -> Floats:
        return self._column(column)[kept].astype(float)

    def _column(self, name: str) -> Any:
        return self.columns[self.labels[headers.position(self.labels, name)]]


def plain_dataset(X: Any, metric: str, table: dict[str, Any], **about: Any) -> Dataset:
    return Dataset(X, metric, np.arange(X.shape[0]), ArrayRows(table), **about)


def named_rows(names: list[str] | None, count: int) -> Dataset:
    """Rows that have nothing but, perhaps, a name."""
    table = {"node": np.array(names)} if names else {}
    return plain_dataset(np.empty((count, 0)), "precomputed", table)


def numbers_in(lines: list[str], first_line: int, per_line: int | None = None) -> Floats:
    """All the numbers on `lines`, which must be finite and, if given, `per_line` to a line."""
    rows = [line.split() for line in lines]
    try:
        values = np.array([word for row in rows for word in row], dtype=float)
        if np.isfinite(values).all() and (not per_line or set(map(len, rows)) <= {0, per_line}):
            return values
    except ValueError:
        pass
    last = max(at for at, row in enumerate(rows) if row)
    faults = (_line_fault(row, per_line, at == last) for at, row in enumerate(rows))
    at, fault = next((at, fault) for at, fault in enumerate(faults) if fault)
    raise InputError(f"line {first_line + at} {fault}")


def _line_fault(row: list[str], per_line: int | None, is_last: bool) -> str | None:
    cut = " The file may be cut short." if is_last else ""
    for word in row:
        try:
            if not np.isfinite(float(word)):
                return f"has {word[:40]!r}, which is not a finite number."
        except ValueError:
            return f"has {word[:40]!r}, which is not a number.{cut * (word == row[-1])}"
    if row and per_line and len(row) != per_line:
        return f"has {len(row)} of the {per_line} numbers expected.{cut * (len(row) < per_line)}"
    return None


def line_of(lines: list[str], first_line: int, row: int) -> int:
    """The number of the line that holds `row`, where blank lines hold none."""
    return first_line + [at for at, line in enumerate(lines) if line.strip()][row]


def ending_notes(text: str) -> tuple[str, ...]:
    """A cut inside the very last number leaves every count right, and only this trace."""
    if text[-1:].isdigit() or text.endswith("."):
        return ("The last line has no line end: check that the file is not cut short.",)
    return ()
