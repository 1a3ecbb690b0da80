"""Points with coordinates, under a norm or on a sphere."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ballcover.model.names import earth_radius
from ballcover.model.space import BLOCK_ENTRIES, BLOCK_STEPS, BlockTask, Level, Summary
from ballcover.runtime.arrays import Floats, Indices, slices
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.spaces import norms
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.cells import MAX_DIMENSION, ZOrder, build_levels
from ballcover.spaces.fingerprint import digest
from ballcover.spaces.kdtree import KDTree, build_tree, padded
from ballcover.spaces.near import NearTask, near_blocks

if TYPE_CHECKING:
    import scipy.spatial

NORMS = {
    "euclidean": norms.EUCLIDEAN,
    "manhattan": norms.MANHATTAN,
    "chebyshev": norms.CHEBYSHEV,
    "angular": norms.ARC,
    "geo": norms.ARC,
    "haversine": norms.ARC,
}

# With fewer sites than this, pricing them all is quicker than walking down the cells.
MIN_SITES_FOR_CELLS = 2000
# With fewer balls than this, looking at them all is quicker than building a k-d tree.
MIN_BALLS_FOR_TREE = 48
LEAST_ROWS = 16


def embed(coordinates: Floats, metric: str) -> Floats:
    """The vectors that the kernels read: unit vectors where distance is an arc."""
    if metric == "angular":
        scaled = coordinates / np.maximum(coordinates.max(1), -coordinates.min(1))[:, None]
        scaled /= np.sqrt(np.einsum("ij,ij->i", scaled, scaled))[:, None]
        return scaled
    if metric in ("geo", "haversine"):
        quarter = 90.0 if metric == "geo" else np.pi / 2
        latitude, longitude = coordinates.T
        # Every way to write a pole, or a place on the date line, must give the same vector.
        longitude = np.where(longitude >= 2 * quarter, longitude - 4 * quarter, longitude)
        at_pole = np.abs(latitude) == quarter
        if metric == "geo":
            latitude, longitude = np.radians(latitude), np.radians(longitude)
        ring = np.where(at_pole, 0.0, np.cos(latitude))
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        )
    # A read-only array would make Numba compile every kernel a second time.
    return np.require(coordinates, float, ["C", "W"])


class VectorSpace(LocalSpace):
    """Coordinates under one of `NORMS`. Without `sites`, the points are the sites."""

    def __init__(
        self, points: Floats, metric: str, sites: Floats | None = None, units: str | None = None
    ) -> None:
        self.metric, self.units = metric, units
        self.points = points
        self.sites = points if sites is None else sites
        self.sites_are_points = sites is None
        self.n_points, self.n_sites = len(self.points), len(self.sites)
        self.vectors = embed(points, metric)
        self.site_vectors = self.vectors if sites is None else embed(sites, metric)
        self.norm = NORMS[metric]
        self.unit = earth_radius(units) if metric == "geo" else 1.0
        self.dimension = self.vectors.shape[1]
        self.steps_per_distance = 1 + self.dimension / 6 + (4 if self.norm == norms.ARC else 0)
        self.trees: list[tuple[Floats, KDTree]] = []
        self._levels: list[Level] | None = None

    def with_sites(self, sites: Floats) -> VectorSpace:
        """The same points, metric and unit, with other sites. It shares the points' index."""
        other = VectorSpace(self.points[:0], self.metric, sites, self.units)
        other.points, other.vectors, other.n_points = self.points, self.vectors, self.n_points
        other.unit, other.trees = self.unit, [t for t in self.trees if t[0] is self.vectors]
        return other

    @cached_property
    def among_sites(self) -> VectorSpace:
        """The space whose points are the sites."""
        return self._among(self.sites, self.site_vectors)

    @property
    def among_points(self) -> VectorSpace:
        return self._among(self.points, self.vectors)

    def part(self, sites: Indices, points: Indices) -> VectorSpace:
        """If the sites are the points, so must these be."""
        part = self._among(self.points[points], self.vectors[points])
        part.trees = []
        return part if self.sites_are_points else part.with_sites(self.sites[sites])

    def _among(self, items: Floats, vectors: Floats) -> VectorSpace:
        """It shares their index."""
        other = VectorSpace(items[:0], self.metric, units=self.units)
        other.points = other.sites = items
        other.vectors = other.site_vectors = vectors
        other.n_points = other.n_sites = len(items)
        other.unit, other.trees = self.unit, self.trees
        return other

    @property
    def is_metric(self) -> bool:
        return True

    def distances(self, sites: Indices, points: Indices) -> Floats:
        return norms.pairwise(
            self.site_vectors,
            np.ascontiguousarray(sites, np.int64),
            self.vectors,
            np.ascontiguousarray(points, np.int64),
            self.norm,
            self.unit,
        )

    def listed_distances(self, sites: Indices, starts: Indices, points: Indices) -> Floats:
        """From the i-th site to `points[starts[i]:starts[i + 1]]`."""
        return norms.listed(
            self.site_vectors, sites, starts, self.vectors, points, self.norm, self.unit
        )

    def blocks(self, count: int, width: int) -> list[slice]:
        """In high dimensions, it takes several rows to repay transposing the points."""
        usual = super().blocks(count, width)
        rows = min(LEAST_ROWS, int(5 * BLOCK_STEPS / self.steps_per_distance / (width + 1)))
        is_thin = not self.is_low_dimensional and len(usual) * rows > count
        return slices(count, rows) if is_thin else usual

    def fingerprint(self) -> str:
        return digest(self.points) if self.sites_are_points else digest(self.points, self.sites)

    def site_coordinates(self, sites: Indices) -> Floats:
        return self.sites[sites]

    @cached_property
    def _curve(self) -> ZOrder:
        return ZOrder(self.vectors)

    @cached_property
    def _site_curve(self) -> ZOrder:
        return self._curve if self.sites_are_points else ZOrder(self.site_vectors)

    @property
    def is_low_dimensional(self) -> bool:
        return self.dimension <= MAX_DIMENSION

    def point_tree(self) -> KDTree:
        return self._tree(self.vectors)

    def site_tree(self) -> KDTree:
        return self._tree(self.site_vectors)

    @cached_property
    def site_index(self) -> scipy.spatial.KDTree:
        """For queries of the nearest sites."""
        with setup_clock:
            import scipy.spatial
        return scipy.spatial.KDTree(self.site_vectors)

    def _tree(self, vectors: Floats) -> KDTree:
        """Trees are kept by their vectors, which copies of a space may have exchanged."""
        for known, tree in self.trees:
            if known is vectors:
                return tree._replace(unit=float(self.unit))
        self.trees.append((vectors, build_tree(vectors, self.norm, self.unit)))
        return self.trees[-1][1]

    def scan(
        self,
        sites: Indices,
        task: BlockTask[Summary],
        merge: Callable[[list[Summary]], Summary],
        run: Run,
    ) -> Summary:
        if not isinstance(task, NearTask) or not self._wants_tree(sites):
            return super().scan(sites, task, merge, run)
        return merge([summary for _, summary in self._scan_near(sites, task, run)])

    def per_point(self, sites: Indices, task: BlockTask[Indices], run: Run) -> Indices:
        if not isinstance(task, NearTask) or not self._wants_tree(sites):
            return super().per_point(sites, task, run)
        values = np.empty(self.n_points, np.int64)
        for points, found in self._scan_near(sites, task, run):
            values[points] = found
        return values

    def _wants_tree(self, sites: Indices) -> bool:
        is_large = len(sites) * self.n_points > 8 * BLOCK_ENTRIES
        return self.is_low_dimensional and len(sites) >= MIN_BALLS_FOR_TREE and is_large

    def _scan_near(
        self, sites: Indices, task: NearTask[Summary], run: Run
    ) -> list[tuple[Indices, Summary]]:
        def visit(block: tuple[Indices, Indices]) -> tuple[Indices, Summary]:
            points, near = block
            return points, task(self.distances(sites[near], points), points, near)

        centers = padded(self.site_vectors[sites])
        blocks = list(near_blocks(self.point_tree(), centers, np.array(task.radii, float)))
        pairs = sum(len(points) * (len(near) + 8) for points, near in blocks)
        run.spend(pairs * (self.steps_per_distance + 1))
        return run.map(visit, blocks)

    def cells(self, run: Run) -> list[Level]:
        if self.dimension > MAX_DIMENSION or self.n_sites < MIN_SITES_FOR_CELLS:
            return []
        if self._levels is None:
            self._levels = build_levels(self._site_curve, self._farthest_members, run)
        return self._levels

    def _farthest_members(self, leaders: Indices, order: Indices, bounds: Indices) -> Floats:
        return norms.farthest_members(
            self.site_vectors, leaders, order, bounds, self.norm, self.unit
        )

    def net(self, count: int, run: Run) -> Indices:
        if self.dimension > MAX_DIMENSION or count >= self.n_points:
            return super().net(count, run)
        return self._curve.leaders(self._curve.bounds(count))

    def site_net(self, count: int, run: Run) -> Indices:
        if self.dimension > MAX_DIMENSION or count >= self.n_sites:
            return super().site_net(count, run)
        return self._site_curve.leaders(self._site_curve.bounds(count))
