"""A quick trip down the tree, for the sake of the cover at its end."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import islice

from ballcover.relaxation.descent import Descent
from ballcover.relaxation.node import Node
from ballcover.search.sums.branching import CLEARLY, split
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.rounding import rounded

DEPTH = 16
ROUNDS_PER_SPLIT = 3
# A yes fixes more of the cover than a no. The odd no makes dives differ.
CHANCE_OF_NO = 0.2
# Other work per step of diving.
PATIENCE = 2.5


class Diver:
    """Dives now and then, once the run has done `first` steps of work."""

    def __init__(self, improver: Improver, first: float) -> None:
        self.improver, self.run, self._next = improver, improver.run, first

    @property
    def is_due(self) -> bool:
        return self.run.work >= self._next

    def dive(self, descent: Descent, start: Node) -> None:
        """Take one side of each split, and suggest the rounded end to the local search."""
        incumbent, rows, node, began = (
            self.improver.incumbent,
            descent.rows,
            replace(start),
            self.run.work,
        )
        for _ in range(DEPTH):
            for step in islice(descent.rounds(node, incumbent.guide_cost), ROUNDS_PER_SPLIT):
                self.improver.tick(partial(rounded, rows, step.solution))
            sides = split(rows, node, step.solution, CLEARLY)
            if node.bound >= incumbent.cutoff or not sides:
                break
            node = sides[int(self.run.rng.random() < CHANCE_OF_NO)]
        self.improver.suggest(rounded(rows, step.solution))
        self._next = self.run.work + PATIENCE * (self.run.work - began)
