"""What a reader is told, and what it returns. Importing this is instant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import polars as pl

    from ballcover.inputs.axes import Axes
    from ballcover.inputs.systems import Geometry
    from ballcover.runtime.arrays import Floats, Indices

MAP_FORMATS = ("geojson", "shapefile", "geopackage", "kml", "gpx")
TABLE_FORMATS = ("csv", "excel", "parquet", "json", *MAP_FORMATS)
FORMATS = (*TABLE_FORMATS, "npy", "tsplib", "orlib")
# Of the rules for reading. A result records it, so that its file is read the same way again.
# Edition 1 is that of version 0.1.
EDITION = 2


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file, in plain JSON values. Most fields are flags; `None` means detect it."""

    metric: str | None = None
    # Names, or positions from 1: a list, or one text with commas between them.
    columns: Sequence[str] | None = None
    # Columns that are not coordinates, such as those that other options name.
    exclude: Sequence[str] | None = None
    name_column: str | None = None
    format: str | None = None
    # A name, or a position from 1.
    sheet: str | None = None
    encoding: str | None = None
    # One character, or "tab", "space", "comma" or "semicolon".
    delimiter: str | None = None
    # "." or ",", or "point" or "comma".
    decimal: str | None = None
    # --header or --no-header.
    header: bool | None = None
    # How many lines or spreadsheet rows stand above the table.
    skip_lines: int | None = None
    skip_missing: bool = False
    # The columns of a long table: the point, the site and the distance.
    pairs: str | None = None
    # Layers of a map, a file in an archive, or a list in a JSON object.
    layer: str | None = None
    edition: int = EDITION


@dataclass(frozen=True)
class Dialect:
    """How a text table was written. Other formats have the defaults."""

    delimiter: str = ","
    decimal: str = "."
    # Python's name for it: "utf-8-sig" if UTF-8 began with a byte-order mark.
    encoding: str = "utf-8"
    has_header: bool = True


class Rows(Protocol):
    """The rows behind a dataset, converted only when they are asked for."""

    @property
    def labels(self) -> list[str]: ...

    def frame(self) -> pl.DataFrame: ...

    def names(self, kept: Indices) -> list[str] | None: ...

    def texts(self, column: str, kept: Indices) -> list[str]: ...

    def numbers(self, column: str, kept: Indices, faults: dict[int, str] | None) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Dataset:
    """An input file, ready for `solve(dataset.X, metric=dataset.metric)`."""

    # Coordinates (latitude first), a dense or sparse table of distances, or a sparse graph.
    X: Any
    metric: str
    # For each row of `X`, its row in `table`.
    kept: Indices
    rows: Rows = field(repr=False)
    format: str = "csv"
    # The columns of `table` that `X` came from. Empty for a matrix or a graph.
    columns: tuple[str, ...] = ()
    # What the columns of a matrix are called.
    column_names: list[str] | None = None
    # The number of clusters that the file suggests.
    k: int | None = None
    # Lines for the summary: what was skipped, and what was inferred.
    notes: tuple[str, ...] = ()
    dialect: Dialect = Dialect()
    # With `keep_bad_rows`, what is wrong with each bad row of `X`. `numbers` adds to it.
    faults: dict[int, str] | None = None
    # False if nothing in a header named coordinates, so that all its numbers were taken.
    found_coordinates: bool = True
    # What the columns of `X` mean, if more is known of them than the metric.
    known_axes: Axes | None = None
    # Those of `notes` that are about how these coordinates are measured.
    axes_notes: tuple[str, ...] = ()
    # For a file of shapes: its own x and y for each row of `X`, the well-known binary of each
    # row of `table`, and GeoParquet's "geo" entry.
    geometry: Geometry | None = None
    shapes: pl.Series | None = None
    geo_metadata: str | None = None
    # For a long table: a row for each column of `X`.
    sites: Dataset | None = None
    # Where `X` is a table of distances from another file: the points with their own coordinates.
    located: Dataset | None = None

    @property
    def axes(self) -> Axes:
        from ballcover.inputs.axes import Axes

        return self.known_axes or Axes(self.metric)

    @property
    def units(self) -> str | None:
        """The `units` of `solve`, if the file settles them."""
        return self.axes.units

    @cached_property
    def places(self) -> Floats | None:
        """The latitude and longitude of each row of `X`, if they are known."""
        own = self.located or self
        return own.axes.degrees(own.X) if own.axes.is_on_earth else None

    @cached_property
    def table(self) -> pl.DataFrame:
        """Every input row and column unchanged, skipped rows included. Empty cells are null."""
        return self.rows.frame()

    @cached_property
    def names(self) -> list[str] | None:
        """A name for each row of `X`, if a column gives them."""
        return self.rows.names(self.kept)

    def numbers(self, column: str) -> Floats:
        """The column's value for each row of `X`."""
        return self.rows.numbers(column, self.kept, self.faults)

    def texts(self, column: str) -> list[str]:
        """The column's trimmed text for each row of `X`; "" where the cell is empty."""
        return self.rows.texts(column, self.kept)
