"""Branch and bound over the ways to split some of the points into k clusters.

The LP leaves a gap, and in many dimensions a wide one. With few balls, this search closes it.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from ballcover.model.proof import MAX_PROOF_BYTES, Partitions
from ballcover.runtime.arrays import Floats, Indices, distinct, indices
from ballcover.runtime.tolerances import BOX_SLACK, ROUNDING_MARGIN
from ballcover.search.deepening import Refuted, deepen, final_cutoff
from ballcover.search.free.balls import from_enclosures, least_radii
from ballcover.search.free.enclosing import Encloser, Enclosure
from ballcover.search.free.separation import Separator
from ballcover.search.tasks import Task

# Work per node, apart from its smallest ball.
STEPS_PER_NODE = 3e4
# The most coordinates that a search begins with, since each node reads them all.
MOST_COORDINATES = 50_000
BYTES_PER_ENTRY = 400


class Cluster(NamedTuple):
    members: Indices
    ball: Enclosure
    cost: float  # no ball around the members costs less
    growth: Floats  # per point, what taking it adds at least (under max, makes it); -1 if held


class Node(NamedTuple):
    clusters: tuple[Cluster, ...]
    entry: int  # in the log


class Log:
    """The nodes of one search, in the order of `Partitions`, while memory lasts."""

    def __init__(self, points: Indices) -> None:
        self._points = points
        self._entries: list[list[int]] = [[-1, -1, 0]]
        self._rims, self._shares = [indices([0])], [np.ones(1)]
        self._bytes = 0

    def add(self, parent: int, cluster: int, ball: Enclosure) -> int:
        self._bytes += BYTES_PER_ENTRY + 32 * len(ball.rim)
        if self._bytes <= MAX_PROOF_BYTES:
            self._entries.append([parent, cluster, -1])
            self._rims.append(ball.rim)
            self._shares.append(ball.shares)
        return len(self._entries) - 1

    def fork(self, entry: int, point: int) -> None:
        self._entries[entry][2] = point

    def tree(self) -> Partitions | None:
        if self._bytes > MAX_PROOF_BYTES:
            return None
        parents, clusters, forks = np.array(self._entries).T
        sizes, flat = np.array([len(rim) for rim in self._rims]), np.concatenate(self._rims)
        # Short rims are filled up with their first point, at a share of 0.
        filled = np.arange(sizes.max()) < sizes[:, None]
        rims = np.repeat(flat[sizes.cumsum() - sizes, None], sizes.max(), axis=1)
        shares = np.zeros(rims.shape)
        rims[filled], shares[filled] = flat, np.concatenate(self._shares).clip(0, 1)
        points = np.where(forks < 0, -1, self._points[forks])
        return Partitions(parents, clusters, points, self._points[rims], shares)


class PartitionSearch:
    """Proves, for a rising cutoff, that some of the points alone have no cheaper cover.

    `telling_points` gives the points that matter to good covers, those that matter most first.
    """

    def __init__(self, separator: Separator, k: int, telling_points: Callable[[], Indices]) -> None:
        self._separator, self._space, self._run = separator, separator.space, separator.run
        self._is_max = separator.exponent == np.inf
        self._k, self._telling_points, self._added = k, telling_points, indices()

    def task(self) -> Task:
        yield from deepen(self._refute, self._separator.best, self._separator.best.bound)

    def _refute(self, cutoff: float) -> Generator[None, None, Refuted]:
        self._cutoff, count = cutoff, max(MOST_COORDINATES // self._space.dimension, self._k + 1)
        while True:
            rim_points = self._separator.fitted.rim_points
            self._use(distinct(np.r_[rim_points, self._added, self._telling_points()[:count]]))
            if not len(missed := (yield from self._search())):
                return Refuted(self._cutoff, self._log.tree())
            self._added = np.r_[self._added, missed]

    def _use(self, points: Indices) -> None:
        vectors = self._space.vectors[points]
        self._points, self._encloser, self._log = points, Encloser(vectors, self._run), Log(points)
        # How far rounding a centre to floats can move it, and with it a bound on a radius.
        self._blur = 2 * np.sqrt(vectors.shape[1]) * np.spacing(np.abs(vectors).max())

    def _search(self) -> Generator[None, None, Indices]:
        """Rule out every partition below the cutoff, or return points that one of them misses."""
        stack = [self._children(Node((), 0), 0)]
        while stack:
            self._cutoff = min(self._cutoff, final_cutoff(self._separator.best))
            if (node := next(stack[-1], None)) is None:
                stack.pop()
                continue
            # Branch on the point whose cheapest place costs most.
            cheapest = node.clusters[0].growth
            for cluster in node.clusters[1:]:
                cheapest = np.minimum(cheapest, cluster.growth)
            point = int(cheapest.argmax())
            if cheapest[point] >= 0:
                stack.append(self._children(node, point))
            elif len(missed := self._offer(node.clusters)):
                return missed
            yield
        return indices()

    def _children(self, node: Node, point: int) -> Iterator[Node]:
        clusters, cost = node.clusters, self._cost(node.clusters)
        self._log.fork(node.entry, point)
        places = sorted((cluster.growth[point], at) for at, cluster in enumerate(clusters))
        for growth, at in [(0.0, len(clusters))] * (len(clusters) < self._k) + places:
            if (max(cost, growth) if self._is_max else cost + growth) >= self._cutoff:
                return
            old = clusters[at] if at < len(clusters) else None
            new = self._joined(old, point)
            entry = self._log.add(node.entry, at, new.ball)
            child = (*clusters[:at], new, *clusters[at + 1 :])
            if self._cost(child) < self._cutoff:
                yield Node(child, entry)

    def _cost(self, clusters: tuple[Cluster, ...]) -> float:
        costs = [0.0, *(cluster.cost for cluster in clusters)]
        return max(costs) if self._is_max else sum(costs)

    def _joined(self, cluster: Cluster | None, point: int) -> Cluster:
        members = indices([point] if cluster is None else [*cluster.members, point])
        ball = self._encloser.around(members, None if cluster is None else cluster.ball)
        least = ball.least_radius
        self._run.spend(STEPS_PER_NODE + (12 + self._k) * len(self._points))
        # Moving the centre by t needs a radius of √(least² + t²) for the members, and of d - t
        # for a point d away. The larger of the two is least where they are equal.
        away = np.sqrt(ball.squared)
        with np.errstate(all="ignore"):
            radii = np.append((away + least * least / away) / 2, least)
            radii = np.maximum(radii * (1 - ROUNDING_MARGIN) - self._blur, 0.0)
            costs = least_radii(self._space, radii) ** (
                1 if self._is_max else self._separator.exponent
            )
            growth = costs[:-1] if self._is_max else costs[:-1] - costs[-1]
            growth = np.where(away > ball.radius, np.fmax(growth, 0.0), -1.0)
        return Cluster(members, ball, float(costs[-1]), growth)

    def _offer(self, clusters: tuple[Cluster, ...]) -> Indices:
        """Hand in a partition of all the points in use. Returns other points that it misses."""
        centers = np.array([cluster.ball.center for cluster in clusters])
        radii = np.array([cluster.ball.radius for cluster in clusters])
        rim_points = self._points[np.concatenate([cluster.ball.rim for cluster in clusters])]
        balls = from_enclosures(self._space, centers, radii)
        missed = self._separator.offer(balls, rim_points, len(rim_points))
        if not len(missed := np.setdiff1d(missed, self._points)):
            self._cutoff = min(self._cutoff, self._cost(clusters) * (1 - BOX_SLACK))
        return missed
