"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from ballcover.io.read.notation import MISSING
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats


def _number(mark: str, group: str) -> str:
    whole = rf"([0-9]*|[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+|[1-9][0-9]{{0,2}}([ '’][0-9]{{3}})+)"
    return rf"^[-+]?{whole}(\{mark}[0-9]*)?([eE][-+]?[0-9]+)?$"


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
# A fraction or thousands.
_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


class Parsed(NamedTuple):
    """NaN stands for a cell that is no number."""

    values: Floats
    decimal: str
    notes: tuple[str, ...] = ()


def is_missing(cells: pl.Series) -> pl.Series:
    return cells.str.to_lowercase().is_in(MISSING)


def is_number(cells: pl.Series) -> pl.Series:
    """Whether each cell is a number under either decimal mark."""
    cells = tidy(cells)
    return _read(cells, ".").is_not_null() | _read(cells, ",").is_not_null()


def tidy(cells: pl.Series) -> pl.Series:
    """Plain signs, digits and spaces in place of typographic ones."""
    cells = cells.str.strip_chars().fill_null("")
    if not cells.str.contains(r"[^\x00-\x7f]").any():
        return cells
    signs = {"−": "-", "–": "-", "º": "°", "˚": "°", "″": '"', "´": "'", "∞": "inf"}
    return cells.str.replace_many(signs).str.normalize("NFKC")


def parse(
    cells: pl.Series, decimal: str | None, delimiter: str, others: Callable[[], pl.Series]
) -> Parsed:
    """Read `cells` under the decimal mark that is given, or that they or the `others` show."""
    plain = cells.cast(pl.Float64, strict=False)
    if (
        decimal != ","
        and plain.null_count() == cells.null_count()
        and (decimal or delimiter == ",")
    ):
        return Parsed(plain.to_numpy(), ".")
    cells = tidy(cells)
    notes: tuple[str, ...] = ()
    decimal = decimal or _shown_mark(cells) or _shown_mark(tidy(others()))
    if not decimal:
        decimal, notes = _likely_mark(cells, delimiter)
    return Parsed(_read(cells, decimal).to_numpy(), decimal, notes)


def _shown_mark(cells: pl.Series) -> str | None:
    """The mark under which more cells are numbers, if any cell is one under a single mark."""
    for part in (cells.head(1000), cells):
        point, comma = (part.str.contains(_NUMBER[mark]) for mark in ".,")
        only_point, only_comma = (point & ~comma).sum(), (comma & ~point).sum()
        if only_point or only_comma:
            return "." if only_point >= only_comma else ","
    return None


def _likely_mark(cells: pl.Series, delimiter: str) -> tuple[str, tuple[str, ...]]:
    """Settle "1,234" or "1.234", where nothing in the file does."""
    doubtful = cells.filter(cells.str.contains(_EITHER))
    marks = [mark for mark in ".," if doubtful.str.contains(mark, literal=True).any()]
    if not marks or (marks == ["."] and delimiter != ";"):
        return ".", ()
    # Semicolons are there to free the comma. But 950 beside 1.200 suggests thousands.
    if (
        delimiter == ";"
        and len(marks) == 1
        and not cells.str.contains(r"^-?[1-9][0-9]{0,2}$").any()
    ):
        other = _MARK_NAMES[_OTHER[marks[0]]]
        return marks[0], (
            f"{doubtful[0]} was read as a fraction. For thousands, pass --decimal {other}.",
        )
    raise InputError(
        f"{doubtful[0]!r} could be a fraction or thousands. "
        "Pass --decimal comma or --decimal point."
    )


def _read(cells: pl.Series, decimal: str) -> pl.Series:
    if not cells.str.contains(rf"[{_OTHER[decimal]} '’]").any():
        return cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    valid = cells.str.contains(_NUMBER[decimal] + r"|^[-+]?[a-zA-Z]+$")
    bare = cells.str.replace_many({_OTHER[decimal]: "", " ": "", "'": "", "’": "", decimal: "."})
    return bare.cast(pl.Float64, strict=False).set(~valid, None)
