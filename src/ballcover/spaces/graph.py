"""Shortest paths in an undirected graph."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from ballcover.model.space import BLOCK_STEPS, Space, Summary
from ballcover.runtime.arrays import Floats, Indices, PerItem, all_whole, indices, slices
from ballcover.runtime.run import Run
from ballcover.spaces.base import MANY_BALLS, LocalSpace, scan_listed
from ballcover.spaces.contraction import Hierarchy, contracted
from ballcover.spaces.fingerprint import digest
from ballcover.spaces.near import NearTask
from ballcover.spaces.near_far import PathSearch
from ballcover.spaces.sweeps import swept
from ballcover.spaces.tree_cache import TreeCache

# Memory for remembered shortest-path trees.
CACHE_BYTES = 900e6
LARGEST_TRAVERSAL = 1500
# With fewer nodes, a tree from each takes about as long as a hierarchy.
FEWEST_SWEPT = 3000
# From so many steps for one search on, a graph counts as large.
SLOW_SOURCE = 5e5
# In a search within a limit; and in a sweep, however small its table.
STEPS_PER_NODE, STEPS_PER_SWEPT_NODE = 60, 8
# A scan looks this far, in radii, to tell how narrowly a ball misses a point.
PAST_THE_RIM = 1.1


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
        self.steps_per_source = 20.0 * self.n_points + 5.0 * self.graph.nnz
        self.most_sources = max(1, int(CACHE_BYTES / (8 * self.n_points)))
        capacity = min(self.most_sources, self.n_points)
        self._trees = TreeCache(self._tree_from, self.n_points, capacity)
        self._traversal: list[int] = []
        self._hierarchy: Hierarchy | None = None
        self._may_contract = self.n_points >= FEWEST_SWEPT
        self._nearest = np.full(self.n_points, np.inf)  # the distance to a node of the traversal

    @cached_property
    def paths(self) -> PathSearch:
        return PathSearch(self.graph)

    @cached_property
    def nearest_sites(self) -> tuple[Indices, Floats]:
        """Where sites are not the points: per point, its nearest or -1, and about how far."""
        nodes, away = self.nearest_of(self.site_nodes)
        return self.sites_at(nodes), away

    def nearest_of(self, nodes: Indices) -> tuple[Indices, Floats]:
        """Per point, the nearest of these or -1, and about how far: one search from all at once."""
        away, _, found = dijkstra(
            self.graph, indices=nodes, min_only=True, return_predecessors=True
        )
        return indices(found.clip(-1)), away

    def sites_at(self, nodes: Indices) -> Indices:
        """Their numbers as sites, or -1."""
        sites = np.full(self.n_points + 1, -1)
        sites[self.site_nodes] = np.arange(self.n_sites)
        return sites[nodes]

    def _tree_from(self, source: int) -> Floats:
        return self.paths.tree(source)

    @property
    def is_metric(self) -> bool:
        return True

    @property
    def among_points(self) -> GraphSpace:
        other = copy(self)
        other.site_nodes, other.n_sites = np.arange(self.n_points), self.n_points
        other.sites_are_points = True
        return other

    @property
    def has_whole_distances(self) -> bool:
        return all_whole(self.graph.data)

    def fingerprint(self) -> str:
        graph = self.graph
        return digest(indices(graph.indptr), indices(graph.indices), graph.data, self.site_nodes)

    def net(self, count: int, run: Run) -> Indices:
        """Farthest first. Such nodes decide a cover, and nets of all sizes share their trees."""
        if count > LARGEST_TRAVERSAL or 4 * count > self.n_points:
            return super().net(count, run)
        while len(self._traversal) < count and self._nearest.any():
            run.check()
            source = indices([self._nearest.argmax()])
            found = self.paths.within(source, self._nearest[source])
            self._nearest[found.indices] = np.minimum(self._nearest[found.indices], found.data)
            self._traversal.append(int(source[0]))
            run.spend(4 * self.n_points + found.nnz * STEPS_PER_NODE)
        return indices(self._traversal[:count])

    def prepare(
        self, run: Run, sites: Indices | None = None, points: Indices | None = None
    ) -> None:
        """Search now from the side that needs fewer searches, in steps so that the run can stop."""
        nodes = indices(points) if sites is None else self.site_nodes[sites]
        if points is not None and not self._starts_from_sites(nodes, points):
            nodes = points
        self._trees.touch(nodes := nodes[: self.most_sources])
        missing = self._trees.missing(nodes).tolist()

        def search(node: int) -> None:
            self._trees.tree(node)

        for block in slices(
            len(missing), run.threads * max(1, int(BLOCK_STEPS // self.steps_per_source))
        ):
            run.spend(self.steps_per_source * len(missing[block]))
            run.map(search, missing[block])

    def table(self, sites: Indices, points: Indices, run: Run) -> Floats:
        """Searches start from the side that needs fewer, as many at a time as can be kept."""
        table = np.empty((len(sites), len(points)))
        if self._starts_from_sites(self.site_nodes[sites], points):
            for block in slices(len(sites), self.most_sources):
                self.prepare(run, sites=sites[block])
                table[block] = self.distances(sites[block], points)
        else:
            for block in slices(len(points), self.most_sources):
                self.prepare(run, points=points[block])
                table[:, block] = self.distances(sites, points[block])
        run.spend(table.size * self.steps_per_distance)
        return table

    def rough(self, run: Run, caps: PerItem | None = None) -> Space:
        if self._hierarchy is None and self._may_contract:
            self._hierarchy, self._may_contract = contracted(self.graph, run), False
        return self if self._hierarchy is None else SweptGraph(self, self._hierarchy, caps)

    def scan_near(
        self, sites: Indices, task: NearTask[Summary], run: Run
    ) -> list[tuple[Indices, Summary]] | None:
        nodes, limits = self.site_nodes[sites], np.minimum(task.radii, 1e308) * PAST_THE_RIM
        if len(self._trees.missing(nodes)) < MANY_BALLS // 2:
            return None

        def search(block: slice) -> csr_array:
            return self.paths.within(nodes[block], limits[block])

        listed = vstack(run.map(search, slices(len(nodes), 16)), format="csr")
        run.spend(listed.nnz * STEPS_PER_NODE)
        return scan_listed(listed, task, run)

    def _starts_from_sites(self, nodes: Indices, points: Indices) -> bool:
        return len(self._trees.missing(nodes)) <= len(self._trees.missing(points))

    def distances(self, sites: Indices, points: Indices) -> Floats:
        nodes, points = indices(self.site_nodes[sites]), indices(points)
        from_sites = self._starts_from_sites(nodes, points)
        sources, targets = (nodes, points) if from_sites else (points, nodes)
        table = np.empty((len(sources), len(targets)))
        self._trees.fill(table, sources, targets)
        return table if from_sites else np.ascontiguousarray(table.T)


class SweptGraph(GraphSpace):
    """The graph of `exact`, whose tables come from its `hierarchy`."""

    block_entries = 1 << 21
    prepare, rough, net = Space.prepare, Space.rough, Space.net

    def __init__(self, exact: GraphSpace, hierarchy: Hierarchy, caps: PerItem | None) -> None:
        vars(self).update(vars(exact))
        self._swept, self._stretch = hierarchy, 1 + 2 * hierarchy.error * (caps is not None)
        self._caps = np.full(self.n_points, np.inf)  # by node
        self._caps[self.site_nodes] = np.inf if caps is None else caps
        self.error = hierarchy.error + (self._stretch - 1)
        self.steps_per_distance = 2 + 1.5 * len(hierarchy.up.ends) / self.n_points
        self.steps_per_source, self.most_sources = 0.0, Space.most_sources
        self._reach = np.inf

    def up_to(self, reach: float) -> Space:
        other = copy(self)
        other._reach = float(reach) * (1 + 8 * self.error)
        return other

    def table(self, sites: Indices, points: Indices, run: Run) -> Floats:
        run.spend((STEPS_PER_SWEPT_NODE if self._reach == np.inf else 2) * self.n_points)
        return Space.table(self, sites, points, run)

    def distances(self, sites: Indices, points: Indices) -> Floats:
        nodes = self.site_nodes[sites]
        table = swept(self._swept, nodes, indices(points), self._reach)
        if self._stretch == 1:
            return table
        table *= self._stretch
        if (caps := self._caps[nodes, None]).min(initial=np.inf) < np.inf:
            for row in np.flatnonzero(((caps < table) & (table <= caps * self._stretch**3)).any(1)):
                held = np.isin(points, self.paths.within(nodes[[row]], caps[row]).indices)
                table[row, held] = np.minimum(table[row, held], caps[row])
        return table
