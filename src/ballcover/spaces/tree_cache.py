"""Shortest-path trees that were needed of late, side by side in one array."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel


class TreeCache:
    """Keeps the `capacity` most recently used results of `search`, which any thread may ask for.

    `search` gives the distances from one node to all.
    """

    def __init__(self, search: Callable[[int], Floats], n_nodes: int, capacity: int) -> None:
        self._search, self._lock = search, threading.Lock()
        self._trees = np.empty((0, n_nodes))  # until the first is stored
        self._slot_of = np.full(n_nodes, -1)
        self._sources = np.full(capacity, -1)
        # Per slot, the ticks of the clock at which it was last read and last written.
        self._clock, self._read, self._written = 0, np.zeros(capacity), np.zeros(capacity)

    def missing(self, sources: Indices) -> Indices:
        return sources[self._slot_of[sources] < 0]

    def touch(self, sources: Indices) -> tuple[Indices, int]:
        """Mark the trees that are here as recently used. Returns their slots, and the time."""
        with self._lock:
            slots, self._clock = self._slot_of[sources], self._clock + 1
            self._read[slots[slots >= 0]] = self._clock
            return slots, self._clock

    def tree(self, source: int) -> Floats:
        tree = self._search(source)
        with self._lock:
            if not len(self._trees):
                self._trees = np.empty((len(self._sources), len(tree)))
            if self._slot_of[source] < 0:
                slot = int(self._read.argmin())
                if self._sources[slot] >= 0:
                    self._slot_of[self._sources[slot]] = -1
                self._read[slot] = self._written[slot] = self._clock = self._clock + 1
                self._sources[slot], self._slot_of[source], self._trees[slot] = source, slot, tree
        return tree

    def fill(self, table: Floats, sources: Indices, targets: Indices) -> None:
        """Give `table` a row per source and a column per target."""
        slots, now = self.touch(sources)
        _gather(self._trees, slots, targets, table)
        # Reading takes no lock, so a slot that another thread wrote meanwhile is not believed.
        for row in np.flatnonzero((slots < 0) | (self._written[slots] > now)):
            table[row] = self.tree(int(sources[row]))[targets]


@kernel
def _gather(trees: Floats, slots: Indices, targets: Indices, table: Floats) -> None:
    for row in range(len(slots)):
        if slots[row] >= 0:
            tree = trees[slots[row]]
            for column in range(len(targets)):
                table[row, column] = tree[targets[column]]
