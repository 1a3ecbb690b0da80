"""Text tables: finding the delimiter, and handing the cells to `layout`."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from statistics import mode

from ballcover.inputs.columns import mentions_axes
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import notation
from ballcover.io.read.layout import find_table
from ballcover.io.read.splitting import split
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError

# Where the evidence is equal, the rarer character is the delimiter.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_EXCEL_HINT = re.compile(r'"?sep=([ -~\t])"?[,;\t]*\n', re.I)
_COMMENTS = re.compile(r"(?:[ \t]*\n|#[ \t].*\n)*")
# Spaces that part no cells: after another delimiter, or between degrees and minutes.
_INNER_SPACE = re.compile(
    r"""(\d|\b[NSEW]|\d[NSEW°'"]+) *[,;|]\s|[°º]\s+[\d.]+['′’]|\d \d+ [\d.]+ [NS]\s+\d"""
)
# Well-known text, with its own spaces and commas. A long one may run past the sample.
_SHAPE = re.compile(
    r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING)[ ZM]*\([-+.\deE\s,()]*(\)|$)", re.I
)
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 100, 100_000


def read_delimited(text: str, options: ReadOptions) -> Table:
    delimiter, skipped = options.delimiter, options.skip_lines or 0
    if hint := _EXCEL_HINT.match(text):
        delimiter, skipped = delimiter or hint[1], max(skipped, 1)
    if skipped:
        if skipped > text.count("\n"):
            raise InputError(f"there are no points below line {skipped}.")
        text = text.split("\n", skipped)[-1]
    text = _without_comments(text)
    if options.edition == 1:
        delimiter = delimiter or _most_numeric(_sample(text))
    else:
        delimiter = delimiter or find_delimiter(text)
    grid = split(text, delimiter, first_line=skipped + 1, mend_quotes=options.edition > 1)
    return find_table(grid, options)


def _without_comments(text: str) -> str:
    """Blank the comments at the top, but for a last one that is a header, as NumPy writes it."""
    comments = match[0] if (match := _COMMENTS.match(text)) else ""
    if "#" not in comments:
        return text
    *above, last = comments[:-1].split("\n")
    rest = text[len(comments) :]
    first_row = re.split(r"[,;|\s]+", rest[:1000].partition("\n")[0].strip())
    names = re.split(r"[,;|\s]+", last[2:].strip())
    is_header = len(names) == len(first_row) or "\t" in last or "," in last or ";" in last
    if is_header and mentions_axes(names) and any(map(notation.is_numeric, first_row)):
        return "\n" * len(above) + re.sub(r"^# +", "", last) + "\n" + rest
    return "\n" * (len(above) + 1) + rest


def find_delimiter(text: str) -> str:
    """The delimiter that makes the most numbers, unless another makes an evener table.

    Names such as "Depot 1" and lists such as "3,5,8" yield numbers when they are split, too.
    """
    lines = [_SHAPE.sub("0", line) for line in _sample(text)]
    lines = [line.replace('"', "") if line.count('"') == 1 else line for line in lines]
    best = _most_numeric(lines)
    top = next((line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()), "")
    for delimiter in _DELIMITERS[:-1]:
        width = _even_width(lines, delimiter)
        if not width or delimiter == best:
            continue
        heads = {d: len(_cells(_SHAPE.sub("0", top), d)) for d in (delimiter, best)}
        if best == " " or delimiter == "\t" or (heads[delimiter] == width and heads[best] == 1):
            return delimiter
    return best


def _even_width(lines: list[str], delimiter: str) -> int:
    """The width of the table, if most rows share it and have two numbers."""
    rows = [_cells(line, delimiter) for line in lines]
    width = mode(map(len, rows))
    fitting = [
        row
        for row in rows
        if len(row) == width
        and sum(map(notation.is_plain_number, row)) > 1
        # "1,5 2,5" has decimal commas.
        and not (delimiter == "," and any(re.fullmatch(r"\d+\s+[-+−]?\d+", cell) for cell in row))
    ]
    return width if 2 * len(fitting) > len(rows) else 0


def _sample(text: str) -> list[str]:
    lines = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]
    return [line for line in lines if re.search(r"\d", line)] or lines


def _most_numeric(lines: list[str]) -> str:
    """The delimiter that splits most lines and leaves the most digits in cells that are numbers."""
    scores = {d: score for d in _DELIMITERS if (score := _score(lines, d)) is not None}
    return max(scores, key=scores.__getitem__, default=",")


def _score(lines: list[str], delimiter: str) -> tuple[int, int] | None:
    """The digits in numeric cells, and in plain numbers alone. None if this makes no table."""
    rows = [_cells(line, delimiter) for line in lines]
    if mode(len(row) for row in reversed(rows)) < 2:
        return None
    if delimiter != " ":
        cells = [cell for row in rows for cell in row if notation.is_numeric(cell)]
        return _digits(cells), _digits(filter(notation.is_plain_number, cells))
    if all(_INNER_SPACE.search(line) for line in lines[len(lines) // 2 :]):
        return None
    # Names hold spaces and numbers too, so it takes two numbers in a row to count.
    numbers = [[cell for cell in row if _is_lone_number(cell)] for row in rows]
    digits = _digits(cell for row in numbers if len(row) > 1 for cell in row)
    # Between tabs, a space may group thousands.
    has_tabs = all("\t" in line.strip() for line in lines)
    return (digits, 0 if has_tabs else digits) if digits else None


def _digits(cells: Iterable[str]) -> int:
    return sum(map(str.isdigit, "".join(cells)))


def _is_lone_number(cell: str) -> bool:
    return notation.is_plain_number(cell) or ("," not in cell and notation.is_numeric(cell))


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ") if delimiter == " " else line
    reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]
