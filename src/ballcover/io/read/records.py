"""JSON: its documents, and a table from a list of records."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.columns import mentions_axes
from ballcover.io.dataset import Dialect, ReadOptions
from ballcover.io.read import limits
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_DEEPEST = 4


def documents_in(text: str) -> list[Any]:
    limits.require_size(len(text), limits.MAX_JSON_BYTES, "the JSON")
    return list(_documents(text))


def _documents(text: str) -> Iterator[Any]:
    """One document, or one to a line."""
    decoder, at = json.JSONDecoder(), 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            is_cut = not text.rstrip().endswith(("}", "]")) or error.pos >= len(text.rstrip())
            raise InputError(
                f"line {error.lineno}, column {error.colno} is not valid JSON: "
                f"{error.msg.lower()}.{' The file may be cut short.' * is_cut}"
            ) from None
        except (RecursionError, ValueError):
            raise InputError("its JSON is nested too deeply, or has an absurd number.") from None
        yield document


def read_records(documents: list[Any], options: ReadOptions) -> Table:
    records = documents if len(documents) > 1 else _records(documents[0], options.layer)
    if not records:
        raise InputError("there are no points: it has no records.")
    has_header = isinstance(records[0], dict)
    for number, record in enumerate(records, 1):
        is_like_first = isinstance(record, dict if has_header else list)
        if not is_like_first or (not has_header and len(record) != len(records[0])):
            raise InputError(f"record {number} is {record!r:.40}, unlike the first or no record.")
    if has_header:
        cells = frame_of([dict(_flattened(record)) for record in records])
        _refuse_unnamed_pair(cells.columns, options)
    else:
        cells = frame_of([{f"column_{at}": v for at, v in enumerate(r, 1)} for r in records])
    if not cells.width:
        raise InputError("there are no points: its records are empty.")
    lines, dialect = np.arange(1, len(records) + 1), Dialect(has_header=has_header)
    return Table(cells, cells.columns, lines, "record", dialect, decimal=options.decimal)


def _records(document: Any, wanted: str | None) -> list[Any]:
    """A list as it is; the list that an object holds; or the rows of an object of columns."""
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        raise InputError("it is JSON, but neither a list of records nor GeoJSON.")
    if "format_version" in document:
        raise InputError("it is a result of ballcover, not a file of points.")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        names = [str(name) for name in document["columns"]]
        if all(isinstance(row, list) and len(row) == len(names) for row in document["data"]):
            return [dict(zip(names, row, strict=True)) for row in document["data"]]
    lists = [name for name, value in document.items() if _holds_records(value)]
    if wanted in lists or (len(lists) == 1 and wanted is None):
        return document[wanted or lists[0]]
    if lists:
        raise InputError(f"it holds the lists {headers.listing(lists)}. Choose one with --layer.")
    parts = [dict(enumerate(v)) if isinstance(v, list) else v for v in document.values()]
    if not all(isinstance(part, dict) for part in parts):
        return [document]
    if any(mentions_axes(list(map(str, part))) for part in parts[:1]):  # records by their names
        return [{"key": key} | record for key, record in zip(document, parts, strict=True)]
    rows = dict.fromkeys(row for part in parts for row in part)
    return [{n: part.get(row) for n, part in zip(document, parts, strict=True)} for row in rows]


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """{"at": {"lat": 1}} has the column "at.lat", and {"at": [1, 2]} has "at[0]" and "at[1]"."""
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and len(value) == 2 and float in map(type, value):
            yield from ((f"{prefix}{key}[{at}]", part) for at, part in enumerate(value))
        else:
            yield f"{prefix}{key}", value


def _refuse_unnamed_pair(names: list[str], options: ReadOptions) -> None:
    pairs = [name.removesuffix("[0]") for name in names if name.endswith("[0]")]
    others = [name for name in names if not name.endswith(("[0]", "[1]"))]
    if pairs and not (options.columns or options.pairs or mentions_axes(others)):
        first, second = (names.index(f"{pairs[0]}[{at}]") + 1 for at in (0, 1))
        raise InputError(
            f"{pairs[0]!r} holds two numbers, in an order that JSON does not tell. Pass "
            f"--columns {first},{second} --metric geo if the latitude comes first, "
            f"--columns {second},{first} --metric geo if the longitude does, or "
            f"--columns {first},{second} for a plane."
        )


def frame_of(records: list[dict[str, Any]]) -> pl.DataFrame:
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.require_shape(len(records), len(names))
    columns = {_valid(name): _column([record.get(name) for record in records]) for name in names}
    return pl.DataFrame(columns)


def _column(values: list[Any]) -> pl.Series:
    """Values of one type keep it. Any others become their JSON text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pl.Series(values, dtype=pl.Boolean)
    if kinds and kinds <= {int, float} and all(abs(v) < 2**53 for v in values if type(v) is int):
        return pl.Series(values, dtype=pl.Int64 if kinds == {int} else pl.Float64, strict=False)
    texts = [
        v if v is None or isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values
    ]
    return pl.Series([text and _valid(text) for text in texts], dtype=pl.String)


def _valid(text: str) -> str:
    """JSON can escape half of a surrogate pair, which UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()
