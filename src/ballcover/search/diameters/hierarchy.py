"""Single linkage on a sample, and its cheapest cuts by dynamic programming."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock


class Hierarchy:
    """Nodes are numbered as in SciPy: the points first, and then one node per merge."""

    def __init__(self, table: Floats, run: Run) -> None:
        with setup_clock:
            from scipy.cluster import hierarchy
            from scipy.spatial.distance import squareform

        run.check()
        run.spend(20 * table.size)
        merges = hierarchy.linkage(squareform(table, checks=False), "single")
        self._table, self._size = table, len(table)
        self._children: list[list[int]] = merges[:, :2].astype(int).tolist()

    def cheapest_cuts(self, counts: list[int], run: Run) -> list[Indices]:
        """For each count, labels with the least sum of diameters in that many nodes or fewer.

        The cheapest come first, and a count that brings nothing over a lower one is skipped.
        """
        costs = self._least_costs(max(counts), run)
        worthwhile = {costs[-1][count - 1]: count for count in sorted(counts, reverse=True)}
        return [self._labels(self._undone(costs, worthwhile[cost])) for cost in sorted(worthwhile)]

    def _least_costs(self, most: int, run: Run) -> list[Floats]:
        """Entry [node][j] is the least cost of the node's points in at most j + 1 clusters."""
        costs = [np.zeros(1)] * self._size
        members = list(np.arange(self._size)[:, None])
        for left, right in self._children:
            run.check()
            across = self._table[np.ix_(members[left], members[right])]
            members.append(np.concatenate([members[left], members[right]]))
            least = np.full(len(costs[left]) + len(costs[right]), np.inf)
            least[0] = max(costs[left][0], costs[right][0], across.max())
            shorter, longer = sorted((costs[left], costs[right]), key=len)
            for extra, cost in enumerate(shorter, 1):
                reached = least[extra : extra + len(longer)]
                np.minimum(reached, cost + longer, out=reached)
            costs.append(np.minimum.accumulate(least[:most]))
            run.spend(20_000 + 5 * across.size + 2000 * len(shorter))
        return costs

    def _undone(self, costs: list[Floats], count: int) -> set[int]:
        """The merges that the cheapest cut into at most `count` nodes undoes."""
        undone, waiting = set(), [(len(costs) - 1, count)]
        while waiting:
            node, count = waiting.pop()
            count = int(costs[node][:count].argmin()) + 1
            if count > 1:
                undone.add(node)
                left, right = self._children[node - self._size]
                shares = np.arange(
                    max(1, count - len(costs[right])), min(count, len(costs[left]) + 1)
                )
                totals = costs[left][shares - 1] + costs[right][count - shares - 1]
                share = int(shares[totals.argmin()])
                waiting += [(left, share), (right, count - share)]
        return undone

    def _labels(self, undone: set[int]) -> Indices:
        roots = list(range(2 * self._size - 1))
        for node in reversed(range(self._size, len(roots))):
            if node not in undone:
                left, right = self._children[node - self._size]
                roots[left] = roots[right] = roots[node]
        return np.array(roots[: self._size])
