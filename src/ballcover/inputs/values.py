"""Checks of single arguments."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ballcover.inputs import quantities
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices, Mask, PerItem, indices

_YES = ("yes", "y", "true", "x", "1")
_NO = ("no", "n", "false", "", "0")


def one_of(name: str, value: Any, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"unknown {name} {value!r}. Known: {', '.join(known)}.")
    return value


def yes_or_no(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def whole(name: str, value: Any, least: int) -> int:
    if not _is_real(value) or abs(value) == math.inf or value != int(value) or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def positive(name: str, value: Any, *, finite: bool = False) -> float:
    if not _is_real(value) or value <= 0 or (finite and value == math.inf):
        raise InputError(f"{name} must be a number above 0; got {value!r}.")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """From 0 to 1, given as 0.05 or "5%"."""
    if isinstance(value, str):
        return float(quantities.share(name, value))
    if not _is_real(value) or not 0 <= value <= 1:
        raise InputError(f"{name} must be from 0 to 1, such as 0.05 for 5%; got {value!r}.")
    return float(value)


def count_among(name: str, value: Any, total: int) -> int:
    """A count, or a percentage of `total`, rounded down."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return math.floor(quantities.share(name, value) * total)
    try:
        return whole(name, value, least=0)
    except InputError:
        raise InputError(
            f"{name} must be a whole number or a percentage, such as 10 or '1%'; got {value!r}."
        ) from None


def per_item(
    name: str,
    value: Any,
    item: str,
    count: int,
    *,
    least: int = 0,
    integer: bool = False,
    finite: bool = True,
) -> PerItem:
    """One number, or one for each of `count` items, as a copy."""
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number, or one number per {item}; got {value!r:.60}."
        ) from None
    if values.ndim and values.shape != (count,):
        raise InputError(
            f"{name} must be one number, or one per {item} ({count}); got shape {values.shape}."
        )
    bad = ~(values >= least)
    if finite:
        bad |= np.isinf(values)
    if integer:
        bad |= values != np.floor(values)
    if bad.any():
        first = int(np.argmax(bad))
        kind = "a whole number" if integer else "a finite number" if finite else "a number"
        where = f" for {item} {first}" if values.ndim else ""
        raise InputError(
            f"{name} must be {kind}, {least} or more; got {values.flat[first]}{where}."
        )
    return values if values.ndim else float(values)


def lengths(name: str, value: Any, metric: Any, units: str | None) -> Any:
    """`value` with each text in it, such as "60 miles", as a number."""
    if isinstance(value, str):
        return quantities.distance(name, value, metric, units)
    if isinstance(value, list | tuple) or np.asarray(value).dtype.kind in "OU":
        cells = value if isinstance(value, list | tuple) else np.asarray(value).tolist()
        if isinstance(cells, list | tuple):
            return [lengths(name, c, metric, units) if isinstance(c, str) else c for c in cells]
    return value


def chosen_sites(name: str, value: Any, count: int) -> Indices:
    """Rising site numbers, from a mask over `count` sites or from the numbers in any order."""
    expected = f"{name} must be True or False for each site ({count}), or numbers of sites"
    try:
        listed = list(value) if isinstance(value, set) else value
        chosen = np.atleast_1d(np.array(np.asarray(listed).tolist()))
    except ValueError:  # ragged
        raise InputError(f"{expected}; got {value!r:.60}.") from None
    if chosen.dtype == bool:
        if chosen.shape != (count,):
            raise InputError(f"{expected}; got a mask of shape {np.shape(value)}.")
        return indices(np.flatnonzero(chosen))
    if chosen.ndim > 1 or chosen.dtype.kind not in "iuf":
        raise InputError(f"{expected}; got {value!r:.60}.")
    if (bad := ~((chosen >= 0) & (chosen < count) & (chosen == np.floor(chosen)))).any():
        raise InputError(f"{expected}, from 0 to {count - 1}; got {chosen[bad][0]}.")
    distinct, times = np.unique(chosen, return_counts=True)
    if (times > 1).any():
        raise InputError(
            f"{name} lists the number {distinct[times > 1][0]:g} twice. For a column of 0 and 1, "
            "pass a mask, such as column == 1."
        )
    return indices(distinct)


def flags(name: str, cells: Sequence[str]) -> Mask:
    """Which cells of a column say yes. An empty one says no."""
    words = [re.sub(r"[.,]0*$", "", cell.strip().lower()) for cell in cells]
    for cell, word in zip(cells, words, strict=True):
        if word not in _YES + _NO:
            raise InputError(
                f"a cell for {name} must be yes, true, x or 1, or else no, false, 0 or empty; "
                f"got {cell!r:.40}."
            )
    return np.array([word in _YES for word in words], dtype=bool)


def is_many(value: Any) -> bool:
    """Whether `value` is meant as one per item. A lazy array is not computed to find out."""
    return (
        bool(value.ndim) if hasattr(value, "ndim") else np.iterable(value) and not _is_text(value)
    )


def _is_text(value: Any) -> bool:
    return isinstance(value, str | bytes)
