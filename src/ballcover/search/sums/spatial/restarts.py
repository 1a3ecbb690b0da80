"""Where the annealing starts from, how hot, and for how long."""

from __future__ import annotations

from contextlib import suppress
from typing import cast

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.spatial.pricer import Pricer
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run, Stop
from ballcover.search.sums.repair import Repair, repair
from ballcover.search.sums.spatial.annealer import Annealer, scene_of
from ballcover.search.sums.spatial.elite import Cover, Elite
from ballcover.search.sums.spatial.fusion import fused
from ballcover.search.sums.spatial.rounding import Rounder, Solution
from ballcover.search.sums.spatial.start import at_largest_radii, cut_of_tree
from ballcover.search.sums.spatial.state import Scene
from ballcover.spaces.kdtree import KDTree, build_tree
from ballcover.spaces.vectors import VectorSpace

# Temperatures, as shares of the mean cost of a ball.
HOT, COLD = 0.03, 0.005
# A cooling is this share of all the work before it, but no shorter than this, in all and per ball.
SHARE, SHORTEST, SHORTEST_PER_BALL = 0.3, 1e8, 2e5
# Past this length per ball, it is only the second share.
LONGEST_PER_BALL, LEAST_SHARE = 1.5e6, 0.01
# One cooling in this many starts from the best cover: where covers are fused, and elsewhere.
POLISHING, RARE_POLISHING = 3, 10
# The first so many others start from the LP alone, and so does this share of the later ones.
FIRST_FRESH, FRESH = 6, 0.25
# Steps of annealing per step spent on finding balls to round to.
PATIENCE = 8
NO_BALLS = Balls(indices(), np.zeros(0))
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
        self._elite = Elite(cast(VectorSpace, problem.space))
        self._pricer, self._renewal = Pricer(problem, points, sites), 0.0
        self._rounder: Rounder | None = None
        self._best: Cover | None = None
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
        return self._measured(Cover(self._annealer.cost, self._annealer.best()), bar, run)

    def first_cooling(self, bar: float) -> Repair | None:
        """A better cover, if the annealing meets the limits soon enough."""
        annealer, run = self._annealer, self._run
        steps = (SHORTEST + SHORTEST_PER_BALL * min(annealer.n_balls, 2000)) / 2
        for _ in range(FIRST_TRIES):
            annealer.cool(HOT, COLD, steps, NO_BALLS, run)
            if annealer.cost < np.inf:
                break
        return self._measured(Cover(self._annealer.cost, self._annealer.best()), bar, run)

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
                if self._annealer.scene is self._scene and self._annealer.cost < found.cost:
                    found = Cover(self._annealer.cost, self._annealer.best())
        repaired = self._measured(found, best.cost, run)
        if repaired is not None and repaired.balls is not None and repaired.cost < best.cost:
            self._best = Cover(repaired.cost, repaired.balls)
        return repaired

    def _restart(self, best: Cover, solution: Solution, left: float, run: Run) -> None:
        problem, annealer, n_balls = self._problem, self._annealer, max(len(best.balls.sites), 1)
        self._elite.add(best)
        if annealer.cost < np.inf and annealer.scene is self._scene:
            self._elite.add(Cover(annealer.cost, annealer.best()))
        longest = (
            LONGEST_PER_BALL * n_balls * max((problem.space.n_points / n_balls / 500) ** 0.5, 1)
        )
        length = min(SHARE * self._worked, max(longest, LEAST_SHARE * self._worked))
        length = max(length, SHORTEST, SHORTEST_PER_BALL * n_balls)
        if is_last := 1.7 * length >= left:
            length = max(0.85 * left, 1e6)  # so that it ends just before the limit
        start, prices = best.balls, self.prices
        if is_last:
            self._coolings = 0  # no later cooling could use its parts
        if fuses := self._suits_fusion(start):
            start = self._fusion(start, run)
        if self._coolings % (POLISHING if fuses else RARE_POLISHING) and solution.weights.any():
            drawn = self._child(self._rounder_for(solution, run), run)
            if len(drawn.sites) < 1.5 * problem.k + 5:
                start, prices = drawn, solution.prices
        scene = self._coarse_scene(start, run) or self._scene
        self._annealer = Annealer(problem, scene, start, prices, run)
        self._coolings, self._cooled, self._length = self._coolings + 1, 0.0, length
        run.spend(1e6 + 30 * len(scene.points.order))

    def _child(self, rounder: Rounder, run: Run) -> Balls:
        """A rounding of the LP, alone or around a part of a good cover."""
        is_fresh = self._coolings < FIRST_FRESH or run.rng.random() < FRESH
        kept = NO_BALLS if is_fresh or not self._elite.members else self._elite.part(run.rng)
        return rounder.rounded(kept, run)

    def _rounder_for(self, solution: Solution, run: Run) -> Rounder:
        """A new one takes a pass over the sites, so an old one is kept for a while."""
        if self._rounder is None or self._worked >= self._renewal:
            began = run.work
            self._rounder = Rounder(solution, self._pricer, run)
            self._renewal = self._worked + min(PATIENCE * (run.work - began), self._worked)
        return self._rounder

    def _suits_fusion(self, best: Balls) -> bool:
        problem = self._problem
        fewest = max(FUSED_BALLS, problem.space.n_points / FUSED_SIZE)
        return len(best.sites) >= fewest and not (problem.outliers or problem.has_backups)

    def _fusion(self, best: Balls, run: Run) -> Balls:
        """The best parts of all the coolings since the last that started from `best`."""
        annealer, best = self._annealer, self._fused or best
        if annealer.cost < np.inf and annealer.scene is self._scene:
            best = fused(self._problem, best, annealer.best(), float(annealer.prices[0]), run)
        self._fused = best if self._coolings % POLISHING else None
        return best

    def _coarse_scene(self, start: Balls, run: Run) -> Scene | None:
        """Nets of the points and sites, with those that the LP uses, where that saves much."""
        problem, n_balls = self._problem, len(start.sites)
        space, count = problem.space, NET + NET_PER_BALL * n_balls
        if problem.outliers or space.n_points < max(CROWDED * n_balls, 8 * NET):
            return None
        if self._nets is None:
            self._nets = space.net(count, run), space.site_net(2 * count, run)
        points, sites = self._nets[0], np.r_[self._nets[1], start.sites, problem.required]
        if self._rounder is not None:
            points, sites = np.r_[points, self._rounder.points], np.r_[sites, self._rounder.sites]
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
        self._annealer.cool(
            hot, cold, steps, self._rounder.hints if self._rounder else NO_BALLS, run
        )

    def _measured(self, found: Cover, bar: float, run: Run) -> Repair | None:
        """The annealer adds up changes, on keys. What counts is the space's own distances."""
        if not found.cost < bar * (1 - 1e-9):
            return None
        with run.unstoppable():
            return repair(self._problem, found.balls, run, bar)


def _part(tree: KDTree, items: Indices) -> KDTree:
    """A tree of some of the items, which keep their numbers."""
    is_kept = np.zeros(len(tree.order), bool)
    is_kept[items] = True
    places = np.flatnonzero(is_kept[tree.order])
    part = build_tree(tree.vectors[places], tree.norm, tree.unit)
    return part._replace(order=tree.order[places][part.order])
