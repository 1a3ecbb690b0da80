"""Latitudes and longitudes as people type them: 48.85 N, 48°51'24"N, or both in one cell."""

from __future__ import annotations

import numpy as np
import polars as pl

from ballcover.inputs.columns import holds_numbers
from ballcover.io.read.numbers import is_number, tidy
from ballcover.runtime.arrays import Floats

_LETTERS = {"latitude": "NS", "longitude": "EW"}
_PART = r"[0-9]+(?:\.[0-9]+)?"
_ANGLE = (
    rf"^(?<before>[NSEW])?\s*(?<sign>[-+])?(?<degrees>{_PART})"
    rf"(?:(?:\s*(?:°|DEG|D|:)\s*|\s+)(?:(?<minutes>{_PART})"
    rf"""(?:(?:\s*['′’‘:]\s*|\s+)(?:(?<seconds>{_PART})\s*(?:["”“]|['′’]{{2}})?)?)?)?)?"""
    r"\s*(?<after>[NSEW])?$"
)
# Without one of these, "48 51" may as well be two numbers.
_MARKED = r"[NSEW°D:]"
_WKT = r"(?i)^POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)(?:\s+[^\s)]+)?\s*\)$"
# Ways to part a pair, the surest first.
_PAIRS = (
    _WKT,
    r"^([^;]+);([^;]+)$",
    r"^(.*\S)\s*,\s+(\S.*)$",
    r"^([0-9].*?[NSEWnsew])[\s,/]*([0-9].*[NSEWnsew])$",
    r"^([NSEW].*?)[\s,/]*([NSEW].*)$",
    r"^(\S+)\s+(\S+)$",
    r"^([^,]+),([^,]+)$",
)


def degrees(cells: pl.Series, axis: str | None = None) -> Floats:
    """NaN where a cell is no angle, or has a letter of the other axis. Angles have no thousands."""
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count() > cells.null_count():
        cells = tidy(cells).str.replace_all(",", ".", literal=True)
        values = cells.cast(pl.Float64, strict=False)
    found = values.to_numpy(writable=True)
    rest = np.flatnonzero((values.is_null() & cells.is_not_null()).to_numpy())
    if len(rest):
        found[rest] = _sexagesimal(cells[rest].str.to_uppercase(), _LETTERS.get(axis or "", "NSEW"))
    return found


def _sexagesimal(cells: pl.Series, letters: str) -> Floats:
    parts = cells.str.extract_groups(_ANGLE).struct.unnest()
    whole, minutes, seconds = (
        pl.col(n).cast(pl.Float64) for n in ("degrees", "minutes", "seconds")
    )
    letter = pl.coalesce("before", "after")
    is_negative = (pl.col("sign").eq_missing("-")) | letter.is_in(["S", "W"]).fill_null(False)
    broken = pl.any_horizontal(
        minutes >= 60,
        seconds > 60,  # rounding leaves 60.0 in real files
        minutes.is_not_null() & (whole % 1 != 0),
        seconds.is_not_null() & (minutes % 1 != 0),
        pl.col("before").is_not_null() & pl.col("after").is_not_null(),
        pl.col("sign").is_not_null() & letter.is_not_null(),
        ~letter.is_in(list(letters)),
        ~pl.lit(cells.str.contains(_MARKED)),
    ).fill_null(False)
    size = whole + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    signed = pl.when(broken).then(None).when(is_negative).then(-size).otherwise(size)
    return parts.select(signed).to_series().to_numpy()


def axis_of(sample: pl.Series) -> str | None:
    """The axis that the letters on the cells give."""
    for axis, letters in _LETTERS.items():
        # "N12" and "12E" are more often the names of roads and seats.
        lettered = sample.str.contains(rf"(?i)^[{letters}]|[{letters}]$")
        lettered &= sample.str.contains(r"[.,°º˚:\s]")
        if _enough(lettered.to_numpy() & ~np.isnan(degrees(sample, axis))):
            return axis
    return None


def are_degrees(sample: pl.Series) -> bool:
    return _enough(tidy(sample).str.contains("°").to_numpy() & ~np.isnan(degrees(sample)))


def are_wkt(sample: pl.Series) -> bool:
    return _enough(sample.str.contains(_WKT).to_numpy())


def are_pairs(sample: pl.Series, is_expected: bool) -> bool:
    """Whether the cells are two angles each. Unless pairs are expected, "1, 2" is a mere list."""
    first, second = halves(sample)
    both = ~np.isnan(degrees(first) + degrees(second)) & np.isnan(degrees(sample))
    is_precise = sample.str.contains(r"[.°º]|[0-9],[0-9]|[NSEW]$|^(?i:POINT)") | is_expected
    return _enough(both & (is_precise & ~is_number(sample)).to_numpy())


def halves(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The two parts of each cell; null where it has not two."""
    cells = tidy(cells)
    cells = cells.str.strip_chars("()[] ").zip_with(cells.str.contains(r"^[(\[]"), cells)
    found = [pl.Series(dtype=pl.String).extend_constant(None, len(cells)) for _ in range(2)]
    rest = np.arange(len(cells))
    for pattern in _PAIRS:
        fits = cells[rest].str.contains(pattern).to_numpy()
        if fits.any():
            parts = cells[rest[fits]].str.extract_groups(pattern).struct.unnest()
            for half, part in zip(found, parts, strict=True):
                half.scatter(rest[fits], part)
            rest = rest[~fits]
    return found[0], found[1]


def _enough(flags: np.ndarray) -> bool:
    return holds_numbers(int(flags.sum()), len(flags))
