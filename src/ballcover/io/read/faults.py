"""What is wrong with which rows, and whether that stops the reading."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Mask


@dataclass(frozen=True)
class Fault:
    rows: Mask
    # The message for one of the rows. It is built only for rows that are reported.
    explain: Callable[[int], str]
    # Whether --skip-missing passes over it, in a row that lacks a coordinate.
    excusable: bool = False


def any_in_row(cells: Mask) -> Mask:
    # Reducing along short rows is slow, and most files have no fault.
    return np.asarray(cells.any(axis=1)) if cells.any() else np.zeros(len(cells), dtype=bool)


def rows_with(faults: Sequence[Fault], count: int) -> Mask:
    bad = np.zeros(count, dtype=bool)
    for fault in faults:
        bad |= fault.rows
    return bad


def explain(faults: Sequence[Fault], row: int) -> str:
    return next(fault.explain(row) for fault in faults if fault.rows[row])


def refuse(faults: Sequence[Fault], bad: Mask, remedy: str = "") -> None:
    """Raise for the first of the `bad` rows, if there is one."""
    if count := int(bad.sum()):
        others = f" In all, {count:,} rows are at fault." if count > 1 else ""
        raise InputError(explain(faults, int(np.argmax(bad))) + others + remedy)
