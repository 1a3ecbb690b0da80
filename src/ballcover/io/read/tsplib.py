"""TSPLIB files (G. Reinelt, 1991): node coordinates or explicit distances."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read.plain import ending_notes, line_of, numbers_in, plain_dataset
from ballcover.model.errors import InputError
from ballcover.model.memory import require_memory
from ballcover.runtime.arrays import Floats

# Distances are not rounded as TSPLIB rounds them, which would break the triangle inequality.
_METRICS = {
    "EUC_2D": "euclidean",
    "EUC_3D": "euclidean",
    "CEIL_2D": "euclidean",
    "ATT": "euclidean",
    "MAN_2D": "manhattan",
    "MAN_3D": "manhattan",
    "MAX_2D": "chebyshev",
    "MAX_3D": "chebyshev",
    "GEO": "geo",
    "GEOM": "geo",
    "EXPLICIT": "precomputed",
}
# Whether the upper triangle is listed row by row, and whether the diagonal is included.
# One triangle by columns is the other by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}
_KEYWORD = re.compile(r"\s*(?:([A-Z_]+_SECTION|EOF)\s*:?\s*$|([A-Z_]+)\s*:(.*))", re.I)


class _Section(NamedTuple):
    lines: list[str]
    first_line: int


def read_tsplib(text: str, options: ReadOptions) -> Dataset:
    metric, notes = options.metric, ending_notes(text)
    fields, sections = _parts(text)
    count = _dimension(fields)
    kind = _known(fields, "EDGE_WEIGHT_TYPE", list(_METRICS))
    needed = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in sections:
        raise InputError(f"there is no {needed}. The file may be cut short.")
    if (kind == "EXPLICIT") != ((metric or _METRICS[kind]) in ("precomputed", "graph")):
        raise InputError(f"EDGE_WEIGHT_TYPE {kind} does not go with --metric {metric}.")

    if kind == "EXPLICIT":
        layout = _known(fields, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        X = _matrix(sections[needed], count, layout)
        table = {"node": np.arange(1, count + 1)}
    else:
        axes = ["x", "y", "z"] if kind.endswith("3D") else ["x", "y"]
        axes = ["latitude", "longitude"] if kind.startswith("GEO") else axes
        nodes, X = _nodes(sections[needed], count, len(axes))
        X = _degrees(X) if kind == "GEO" else X
        table = {"node": nodes, **dict(zip(axes, X.T, strict=True))}
        if kind == "ATT" and options.edition > 1:
            X = X / np.sqrt(10)
            notes += ("The coordinates are divided by √10, as the distance ATT asks.",)
    return plain_dataset(
        X,
        metric or _METRICS[kind],
        table,
        format="tsplib",
        columns=tuple(table)[1:],
        notes=notes,
    )


def _parts(text: str) -> tuple[dict[str, str], dict[str, _Section]]:
    """The `KEY: value` fields, and the lines under each section's keyword."""
    fields: dict[str, str] = {}
    sections: dict[str, _Section] = {}
    lines: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        keyword = _KEYWORD.match(line)
        if not keyword:
            lines.append(line)
        elif keyword[2]:
            fields[keyword[2].upper()] = keyword[3].strip().upper()
            lines.append("")
        elif (name := keyword[1].upper()) in sections and name != "EOF":
            raise InputError(f"line {number} starts a second {name}.")
        else:
            lines = []
            sections[name] = _Section(lines, number + 1)
    return fields, sections


def _dimension(fields: dict[str, str]) -> int:
    declared = fields.get("DIMENSION")
    if declared is None:
        raise InputError("there is no DIMENSION line.")
    if not re.fullmatch(r"[0-9]{1,15}", declared) or int(declared) == 0:
        raise InputError(f"DIMENSION is {declared[:40]!r}, which is no possible number of points.")
    return int(declared)


def _known(fields: dict[str, str], key: str, known: list[str]) -> str:
    if fields.get(key) not in known:
        found = f"unknown {key} {fields[key][:40]!r}" if key in fields else f"there is no {key}"
        raise InputError(f"{found}. Known: {', '.join(known)}.")
    return fields[key]


def _check_count(found: int, expected: int, what: str, dimension: int) -> None:
    if found != expected:
        cause = "The file is cut short, or DIMENSION" if found < expected else "DIMENSION"
        raise InputError(
            f"DIMENSION {dimension} calls for {expected:,} {what}, but there are {found:,}. "
            f"{cause} is wrong."
        )


def _nodes(section: _Section, count: int, dimensions: int) -> tuple[np.ndarray, Floats]:
    rows = numbers_in(*section, per_line=1 + dimensions).reshape(-1, 1 + dimensions)
    _check_count(len(rows), count, "nodes", count)
    nodes = rows[:, 0]
    bad = np.ones(count, dtype=bool)
    bad[np.unique(nodes, return_index=True)[1]] = False
    bad |= (nodes != np.floor(nodes)) | (np.abs(nodes) > 1e15)
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(
            f"line {line_of(*section, row)} starts with {nodes[row]:g}, "
            "which is not the number of a new node."
        )
    return nodes.astype(np.int64), np.ascontiguousarray(rows[:, 1:])


def _degrees(written: Floats) -> Floats:
    """DDD.MM in degrees: 38.24 is 38° 24′."""
    whole = np.trunc(written)
    return whole + (written - whole) * 5 / 3


def _matrix(section: _Section, count: int, layout: str) -> Floats:
    values = numbers_in(*section)
    if layout == "FULL_MATRIX":
        _check_count(len(values), count * count, "distances", count)
        matrix = values.reshape(count, count)
        # Asymmetric instances forbid staying put with a huge diagonal, which is no distance.
        np.fill_diagonal(matrix, 0.0)
        return matrix
    upper, diagonal = _TRIANGLES[layout]
    _check_count(len(values), count * (count + (1 if diagonal else -1)) // 2, "distances", count)
    require_memory(10.0 * count * count, f"a matrix of {count:,} points", "Use coordinates.")
    lower = np.tri(count, k=0 if diagonal else -1, dtype=bool)
    listed = lower.T if upper else lower
    matrix = np.zeros((count, count))
    matrix[listed] = values
    matrix.T[listed] = values
    np.fill_diagonal(matrix, 0.0)
    return matrix
