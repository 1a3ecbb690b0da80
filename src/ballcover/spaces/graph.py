"""Shortest paths in an undirected graph."""

from __future__ import annotations

import threading
from collections import OrderedDict

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.space import BLOCK_STEPS
from ballcover.runtime.arrays import Floats, Indices, all_whole, indices, slices
from ballcover.runtime.run import Run
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.fingerprint import digest
from ballcover.spaces.paths import shortest_paths

# Memory for remembered shortest-path trees.
CACHE_BYTES = 900e6


def both_ways(graph: csr_array) -> csr_array:
    """Each edge in both directions, at the shorter of its lengths. Stored zeros stay edges."""
    edges = graph.tocoo()
    starts, ends = np.r_[edges.row, edges.col], np.r_[edges.col, edges.row]
    lengths = np.r_[edges.data, edges.data].astype(float)
    keys = starts.astype(np.int64) * graph.shape[0] + ends
    order = np.lexsort((lengths, keys))
    kept = order[np.unique(keys[order], return_index=True)[1]]
    bounds = np.searchsorted(starts[kept], np.arange(graph.shape[0] + 1))
    return csr_array(
        (lengths[kept], ends[kept].astype(np.int32), bounds.astype(np.int32)), shape=graph.shape
    )


class GraphSpace(LocalSpace):
    """Every node is a point. Sites are the nodes `site_nodes`, or all of them."""

    steps_per_distance = 4.0

    def __init__(self, graph: csr_array, site_nodes: Indices | None = None) -> None:
        self.graph = both_ways(graph)
        self.n_points = graph.shape[0]
        self.sites_are_points = site_nodes is None
        self.site_nodes = np.arange(self.n_points) if site_nodes is None else site_nodes
        self.n_sites = len(self.site_nodes)
        self.steps_per_source = 80.0 * self.n_points + 10.0 * self.graph.nnz
        self._capacity = max(1, int(CACHE_BYTES / (8 * self.n_points)))
        self._trees: OrderedDict[int, Floats] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def is_metric(self) -> bool:
        return True

    @property
    def has_whole_distances(self) -> bool:
        return all_whole(self.graph.data)

    def fingerprint(self) -> str:
        graph = self.graph
        return digest(indices(graph.indptr), indices(graph.indices), graph.data, self.site_nodes)

    def prepare(
        self, run: Run, sites: Indices | None = None, points: Indices | None = None
    ) -> None:
        """Search from the given side now, in steps between which the run can stop."""
        nodes = self.site_nodes[sites] if points is None else points
        nodes = nodes[: self._capacity].tolist()
        missing = [node for node in nodes if node not in self._trees]
        for block in slices(
            len(missing), run.threads * max(1, int(BLOCK_STEPS // self.steps_per_source))
        ):
            run.spend(self.steps_per_source * len(missing[block]))
            run.map(self._tree, missing[block])

    def _tree(self, source: int) -> Floats:
        """The distances from `source` to every node."""
        with self._lock:
            if source in self._trees:
                self._trees.move_to_end(source)
                return self._trees[source]
        _, nodes, lengths = shortest_paths(self.graph, indices([source]), np.array([np.inf]))
        tree = np.full(self.n_points, np.inf)
        tree[nodes] = lengths
        with self._lock:
            self._trees[source] = tree
            if len(self._trees) > self._capacity:
                self._trees.popitem(last=False)
        return tree

    def _table(self, sources: Indices, targets: Indices) -> Floats:
        table = np.empty((len(sources), len(targets)))
        for row, source in enumerate(sources.tolist()):
            table[row] = self._tree(source)[targets]
        return table

    def _unknown(self, nodes: Indices) -> int:
        return sum(node not in self._trees for node in nodes.tolist())

    def distances(self, sites: Indices, points: Indices) -> Floats:
        nodes = self.site_nodes[sites]
        if not (unknown := self._unknown(nodes)) or unknown <= self._unknown(points):
            return self._table(nodes, points)
        return np.ascontiguousarray(self._table(points, nodes).T)
