"""Where the annealing starts from, how hot, and for how long."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.search.sums.repair import Repair, repair
from ballcover.search.sums.spatial.annealer import Annealer, scene_of
from ballcover.search.sums.spatial.fusion import fused
from ballcover.search.sums.spatial.rounding import Solution
from ballcover.search.sums.spatial.start import at_largest_radii, cut_of_tree
from ballcover.search.sums.spatial.state import Scene
from ballcover.spaces.kdtree import KDTree, build_tree

# Temperatures, as shares of the mean cost of a ball.
HOT, COLD = 0.08, 0.005
# A cooling is this share of all the work before it, but no shorter than this, in all and per ball.
SHARE, SHORTEST, SHORTEST_PER_BALL = 0.3, 1e8, 2e5
# One cooling in this many starts from the best parts of those before, and the others from the LP.
POLISHING = 3
FIRST_TRIES = 6
# Fusion repays its passes over the points with at least this many balls, of at most this size.
FUSED_BALLS, FUSED_SIZE = 100, 5000
# With this many points per ball, a cooling does this share of its work on a net of them.
CROWDED, COARSE_SHARE, NET, NET_PER_BALL = 1500, 0.75, 10_000, 200


class Restarts:
    """An endless series of coolings, done a stretch at a time."""

    def __init__(self, problem: Problem, points: KDTree, sites: KDTree, run: Run) -> None:
        self._problem, self._run = problem, run
        self._scene = scene_of(problem, points, sites)
        self._cut, self._prices = cut_of_tree(problem, points, sites, run)
        self._annealer = self._first_annealer(self._cut)
        self._nets: tuple[Indices, Indices] | None = None
        self._fused: Balls | None = None
        self._coolings, self._worked, self._cooled, self._length = 0, 0.0, 0.0, 0.0
        self.has_set_cover = False

    @property
    def prices(self) -> Floats:
        return self._annealer.prices.copy()

    @property
    def estimate(self) -> tuple[int, float]:
        """Roughly the number of balls in a cover, and its cost."""
        return len(self._cut.sites), self._problem.ball_cost.cost(self._cut) or self._prices[0]

    def _first_annealer(self, start: Balls) -> Annealer:
        """The cut's balls are loose, so its prices are too high."""
        return Annealer(self._problem, self._scene, start, self._prices / 3, self._run)

    def quick_cover(self, bar: float) -> Repair | None:
        """A set cover where the largest radii bind, or else the cut of the tree, made whole."""
        problem, run = self._problem, self._run
        if balls := at_largest_radii(problem, len(self._cut.sites), self._prices[0], run):
            self.has_set_cover = len(balls.sites) <= problem.k
            if self.has_set_cover:
                with run.unstoppable():
                    return repair(problem, balls, run, bar)
            self._annealer = self._first_annealer(balls)
        self._annealer.tighten(run)
        return self._measured(bar, run)

    def first_cooling(self, bar: float) -> Repair | None:
        """A better cover, if the annealing meets the limits soon enough."""
        annealer, run = self._annealer, self._run
        steps = (SHORTEST + SHORTEST_PER_BALL * min(annealer.n_balls, 2000)) / 2
        for _ in range(FIRST_TRIES):
            annealer.cool(HOT / 2, COLD, steps, Balls(indices(), np.zeros(0)), run)
            if annealer.cost < np.inf:
                break
        return self._measured(bar, run)

    def restart_if_cold(self, best: Balls, solution: Solution) -> None:
        if self._cooled < self._length:
            return
        start, prices = best, self.prices
        length = max(SHARE * self._worked, SHORTEST, SHORTEST_PER_BALL * len(best.sites))
        if is_last := 1.7 * length >= self._run.steps_left:
            length = 0.85 * self._run.steps_left  # so that it ends just before the limit
        if self._suits_fusion(best):
            self._coolings = 0 if is_last else self._coolings  # no later one could use its parts
            start = self._fusion(best)
        if self._coolings % POLISHING:
            drawn, duals = solution.rounded(), solution.prices
            if len(drawn.sites) < 1.5 * self._problem.k + 5:
                start, prices = drawn, duals
        scene = self._coarse_scene(start, solution) or self._scene
        self._annealer = Annealer(self._problem, scene, start, prices, self._run)
        self._coolings, self._cooled, self._length = self._coolings + 1, 0.0, length

    def _suits_fusion(self, best: Balls) -> bool:
        problem = self._problem
        fewest = max(FUSED_BALLS, problem.space.n_points / FUSED_SIZE)
        return len(best.sites) >= fewest and not (problem.outliers or problem.has_backups)

    def _fusion(self, best: Balls) -> Balls:
        """The best parts of all the coolings since the last that started from `best`."""
        annealer, best = self._annealer, self._fused or best
        if annealer.cost < np.inf and annealer.scene is self._scene:
            best = fused(self._problem, best, annealer.best(), float(annealer.prices[0]), self._run)
        self._fused = best if self._coolings % POLISHING else None
        return best

    def _coarse_scene(self, start: Balls, solution: Solution) -> Scene | None:
        """Nets of the points and sites, with those that the LP uses, where that saves much."""
        problem, run, n_balls = self._problem, self._run, len(start.sites)
        space, count = problem.space, NET + NET_PER_BALL * n_balls
        if problem.outliers or space.n_points < max(CROWDED * n_balls, 8 * NET):
            return None
        if self._nets is None:
            self._nets = space.net(count, run), space.site_net(2 * count, run)
        points = np.r_[self._nets[0], solution.points()]
        sites = np.r_[self._nets[1], solution.sites(), start.sites, problem.required]
        trees = _part(self._scene.points, points), _part(self._scene.sites, sites)
        run.spend(sum(tree.steps for tree in trees) + 5 * space.n_points)
        return scene_of(problem, *trees)

    def cool(self, steps: float, hints: Balls, bar: float, run: Run) -> Repair | None:
        """Go on for this long. Returns a cover that costs less than `bar`, if there is one."""
        progress = np.array([self._cooled, self._cooled + steps]) / max(self._length, 1.0)
        hot, cold = HOT * (COLD / HOT) ** progress.clip(max=1)
        self._cooled, self._worked = self._cooled + steps, self._worked + steps
        coarse = self._annealer
        if coarse.scene is not self._scene and progress.mean() > COARSE_SHARE:
            self._annealer = Annealer(self._problem, self._scene, coarse.best(), coarse.prices, run)
        self._annealer.cool(hot, cold, steps, hints, run)
        return self._measured(bar, run) if self._annealer.scene is self._scene else None

    def _measured(self, bar: float, run: Run) -> Repair | None:
        """The annealer adds up changes, on keys. What counts is the space's own distances."""
        if not self._annealer.cost < bar * (1 - 1e-9):
            return None
        with run.unstoppable():
            return repair(self._problem, self._annealer.best(), run, bar)


def _part(tree: KDTree, items: Indices) -> KDTree:
    """A tree of some of the items, which keep their numbers."""
    is_kept = np.zeros(len(tree.order), bool)
    is_kept[items] = True
    places = np.flatnonzero(is_kept[tree.order])
    part = build_tree(tree.vectors[places], tree.norm, tree.unit)
    return part._replace(order=tree.order[places][part.order])
