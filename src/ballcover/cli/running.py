"""The steps that every command which solves has in common."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any

from ballcover import api
from ballcover.cli import status, summary
from ballcover.cli.inputs import Inputs, read
from ballcover.cli.source import Source
from ballcover.cli.terminal import LiveLine, tell
from ballcover.model.errors import Interrupted
from ballcover.model.result import Result


def read_for(args: Namespace, source: Source) -> Inputs:
    with LiveLine(f"reading {source.file}", args.quiet):
        inputs = read(source)
    if args.json and not args.quiet:  # no summary will show them
        for note in summary.notes(inputs):
            tell(note)
    return inputs


def best_cover(args: Namespace, X: Any, k: int | None, options: dict[str, Any]) -> Result:
    """What `solve` returns, or has so far at Ctrl-C."""
    with LiveLine("solving", args.quiet) as line:
        try:
            return api.solve(X, k, **options, progress=line.follow)
        except Interrupted as interruption:
            if interruption.result is None:
                raise
            return replace(interruption.result, stop_reason="interrupted")


def exit_status(result: Result, saved: bool) -> int:
    if not saved:
        return status.BAD_INPUT
    return status.INTERRUPTED if result.stop_reason == "interrupted" else status.DONE
