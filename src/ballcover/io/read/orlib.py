"""OR-Library p-median graphs (J. E. Beasley, 1985): `nodes edges p`, then `u v length` lines."""

from __future__ import annotations

import re

import numpy as np

from ballcover.io.dataset import Dataset
from ballcover.io.read.plain import ending_notes, line_of, numbers_in, plain_dataset
from ballcover.model.errors import InputError
from ballcover.model.memory import require_memory
from ballcover.runtime.arrays import Floats, Mask

_SIZES = re.compile(r"\s*([0-9]{1,30})[ \t]+([0-9]{1,30})[ \t]+([0-9]{1,30})[ \t]*(?:\n|$)")
_EDGE = re.compile(r"\s*([0-9]{1,30})\s+([0-9]{1,30})(?:\s+\S+)?\s*")
# Three columns of whole numbers may be points. A few lines can fit a graph's form by chance.
_CONVINCING_EDGES = 6


def looks_like_orlib(text: str) -> bool:
    """Whether the text is a graph, whole or damaged, and not three columns of coordinates."""
    sizes = _SIZES.match(text)
    if not sizes:
        return False
    nodes, edges, p = map(int, sizes.groups())
    lines = [line for line in text[sizes.end() :].split("\n") if line.strip()]
    # The last line is spared, since a cut may have left only a part of it.
    for line in lines[:-1][:1000]:
        edge = _EDGE.fullmatch(line)
        if not edge or not all(1 <= int(end) <= nodes for end in edge.groups()):
            return False
    if not lines or not 1 <= p <= nodes:
        return False
    if edges == len(lines) and (len(lines) >= _CONVINCING_EDGES or nodes <= edges + 2):
        return True
    if edges >= len(lines) or len(lines) >= _CONVINCING_EDGES**2:
        raise InputError(
            f"this looks like an OR-Library graph, but {_mismatch(nodes, edges, len(lines))} "
            "Pass --format orlib for a graph, or --format csv for three columns of coordinates."
        )
    return False


def _mismatch(nodes: int, edges: int, found: int) -> str:
    cause = ": it is cut short, or the first line is wrong" if found < edges else ""
    return f"it declares {nodes:,} nodes and {edges:,} edges, and lists {found:,} edges{cause}."


def read_orlib(text: str, metric: str | None) -> Dataset:
    from scipy.sparse import csr_array

    if metric not in (None, "graph"):
        raise InputError(f"an OR-Library graph does not go with --metric {metric}.")
    sizes = _SIZES.match(text)
    if not sizes:
        raise InputError("an OR-Library graph starts with three whole numbers: nodes, edges and p.")
    nodes, declared, p = map(int, sizes.groups())
    if nodes == 0:
        raise InputError("there are no points: the graph declares 0 nodes.")
    require_memory(200.0 * nodes, f"a graph of {nodes:,} nodes", "Is the first line right?")
    lines, first_line = text[sizes.end() :].split("\n"), sizes[0].count("\n") + 1
    edges = numbers_in(lines, first_line, per_line=3).reshape(-1, 3)
    if len(edges) != declared:
        raise InputError(_mismatch(nodes, declared, len(edges)))
    for bad, rule in _edge_faults(edges, nodes):
        if bad.any():
            raise InputError(f"line {line_of(lines, first_line, int(np.argmax(bad)))}: {rule}.")

    ends = np.sort(edges[::-1, :2].astype(np.int64) - 1, axis=1)
    # The edges are reversed, so that of two listings the last one is found first.
    ends, last = np.unique(ends, axis=0, return_index=True)
    graph = csr_array((edges[::-1, 2][last], tuple(ends.T)), shape=(nodes, nodes))
    table = {"node": np.arange(1, nodes + 1)}
    return plain_dataset(
        graph, "graph", table, format="orlib", k=p or None, notes=ending_notes(text)
    )


def _edge_faults(edges: Floats, nodes: int) -> list[tuple[Mask, str]]:
    ends = edges[:, :2]
    unknown = (ends < 1) | (ends > nodes) | (ends != np.floor(ends))
    return [
        (unknown[:, 0] | unknown[:, 1], f"nodes are numbered from 1 to {nodes:,}"),
        (edges[:, 2] < 0, "a length cannot be negative"),
    ]
