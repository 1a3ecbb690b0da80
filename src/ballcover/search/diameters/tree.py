"""A depth-first search over a working set of points, which may grow while the search runs.

More points never make a partition cheaper, so a branch that was refuted stays refuted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import MAX_PROOF_BYTES, Partitions
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.diameters import branching
from ballcover.search.diameters.line import NO_LINES, Lines
from ballcover.spaces.spans.lengths import between

STEPS_PER_CALL = 5_000_000
STEPS_PER_ADDITION = 200_000
# When points arrive, a subtree of fewer nodes starts again, so that it can branch on them.
MAX_NODES_REDONE = 1500
# A node is three numbers, of 8 bytes once the proof has been stored and read.
MAX_NODES_LOGGED = MAX_PROOF_BYTES // 32


class Leaf(NamedTuple):
    """A partition of the working set, in the order in which the points were placed."""

    points: Indices
    labels: Indices
    diameters: Floats
    cost: float
    decisive: int  # the points after this many were placed at no cost


class Tree:
    """The partitions of up to `capacity` points into k clusters, with `outliers` left out."""

    def __init__(
        self, problem: Problem, k: int, outliers: int, capacity: int, lines: Lines = NO_LINES
    ) -> None:
        self.points = indices()
        self.is_full = False  # it had to refuse points, and can prove no more
        self._depth, self.nodes = 0, 0
        self._log = np.zeros((0, 3), np.int32)
        self.k, self._problem = k, problem
        self._table = np.zeros((capacity, capacity))
        self._reach = np.zeros((capacity, capacity))
        self._path = np.zeros(capacity + 1, branching.NODE)
        width = min(k + outliers, capacity)
        self._clusters = np.zeros((capacity + 1, width), branching.CLUSTER)
        self._lines = lines
        self._places = np.zeros((capacity, len(lines.origins)))
        self._extents = np.zeros((len(lines.origins), capacity, 2))
        self.restart()

    @property
    def is_exhausted(self) -> bool:
        return self._depth < 0

    def restart(self) -> None:
        self._reopen(0)

    def proof(self) -> Partitions | None:
        """The nodes of an exhausted tree, unless they were too many to keep."""
        if self.nodes > len(self._log):
            return None
        parents, clusters, places = self._log[: self.nodes].T
        points = self.points.astype(np.int32)[places]
        return Partitions(parents.copy(), clusters.copy(), points, origins=self._lines.origins)

    def add(self, points: Indices, run: Run) -> None:
        """Take in points that are not in the working set yet."""
        everyone = np.r_[self.points, points]
        if len(everyone) > len(self._table):
            self.is_full = True
            return
        lengths = between(self._problem.space, points, everyone, run)
        new, count = slice(len(self.points), len(everyone)), len(everyone)
        self.points = everyone
        self._table[new, :count], self._table[:count, new] = lengths, lengths.T
        if len(self._lines.origins):
            self._places[new] = between(self._problem.space, self._lines.origins, points, run).T
        recent = self._path["born"][: self._depth] > self.nodes - MAX_NODES_REDONE
        run.spend(STEPS_PER_ADDITION)
        self._reopen(int(np.r_[recent, True].argmax()))
        farthest: dict[int, Floats] = {}
        for depth, (point, cluster) in enumerate(self._path[["point", "cluster"]][: self._depth]):
            farthest[cluster] = np.maximum(farthest.get(cluster, 0.0), self._table[point, new])
            self._reach[depth, new] = farthest[cluster]

    def advance(self, cutoff: float, run: Run) -> Leaf | None:
        """Search for a moment. Returns a partition cheaper than `cutoff`, if one turns up.

        The cutoff must not rise before a restart. The same leaf comes again until the cutoff
        falls to its cost, or points are added.
        """
        run.check()
        most = min(self.nodes + STEPS_PER_CALL // branching.STEPS_PER_NODE + 1, MAX_NODES_LOGGED)
        if most > len(self._log):
            self._log = np.resize(self._log, (min(2 * most, MAX_NODES_LOGGED), 3))
        self._depth, self.nodes, steps = branching.descend(
            self._table,
            take(self._problem.penalty, self.points),
            self._reach,
            self._path,
            self._clusters,
            self._places,
            self._extents,
            self._lines.lengths,
            self._lines.gaps,
            self._log,
            self.k,
            float(cutoff),
            self._depth,
            self.nodes,
            STEPS_PER_CALL,
        )
        run.spend(steps)
        return self._leaf() if self._depth == len(self.points) else None

    def _reopen(self, depth: int) -> None:
        self._depth, self.nodes = depth, int(self._path["born"][depth])
        self._path["point"][depth] = -1

    def _leaf(self) -> Leaf:
        steps, last = self._path[: self._depth], self._path[self._depth]
        costly = (steps["growth"] > 0) | (steps["cluster"] == steps["opened"])
        return Leaf(
            self.points[steps["point"]],
            steps["cluster"].copy(),
            self._clusters["diameter"][self._depth, : last["opened"]].copy(),
            float(last["cost"]),
            int(np.flatnonzero(costly)[-1]) + 1,
        )
