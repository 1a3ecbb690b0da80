"""The largest inputs that are read. docs/input-files.md states them."""

from ballcover.model.errors import InputError
from ballcover.model.memory import require_memory

# Of text, of a workbook or an archive once it is unpacked, and of whatever comes through a pipe.
MAX_BYTES = 1_000_000_000
MAX_JSON_BYTES = 300_000_000
MAX_COLUMNS = 20_000

_INSTEAD = "Save points as a folder of Parquet files and pass --workers, or a matrix as .npy."
# Text is held as bytes, as a string and as cells; a cell is a 16-byte view and then a number.
_COPIES_OF_TEXT = 4
_BYTES_PER_CELL = 32


def require_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what} is larger than the limit of {limit / 1e6:,.0f} MB. {_INSTEAD}")
    require_memory(_COPIES_OF_TEXT * size, f"reading {what}", _INSTEAD)


def require_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"there are {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Save it as .npy."
        )
    what = f"a table of {rows:,} rows and {columns:,} columns"
    require_memory(float(_BYTES_PER_CELL) * rows * columns, what, _INSTEAD)
