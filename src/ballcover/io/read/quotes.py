"""Quotes that are mere characters, as in `"old mast` and `dish 24"`.

Many programs write text without quoting it. Read by RFC 4180, such a quote opens a cell that
swallows every row up to the next quote.
"""

from __future__ import annotations

import re
from statistics import mode

_SAMPLE_LINES = 1000


def with_strays_quoted(text: str, delimiter: str) -> str | None:
    """`text` with its stray quotes written as RFC 4180 asks; None if it has none.

    A quote that does not close at the end of a cell on its line is a stray, if that line and the
    next are whole rows without it. The lines of a true cell of several lines are not.
    """
    lines = text.split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip()]
    sample = [lines[at] for at in filled[:: 1 + len(filled) // _SAMPLE_LINES]]
    # The pieces of true cells of several lines may outnumber the whole rows.
    whole = [line for line in sample if line.count('"') % 2 == 0] or sample
    widths = [len(_cells(line, delimiter)[0]) for line in whole]
    width = max(widths[0], mode(reversed(widths)))
    is_mended = is_inside = False
    for at, following in zip(filled, [*filled[1:], filled[-1]], strict=True):
        line = lines[at]
        if '"' not in line:
            continue
        if not is_inside:
            cells, has_stray = _cells(line, delimiter)
            if not has_stray:
                continue
            is_closed = line.count('"') % 2 == 0
            ends_here = is_closed or len(_cells(lines[following], delimiter)[0]) == width
            if 1 < width == len(cells) and ends_here:
                quoted = ('"' + cell.replace('"', '""') + '"' for cell in cells)
                lines[at], is_mended = delimiter.join(quoted), True
                continue
        is_inside ^= line.count('"') % 2 == 1
    return "\n".join(lines) if is_mended else None


def _cells(line: str, delimiter: str) -> tuple[list[str], bool]:
    """The cells of one line alone, and whether a quote had to be taken as a character."""
    if '"' not in line:
        return line.split(delimiter), False
    edge = re.escape(delimiter)
    cell = rf'(?:^|{edge})(?: *"((?:[^"]|"")*+)" *(?={edge}|$)|([^{edge}]*))'
    found = re.findall(cell, line if line[0] != delimiter else " " + line)
    cells = [bare or quoted.replace('""', '"') for quoted, bare in found]
    return cells, any(bare.lstrip(" ").startswith('"') for _, bare in found)
