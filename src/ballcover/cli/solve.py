"""`ballcover solve` and `ballcover fewest`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from itertools import chain
from typing import Any

from ballcover import api
from ballcover.cli import arguments, status, summary
from ballcover.cli.inputs import Inputs, read
from ballcover.cli.saving import Outputs
from ballcover.cli.source import Source
from ballcover.cli.terminal import LiveLine, tell
from ballcover.io.write import kinds
from ballcover.io.write.outputs import write_covers
from ballcover.model.errors import InfeasibleError, Interrupted
from ballcover.model.result import Result

EXTENSIONS = kinds.JSON + kinds.TABLES + kinds.GEOJSON + kinds.PLOTS + kinds.PAGES


def run(args: Namespace) -> int:
    source = Source.from_flags(args)
    if source.group_by is not None:
        from ballcover.cli.groups import solve_each_group

        return solve_each_group(args, source)
    if source.is_partitioned:
        from ballcover.cli.partitioned import solve_partitioned

        return solve_partitioned(args, source)

    outputs = Outputs(args, source, "-o", EXTENSIONS, further=["clusters"])
    inputs = read_for(args, source)
    points = inputs.points
    kinds.check_suited(args.output, points)
    options = arguments.for_inputs(args, inputs)
    try:
        result = best_cover(args, points.X, arguments.k(args, points.k), options)
    except InfeasibleError as error:
        raise InfeasibleError(inputs.with_names(error)) from None
    cover = inputs.cover(replace(result, source=inputs.record()))
    saved = outputs.deliver(
        cover.result.to_dict,
        lambda path: write_covers(path, points, [cover]),
        chain(summary.of_inputs(inputs), summary.of_cover(cover, points.columns)),
        cover,
    )
    return exit_status(result, saved)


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
