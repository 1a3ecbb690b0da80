"""Which points balls hold, in high dimensions, at a fraction of the cost of their distances.

Products in 16 bits, or for a small or uneven table in single precision, settle all pairs but those
within rounding of a rim. These are measured, so the answer is just that of `Space.distances`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, TypeGuard

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import BLOCK_ENTRIES, Space, Summary
from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, indices, slices
from ballcover.runtime.run import Run
from ballcover.spaces.means import has_long_vectors
from ballcover.spaces.norms import ARC, EUCLIDEAN
from ballcover.spaces.quantized import (
    DOUBTED,
    LONGEST,
    Side,
    Table,
    limits_for,
    screen,
    screen_singly,
)
from ballcover.spaces.singles import screen_singles
from ballcover.spaces.sketches import Rounded, Sides, rounded, steps_alone, steps_in_table
from ballcover.spaces.triangle import Block, groups
from ballcover.spaces.vectors import VectorSpace

# The balls that repay reading a tile of points.
BALLS_PER_BLOCK = 192
# Limits on a block, which takes a byte per pair and cannot be stopped; and blocks per batch.
MOST_ENTRIES, MOST_STEPS, BATCH = 2e7, 1e8, 16
GROUP_SCALE, INTEGER_SCALE = 6, 24
# With so many pairs per vector of the space, it pays to round those, or to sketch them too. A usual
# radius must be so many times the error.
ROUNDED_PAIRS, SKETCHED_PAIRS, SHARP = 100, 1500, 300
# For so many points, a bit for each pair of half the table takes 400 MB.
MOST_HALVED, STEPS_TO_GATHER = 80_000, 0.4


def can_screen(space: Space, entries: float) -> TypeGuard[VectorSpace]:
    """A table of few `entries` is measured, which spares a small input these kernels."""
    is_large = entries > 8 * BLOCK_ENTRIES
    return is_large and has_long_vectors(space) and space.norm in (EUCLIDEAN, ARC)


def steps_to_screen(space: VectorSpace) -> float:
    """Per pair of a large table, at most."""
    return steps_in_table(space.dimension)


def steps_by_halves(space: Space, radii: PerItem) -> float:
    """At most; or infinitely many unless half the table will do for balls of these `radii`."""
    is_mutual = space.sites_are_points and np.min(radii) == np.max(radii)
    if not (is_mutual and space.n_points <= MOST_HALVED and can_screen(space, space.n_points**2)):
        return np.inf
    return space.n_points**2 / 2 * (steps_to_screen(space) + 2 * STEPS_TO_GATHER)


def screened(
    space: VectorSpace,
    balls: Balls,
    points: Indices,
    task: Callable[[Block, Mask], Summary],
    run: Run,
    *,
    is_half: bool = False,
) -> Iterator[tuple[Block, Summary]]:
    """Blocks of the balls, each with what `task` makes of the points that they hold.

    If the balls stand at the points, in order, a table that `is_half` leaves out of each block the
    points of the blocks before it.
    """
    integers = _Integers.of(space, balls, points, run)
    steps = integers.steps if integers else 0.5 + space.dimension / 24
    found = groups(space, balls, points, run, scale=INTEGER_SCALE if integers else GROUP_SCALE)
    if integers and integers.usual_reach > LONGEST / 2:
        found = iter([Block(np.arange(len(balls.sites)), np.arange(len(points)))])  # all are near
    blocks = _blocks(found, min(MOST_ENTRIES, MOST_STEPS / steps), len(points), is_half)

    def visit(block: Block) -> tuple[Summary, float]:
        asked = space, balls.at(block.rows), points[block.columns]
        if integers is None:
            return task(block, held(*asked)), 0.0
        table, more = integers.table(asked[1].sites, chords_of(space, asked[1].radii), asked[2])
        return task(block, _settled(*asked, table)), more

    while batch := list(islice(blocks, BATCH)):
        for block, (summary, more) in zip(batch, run.map(visit, batch), strict=True):
            run.spend(len(block.rows) * len(block.columns) * steps + more)
            yield block, summary


def _blocks(
    found: Iterator[Block], entries: float, n_points: int, is_half: bool
) -> Iterator[Block]:
    is_done = np.zeros(n_points, bool)
    for rows, columns, _ in found:
        for part in slices(len(rows), int(min(entries / (len(columns) + 1), BALLS_PER_BLOCK))):
            yield Block(rows[part], columns[~is_done[columns]] if is_half else columns)
            is_done[rows[part] if is_half else []] = True


class _Integers(NamedTuple):
    """Vectors in 16 bits, and their `short` sketches if those save time."""

    vectors: Rounded
    short: Sides | None
    usual_reach: float

    @staticmethod
    def of(space: VectorSpace, balls: Balls, points: Indices, run: Run) -> _Integers | None:
        """None for a small table, or where rounding would blur the rims."""
        entries, n_vectors = len(balls.sites) * len(points), space.n_sites + space.n_points
        if entries < ROUNDED_PAIRS * n_vectors or not (vectors := rounded(space, run)):
            return None
        reach = _in_integers(chords_of(space, balls.radii), vectors)
        if (usual_reach := float(np.median(reach))) < SHARP * vectors.whole.points.error:
            return None
        is_large = entries >= SKETCHED_PAIRS * n_vectors
        short = vectors.sketches(balls.sites, reach, points, run) if is_large else None
        return _Integers(vectors, short, usual_reach)

    @property
    def steps(self) -> float:
        return steps_in_table((self.short or self.vectors.whole).points.vectors.shape[1])

    def table(self, sites: Indices, chords: Floats, points: Indices) -> tuple[Table, float]:
        """Also returns the work on the pairs that sketches did not rule out."""
        reach, (whole, short) = _in_integers(chords, self.vectors), (self.vectors.whole, self.short)
        sides = Side(whole.sites, indices(sites)), Side(whole.points, indices(points))
        if short is None:
            return screen(*sides, limits_for(*sides, reach)), 0.0
        first = Side(short.sites, indices(sites)), Side(short.points, indices(points))
        table = screen(*first, limits_for(*first, reach))
        count = screen_singly(*sides, limits_for(*sides, reach), table)
        return table, count * steps_alone(whole.points.vectors.shape[1])


def _in_integers(chords: Floats, vectors: Rounded) -> Floats:
    return np.minimum(chords, 3 * LONGEST / vectors.factor) * vectors.factor


def held(space: VectorSpace, balls: Balls, points: Indices) -> Mask:
    """A row per ball, and a column per point."""
    sites, points, chords = indices(balls.sites), indices(points), chords_of(space, balls.radii)
    scale = float(np.clip(chords.max(), 1e-140, 1e200))
    limits = np.where(balls.radii < 0, -np.inf, np.minimum(chords / scale, 1.0) ** 2)
    table = screen_singles(space.site_vectors, sites, space.vectors, points, limits, 1 / scale)
    return _settled(space, balls, points, table)


def chords_of(space: VectorSpace, radii: Floats) -> Floats:
    radii = np.maximum(radii, 0.0)
    return 2 * np.sin(np.minimum(radii / space.unit, np.pi) / 2) if space.norm == ARC else radii


def _settled(space: VectorSpace, balls: Balls, points: Indices, table: Table) -> Mask:
    starts, columns = entries_of(table == DOUBTED)
    distances = space.listed_distances(indices(balls.sites), starts, indices(points[columns]))
    rows = np.repeat(np.arange(len(table)), np.diff(starts))
    table[rows, columns] = distances <= balls.radii[rows]
    return table.view(bool)


def entries_of(table: Mask) -> tuple[Indices, Indices]:
    """Row i is true in `columns[starts[i]:starts[i + 1]]`."""
    rows, columns = np.divmod(np.flatnonzero(table), max(table.shape[1], 1))
    return np.searchsorted(rows, np.arange(len(table) + 1)), columns
