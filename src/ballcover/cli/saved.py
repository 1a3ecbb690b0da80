"""A JSON file that `solve` or `sweep` wrote, read back without trust."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ballcover.cli.source import Source, given
from ballcover.model.errors import InfeasibleError, InputError, VerificationError
from ballcover.model.result import Result
from ballcover.model.stored import FORMAT_VERSION, claims_infeasible, decode_infeasible

_BATCHES = {"sweep": ("k", int), "groups": ("group", str)}


@dataclass(frozen=True, eq=False)
class Saved:
    """The results by k or by group, as `key` says. A single result has None for both.

    A proof that no cover exists counts as a result.
    """

    key: str | None
    # In the file's order, with those that have no result.
    names: list[Any]
    results: dict[Any, Result | InfeasibleError]
    source: Any

    @property
    def unsolved(self) -> list[Any]:
        return [name for name in self.names if name not in self.results]


def load(file: str) -> Saved:
    """Raises `InputError` if this is no result at all, and `VerificationError` for a bad one."""
    try:
        document = json.loads(sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file} is not JSON, or is cut short: {error}. The input comes first, then the result."
        ) from None
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{file} is not a ballcover result: it has no format_version.")
    try:
        for field, (key, kind) in _BATCHES.items():
            if field in document and "cost" not in document:
                return _batch(document[field], key, kind, document.get("source"))
        return Saved(None, [None], {None: _claim(document)}, document.get("source"))
    except InputError as error:
        raise VerificationError(str(error)) from None


def _batch(entries: Any, key: str, kind: type, source: Any) -> Saved:
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get(key), kind) for entry in entries
    ):
        raise InputError(f"the result must hold a list of objects that each have a {key}.")
    names = [entry[key] for entry in entries]
    if len(set(names)) < len(names):
        raise InputError(f"the result lists a {key} twice.")
    results = {entry[key]: _claim(entry) for entry in entries if _has_claim(entry)}
    if not results:
        raise InputError(f"no {key} in the result has a cover to check.")
    return Saved(key, names, results, source)


def _has_claim(entry: dict[str, Any]) -> bool:
    is_unsolved = entry.get("status") in ("infeasible", "failed", "interrupted")
    return "cost" in entry or claims_infeasible(entry) or not is_unsolved


def _claim(entry: dict[str, Any]) -> Result | InfeasibleError:
    if claims_infeasible(entry):
        return decode_infeasible({"format_version": FORMAT_VERSION} | entry)
    return Result.from_dict(entry)


def source_of(saved: Saved, args: Namespace) -> Source:
    """How to read the input: as the result records, except where a flag says otherwise."""
    if args.file == args.result == "-":
        raise InputError("standard input can hold the input or the result, not both.")
    if saved.source is None:  # solved from Python
        options = next(iter(saved.results.values())).options
        assert options is not None
        if options.metric == "callable":
            raise InputError("this result's metric was a function; verify it from Python.")
        is_table = options.metric == "precomputed" and options.sites is not None and not args.sites
        source = Source(args.file, str(options.metric), sites_table=is_table, units=options.units)
    else:
        source = Source.from_record(saved.source)
    if (source.group_by is not None) != (saved.key == "group"):
        raise VerificationError("the result's source and its groups do not go together.")
    folders = [Path(), Path(args.file).parent, Path(args.result).parent]
    if source.sites is not None and not given(args, "sites"):
        source = replace(source, sites=_find(source.sites, folders, "Name it with --sites."))
    columns = {name: _with_file_found(text, folders) for name, text in source.columns.items()}
    return replace(source, columns=columns).overridden(args)


def _with_file_found(text: str, folders: list[Path]) -> str:
    file, _, column = text.rpartition(":")
    try:
        return f"{_find(file, folders, '')}:{column}"
    except InputError:  # a column's own name may have a colon
        return text


def _find(file: str, folders: list[Path], advice: str) -> str:
    """A file that the result names: where it was, or else beside the input or the result."""
    for path in (Path(file), *(folder / Path(file).name for folder in folders)):
        if path.is_file():
            return str(path)
    raise InputError(f"the result was solved with the file {file}, which is not here. {advice}")
