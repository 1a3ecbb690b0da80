"""Shifting each ball of a partial cover to the best site nearby, as judged by single points.

A search on cells finds where balls belong, but not which points lie just inside their rims.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, Mask, PerItem, take
from ballcover.runtime.run import Run
from ballcover.search.cover.greedy import greedy, row_values
from ballcover.search.cover.setcover import Goal, SetCover
from ballcover.search.cover.working import cover_from, reach_of, rows_for
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.pairs import Pairs, is_indexed, pairs_within
from ballcover.spaces.vectors import VectorSpace

# How far balls may move in each round, in units of their radii; and the sites that each tries.
SHIFTS, TRIES = (0.6, 0.3, 0.12), 64
# Rounds end once all the shifts together gain less than this share.
WORTHWHILE = 0.0005
# Then the run does so many times their work, before the next rounds.
PAUSE = 4
STEPS_PER_BALL = 6e4


class Shifting:
    """Improves `sites`, whose `cost` holds for all points. `advance` may run beside other work."""

    def __init__(self, problem: Problem, goal: Goal, radius: float) -> None:
        self.sites, self.cost = problem.required, np.inf
        self._problem, self._goal, self._radius = problem, goal, radius
        self._progress: list[float] = []
        self._is_done, self._work, self._last_turn = True, 0.0, 0.0

    def takes_turn(self, sites: Indices, run: Run) -> bool:
        """Once it is done, it pauses, and then starts again from these `sites`."""
        if self._is_done and run.work >= self._last_turn + PAUSE * self._work:
            self.sites, self.cost, self._progress = sites, np.inf, []
            self._is_done, self._work = False, 0.0
        if not self._is_done:
            self._last_turn = run.work
        return not self._is_done

    def advance(self, steps: float, run: Run) -> None:
        began = run.work
        while not self._is_done and run.work < began + steps:
            self._round(SHIFTS[len(self._progress) % len(SHIFTS)], run)
        self._work += run.work - began

    def _round(self, shift: float, run: Run) -> None:
        problem, goal, progress = self._problem, self._goal, self._progress
        sites = _shifted(problem, goal, self._radius, self.sites, shift, run)
        cover = _cover_by(problem, reach_of(problem, self._radius), sites, run)
        chosen = np.arange(cover.n_sets)
        if goal.counts_sets:  # some may no longer be needed
            chosen = min(chosen, greedy(cover, goal, run), key=lambda sets: cover.cost(sets, goal))
        self.sites = np.r_[problem.required, cover.sites[chosen]]
        self.cost = cover.cost(chosen, goal)
        progress.append(self.cost)
        if len(progress) > len(SHIFTS):
            self._is_done = self.cost >= progress[-1 - len(SHIFTS)] * (1 - WORTHWHILE)


def _cover_by(problem: Problem, reach: PerItem, sites: Indices, run: Run) -> SetCover:
    pairs = pairs_within(problem.space, reach, run, sites)
    assert pairs is not None
    points = np.arange(problem.space.n_points)
    run.spend(30 * len(points))
    return cover_from(problem, pairs, sites, rows_for(problem, points))


def _shifted(
    problem: Problem, goal: Goal, radius: float, sites: Indices, shift: float, run: Run
) -> Indices:
    """Each ball in turn moves by up to `shift` times its radius, if it then covers more."""
    space, reach = problem.space, reach_of(problem, radius)
    cover = _cover_by(problem, reach, sites, run)
    values, lacks = np.zeros(space.n_points), np.zeros(space.n_points, np.int64)
    values[cover.rows.points] = row_values(cover, goal)
    lacks[cover.rows.points] = cover.lacks(np.arange(cover.n_sets))
    is_used = np.isin(np.arange(space.n_sites), sites)
    sites, radii = cover.sites.copy(), take(reach, cover.sites)
    around = pairs_within(space, np.minimum(reach, 1e300) * (1 + shift), run, sites)
    assert around is not None
    near = _sites_near(space, reach, sites, shift, run)
    for ball in run.rng.permutation(len(sites)):
        run.check()
        tried = near.points[near.starts[ball] : near.starts[ball + 1]].astype(np.int64)
        if len(tried) > TRIES:  # neighbours are listed together, so these lie all over
            tried = tried[(np.arange(TRIES) * len(tried) + run.rng.integers(len(tried))) // TRIES]
        if not len(tried := tried[~is_used[tried]]):
            continue
        own = slice(around.starts[ball], around.starts[ball + 1])
        points, distances = around.points[own].astype(np.int64), around.distances[own]
        is_rim = distances > take(reach, tried).min() - shift * radii[ball]
        rim, was_held = points[is_rim], distances[is_rim] <= radii[ball]
        is_open = lacks[rim] + was_held == 1
        table = _held(space, reach, tried, rim[is_open], run)
        gains = np.einsum("ij,j->i", table, values[rim[is_open]])
        if gains.max() > values[rim[is_open & was_held]].sum():
            best = tried[[gains.argmax()]]
            lacks[rim] += was_held.astype(np.int64) - _held(space, reach, best, rim, run)[0]
            is_used[sites[ball]], is_used[best], sites[ball] = False, True, best[0]
        run.spend(STEPS_PER_BALL + 15 * len(points))
    return np.r_[problem.required, sites]


def _sites_near(space: Space, reach: PerItem, sites: Indices, shift: float, run: Run) -> Pairs:
    targets = None
    if isinstance(space, GraphSpace):
        targets = space.site_nodes
    elif isinstance(space, VectorSpace) and not space.sites_are_points:
        space = space.among_sites
    near = pairs_within(space, reach * shift, run, sites, targets)
    assert near is not None
    return near


def _held(space: Space, reach: PerItem, sites: Indices, points: Indices, run: Run) -> Mask:
    if is_indexed(space):
        run.spend(len(sites) * len(points) * space.steps_per_distance)
        return space.distances(sites, points) <= take(reach, sites)[:, None]
    pairs = pairs_within(space, reach, run, sites)
    assert pairs is not None
    table = np.zeros((len(sites), space.n_points), bool)
    table[np.repeat(np.arange(len(sites)), np.diff(pairs.starts)), pairs.points] = True
    return table[:, points]
