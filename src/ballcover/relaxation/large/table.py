"""The codes of a space's distances: all kept if they fit, and otherwise measured when asked for."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import TypeVar

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import Space
from ballcover.relaxation.large.codes import Codes, Scale
from ballcover.runtime.arrays import Floats, Indices, slices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.matrix import part_of
from ballcover.spaces.payoffs import Payoffs
from ballcover.spaces.triangle import Block, groups

Value = TypeVar("Value")

BLOCK_ENTRIES, MEASURED_ENTRIES = 1 << 20, 1 << 25
# All are kept if they are no more than this, and take no longer to measure.
KEPT_ENTRIES, KEPT_STEPS = 2e8, 3e9
# Otherwise a distance may take so many steps.
QUICK_DISTANCE = 25
STEPS_PER_GROUP = 5e5


def is_affordable(space: Space) -> bool:
    is_quick = space.steps_per_distance <= QUICK_DISTANCE and not space.steps_per_source
    return is_quick or _can_keep(space)


def _can_keep(space: Space) -> bool:
    entries = space.n_sites * space.n_points
    steps = entries * space.steps_per_distance + space.n_sites * space.steps_per_source
    return entries <= KEPT_ENTRIES and steps <= KEPT_STEPS


class CodedTable:
    """Its lines are the `sites`, each up to its cap, and its columns are the `points`."""

    def __init__(
        self, space: Space, sites: Indices, points: Indices, caps: Floats, scale: Scale, run: Run
    ) -> None:
        self._space, self._sites, self._points = space, sites, points
        self._caps, self._scale = caps, scale
        self._kept: Codes | None = None
        self._slack: Floats | None = None
        if _can_keep(space):
            kept = np.empty((len(sites), len(points)), np.uint16)
            every = np.arange(len(sites)), np.arange(len(points))
            self.map(lambda block, codes: kept.__setitem__(block.rows, codes), *every, run)
            self._kept = kept

    def nearer_by(self, slack: Floats) -> CodedTable:
        """A table whose lines are each shorter by their `slack`, or a little more."""
        other = copy(self)
        other._kept, other._slack = None, slack * (1 + RECOMPUTE)
        return other

    @property
    def is_kept(self) -> bool:
        return self._kept is not None

    @property
    def steps_per_entry(self) -> float:
        return 1 + self._space.steps_per_distance * (not self.is_kept)

    def map(
        self,
        visit: Callable[[Block, Codes], Value],
        lines: Indices,
        columns: Indices,
        run: Run,
        radii: Floats | None = None,
        payoffs: Payoffs | None = None,
    ) -> list[Value]:
        """`visit` of each block of `lines`, with its part of the table.

        With `radii`, blocks may come in any order, and lack what `groups` leaves out.
        """
        kept, blocks = self._kept, []
        found = [Block(np.arange(len(lines)), np.arange(len(columns)))]
        if radii is not None and kept is None:
            if self._slack is not None:
                radii = radii + self._slack[lines] * (radii >= 0)
                payoffs = payoffs and payoffs._replace(leeway=self._slack[lines])
            balls = Balls(self._sites[lines], radii)
            found = list(groups(self._space, balls, self._points[columns], run, payoffs))
        for rows, own, reach in found:
            size = BLOCK_ENTRIES // max(len(own), 1)
            if kept is None and self._space.block_entries:
                size = max(size, min(4 * len(own), MEASURED_ENTRIES // max(len(own), 1)))
            blocks += [Block(rows[part], own, reach) for part in slices(len(rows), size)]
        entries = sum(len(rows) * len(own) for rows, own, _ in found)
        run.spend(entries * self.steps_per_entry + STEPS_PER_GROUP * max(len(found) - 1, 0))

        def task(block: Block) -> Value:
            asked = lines[block.rows], columns[block.columns]
            if kept is not None:
                return visit(block, part_of(kept, *asked))
            return visit(block, self._measured(*asked, block.reach, run))

        return run.map(task, blocks)

    def _measured(self, lines: Indices, columns: Indices, reach: float, run: Run) -> Codes:
        """A graph is quickest with many sites that lie together, and few points at a time."""
        space, codes = self._space.up_to(reach), np.empty((len(lines), len(columns)), np.uint16)
        for block in slices(len(columns), (space.block_entries or BLOCK_ENTRIES) // len(lines)):
            run.check()
            table = space.distances(self._sites[lines], self._points[columns[block]])
            if space.error:  # so that no distance is longer than `verify` takes it to be
                table *= 1 - 4 * space.error
            if self._slack is not None:
                table = np.maximum(table * (1 - RECOMPUTE) - self._slack[lines, None], 0.0)
            codes[:, block] = self._scale.table(table, self._caps[lines])
        return codes
