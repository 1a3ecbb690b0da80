"""Which of a table's first rows is its header, and which are titles above it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ballcover.inputs import headers
from ballcover.inputs.columns import mentions_axes
from ballcover.io.read.notation import counts_up, is_numeric, is_text
from ballcover.model.errors import InputError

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
    widths: list[int]
    # How many rows that are not empty there are in all.
    total: int
    unit: str
    delimiter: str | None
    is_matrix: bool
    edition: int

    def start(self, header: bool | None) -> tuple[int, bool]:
        """The first row of the table, and whether it is a header. `header` is the user's word."""
        found = self._naming_axes()
        if found is None:
            found = self._above_data()
        if found is not None:
            return found, header is not False
        first = self._first_data
        if header is not None:
            return first, header
        if self._has_numbers_as_names(first):
            return first, True
        while first and self._lacks_numbers(first - 1):
            first -= 1
        return first, False

    def _lacks_numbers(self, at: int) -> bool:
        """Whether a row right above the data is a point without its coordinates."""
        is_whole = self.widths[at] >= self._extent and not self._texts(self.rows[at])
        return is_whole and self._is_adjacent(at)

    def _is_adjacent(self, at: int) -> bool:
        return self.lines[at] + 1 == self.lines[at + 1]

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
        if len(fitting) > 1 and fitting[-2] + 1 == fitting[-1] and self._is_adjacent(fitting[-2]):
            upper, lower = (self.lines[at] for at in fitting[-2:])
            raise InputError(
                f"{self.unit} {lower} has {self._first_text(fitting[-1])!r}, not a number. If it "
                f"is the header, and {self.unit} {upper} a title, pass --skip-lines {upper}."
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
        if self.edition > 1 and self._extent == extent(row) == 2 and not row[0]:
            return True  # as pandas writes a Series
        if self.delimiter == " ":
            return extent(row) == self._extent - 1 > 1 and 0 not in self._numeric
        if sum(map(bool, row)) > 1:
            return self._texts(row) > 0
        is_word = self.widths[at] == 1 and " " not in row[0]
        if self.delimiter == "," and self._extent == 2 and is_word and self._is_adjacent(at):
            raise InputError(
                f"line {self.lines[at]} has one cell, and the rows below have two. If it is a "
                f"title, pass --skip-lines {self.lines[at]}. If it names one column whose cells "
                "hold commas, pass --delimiter tab."
            )
        return False

    def _first_text(self, at: int) -> str:
        return next(self.rows[at][c][:40] for c in self._numeric if is_text(self.rows[at][c]))

    def _has_numbers_as_names(self, at: int) -> bool:
        """Whether the first row with numbers is a header all the same, as in "name,2019,2020"."""
        if at + 1 == len(self.rows):
            return False
        left = min(next(c for c, cell in enumerate(row) if cell) for row in self.rows[at:])
        row = self.rows[at][left : extent(self.rows[at])]
        below = [cells[left:] for cells in self.rows[at + 1 :]]
        if _has_corner(row, below, self.is_matrix):
            return True
        if self.total - at - 1 == len(row) and _numbers_a_matrix(row, below):
            return True
        if self._texts(self.rows[at]):
            doubt = f"has {self._first_text(at)!r}, not a number, among numbers"
        elif len(headers.words(row[0])) == 1 and headers.naming_rank(row[0]) is not None:
            doubt = f"begins with {row[0]!r} like a header, and goes on with numbers"
        elif _may_number_the_columns(row, below):
            doubt = "counts up from 0, as pandas names columns"
        else:
            return False
        raise InputError(
            f"{self.unit} {self.lines[at]} {doubt}. Pass --header if it names the columns, "
            f"--no-header if it is data, or --skip-lines {self.lines[at]} if it is a title."
        )


def _has_corner(row: Row, below: list[Row], is_matrix: bool) -> bool:
    """Whether the first cell stands above row names and beside column names."""
    corner, names, labels = row[0], row[1:], [cells[0] for cells in below]
    if corner.lower() in ("id", "name", "label") or headers.is_corner(corner):
        return True
    if is_numeric(corner) or not all(names) or not all(labels):
        return False
    repeats_labels = len(names) > 1 and all(map(str.__eq__, names, labels))
    is_index = counts_up(names) and names[:1] == ["0"]
    return repeats_labels or (not corner and (is_matrix or is_index))


def _numbers_a_matrix(row: Row, below: list[Row]) -> bool:
    """Under a header, the diagonal of zeros starts one row down."""
    diagonal = [cells[at] for at, cells in enumerate(below)]
    return len(row) > 2 and counts_up(row) and not "".join(diagonal).strip("0.,")


def _may_number_the_columns(row: Row, below: list[Row]) -> bool:
    has_fractions = all(not cell.isdigit() for cells in below for cell in cells[: len(row)])
    return row[0] == "0" and counts_up(row) and len(below) >= _TELLING_ROWS and has_fractions
