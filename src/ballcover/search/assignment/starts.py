"""First plans. They may break rules, which the local search then mends."""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands, empty_plan, free_sites_near, too_heavy
from ballcover.spaces.graph import SweptGraph
from ballcover.spaces.labelling import nearest_labels
from ballcover.spaces.means import across_means, has_long_vectors, nearest_to_mean
from ballcover.spaces.pairs import is_indexed, pairs_within
from ballcover.spaces.sweeps import LANES

# A group's centre is the best of this many sites.
CENTERS_TRIED = 24
# Groups are planned with this many times the capacity that their weight needs.
ROOM = 1.04
# With this many times, they are easy to find.
AMPLE_ROOM = 1.2


def from_balls(problem: Problem, balls: Balls, run: Run, labels: Indices | None = None) -> Plan:
    """Each point in its nearest ball, or the one that its label names, plus the required sites."""
    plan = empty_plan(problem)
    plan.radii[problem.required] = take(problem.ball_cost.min_radius, problem.required)
    plan.radii[balls.sites] = balls.radii
    if len(balls.sites):
        labels = nearest_labels(problem, balls, run) if labels is None else labels
        plan.labels[:] = np.where(too_heavy(problem), -1, np.append(balls.sites, -1)[labels])
    return with_backups(problem, plan, run)


def with_backups(problem: Problem, plan: Plan, run: Run) -> Plan:
    """List the nearest other holders of each point, and leave it out if there are too few."""
    coverage = take(problem.coverage, np.arange(len(plan.holders)))
    backed = np.flatnonzero((coverage > 1) & (plan.labels >= 0))
    if len(backed):
        sites = plan.balls.sites
        pairs = pairs_within(problem.space, plan.radii, run, sites, backed)
        assert pairs is not None
        at, points = np.repeat(sites, np.diff(pairs.starts)), backed[pairs.points]
        order = np.lexsort((pairs.distances, at != plan.labels[points], points))
        at, points = at[order], points[order]
        ranks = np.arange(len(points)) - np.searchsorted(points, points)
        needed = ranks < np.minimum(coverage[points], plan.holders.shape[1])
        plan.holders[points[needed], ranks[needed]] = at[needed]
        plan.holders[np.count_nonzero(plan.holders >= 0, axis=1) < coverage] = -1
    return plan


def by_halving(problem: Problem, count: int, run: Run) -> Plan:
    """Cut the points in two, again and again, into `count` groups of loads that a ball may have."""
    plan = empty_plan(problem)
    if len(points := light_points(problem, count)):
        halve_into(problem, plan, points, count, run)
    return with_backups(problem, plan, run)


def light_points(problem: Problem, count: int) -> Indices:
    """All but the heaviest: those that no ball can take, and within a limit on `outliers`, as many
    as `count` balls need to have room for the rest."""
    weights, n_out = demands(problem), int(np.count_nonzero(too_heavy(problem)))
    order = np.argsort(-weights, kind="stable")
    if problem.limits[1] < np.inf:
        gone, room = np.r_[0.0, np.cumsum(weights[order])], count * np.median(problem.capacity)
        needed = np.searchsorted(gone, gone[-1] - room / AMPLE_ROOM)
        allowed = np.searchsorted(gone, problem.spare_weight, "right") - 1
        n_out = max(n_out, int(min(needed, allowed, problem.outliers)))
    return np.sort(order[min(n_out, problem.outliers) :])


def halve_into(problem: Problem, plan: Plan, points: Indices, count: int, run: Run) -> None:
    """Add to `plan` a ball for each of `count` groups of `points`, and for each required site."""
    space, halver = problem.space, _Halver(problem, run)
    groups = halver.groups(points, count)
    # Each required site takes over the group that is nearest.
    owners: dict[int, int] = {}
    if len(required := problem.required[plan.radii[problem.required] < 0]):
        away = space.table(required, indices([group[0] for group in groups]), run)
        for site, row in zip(required, away, strict=True):
            owners[next((int(at) for at in np.argsort(row) if at not in owners), -1)] = site
        plan.radii[required] = take(problem.ball_cost.min_radius, required)
    for number, group in enumerate(groups):
        run.check()
        sites = indices([owners[number]]) if number in owners else halver.centers(group, plan)
        if len(sites):
            away = space.table(sites, group, run)
            inside = away <= problem.ball_cost.limits(sites)[:, None]
            radii = np.maximum(
                np.where(inside, away, 0).max(axis=1), take(problem.ball_cost.min_radius, sites)
            )
            misfit = (~inside).sum(axis=1) + np.maximum(
                take(problem.min_size, sites) - len(group), 0
            )
            misfit += take(problem.capacity, sites) < halver.weights[group].sum()
            best = np.lexsort(
                (radii, problem.ball_cost.costs(sites, radii[:, None])[:, 0], misfit)
            )[0]
            if inside[best].any():
                plan.radii[sites[best]], plan.labels[group[inside[best]]] = radii[best], sites[best]


def ball_count(problem: Problem) -> int:
    """How many balls to start with: k, unless few are needed and k is no real limit."""
    space = problem.space
    most = min(problem.k, space.n_points // max(int(np.median(problem.min_size)), 1))
    if problem.options.k is None or problem.objective == "count":
        needed = demands(problem).sum() / max(float(np.median(problem.capacity)), 1e-300)
        most = min(most, math.ceil(min(1.2 * needed, most)) + int(np.max(problem.coverage)))
    is_unlimited = not problem.has_capacity and problem.options.max_radius is None
    if problem.objective == "radii" and is_unlimited:  # one wide ball is hard to beat
        most = min(most, int(np.max(problem.coverage)))
    return max(most, len(problem.required), 1)


def _box(vectors: Floats) -> tuple[Floats, Floats]:
    columns = vectors.T.copy()  # far quicker to reduce
    return columns.min(axis=1), columns.max(axis=1)


class _Halver:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self.weights = problem, run, demands(problem)
        self._space = problem.space.among_points  # in which groups are measured
        self._capacity = float(np.median(problem.capacity))
        self._min_size = int(np.median(problem.min_size))
        self._sites = np.arange(problem.space.n_sites)
        is_sum = problem.objective in ("radii", "squared")
        self._exponent = problem.ball_cost.exponent if is_sum else np.inf

    def groups(self, points: Indices, count: int) -> list[Indices]:
        """As few as the capacity needs. Then the widest are cut again, where that seems to pay."""
        if self._min_size or not 0 < self._capacity < np.inf:
            return self._even_groups(points, count)
        needed = math.ceil(min(ROOM * self.weights[points].sum() / self._capacity + 1, count))
        numbers = itertools.count()
        done: list[Indices] = []
        widest = [(-self._width(g), next(numbers), g) for g in self._even_groups(points, needed)]
        heapq.heapify(widest)
        while widest and widest[0][0] and len(widest) + len(done) < count:
            self._run.check()
            width, _, group = heapq.heappop(widest)
            halves = self._across(group)
            widths = np.array([self._width(half) for half in halves])
            if self._exponent < 2 and np.sum((widths / -width) ** self._exponent) >= 1:
                done.append(group)
                continue
            for half, width in zip(halves, widths, strict=True):
                heapq.heappush(widest, (-width, next(numbers), half))
        return done + [group for *_, group in widest]

    def _width(self, points: Indices) -> float:
        return float(np.ptp(self._ends(points)[1][1]))

    def _across(self, points: Indices) -> list[Indices]:
        """Two halves, cut at a wide gap near the middle. There must be two points or more."""
        points, places = self._in_line(points)
        merit = np.diff(places) - np.abs(places[1:] + places[:-1]) / 8
        return np.split(points, [merit.argmax() + 1])

    def _even_groups(self, points: Indices, count: int) -> list[Indices]:
        groups, pending = [], [(points, count)]
        while pending:
            self._run.check()
            points, count = pending.pop()
            if count == 1 or len(points) == 1:
                groups.append(points)
            else:
                pending += self._halves(points, count)
        return groups

    def centers(self, group: Indices, plan: Plan) -> Indices:
        """Free sites near the middle of a group."""
        space, run = self._problem.space, self._run
        if space.sites_are_points and len(pool := group[plan.radii[group] < 0]) <= CENTERS_TRIED:
            return pool
        if has_long_vectors(space) and space.sites_are_points:
            return pool[nearest_to_mean(space.vectors, pool, CENTERS_TRIED, run)]
        if is_indexed(space) and space.sites_are_points:
            low, high = _box(vectors := space.vectors[pool])
            vectors -= (low + high) / 2
            return pool[smallest(np.einsum("pd,pd->p", vectors, vectors), CENTERS_TRIED)]
        ends, rows = self._ends(group)
        if not space.sites_are_points:
            middle = group[[np.maximum(*rows).argmin()]]
            pool = free_sites_near(self._problem, plan, middle, 2 * CENTERS_TRIED, run)
        away = space.table(pool, indices(ends), run)
        return pool[smallest(away.max(axis=1), CENTERS_TRIED)]

    def _halves(self, points: Indices, count: int) -> list[tuple[Indices, int]]:
        points, places = self._in_line(points)
        gaps = np.diff(places)
        loads, sizes = np.cumsum(self.weights[points]), np.arange(1, len(points))
        share = (
            loads[:-1] / loads[-1] if self._capacity < np.inf and loads[-1] else sizes / len(points)
        )
        # Per cut, the fewest and the most balls that the first side can have.
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.ceil(np.array([loads[:-1], loads[-1] - loads[:-1]]) / self._capacity)
        fillable = np.array([sizes, sizes[::-1]]) // max(self._min_size, 1)
        fewest = np.maximum(np.fmax(needed[0], 1), count - fillable[1])
        most = np.minimum(count - np.fmax(needed[1], 1), fillable[0])
        cut = int(np.where(fewest <= most, gaps, -1).argmax())
        # A ball across a gap that is wide for balls of this size is far dearer than uneven loads.
        if fewest[cut] <= most[cut] and gaps[cut] > gaps.sum() / (3 * math.sqrt(count)):
            first = int(np.clip(round(share[cut] * count), fewest[cut], most[cut]))
        else:
            first = count // 2
            can = (fewest <= first) & (first <= most)
            cut = int((np.abs(share - first / count) + ~can).argmin())
        return [(points[: cut + 1], first), (points[cut + 1 :], count - first)]

    def _in_line(self, points: Indices) -> tuple[Indices, Floats]:
        """The points from one end to the other, and how much nearer each is to the other."""
        if has_long_vectors(self._space):
            places = across_means(self._space.vectors, points, self._run)
        elif is_indexed(self._space):
            low, high = _box(vectors := self._space.vectors[points])
            axis = np.argmax(high - low)
            places = 2 * vectors[:, axis] - (low + high)[axis]
            self._run.spend(1e5 + 100 * len(points))
        else:
            places = np.subtract(*self._ends(points)[1])
        order = np.argsort(places, kind="stable")
        return points[order], places[order]

    def _ends(self, points: Indices) -> tuple[list[int], list[Floats]]:
        """Two points that are far apart, and about how far all are from each."""
        is_swept = isinstance(self._space, SweptGraph)
        ends, rows = self._ends_of_sample(points) if is_swept else self._ends_in_turn(points)
        self._run.spend(2e5 + 100 * len(points))
        return ends, [np.minimum(row, 2 * row[row < np.inf].max(initial=0.0) + 1) for row in rows]

    def _ends_in_turn(self, points: Indices) -> tuple[list[int], list[Floats]]:
        ends, rows = [int(self._run.rng.choice(points))], []
        for _ in range(3):
            site = ends[-1]
            if not self._space.sites_are_points:
                site = int(self._space.table(self._sites, indices([site]), self._run).argmin())
            rows.append(self._space.table(indices([site]), points, self._run)[0])
            ends.append(int(points[rows[-1].argmax()]))
        return ends[1:3], rows[1:]

    def _ends_of_sample(self, points: Indices) -> tuple[list[int], list[Floats]]:
        """One sweep of a hierarchy serves many sources, in the time that it takes for one."""
        sample = random_subset(len(points), LANES, self._run)
        table = self._space.table(points[sample], points, self._run)
        pair = list(np.divmod(table[:, sample].argmax(), len(sample)))
        return points[sample[pair]].tolist(), list(table[pair])
