"""Which files to read and how: from the flags, or from the record in a result."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ballcover.cli.file_flags import READING
from ballcover.inputs.quantities import is_quantity, unit
from ballcover.io.dataset import EDITION, ReadOptions
from ballcover.model.errors import InputError, VerificationError
from ballcover.model.options import PER_POINT, PER_SITE

if TYPE_CHECKING:
    from ballcover.inputs.axes import Axes
    from ballcover.model.result import Result

# The arguments of `solve` that may name a column.
OF_SITES = (*PER_SITE, "required")
PER_ITEM = (*OF_SITES, *PER_POINT)

_READING = [name.replace("-", "_") for name in READING]
_AXES = {"columns": list, "system": str, "y_first": bool, "is_near_origin": bool}


@dataclass(frozen=True)
class Source:
    """All that `verify` needs to read the input again. It is saved as `Result.source`."""

    file: str
    metric: str | None = None
    # The fields of `ReadOptions` that were given.
    read: dict[str, Any] = field(default_factory=dict)
    sites: str | None = None
    sites_read: dict[str, Any] = field(default_factory=dict)
    sites_table: bool = False
    # For each argument that came from a column: COLUMN, or FILE:COLUMN.
    columns: dict[str, str] = field(default_factory=dict)
    group_by: str | None = None
    # With --skip-missing, the rows that the result does not count, from 0 below the header.
    skipped_rows: list[int] = field(default_factory=list)
    skipped_sites: list[int] = field(default_factory=list)
    units: str | None = None
    # The fields of the points' `Axes`, by which new points are read like them.
    points_axes: dict[str, Any] = field(default_factory=dict)
    edition: int = EDITION
    # Whether --scheduler or --workers is given. It is not saved, since it changes no answer.
    on_cluster: bool = False

    SKIPPED: ClassVar = ("skipped_rows", "skipped_sites")

    @staticmethod
    def from_flags(args: Namespace) -> Source:
        typed = given(args, *PER_ITEM)
        columns = {
            name: text
            for name, text in typed.items()
            if name == "required" or not is_quantity(text)
        }
        source = Source(args.file, columns=columns, group_by=args.group_by).overridden(args)
        if source.sites_read and source.sites is None:
            raise InputError(f"{flag('sites_' + next(iter(source.sites_read)))} needs --sites.")
        if getattr(args, "checkpoint", None) and source.group_by is None:
            raise InputError("--checkpoint needs --group-by.")
        return source

    @staticmethod
    def from_record(record: Any) -> Source:
        """The inverse of `record`. A result file is not trusted to have the right form."""
        try:
            source = Source(**{"edition": 1, **record})
            texts = [source.metric, source.sites, source.group_by, source.units]
            texts += [*source.columns.values(), *source.points_axes.get("columns", ())]
            if (
                all(isinstance(text, str | None) for text in texts)
                and set(source.columns) <= set(PER_ITEM)
                and all(source.columns.values())
                and source.edition in range(1, EDITION + 1)
                and all(
                    type(value) is _AXES.get(name) for name, value in source.points_axes.items()
                )
                and all(map(_is_reading, [*source.read.items(), *source.sites_read.items()]))
            ):
                return source
        except (TypeError, AttributeError):
            pass
        raise VerificationError(f"the result's source is malformed: {record!r:.80}.")

    def record(self) -> dict[str, Any]:
        fields = asdict(replace(self, on_cluster=False))
        return {name: value for name, value in fields.items() if value}

    def with_axes(self, axes: Axes) -> Source:
        fields = asdict(axes) | {"columns": list(axes.columns)}
        return replace(self, points_axes={name: fields[name] for name in _AXES if fields[name]})

    def axes(self, result: Result) -> Axes:
        """Those of the points that `result` covers."""
        from ballcover.inputs.axes import Axes
        from ballcover.inputs.systems import system_of

        stored: dict[str, Any] = self.points_axes | {
            "columns": tuple(self.points_axes.get("columns", ())),
            "system": system_of(self.points_axes.get("system")),
        }
        # Only a unit that nobody asked for tells that the points were taken off their map.
        units = None if self.metric else result.options.units
        return Axes(result.options.metric, units, **stored)

    def length_unit(self, axes: Axes) -> str | None:
        """The unit of the distances, if it is known."""
        is_asked = self.units and axes.metric == "geo"
        return unit("--units", self.units) if is_asked else axes.length_unit

    def points_options(self, metric: str | None) -> ReadOptions:
        """How to read `file`. A column that a flag names is never taken for a coordinate."""
        if metric is None and self.has_table:  # its coordinates go unused
            return self._options(self.read, None, [])
        names = PER_POINT if self.sites or self.is_table else PER_ITEM
        grouping = [] if self.group_by is None else [self.group_by]
        return self._options(self.read, metric, self._own_columns(names) + grouping)

    def sites_options(self, metric: str | None) -> ReadOptions:
        named = [] if metric == "precomputed" else self._own_columns(OF_SITES)
        return self._options(self.sites_read, metric, named)

    def _options(self, read: dict[str, Any], metric: str | None, named: list[str]) -> ReadOptions:
        exclude = [read["exclude"], *named] if "exclude" in read else named
        options = ReadOptions(**read, metric=metric, edition=self.edition)
        return replace(options, exclude=exclude or None)

    def _own_columns(self, names: tuple[str, ...]) -> list[str]:
        found = (split_column(self.columns[name]) for name in names if name in self.columns)
        return [column for file, column in found if file is None]

    def overridden(self, args: Namespace) -> Source:
        """This source with what the flags say in place of what it had."""
        twins = given(args, *(f"sites_{name}" for name in _READING))
        return replace(
            self,
            **given(args, "file", "metric", "sites", "sites_table", "units"),
            on_cluster=bool(given(args, "scheduler", "workers")),
            read=self.read | given(args, *_READING),
            sites_read=self.sites_read | {n.removeprefix("sites_"): v for n, v in twins.items()},
        )

    def paths(self) -> list[Path]:
        """Every file that is read, so that no output replaces one."""
        others = [split_column(text)[0] for text in self.columns.values()]
        files = [file for file in (self.file, self.sites, *others) if file]
        return [Path("/dev/stdin" if file == "-" else file) for file in files]

    @property
    def is_table(self) -> bool:
        """Whether `file` has the distances from the points to the sites."""
        return self.sites_table or "pairs" in self.read

    @property
    def has_table(self) -> bool:
        """Whether `sites` has them."""
        return self.sites is not None and (
            self.metric == "precomputed" or "pairs" in self.sites_read
        )

    @property
    def is_many_files(self) -> bool:
        path = Path(self.file)
        return path.is_dir() or (not path.exists() and any(sign in self.file for sign in "*?["))

    @property
    def is_partitioned(self) -> bool:
        """Whether Dask workers read the points."""
        return self.group_by is None and (self.on_cluster or self.is_many_files)


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """The flags among `names` that the user gave. `solve` has the defaults for the rest."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def split_column(text: str) -> tuple[str | None, str]:
    """The file, if `text` begins with one, and the column."""
    file, _, column = text.rpartition(":")
    return (file, column) if file and Path(file).is_file() else (None, text)


def _is_reading(item: tuple[str, Any]) -> bool:
    name, value = item
    kind = {"header": bool, "skip_missing": bool, "skip_lines": int}.get(name, str)
    return name in _READING and isinstance(value, kind)
