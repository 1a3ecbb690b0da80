"""`ballcover solve` on Parquet files that Dask workers read, and this process never does."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ballcover.cli import arguments, summary
from ballcover.cli.cluster import joined
from ballcover.cli.columns import values
from ballcover.cli.inputs import site_names
from ballcover.cli.running import best_cover, exit_status, printing_infeasible
from ballcover.cli.saving import Outputs
from ballcover.cli.sites import Sites, read_places
from ballcover.cli.source import Source, flag
from ballcover.cli.wording import in_command_words
from ballcover.distributed import ParquetPoints, check_destination, read_parquet, write_labels
from ballcover.inputs.columns import named_axes
from ballcover.inputs.partitioned.files import SUFFIXES
from ballcover.io.write import kinds
from ballcover.io.write.atomic import check_paths
from ballcover.io.write.cover import Cover
from ballcover.io.write.outputs import write_clusters
from ballcover.model.errors import InputError
from ballcover.model.options import PER_POINT
from ballcover.runtime.arrays import indices


@dataclass(frozen=True, eq=False)
class PartitionedInputs:
    source: Source
    points: ParquetPoints
    sites: Sites | None

    @property
    def units(self) -> str | None:
        return self.source.length_unit(self.points.axes)

    def about(self) -> list[str]:
        points = self.points
        line = summary.of_points(
            self.source.file, len(points), points.columns, points.metric, self.units
        )
        if not (self.source.read.get("columns") or points.shapes or named_axes(points.columns)):
            line += "; no coordinates were found, so these columns of numbers are clustered"
        return [line, *points.notes, *(summary.of_sites(self.source, self.sites))]

    def arguments(self) -> dict[str, Any]:
        """The arguments of `solve` that come from files, apart from X."""
        found = {"metric": self.points.metric, "sites": self.sites and self.sites.argument}
        if self.points.axes.units and not self.source.units:
            found["units"] = self.points.axes.units
        for name, text in self.source.columns.items():
            if name == "weights":
                found[name] = self.points.column(text)
            elif self.sites is None or name in PER_POINT:
                raise InputError(f"Dask input does not take {flag(name)} per point; got {text!r}.")
            else:
                found[name] = values(name, text, self.sites.dataset, "site", self.units)
        return found


def read_partitioned(source: Source) -> PartitionedInputs:
    """Reads the sites, and only the footers of the points' files."""
    refused = [name for name in source.read if name != "columns" and source.read[name] != "parquet"]
    for name in refused + ["sites_table"] * source.sites_table:
        raise InputError(f"Dask input does not take {flag(name)}. Choose columns with --columns.")
    path = Path(source.file)
    if not (source.is_many_files or path.suffix.lower() in SUFFIXES or "format" in source.read):
        raise InputError(
            f"--scheduler and --workers take Parquet files, or go with --group-by; got {path}."
        )
    weights = [text for name, text in source.columns.items() if name == "weights"]
    points = read_parquet(
        source.file,
        source.read.get("columns"),
        source.metric,
        exclude=weights,
        geometry=source.edition > 1,
    )
    sites = read_places(source, points.axes) if source.sites else None
    return PartitionedInputs(source, points, sites)


def solve_partitioned(args: Namespace, source: Source) -> int:
    outputs = Outputs(args, source, "Dask input", (*kinds.JSON, ".parquet"), ["clusters"])
    inputs = read_partitioned(source)
    points = inputs.points
    _check_outputs(args.output, points)
    options = arguments.from_flags(args, inputs.units) | inputs.arguments()
    k = arguments.k(args)
    with joined(args, needed=True):
        with printing_infeasible(args, source.record()), in_command_words(args):
            result = replace(
                best_cover(args, points, k, options), source=source.with_axes(points.axes).record()
            )
        assert result.center_indices is not None
        if inputs.sites:
            names = site_names(inputs.sites, result.center_indices)
        else:
            names = [f"row {row + 1}" for row in result.center_indices]
        cover = Cover(result, points, indices(), names)

        def write(folder: Path) -> None:
            write_labels(points, result, folder)
            write_clusters(_clusters_path(folder), points.columns, cover)

        lines = [
            *inputs.about(),
            *summary.of_conversions(args, points.metric, inputs.units),
            *summary.of_cover(cover, points.columns, inputs.units),
        ]
        return exit_status(result, outputs.deliver(result.to_dict, write, lines, [result], cover))


def _clusters_path(folder: Path) -> Path:
    return kinds.table_paths(folder, ["clusters"])[1]


def _check_outputs(paths: list[Path], points: ParquetPoints) -> None:
    for path in paths:
        if path.suffix.lower() == ".parquet":
            check_destination(points, path)
            path = _clusters_path(path)
        check_paths([path], points.files)
