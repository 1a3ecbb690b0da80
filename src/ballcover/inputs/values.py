"""Checks of single arguments."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ballcover.model.errors import InputError
from ballcover.runtime.arrays import PerItem


def one_of(name: str, value: Any, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"unknown {name} {value!r}. Known: {', '.join(known)}.")
    return value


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
    if not _is_real(value) or not 0 <= value <= 1:
        raise InputError(f"{name} must be from 0 to 1, such as 0.05 for 5%; got {value!r}.")
    return float(value)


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
