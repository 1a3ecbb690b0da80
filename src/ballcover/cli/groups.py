"""`ballcover solve --group-by`: a cover for each group of rows, in one output."""

from __future__ import annotations

import hashlib
import os
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from ballcover.cli import arguments, status, summary
from ballcover.cli.cluster import joined
from ballcover.cli.inputs import Inputs
from ballcover.cli.running import read_for
from ballcover.cli.saving import Outputs
from ballcover.cli.source import Source, flag, given
from ballcover.cli.terminal import LiveLine, counted, plain, tell
from ballcover.cli.wording import in_command_words, with_flags
from ballcover.groups import Group, solve_groups
from ballcover.io.write import kinds
from ballcover.io.write.cover import Cover
from ballcover.io.write.outputs import Outcomes, batch_document
from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices

EXTENSIONS = kinds.JSON + kinds.TABLES + kinds.FEATURES


def solve_each_group(args: Namespace, source: Source) -> int:
    _refuse_unsupported(args, source)
    outputs = Outputs(args, source, "--group-by", EXTENSIONS, further=["clusters", "groups"])
    inputs = read_for(args, source)
    kinds.check_suited(args.output, inputs.points)
    members = inputs.groups()
    checkpoint = args.checkpoint or _default_checkpoint(args)
    finished = _solve(args, inputs, len(members), checkpoint)

    outcomes = {key: _outcome(finished.get(key), inputs, args) for key in members}
    covers = list(_covers(inputs, members, outcomes))
    saved = outputs.deliver(
        lambda: batch_document("groups", "group", outcomes, inputs.record()),
        lambda path: outputs.write_covers(path, inputs.points, covers, outcomes),
        chain(
            summary.of_inputs(inputs),
            summary.of_conversions(args, inputs.points.metric, inputs.units),
            summary.of_outcomes("group", outcomes, inputs.units),
            _resumed(finished),
        ),
        outcomes.values(),
    )
    if args.quiet or args.json:  # no summary has shown them
        for failure in summary.failures("group", outcomes):
            tell(plain(failure))
    if len(finished) < len(members):
        advice = f" Run it again to resume from {checkpoint}." if checkpoint else ""
        tell(f"interrupted after {len(finished):,} of {counted(len(members), 'group')}.{advice}")
        return status.INTERRUPTED
    if saved and checkpoint and not args.checkpoint:
        _discard(checkpoint)
    if unsolved := len(members) - len(covers):
        tell(f"no cover for {unsolved:,} of {counted(len(members), 'group')}.")
    if inputs.points.faults or not saved:
        return status.BAD_INPUT
    return status.NO_ANSWER if unsolved else status.DONE


def _refuse_unsupported(args: Namespace, source: Source) -> None:
    for name in given(args, "plot_history", "plot_steps"):
        raise InputError(f"--group-by does not take {flag(name)}, which shows a single run.")
    if source.is_many_files:
        raise InputError(f"--group-by takes one file, not a folder or pattern; got {source.file}.")


def _solve(
    args: Namespace, inputs: Inputs, count: int, checkpoint: Path | None
) -> dict[Any, Group]:
    """The groups that finish: all of them, unless Ctrl-C comes first."""
    points, finished = inputs.points, {}
    options = arguments.for_inputs(args, inputs) | {"k": arguments.k(args)}
    keys = points.texts(str(inputs.source.group_by))
    with LiveLine(f"0 of {count:,} groups", args.quiet) as line:

        def note(group: Group) -> None:
            finished[group.key] = group
            line.text = f"{len(finished):,} of {count:,} groups"

        try:
            with joined(args) as client, in_command_words(args):
                solve_groups(
                    points.X, keys, **options, client=client, checkpoint=checkpoint, on_group=note
                )
        except KeyboardInterrupt:
            if not finished:
                raise
        finally:
            if not finished and checkpoint and not args.checkpoint:
                with suppress(OSError):  # it is not empty
                    checkpoint.rmdir()
    return finished


def _outcome(group: Group | None, inputs: Inputs, args: Namespace) -> Result | Mapping[str, str]:
    if group is None:
        return {"status": "interrupted", "message": "the batch was interrupted before this group."}
    if group.result is not None:
        return group.result
    message = with_flags(group.error, args)
    if group.status == "infeasible":
        return {
            **(group.evidence or {}),
            "status": group.status,
            "message": inputs.with_names(message, group.rows),
        }
    faults = inputs.points.faults or {}
    # The reader knows the line and the text of a bad cell; `solve` saw only a NaN.
    fault = next((faults[row] for row in group.rows.tolist() if row in faults), None)
    return {"status": group.status, "message": fault or message}


def _covers(inputs: Inputs, members: dict[str, Indices], outcomes: Outcomes) -> Iterator[Cover]:
    first = 0
    for key, outcome in outcomes.items():
        if isinstance(outcome, Result):
            yield inputs.cover(outcome, members[key], group=key, first=first)
            first += outcome.n_clusters


def _resumed(finished: dict[Any, Group]) -> Iterator[str]:
    if count := sum(group.resumed for group in finished.values()):
        yield f"Resumed {counted(count, 'group')} from the checkpoint."


def _default_checkpoint(args: Namespace) -> Path | None:
    """A folder that the same command finds again, and that no other command shares."""
    if args.output:
        return Path(f"{args.output[0]}.checkpoint")
    # These flags change how the batch is run, but not its answers.
    asked = vars(args) | dict.fromkeys(("quiet", "json", "n_jobs", "workers", "scheduler"))
    name = f"ballcover-{hashlib.sha256(ascii(asked).encode()).hexdigest()[:8]}.checkpoint"
    return Path(name) if os.access(".", os.W_OK) else None


def _discard(checkpoint: Path) -> None:
    """Remove the stored answers, whose names are digests, and nothing else."""
    with suppress(OSError):
        for suffix in (".json", ".proof.zip"):
            for answer in checkpoint.glob("[0-9a-f]" * 64 + suffix):
                answer.unlink()
        checkpoint.rmdir()
