"""A quick trip down the tree, for the sake of the cover at its end."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import islice

from ballcover.relaxation.descent import Descent
from ballcover.relaxation.node import Node
from ballcover.search.sums.branching import CLEARLY, split
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.rounding import rounded

DEPTH = 16
ROUNDS_PER_SPLIT = 3
# A yes fixes more of the cover than a no. The odd no makes dives differ.
CHANCE_OF_NO = 0.2
# Work before the first dive, and other work per step of diving.
FIRST_STEPS, PATIENCE = 1e9, 2.5


class Diver:
    def __init__(self, incumbent: Incumbent, improver: Improver) -> None:
        self._incumbent, self._improver, self._run = incumbent, improver, incumbent.run
        self._next = FIRST_STEPS

    @property
    def is_ready(self) -> bool:
        return self._run.work >= self._next

    def dive(self, descent: Descent, start: Node) -> None:
        """Take one side of each split, and suggest the rounded end to the local search."""
        rows, run, node, began = descent.rows, self._run, replace(start), self._run.work
        for _ in range(DEPTH):
            for step in islice(descent.rounds(node), ROUNDS_PER_SPLIT):
                self._improver.tick(partial(rounded, rows, step.solution))
            sides = split(rows, node, step.solution, CLEARLY)
            if node.bound >= self._incumbent.cutoff or sides is None:
                break
            node = sides.no if run.rng.random() < CHANCE_OF_NO else sides.yes
        self._improver.suggest(rounded(rows, step.solution))
        self._next = run.work + PATIENCE * (run.work - began)
