"""Numbers as a reader wants them. A figure in a claim is rounded so that the claim stays true."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from ballcover.runtime.arrays import Floats
from ballcover.runtime.tolerances import RECOMPUTE

# `math.floor`, `math.ceil`, `up` or `round`; or None, for a figure that the user gave.
Rounding: TypeAlias = Callable[[Decimal], int] | None

DIGITS = 4


def number(value: float, rounding: Rounding = round) -> str:
    """Four digits or so, with an exponent only where the plain form would be hard to read."""
    if rounding is None or not value or not math.isfinite(value):
        return f"{value:,.12g}"
    is_plain = 1e3 <= abs(value) < 1e12
    last = 0 if is_plain else math.floor(math.log10(abs(value))) - DIGITS + 1
    value = _rounded(value, last, rounding)
    return f"{value:,.0f}" if is_plain else f"{value:,.{DIGITS}g}"


def up(value: Decimal) -> int:
    """The rounding for a range, which must still reach, as far as `verify` could tell."""
    return math.ceil(value * Decimal(1 - RECOMPUTE))


def is_round(value: float) -> bool:
    """Whether four digits say it all, but for noise from binary arithmetic."""
    return math.isclose(value, float(f"{value:.{DIGITS}g}"), rel_tol=1e-13)


def percent(share: float, rounding: Rounding = round, decimals: int = 1) -> str:
    return f"{_rounded(100 * share, -decimals, rounding):.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capital(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the rest of a column's name as it is."""
    return text[:1].upper() + text[1:]


def titled(name: str, unit: str) -> str:
    """The heading of a column or an axis."""
    return f"{name} ({unit})" if unit else name


def decimals(values: Floats, digits: int = 3) -> int:
    """How many decimals a column needs, to show so many digits of its typical value."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes) or (sizes % 1 == 0).all():
        return 0
    typical = np.median(sizes)
    return int(np.clip(digits - 1 - np.floor(np.log10(typical)), typical < 1000, 15))


def _rounded(value: float, last: int, rounding: Rounding) -> float:
    """`value` as a multiple of 10 ** `last`."""
    if rounding is None:
        return value
    # Digits past the twelfth are noise from binary arithmetic: 0.1 + 0.2 must not round up.
    return float(Decimal(rounding(Decimal(f"{value:.12g}").scaleb(-last))).scaleb(last))
