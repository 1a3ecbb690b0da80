"""Which of a table's first rows is its header, and which are titles above it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ballcover import headers
from ballcover.columns import mentions_axes
from ballcover.errors import InputError
from ballcover.io.read.notation import counts_up, is_numeric, is_text

Row = list[str]

# With fewer rows of fractions below it, "0,1" is as likely a point as pandas's column numbers.
_TELLING_ROWS = 5


def extent(row: Row) -> int:
    """The number of cells up to the last one that is filled."""
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


@dataclass(frozen=True)
class Top:
    """The first rows that are not empty, trimmed and of equal length."""

    rows: list[Row]
    lines: list[int]
    unit: str
    delimiter: str | None
    is_matrix: bool

    def start(self, header: bool | None) -> tuple[int, bool]:
        """The first row of the table, and whether it is a header. `header` is the user's word."""
        if header is False:
            return self._first_data, False
        found = self._naming_axes()
        if found is None:
            found = self._above_data()
        if found is not None:
            return found, True
        return self._first_data, header or self._has_numbers_as_names(self._first_data)

    @cached_property
    def _numeric(self) -> list[int]:
        """The columns of numbers, judged from the lower half, which is clear of titles."""
        rows = [row for row in self.rows if any(map(is_numeric, row))]
        columns = zip(*rows[len(rows) // 2 :], strict=True)
        return [
            at
            for at, cells in enumerate(columns)
            if sum(map(is_numeric, cells)) >= max(1, sum(map(is_text, cells)))
        ]

    @cached_property
    def _extent(self) -> int:
        return max(extent(row) for row in self.rows[len(self.rows) // 2 :])

    @cached_property
    def _first_data(self) -> int:
        """The first row with a number where numbers belong, that is not a title with a year."""
        for at, row in enumerate(self.rows):
            if any(is_numeric(row[column]) for column in self._numeric) and not self._is_title(at):
                return at
        return 0

    def _is_title(self, at: int) -> bool:
        row = self.rows[at]
        if at + 1 == len(self.rows) or self._texts(self.rows[at + 1]) < max(1, len(self._numeric)):
            return False
        return any(map(is_text, row)) and extent(row) != self._extent

    def _texts(self, row: Row) -> int:
        return sum(is_text(row[column]) for column in self._numeric)

    def _naming_axes(self) -> int | None:
        """A row that names coordinates. Whatever stands above it, short of data, is a title."""
        found = []
        for at, row in enumerate(self.rows):
            if mentions_axes(row) and (self._texts(row) or not any(map(is_numeric, row))):
                found.append(at)
            elif any(map(is_numeric, row)) and (found or self._is_all_numbers(row)):
                break
        # A title may mention the coordinates too, but seldom in as many cells as the table has.
        return min(found, key=lambda at: (self._misfit(at), -at), default=None)

    def _is_all_numbers(self, row: Row) -> bool:
        return len(self._numeric) > 1 and all(is_numeric(row[at]) for at in self._numeric)

    def _misfit(self, at: int) -> int:
        return abs(extent(self.rows[at]) - self._extent)

    def _above_data(self) -> int | None:
        """The row of words above the first numbers."""
        if not self._numeric:
            return 0
        above = [at for at in range(self._first_data) if self._texts(self.rows[at])]
        full = [at for at in above if 2 * self._texts(self.rows[at]) > len(self._numeric)]
        fitting = [at for at in full if not self._misfit(at)]
        if len(fitting) > 1 and self.lines[fitting[-2]] + 1 == self.lines[fitting[-1]]:
            upper, lower = (self.lines[at] for at in fitting[-2:])
            raise InputError(
                f"{self.unit} {lower} has {self._first_text(fitting[-1])!r}, which is not a number. "
                f"If it is the header, and {self.unit} {upper} a title, pass --skip-lines {upper}."
            )
        if fitting:
            return fitting[-1]
        last = self._first_data - 1
        if last >= 0 and self._is_uneven_header(last):
            return last
        return None

    def _is_uneven_header(self, at: int) -> bool:
        """Whether a row that does not fit the data is meant as a header and not as a title."""
        row = self.rows[at]
        if self.delimiter == " ":
            return extent(row) == self._extent - 1 > 1 and 0 not in self._numeric
        if sum(map(bool, row)) > 1:
            return True
        is_adjacent = self.lines[at] + 1 == self.lines[at + 1]
        if self.delimiter == "," and is_adjacent and self._extent == 2 and " " not in row[0]:
            raise InputError(
                f"line {self.lines[at]} has one cell, and the rows below have two. If it is a title, "
                f"pass --skip-lines {self.lines[at]}. If it names one column whose cells hold "
                "commas, pass --delimiter tab."
            )
        return False

    def _first_text(self, at: int) -> str:
        return next(self.rows[at][c][:40] for c in self._numeric if is_text(self.rows[at][c]))

    def _has_numbers_as_names(self, at: int) -> bool:
        """Whether the first row with numbers is a header all the same, as in "name,2019,2020"."""
        row, below = self.rows[at], self.rows[at + 1 :]
        first = next(c for c in range(len(row)) if any(cells[c] for cells in self.rows[at:]))
        corner, rest = row[first], row[first + 1 : extent(row)]
        if not below:
            return False
        if not corner and all(rest) and (self.is_matrix or self._is_pandas_top(rest, below, first)):
            return True
        if corner.lower() in ("id", "name", "label") or (
            self.is_matrix and self._is_corner(at, first)
        ):
            return True
        if self._texts(row):
            doubt = f"has {self._first_text(at)!r}, which is not a number, among numbers"
        elif len(headers.words(corner)) == 1 and headers.naming_rank(corner) is not None:
            doubt = f"begins with {corner!r} like a header, and goes on with numbers"
        elif self._numbers_the_columns(row[: extent(row)], below):
            if self.is_matrix:
                return len(below) == extent(row) or self._doubt(at, "counts up like a header")
            doubt = "counts up from 0, as pandas names columns"
        else:
            return False
        return self._doubt(at, doubt)

    def _is_pandas_top(self, rest: Row, below: list[Row], first: int) -> bool:
        labels = [row[first] for row in below]
        return rest == labels[: len(rest)] or (counts_up(rest) and rest[0] == "0" and all(labels))

    def _is_corner(self, at: int, first: int) -> bool:
        """Whether a word such as "from/to" stands above row names, beside column numbers."""
        row, below = self.rows[at], [cells[first] for cells in self.rows[at + 1 :]]
        return (
            is_text(row[first])
            and (first in self._numeric or headers.is_label(row[first]))
            and all(below)
        )

    def _numbers_the_columns(self, row: Row, below: list[Row]) -> bool:
        if len(row) < 2 or not counts_up(row):
            return False
        if self.is_matrix:
            # Under a header the diagonal starts one row down.
            return all(not cells[at].strip("0.,") for at, cells in enumerate(below[: len(row)]))
        fractions = all("." in cell for cells in below for cell in cells[: len(row)])
        return row[0] == "0" and len(below) >= _TELLING_ROWS and fractions

    def _doubt(self, at: int, doubt: str) -> bool:
        raise InputError(
            f"{self.unit} {self.lines[at]} {doubt}. Pass --header if it names the columns, "
            "or --no-header if it is data."
        )
