"""Branch and bound over the ways to split some of the points into k clusters.

The LP leaves a gap, and in many dimensions a wide one. With few balls, this search closes it.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, distinct, indices
from ballcover.runtime.tolerances import BOX_SLACK
from ballcover.search.free.balls import Encloser, Enclosure, FreeBalls
from ballcover.search.free.incumbent import Incumbent

# Work per node, apart from its smallest ball; and per call of `step`.
STEPS_PER_NODE, STEPS_PER_TURN = 3e4, 5e6
# The most coordinates that a search begins with, since each node reads them all.
MOST_COORDINATES = 50_000
# The first search aims this share of the way from the bound to the cost.
FIRST_STRIDE = 0.2
# Later strides are set so that each search takes about this many times the work of the last.
WORK_RATIO = 3.0


class Cluster(NamedTuple):
    members: Indices
    ball: Enclosure
    cost: float  # no ball around the members costs less
    growth: Floats  # per point, the least that taking it adds to that; -1 if the ball holds it


Node = tuple[Cluster, ...]


class PartitionSearch:
    """Proves, for a rising target, that some of the points alone have no cheaper cover.

    `telling_points` gives the points that matter to good covers, those that matter most first.
    """

    def __init__(self, best: Incumbent, telling_points: Callable[[], Indices]) -> None:
        self.best, self.run = best, best.run
        self.finished = False
        self._telling_points = telling_points
        self._target = self.work = 0.0
        self._nodes = self._deepen()

    def step(self) -> None:
        until = self.work + STEPS_PER_TURN
        while self.work < until and not self.finished:
            self.run.check()
            before = self.run.work
            self.finished = not next(self._nodes, False)
            self.work += self.run.work - before

    def _deepen(self) -> Iterator[bool]:
        best, added = self.best, indices()
        stride, last_work = FIRST_STRIDE * (best.cost - best.bound), STEPS_PER_TURN
        while True:
            began, aim = self.work, best.bound + stride
            self._target = aim
            count = max(MOST_COORDINATES // best.vectors.shape[1], best.k + 1)
            while True:
                self._use(distinct(np.r_[best.rim_points, added, self._telling_points()[:count]]))
                if not len(missed := (yield from self._search())):
                    break
                added = np.r_[added, missed]
            best.raise_bound(self._target)
            if self._target < aim:
                return
            work = self.work - began
            stride *= np.clip(np.log(WORK_RATIO) / np.log(max(work / last_work, 1.01)), 0.3, 1.5)
            last_work = max(work, STEPS_PER_TURN)

    def _use(self, points: Indices) -> None:
        vectors = self.best.vectors[points]
        self._points, self._encloser = points, Encloser(vectors, self.run)
        # How far rounding a centre to floats can move it, and with it a bound on a radius.
        self._blur = 2 * np.sqrt(vectors.shape[1]) * np.spacing(np.abs(vectors).max())

    def _search(self) -> Generator[bool, None, Indices]:
        """Rule out every partition below the target, or return points that one of them misses."""
        best = self.best
        stack: list[Iterator[Node]] = [iter([(self._joined(None, 0),)])]
        while stack:
            self._target = min(self._target, best.cost * (1 - BOX_SLACK))
            if (node := next(stack[-1], None)) is None:
                stack.pop()
                continue
            # Branch on the point whose cheapest place costs most.
            cheapest = node[0].growth
            for cluster in node[1:]:
                cheapest = np.minimum(cheapest, cluster.growth)
            point = int(cheapest.argmax())
            if cheapest[point] >= 0:
                stack.append(self._children(node, point))
            elif len(missed := self._offer(node)):
                return missed
            yield True
        return indices()

    def _children(self, node: Node, point: int) -> Iterator[Node]:
        cost = sum(cluster.cost for cluster in node)
        if len(node) < self.best.k and cost < self._target:
            yield (*node, self._joined(None, point))
        for growth, at in sorted((cluster.growth[point], at) for at, cluster in enumerate(node)):
            if cost + growth >= self._target:
                return
            grown = self._joined(node[at], point)
            if cost - node[at].cost + grown.cost < self._target:
                yield (*node[:at], grown, *node[at + 1 :])

    def _joined(self, cluster: Cluster | None, point: int) -> Cluster:
        members = indices([point] if cluster is None else [*cluster.members, point])
        ball = self._encloser.around(members, None if cluster is None else cluster.ball)
        least, exponent = ball.least_radius, self.best.exponent
        self.run.spend(STEPS_PER_NODE + (12 + self.best.k) * len(self._points))
        # Moving the centre by t needs a radius of √(least² + t²) for the members, and of d - t
        # for a point d away. The larger of the two is least where they are equal.
        away = np.sqrt(ball.squared)
        with np.errstate(all="ignore"):
            cost = np.maximum(least - self._blur, 0.0) ** exponent
            grown = np.maximum((away + least * least / away) / 2 - self._blur, 0.0) ** exponent
            growth = np.where(away > ball.radius, np.fmax(grown - cost, 0.0), -1.0)
        return Cluster(members, ball, float(cost), growth)

    def _offer(self, node: Node) -> Indices:
        """Hand in a partition of all the points in use. Returns other points that it misses."""
        balls = FreeBalls(
            np.array([cluster.ball.center for cluster in node]),
            np.array([cluster.ball.radius for cluster in node]),
        )
        rim_points = self._points[np.concatenate([cluster.ball.rim for cluster in node])]
        missed = np.setdiff1d(self.best.offer(balls, rim_points, len(rim_points)), self._points)
        if not len(missed):
            self._target = min(self._target, sum(c.cost for c in node) * (1 - BOX_SLACK))
        return missed
