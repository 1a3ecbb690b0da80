"""The steps that every command which solves has in common."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ballcover import api
from ballcover.cli import status, summary
from ballcover.cli.inputs import Inputs, read
from ballcover.cli.source import Source
from ballcover.cli.terminal import LiveLine, tell
from ballcover.io.write.outputs import json_text
from ballcover.model.errors import InfeasibleError, Interrupted
from ballcover.model.result import Result
from ballcover.model.stored import encode_infeasible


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


@contextmanager
def printing_infeasible(args: Namespace, record: dict[str, Any]) -> Iterator[None]:
    """With --json, the claim that there is no cover is printed too, for `verify` to check."""
    try:
        yield
    except InfeasibleError as error:
        if args.json:
            sys.stdout.write(json_text({**encode_infeasible(error), "source": record}))
        raise


def exit_status(result: Result, saved: bool) -> int:
    if not saved:
        return status.BAD_INPUT
    return status.INTERRUPTED if result.stop_reason == "interrupted" else status.DONE
