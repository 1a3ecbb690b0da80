"""Numbers as a reader wants them. A figure in a claim is rounded so that the claim stays true."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from typing import TypeAlias

# `math.floor`, `math.ceil` or `round`; or None, for a figure that the user gave.
Rounding: TypeAlias = Callable[[Decimal], int] | None

DIGITS = 5


def number(value: float, rounding: Rounding = round) -> str:
    """Five digits or so, with an exponent only where the plain form would be hard to read."""
    if rounding is None or not value or not math.isfinite(value):
        return f"{value:,.12g}"
    is_plain = 1e4 <= abs(value) < 1e12
    last = 0 if is_plain else math.floor(math.log10(abs(value))) - DIGITS + 1
    value = _rounded(value, last, rounding)
    return f"{value:,.0f}" if is_plain else f"{value:,.{DIGITS}g}"


def percent(share: float, rounding: Rounding = round, decimals: int = 1) -> str:
    return f"{_rounded(100 * share, -decimals, rounding):.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _rounded(value: float, last: int, rounding: Rounding) -> float:
    """`value` as a multiple of 10 ** `last`."""
    if rounding is None:
        return value
    # Digits past the twelfth are noise from binary arithmetic: 0.1 + 0.2 must not round up.
    return float(Decimal(rounding(Decimal(f"{value:.12g}").scaleb(-last))).scaleb(last))
