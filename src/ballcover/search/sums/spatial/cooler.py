"""One cooling after another over k-d trees. Where balls are crowded, each begins on nets."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.relaxation.large.rounding import Rounder
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.sums.incumbent import Cover
from ballcover.search.sums.spatial.annealer import Annealer, scene_of
from ballcover.search.sums.spatial.state import Scene
from ballcover.spaces.kdtree import KDTree, build_tree

# Temperatures, as shares of the mean cost of a ball.
HOT, COLD = 0.03, 0.005
# With this many points per ball, a cooling does this share of its work on a net of them.
CROWDED, COARSE_SHARE, NET, NET_PER_BALL = 1500, 0.75, 10_000, 200


class SpatialCooler:
    """Goes on from a first `annealer`."""

    least_steps = 0.0

    def __init__(self, annealer: Annealer) -> None:
        self._annealer, self._problem, self._scene = annealer, annealer.problem, annealer.scene
        self._nets: tuple[Indices, Indices] | None = None
        self._hints = NO_BALLS

    @property
    def cost(self) -> float:
        return self._annealer.cost if self._annealer.scene is self._scene else np.inf

    @property
    def prices(self) -> Floats:
        return self._annealer.prices

    def cover(self) -> Cover:
        return self._annealer.cover()

    def begin(self, start: Balls, prices: Floats, rounder: Rounder | None, run: Run) -> None:
        scene = self._coarse_scene(start, rounder, run) or self._scene
        self._annealer = Annealer(self._problem, scene, start, prices, run)
        self._hints = rounder.hints if rounder else NO_BALLS
        run.spend(1e6 + 30 * len(scene.points.order))

    def _coarse_scene(self, start: Balls, rounder: Rounder | None, run: Run) -> Scene | None:
        """Nets of the points and sites, with those that the LP uses, where that saves much."""
        problem, n_balls = self._problem, len(start.sites)
        space, count = problem.space, NET + NET_PER_BALL * n_balls
        if problem.outliers or space.n_points < max(CROWDED * n_balls, 8 * NET):
            return None
        if self._nets is None:
            self._nets = space.net(count, run), space.site_net(2 * count, run)
        points, sites = self._nets[0], np.r_[self._nets[1], start.sites, problem.required]
        if rounder is not None:
            points, sites = np.r_[points, rounder.points], np.r_[sites, rounder.sites]
        trees = _part(self._scene.points, points), _part(self._scene.sites, sites)
        run.spend(sum(tree.steps for tree in trees) + 5 * space.n_points)
        return scene_of(problem, *trees)

    def cool(self, done: float, steps: float, length: float, run: Run) -> float:
        progress, coarse = np.array([done, done + steps]) / length, self._annealer
        if coarse.scene is not self._scene and progress[0] >= COARSE_SHARE:
            self._annealer = Annealer(self._problem, self._scene, coarse.best(), coarse.prices, run)
            run.spend(30 * self._problem.space.n_points)
        elif coarse.scene is not self._scene:
            progress[1] = min(progress[1], COARSE_SHARE * (1 + 1e-9))
            steps = (progress[1] - progress[0]) * length
        hot, cold = HOT * (COLD / HOT) ** progress
        self._annealer.cool(hot, cold, steps, self._hints, run)
        return steps


def _part(tree: KDTree, items: Indices) -> KDTree:
    """A tree of some of the items, which keep their numbers."""
    is_kept = np.zeros(len(tree.order), bool)
    is_kept[items] = True
    places = np.flatnonzero(is_kept[tree.order])
    part = build_tree(tree.vectors[places], tree.norm, tree.unit)
    return part._replace(order=tree.order[places][part.order])
