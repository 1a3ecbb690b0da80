"""`ballcover sweep`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from ballcover import api
from ballcover.cli import arguments, quantities, status, summary
from ballcover.cli.running import read_for
from ballcover.cli.saving import Outputs
from ballcover.cli.source import Source
from ballcover.cli.terminal import LiveLine
from ballcover.cli.wording import in_command_words, with_flags
from ballcover.io.write import kinds
from ballcover.io.write.outputs import batch_document, write_sweep
from ballcover.model.errors import InfeasibleError, Interrupted
from ballcover.model.result import Result
from ballcover.model.stored import encode_infeasible


def run(args: Namespace) -> int:
    ks = quantities.ks(args.k)
    source = Source.from_flags(args)
    outputs = Outputs(
        args, source, "a sweep", kinds.JSON + kinds.TABLES + kinds.PLOTS + kinds.PAGES
    )
    inputs = read_for(args, source)
    options, record = arguments.for_inputs(args, inputs), inputs.record()

    answers: dict[int, Result | Exception] = {}
    interrupted = False
    with LiveLine("solving", args.quiet) as line, in_command_words(args, inputs.with_names):
        line.topic = f"k = {ks[0]}"
        try:
            for k, answer in api.each_k(inputs.points.X, ks, **options, progress=line.follow):
                if isinstance(answer, Exception):
                    answer.args = (inputs.with_names(with_flags(answer, args)),)
                answers[k] = answer
                line.topic, line.text = f"k = {ks[len(answers) % len(ks)]}", "solving"
        except KeyboardInterrupt as interruption:
            interrupted = True
            if isinstance(interruption, Interrupted) and interruption.result is not None:
                answers[ks[len(answers)]] = interruption.result
    if not any(isinstance(answer, Result) for answer in answers.values()):
        failure = answers.get(ks[-1])
        raise failure if isinstance(failure, Exception) else KeyboardInterrupt

    outcomes = {k: _outcome(answers.get(k), record) for k in ks}

    def write(path: Path) -> None:
        if path.suffix.lower() not in kinds.PAGES:
            return write_sweep(path, outcomes, inputs.points.dialect)
        covers = [inputs.cover(each) for each in outcomes.values() if isinstance(each, Result)]
        outputs.write_covers(path, inputs.points, covers, outcomes)

    saved = outputs.deliver(
        lambda: batch_document("sweep", "k", outcomes, record),
        write,
        chain(
            summary.of_inputs(inputs),
            summary.of_conversions(args, inputs.points.metric, inputs.units),
            summary.of_outcomes("k", outcomes, inputs.units),
        ),
        outcomes.values(),
    )
    return status.BAD_INPUT if not saved else status.INTERRUPTED if interrupted else status.DONE


def _outcome(
    answer: Result | Exception | None, record: dict[str, Any]
) -> Result | Mapping[str, str]:
    if isinstance(answer, Result):
        return replace(answer, source=record)
    if answer is None:
        return {"status": "interrupted", "message": "the sweep was interrupted before this k."}
    if isinstance(answer, InfeasibleError):
        return encode_infeasible(answer)
    return {"status": "failed", "message": str(answer)}
