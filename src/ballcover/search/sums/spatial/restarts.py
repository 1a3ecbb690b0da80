"""An endless series of coolings: how hot, for how long, and on which points."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.rounding import Solution
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run, Stop
from ballcover.search.sums.repair import Repair, repair
from ballcover.search.sums.spatial.annealer import NO_BALLS, Annealer, Cover, scene_of
from ballcover.search.sums.spatial.starts import Starts
from ballcover.search.sums.spatial.state import Scene
from ballcover.spaces.kdtree import KDTree, build_tree

# Temperatures, as shares of the mean cost of a ball.
HOT, COLD = 0.03, 0.005
# A cooling is this share of all the work before it, but no shorter than this, in all and per ball.
SHARE, SHORTEST, SHORTEST_PER_BALL = 0.3, 1e8, 2e5
# Past this length per ball, it is only the second share. A ball of more than so many points gets
# longer, in step with its rim.
LONGEST_PER_BALL, LEAST_SHARE, USUAL_SIZE = 1.5e6, 0.01, 500
# With this many points per ball, a cooling does this share of its work on a net of them.
CROWDED, COARSE_SHARE, NET, NET_PER_BALL = 1500, 0.75, 10_000, 200


class Restarts:
    """They go on from a first `annealer`, a stretch at a time, and touch no incumbent."""

    def __init__(self, annealer: Annealer) -> None:
        self._annealer, self._problem, self._scene = annealer, annealer.problem, annealer.scene
        self._starts = Starts(self._problem, self._scene)
        self._nets: tuple[Indices, Indices] | None = None
        self._best: Cover | None = None
        self._worked = self._cooled = self._length = 0.0

    def work(
        self, solution: Solution, best: Cover, steps: float, left: float, run: Run
    ) -> Repair | None:
        """Go on for this long, of the steps `left`. Returns a cover that beats `best`, if any."""
        best = min(best, self._best or best, key=lambda cover: cover.cost)
        found, until = best, run.work + steps
        with suppress(Stop):
            while (rest := until - run.work) > 0 and not run.is_out_of_time():
                if self._cooled >= self._length:
                    self._restart(found, solution, left - steps + rest, run)
                self._cool(min(rest, self._length - self._cooled), run)
                if self._reached < found.cost:
                    found = self._annealer.cover()
        repaired = measured(self._problem, found, best.cost, run)
        if repaired is not None and repaired.balls is not None and repaired.cost < best.cost:
            self._best = Cover(repaired.cost, repaired.balls)
        return repaired

    @property
    def _reached(self) -> float:
        """The least cost in this cooling of a cover of all the points."""
        return self._annealer.cost if self._annealer.scene is self._scene else np.inf

    def _restart(self, best: Cover, solution: Solution, left: float, run: Run) -> None:
        problem, annealer, n_balls = self._problem, self._annealer, max(len(best.balls.sites), 1)
        rim = max((problem.space.n_points / n_balls / USUAL_SIZE) ** 0.5, 1)
        longest = max(LONGEST_PER_BALL * n_balls * rim, LEAST_SHARE * self._worked)
        length = max(min(SHARE * self._worked, longest), SHORTEST, SHORTEST_PER_BALL * n_balls)
        if 1.7 * length >= left:  # it ends just before the limit, and none can use its parts
            length = max(0.85 * left, 1e6)
            self._starts.polish_next()
        last = annealer.cover() if self._reached < np.inf else None
        start, prices = self._starts.after(best, last, annealer.prices, solution, self._worked, run)
        scene = self._coarse_scene(start, run) or self._scene
        self._annealer = Annealer(problem, scene, start, prices, run)
        self._cooled, self._length = 0.0, length
        run.spend(1e6 + 30 * len(scene.points.order))

    def _coarse_scene(self, start: Balls, run: Run) -> Scene | None:
        """Nets of the points and sites, with those that the LP uses, where that saves much."""
        problem, n_balls = self._problem, len(start.sites)
        space, count = problem.space, NET + NET_PER_BALL * n_balls
        if problem.outliers or space.n_points < max(CROWDED * n_balls, 8 * NET):
            return None
        if self._nets is None:
            self._nets = space.net(count, run), space.site_net(2 * count, run)
        points, sites = self._nets[0], np.r_[self._nets[1], start.sites, problem.required]
        if (rounder := self._starts.rounder) is not None:
            points, sites = np.r_[points, rounder.points], np.r_[sites, rounder.sites]
        trees = _part(self._scene.points, points), _part(self._scene.sites, sites)
        run.spend(sum(tree.steps for tree in trees) + 5 * space.n_points)
        return scene_of(problem, *trees)

    def _cool(self, steps: float, run: Run) -> None:
        progress = np.array([self._cooled, self._cooled + steps]) / self._length
        coarse = self._annealer
        if coarse.scene is not self._scene and progress[0] >= COARSE_SHARE:
            self._annealer = Annealer(self._problem, self._scene, coarse.best(), coarse.prices, run)
            run.spend(30 * self._problem.space.n_points)
        elif coarse.scene is not self._scene:
            progress[1] = min(progress[1], COARSE_SHARE * (1 + 1e-9))
            steps = (progress[1] - progress[0]) * self._length
        hot, cold = HOT * (COLD / HOT) ** progress
        self._cooled, self._worked = self._cooled + steps + 1, self._worked + steps
        rounder = self._starts.rounder
        self._annealer.cool(hot, cold, steps, rounder.hints if rounder else NO_BALLS, run)


def measured(problem: Problem, found: Cover, bar: float, run: Run) -> Repair | None:
    """The annealer adds up changes, on keys. What counts is the space's own distances."""
    if not found.cost < bar * (1 - 1e-9):
        return None
    with run.unstoppable():
        return repair(problem, found.balls, run, bar)


def _part(tree: KDTree, items: Indices) -> KDTree:
    """A tree of some of the items, which keep their numbers."""
    is_kept = np.zeros(len(tree.order), bool)
    is_kept[items] = True
    places = np.flatnonzero(is_kept[tree.order])
    part = build_tree(tree.vectors[places], tree.norm, tree.unit)
    return part._replace(order=tree.order[places][part.order])
