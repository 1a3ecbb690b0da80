"""`ballcover verify`. A result says how to read the input, and is believed in nothing else."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import asdict, replace
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.cli import status, summary
from ballcover.cli.cluster import joined
from ballcover.cli.inputs import Inputs, read
from ballcover.cli.saved import Saved, load, source_of
from ballcover.cli.source import Source, flag
from ballcover.cli.terminal import LiveLine, say
from ballcover.inputs.space import known_metric
from ballcover.io.write.outputs import json_text
from ballcover.model.errors import InfeasibleError, InputError, VerificationError
from ballcover.model.result import Result
from ballcover.model.stored import FORMAT_VERSION
from ballcover.model.stored_proof import beside
from ballcover.verification import Report, verify

# By k or by group; a single result stands under None.
Reports = dict[Any, Report]


def run(args: Namespace) -> int:
    try:
        with LiveLine("verifying", args.quiet):
            saved = load(args.result)
            source = source_of(saved, args)
            check = _check_partitioned if source.is_partitioned else _check_in_memory
            about, reports = check(args, source, saved)
            if args.strict:
                _require_confirmed(saved, reports)
    except VerificationError as error:
        if args.json:
            _print_json({"verified": False, "error": str(error)})
        raise
    if args.json:
        _print_json({"verified": True, **_document(saved, reports)})
    elif not args.quiet:
        for name, report in reports.items():
            say(*_lines(saved, name, report))
        say(*(f"{saved.key} {name}: no cover, so nothing was checked." for name in saved.unsolved))
        say(*about)
    return status.DONE


def _require_confirmed(saved: Saved, reports: Reports) -> None:
    for name in saved.names:
        where = "" if name is None else f"{saved.key} {name}: "
        if name not in reports:
            raise VerificationError(
                f"{where}there is neither a cover nor a proof that none exists."
            )
        if not reports[name].confirmed:
            raise VerificationError(f"{where}{reports[name].doubts}")


def _check_in_memory(args: Namespace, source: Source, saved: Saved) -> tuple[list[str], Reports]:
    inputs, from_files = _read_again(args, source)
    if any(inputs.record().get(name, []) != getattr(source, name) for name in Source.SKIPPED):
        raise VerificationError("the result is for a different input: other rows are skipped.")
    members = inputs.groups() if saved.key == "group" else {}
    if saved.key == "group" and list(members) != saved.names:
        raise VerificationError("the result is for a different input: the groups differ.")
    reports = {}
    for name, result in saved.results.items():
        X, own = inputs.points.X, from_files
        if members:
            X, own = inputs.part(members[name]), inputs.arguments_for(members[name], from_files)
        try:
            reports[name] = _check(X, result, own, args.result)
        except VerificationError as error:
            where = "" if name is None else f"{saved.key} {name}: "
            raise VerificationError(f"{where}{error}") from None
    return list(summary.of_inputs(inputs)), reports


def _check_partitioned(args: Namespace, source: Source, saved: Saved) -> tuple[list[str], Reports]:
    from ballcover.cli.partitioned import read_partitioned

    if saved.key is not None:
        raise InputError("a sweep or a batch of groups is verified from one file, without Dask.")
    inputs = read_partitioned(source)
    points = inputs.points
    with joined(args, needed=True):
        report = _check(points, saved.results[None], inputs.arguments(), args.result)
    about = summary.of_points(source.file, len(points), points.columns, points.metric)
    return [about], {None: report}


def _read_again(args: Namespace, source: Source) -> tuple[Inputs, dict[str, Any]]:
    """A sound file that cannot be read the way the solved one was is a different input."""
    try:
        inputs = read(source)
        return inputs, inputs.arguments()
    except InputError as error:
        bare = Source(source.file)
        # The fault may instead lie with a flag, or with a file that cannot be read twice.
        if bare == source or bare != bare.overridden(args) or not Path(bare.file).is_file():
            raise
        try:
            read(bare)
        except InputError:
            raise error from None
        raise VerificationError(f"the result does not fit this input: {error}") from None


def _check(
    X: Any, result: Result | InfeasibleError, from_files: dict[str, Any], file: str
) -> Report:
    """`verify`, once the result's copies of the sites and of columns match the files."""
    stated, options = dict(from_files), result.options
    assert options is not None
    metric = known_metric(stated.pop("metric"))
    if metric != options.metric:
        raise VerificationError(
            f"the result is for a different input, under the metric {options.metric}; "
            f"this one is under {metric}."
        )
    if stated["sites"] is None or (stated["sites"] is True and options.sites is not None):
        del stated["sites"]  # no file lists them
    for name, actual in stated.items():
        if not np.array_equal(getattr(options, name), actual):
            raise VerificationError(
                f"the result is for a different input: the values of {flag(name)} differ."
            )
    report = verify(X, result, proof=None if file == "-" else beside(file))
    compared = (f"the values of {flag(name)} are those in the input files" for name in stated)
    return replace(report, checked=(*report.checked, *compared))


def _lines(saved: Saved, name: Any, report: Report) -> list[str]:
    if saved.key is None:
        return str(report).split("\n")
    unchecked = f" Not checked: {'; '.join(report.unchecked)}" if report.unchecked else ""
    return [f"{saved.key} {name}: {report.verdict}{unchecked}"]


def _document(saved: Saved, reports: Reports) -> dict[str, Any]:
    if saved.key is None:
        return _fields(reports[None])
    rows = [{saved.key: name, **_fields(report)} for name, report in reports.items()]
    return {"reports": rows, "without_cover": saved.unsolved}


def _fields(report: Report) -> dict[str, Any]:
    figures = {"cost": report.cost, "lower_bound": report.lower_bound}
    infinite = {name: str(value) for name, value in figures.items() if not isfinite(value)}
    return {"verdict": report.verdict, "confirmed": report.confirmed} | asdict(report) | infinite


def _print_json(document: dict[str, Any]) -> None:
    sys.stdout.write(json_text({"format_version": FORMAT_VERSION, **document}))
