"""Files joined as version 0.1 joined them, so that the results it stored still verify."""

from __future__ import annotations

import numpy as np

from ballcover.io.dataset import Dataset
from ballcover.io.read.joining import in_order
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices


def matching_rows(own: Dataset, other: Dataset, file: str, noun: str) -> Indices:
    """By name if any name was spelled exactly alike, and else in order."""
    names, listed = own.names, other.names
    if not names or not listed or listed == names or set(names).isdisjoint(listed):
        return in_order(own, other, file, noun)
    rows = {name: row for row, name in enumerate(listed)}
    if missing := [name for name in names if name not in rows]:
        raise InputError(f"{file} has no row for the {noun} {missing[0]!r}.")
    return np.array([rows[name] for name in names])
