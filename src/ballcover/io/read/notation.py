"""What a single cell looks like. These tests find the table; `numbers` and `angles` read it."""

from __future__ import annotations

import re

# In lower case. Spreadsheets write their errors into the cell.
MISSING = (
    *("", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "\\n"),
    *("#n/a", "#nv", "#value!", "#ref!", "#div/0!", "#num!", "#name?", "#null!"),
)

_PLAIN = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?(?<!,)|[-+]?inf(inity)?", re.I)
_AMOUNT = r"""[-+−–]?[.,]?\d[\d.,\s°º˚'"′″’”]*+([eE][-+]?\d+)?"""
_ANGLE = rf"([NSEW]\s*(?=\d+[.,°º˚ ]))?{_AMOUNT}[NSEW]?"
_NUMERIC = re.compile(
    rf"(POINT\s*)?[(\[]?\s*{_ANGLE}((?:[,;\s]+|(?<=[,\sNSEW])){_ANGLE})?[)\]]?(?<!,)"
)
_LONGEST_NUMBER = 100


def is_plain_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and bool(_PLAIN.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    """Whether a trimmed cell looks like a number, an angle or a pair of them."""
    return is_plain_number(cell) or (
        len(cell) <= _LONGEST_NUMBER and bool(_NUMERIC.fullmatch(cell))
    )


def is_text(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_numeric(cell)


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2 ... or 1, 2, 3 ..."""
    return any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))
