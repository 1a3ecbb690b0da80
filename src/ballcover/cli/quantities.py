"""Values as people type them: 50km, 1%, 1:20."""

from __future__ import annotations

import math
import re
from fractions import Fraction

from ballcover.model.errors import InputError

KILOMETRES = {"km": "1", "m": "0.001", "mi": "1.609344", "nmi": "1.852", "ft": "0.0003048"}
MOST_KS = 10_000

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-z]+)\s*")


def number(text: str) -> float | None:
    """`text` as a number, if it is one."""
    try:
        value = float(text)
    except ValueError:
        return None
    return None if math.isnan(value) else value


def is_quantity(text: str) -> bool:
    """Whether `text` is a number, with or without a unit, and so no column's name."""
    return number(text) is not None or has_unit(text)


def has_unit(text: str) -> bool:
    return bool(_NUMBER_AND_UNIT.fullmatch(text.lower()))


def amount(flag: str, text: str) -> float:
    if (value := number(text)) is None:
        raise InputError(f"{flag} takes a number without a unit, or a column; got {text!r}.")
    return value


def distance(flag: str, text: str, metric: str) -> float:
    """A distance in the metric's own unit, which for geo is the kilometre."""
    if number(text) is not None or not (parts := _NUMBER_AND_UNIT.fullmatch(text.lower())):
        return amount(flag, text)
    digits, unit = parts.groups()
    if unit not in KILOMETRES:
        raise InputError(f"{flag} has the unknown unit {unit!r}. Known: {', '.join(KILOMETRES)}.")
    if metric != "geo":
        raise InputError(
            f"{flag} {text} has a unit, which only the metric geo takes; the metric is {metric}. "
            "Give a plain number in the data's own unit."
        )
    return float(Fraction(digits) * Fraction(KILOMETRES[unit]))


def share(flag: str, text: str) -> Fraction:
    """A fraction from 0 to 1, typed as 0.05 or 5%. It is exact, so that 29% of 100 is 29."""
    digits = text.strip().removesuffix("%")
    scale = 100 if "%" in text else 1
    if (value := number(digits)) is None or not 0 <= value <= scale:
        raise InputError(f"{flag} must be from 0% to 100%, such as 5% or 0.05; got {text!r}.")
    return Fraction(repr(value)) / scale


def outliers(text: str, n_points: int) -> int:
    """A count, or a percentage of `n_points`, rounded down."""
    if text.strip().endswith("%"):
        return math.floor(share("--outliers", text) * n_points)
    if not text.strip().isdecimal():
        raise InputError(
            f"--outliers must be a whole number or a percentage, such as 10 or 1%; got {text!r}."
        )
    return int(text)


def ks(text: str) -> list[int]:
    """The values in a list such as `3,5,10:20:5`. A range includes both ends."""
    values: set[int] = set()
    for part in text.split(","):
        if not re.fullmatch(r"\s*\d{1,9}(:\d{1,9}){0,2}\s*", part):
            raise InputError(f"-k must be like 1:20, 10:100:10 or 3,5,10; got {text!r}.")
        bounds = [int(bound) for bound in part.split(":")]
        first, last, step = (*bounds, 1)[:3] if len(bounds) > 1 else (*bounds, *bounds, 1)
        if not 1 <= first <= last or step < 1:
            raise InputError(f"-k must rise from 1 or more; got {part.strip()!r}.")
        if len(values) + (last - first) // step >= MOST_KS:
            raise InputError(f"-k lists more than {MOST_KS:,} values. Add a step: 1:100000:1000.")
        values.update(range(first, last + 1, step))
    return sorted(values)
