"""The row of totals that spreadsheets have below a table."""

from __future__ import annotations

import re

import numpy as np

from ballcover.io.read.table import Table
from ballcover.runtime.arrays import Floats

_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|average|mean)\W*", re.I)


def ends_in_totals(table: Table, values: Floats) -> bool:
    """A place may be called Total, so the `values` have to add up too, or be absent."""
    above, last = values[:-1], values[-1]
    cells = table.cells.row(-1)
    if len(above) < 2 or not any(isinstance(c, str) and _TOTAL.fullmatch(c.strip()) for c in cells):
        return False
    total = np.nansum(above, axis=0)
    adds_up = np.isclose(last, total, rtol=1e-4) | np.isclose(last, total / len(above), rtol=1e-6)
    return bool((adds_up | np.isnan(last)).all())


def totals_note(table: Table) -> str:
    return f"Skipped {table.where(table.cells.height - 1)}, which sums up the rows above it."
