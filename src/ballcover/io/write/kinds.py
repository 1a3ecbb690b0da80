"""Which extension makes what, and what can be known of an output before the solve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from ballcover.io.dataset import Dataset
from ballcover.model.errors import InputError

JSON = (".json",)
TABLES = (".csv", ".tsv", ".xlsx", ".parquet")
PLOTS = (".png", ".svg", ".pdf")
GEOJSON = (".geojson",)
GEOPACKAGE = (".gpkg",)
FEATURES = GEOJSON + GEOPACKAGE
PAGES = (".html",)


def check_extensions(paths: Iterable[Path], known: Sequence[str], writer: str) -> None:
    for path in paths:
        suffix = path.suffix.lower()
        if suffix not in known:
            raise InputError(f"cannot write {path}: {writer} takes {', '.join(known)}.")


def check_tiles(paths: Iterable[Path], tiles: str | None, attribution: str | None) -> None:
    """Raise unless the street tiles, if any, are well formed and have a page to go on."""
    if tiles is None and attribution is None:
        return
    if not any(path.suffix.lower() in PAGES for path in paths):
        raise InputError("--tiles and --attribution are for a report. Add -o report.html.")
    from ballcover.viz.tiles import checked_tiles

    checked_tiles(tiles, attribution, prefix="--")


def table_paths(path: Path, further: Iterable[str]) -> list[Path]:
    """The files that `path` stands for. Where a file holds one table, `further` ones lie beside."""
    if path.suffix.lower() not in TABLES or path.suffix.lower() == ".xlsx":
        return [path]
    return [path, *(path.with_stem(f"{path.stem}.{name}") for name in further)]


def check_suited(paths: Iterable[Path], dataset: Dataset) -> None:
    """Raise for an output that this data cannot fill."""
    for path in paths:
        suffix = path.suffix.lower()
        own = dataset.located or dataset
        if suffix in GEOJSON and not own.axes.is_on_earth:
            raise InputError(
                f"{path} needs latitudes and longitudes, or a declared coordinate system. "
                "Pass --metric geo if that is what the columns are, or write .html or .png."
            )
        is_table = own.metric in ("precomputed", "graph")
        if suffix in GEOPACKAGE and (is_table or own.X.shape[1] != 2):
            raise InputError(f"{path} needs points with two coordinates. Write .xlsx or .csv.")
        if suffix == ".xlsx":
            from ballcover.io.write.excel import check_fit

            check_fit(path, dataset.table)
