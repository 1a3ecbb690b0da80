"""The exact diameter of a set of points, in bounded memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, indices, smallest
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.spans import far_vectors
from ballcover.spaces.spans.lengths import among, between, from_point
from ballcover.spaces.vectors import VectorSpace

# Up to this many points, one table is quicker than any pruning.
MAX_PLAIN = 200
TABLE_ENTRIES = 1 << 21


class Span(NamedTuple):
    """Two points, and the length between them."""

    length: float
    first: int
    second: int


def diameter(space: Space, members: Indices, run: Run) -> float:
    """The longest distance between two of the distinct `members`. Raises `Stop` at a limit."""
    return span(space, indices(members), run).length if len(members) else 0.0


def span(space: Space, members: Indices, run: Run) -> Span:
    """The two of `members` that lie farthest apart."""
    if len(members) == 1:
        return Span(0.0, int(members[0]), int(members[0]))
    if len(members) <= MAX_PLAIN and not isinstance(space, GraphSpace):
        return _plain(space, members, run)
    if isinstance(space, VectorSpace):
        members = far_vectors.candidates(space, members, run)
        if len(members) <= MAX_PLAIN:
            return _plain(space, members, run)
    # Testing a matrix for the triangle inequality would cost more than reading all of it.
    if not isinstance(space, MatrixSpace) and space.is_metric:
        return _by_eccentricity(space, members, run)
    return _by_rows(space, members, run)


def _plain(space: Space, members: Indices, run: Run) -> Span:
    table = among(space, members, run)
    row, column = divmod(int(table.argmax()), len(members))
    return Span(float(table[row, column]), int(members[row]), int(members[column]))


def _longest(space: Space, rows: Indices, columns: Indices, run: Run) -> Span:
    table = between(space, rows, columns, run)
    row, column = divmod(int(table.argmax()), len(columns))
    return Span(float(table[row, column]), int(rows[row]), int(columns[column]))


def _by_rows(space: Space, members: Indices, run: Run) -> Span:
    height = max(1, min(TABLE_ENTRIES // len(members), len(members) // 16))
    return max(
        _longest(space, members[start : start + height], members[start:], run)
        for start in range(0, len(members), height)
    )


def _by_eccentricity(space: Space, members: Indices, run: Run) -> Span:
    """Measure from outer and central points in turn, and drop those that end no longer pair.

    Both ends of a longer pair are still `alive`. So by way of any source s, a point p is at most
    d(p, s) + max d(s, alive) from its partner.
    """
    best = Span(0.0, int(members[0]), int(members[0]))
    alive = np.arange(len(members))
    at_most = np.full(len(members), np.inf)
    at_least = np.zeros(len(members))  # of each member's distance to its farthest
    from_center = np.zeros(len(members))
    turn = 0
    while len(alive) > 1 and best.length < np.inf:
        turn += 1
        if turn % 4 == 0 and turn <= 64:
            source = int(at_least.argmin())
            row = from_center = from_point(space, members[source], members, run)
            at_least[source] = np.inf
            sources, table = indices([source]), row[None, alive]
        else:
            # Where pruning has stalled, larger batches keep the interpreter out of the way.
            batch = 1 if isinstance(space, GraphSpace) else 1 + turn // 32
            outer = (at_most if turn % 2 else from_center + at_least)[alive]
            sources = alive[smallest(-outer, max(1, min(batch, TABLE_ENTRIES // len(alive))))]
            table = between(space, members[sources], members[alive], run)
            if turn < 64:
                row = from_point(space, members[sources[0]], members, run)
                np.maximum(at_least, row, out=at_least)
        first, second = divmod(int(table.argmax()), len(alive))
        ends = int(members[sources[first]]), int(members[alive[second]])
        best = max(best, Span(float(table[first, second]), *ends))
        detours = (table + table.max(axis=1, keepdims=True)).min(axis=0)
        at_most[alive] = np.minimum(at_most[alive], detours)
        at_most[sources] = 0.0
        alive = alive[at_most[alive] > best.length]
        if turn >= 4:
            outward = from_center[alive]
            alive = alive[outward + outward.max(initial=0.0) > best.length]
        run.spend(4 * table.size + 20 * len(alive))
    return best
