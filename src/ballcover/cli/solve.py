"""`ballcover solve`, `fewest` and `most`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from itertools import chain

from ballcover.cli import arguments, summary
from ballcover.cli.running import best_cover, exit_status, printing_infeasible, read_for
from ballcover.cli.saving import COVER_EXTENSIONS, Outputs
from ballcover.cli.source import Source
from ballcover.cli.wording import in_command_words
from ballcover.io.write import kinds


def run(args: Namespace) -> int:
    source = Source.from_flags(args)
    if source.group_by is not None:
        from ballcover.cli.groups import solve_each_group

        return solve_each_group(args, source)
    if source.is_partitioned:
        from ballcover.cli.partitioned import solve_partitioned

        return solve_partitioned(args, source)

    outputs = Outputs(args, source, "-o", COVER_EXTENSIONS, further=["clusters"])
    inputs = read_for(args, source)
    points = inputs.points
    kinds.check_suited(args.output, points)
    options = arguments.for_inputs(args, inputs)
    record = inputs.record()
    with printing_infeasible(args, record), in_command_words(args, inputs.with_names):
        result = best_cover(args, points.X, arguments.k(args, points.k), options)
    cover = inputs.cover(replace(result, source=record))
    saved = outputs.deliver(
        cover.result.to_dict,
        lambda path: outputs.write_covers(path, points, [cover]),
        chain(
            summary.of_inputs(inputs),
            summary.of_conversions(args, points.metric, inputs.units),
            summary.of_cover(cover, points.columns, inputs.units),
        ),
        [result],
        cover,
    )
    return exit_status(result, saved)
