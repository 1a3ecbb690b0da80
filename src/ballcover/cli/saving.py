"""The outputs of a command: checked before the solve, and then written one by one."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from ballcover.cli.source import Source, given
from ballcover.cli.terminal import LiveLine, say, tell
from ballcover.io.dataset import Dataset
from ballcover.io.write import kinds
from ballcover.io.write.atomic import check_paths
from ballcover.io.write.cover import Cover, Outcomes
from ballcover.io.write.outputs import json_text, write_covers, write_json, write_plot
from ballcover.model import stored_proof
from ballcover.model.errors import InputError
from ballcover.model.result import Result

COVER_EXTENSIONS = kinds.JSON + kinds.TABLES + kinds.FEATURES + kinds.PLOTS + kinds.PAGES
_PLOT_FLAGS = ("plot_history", "plot_steps")


class Outputs:
    """Raises `InputError` for an output that could not be written.

    `writer` takes the `known` extensions, and puts its `further` tables beside the first.
    No output may replace a file of the `source`, or one that is to be `kept`.
    """

    def __init__(
        self,
        args: Namespace,
        source: Source,
        writer: str,
        known: Sequence[str],
        further: Sequence[str] = (),
        kept: Sequence[Path] = (),
    ) -> None:
        self._args, self._further = args, further
        self._plots: dict[str, Path] = given(args, *_PLOT_FLAGS)
        kinds.check_extensions(args.output, known, writer)
        kinds.check_extensions(self._plots.values(), kinds.PLOTS, "a plot")
        self._tiles: dict[str, Any] = {
            name: getattr(args, name, None) for name in ("tiles", "attribution")
        }
        kinds.check_tiles(args.output, **self._tiles)
        if "plot_steps" in self._plots and args.method not in ("bipoint", "charikar-panigrahy"):
            raise InputError("--plot-steps needs --method bipoint or charikar-panigrahy.")
        # A folder of Parquet files is not written here, and has a check of its own.
        paths = self._files([*args.output, *self._plots.values()])
        if source.is_partitioned:
            paths = [p for p in paths if p not in args.output or p.suffix.lower() != ".parquet"]
        proofs = [stored_proof.beside(p) for p in args.output if p.suffix.lower() in kinds.JSON]
        check_paths([*paths, *proofs], [*source.paths(), *kept])

    def write_covers(
        self,
        path: Path,
        points: Dataset,
        covers: Sequence[Cover],
        outcomes: Outcomes | None = None,
        **more: Any,
    ) -> None:
        write_covers(path, points, covers, outcomes, **self._tiles, **more)

    def deliver(
        self,
        document: Callable[[], dict[str, Any]],
        write: Callable[[Path], None],
        summary: Iterable[str],
        results: Iterable[Any] = (),
        cover: Cover | None = None,
    ) -> bool:
        """Save the answer and print it. Returns whether every output was written.

        `write` takes any output but JSON, beside which the large proofs of any `results` go.
        Saving comes first, since a closed pipe ends printing.
        """
        text = cache(lambda: json_text(document()))
        proven = [result for result in results if isinstance(result, Result)]
        proofs: list[Path] = []

        def write_document(path: Path) -> None:
            proofs.extend(write_json(path, text(), proven)[1:])

        jobs: dict[Path, Callable[[Path], None]] = {
            path: write_document for path in self._args.output if path.suffix.lower() in kinds.JSON
        }
        jobs |= {path: write for path in self._args.output if path not in jobs}
        if cover is not None:
            jobs |= {path: partial(_plot, plot, cover) for plot, path in self._plots.items()}
        written: list[Path] = []
        try:
            for path, job in jobs.items():
                if self._attempt(job, path):
                    written.append(path)
        finally:  # even after Ctrl-C, the answer is shown
            if self._args.json:
                sys.stdout.write(text())
            elif not self._args.quiet:
                say(*summary)
                if written:
                    say("", f"Wrote {', '.join(map(str, self._files(written) + proofs))}")
        return len(written) == len(jobs)

    def _attempt(self, job: Callable[[Path], None], path: Path) -> bool:
        """An output that fails must not cost the others."""
        try:
            with LiveLine(f"writing {path}", self._args.quiet):
                job(path)
        except InputError as error:
            tell(f"error: {error}")
            return False
        return True

    def _files(self, paths: Iterable[Path]) -> list[Path]:
        return [file for path in paths for file in kinds.table_paths(path, self._further)]


def _plot(plot: str, cover: Cover, path: Path) -> None:
    data = (cover.X, cover.result) if plot == "plot_steps" else (cover.result,)
    write_plot(path, plot, *data)
