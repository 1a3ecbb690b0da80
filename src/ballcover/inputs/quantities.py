"""Values as people type them: "50km", "60 miles", "5%"."""

from __future__ import annotations

import math
import re
from fractions import Fraction
from typing import Any

from ballcover.model.errors import InputError
from ballcover.model.names import UNITS

_SPELLINGS = {
    "km": "kms|kilomet(er|re)s?",
    "m": "met(er|re)s?",
    "mi": "miles?",
    "nmi": "nautical miles?",
    "ft": "foot|feet",
    "us-ft": "us survey f(oo|ee)t",
}
_NUMBER_AND_UNIT = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*((?:nautical )?[a-z]+)\s*"
)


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


def unit(name: str, spelled: Any) -> str:
    """The short name of a unit of distance, however it is spelled."""
    for short, others in _SPELLINGS.items():
        if isinstance(spelled, str) and re.fullmatch(f"{short}|{others}", spelled.lower()):
            return short
    raise InputError(f"{name} has the unknown unit {spelled!r}. Known: {', '.join(UNITS)}.")


def unit_in(text: str) -> str | None:
    """The unit that follows the number in `text`, if one does."""
    parts = _NUMBER_AND_UNIT.fullmatch(text.lower())
    return unit("a distance", parts[2]) if parts else None


def distance(name: str, text: str, metric: Any, units: str | None = None) -> float:
    """A distance in the metric's own unit, which under "geo" is `units`."""
    if (value := number(text)) is not None:
        return value
    if not (parts := _NUMBER_AND_UNIT.fullmatch(text.lower())):
        raise InputError(f"{name} must be a distance, such as 50 or '60 miles'; got {text!r:.60}.")
    typed, wanted = unit(name, parts[2]), unit("units", units or "km")
    if metric != "geo":
        raise InputError(
            f"{name} has a unit in {text!r}, which only the metric geo takes. If the points are "
            "latitudes and longitudes, pass metric='geo'. If not, give a plain number in the "
            "data's own unit."
        )
    # In exact arithmetic, so that "60 miles" is 60 in miles.
    return float(Fraction(parts[1]) * Fraction(repr(UNITS[typed])) / Fraction(repr(UNITS[wanted])))


def share(name: str, text: str) -> Fraction:
    """A fraction from 0 to 1, typed as 0.05 or 5%. It is exact, so that 29% of 100 is 29."""
    digits = text.strip().removesuffix("%")
    scale = 100 if "%" in text else 1
    if (value := number(digits)) is None or not 0 <= value <= scale:
        raise InputError(f"{name} must be from 0% to 100%, such as 5% or 0.05; got {text!r}.")
    return Fraction(repr(value)) / scale
