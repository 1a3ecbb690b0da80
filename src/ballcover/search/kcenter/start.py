"""Quick first covers, by farthest-first: on all the points for many balls, or on a sample."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL, RECOMPUTE
from ballcover.search.cover.density import bound_by_clumps, bound_by_density, thin_radius
from ballcover.search.cover.sampling import is_slow_to_price
from ballcover.search.cover.working import goal_of
from ballcover.search.kcenter.centers import Centers
from ballcover.search.kcenter.needs import radii_for
from ballcover.spaces.far_apart import farthest_first_by_tree, nearby_traversal
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.neighbours import at_nearest_sites, in_teams
from ballcover.spaces.norms import CHEBYSHEV, MANHATTAN
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.vectors import VectorSpace

SAMPLE_POINTS = 2000
SAMPLE_POINTS_PER_BALL = 16
MAX_SAMPLE_POINTS = 100_000
# Work on the first cover, which no limit cuts short. Later ones have more and more balls.
FIRST_COVER_STEPS = 1e8
GROWTH, DENSITY_TRIES = 4, 3
# In high dimensions, distances differ little. A first bound asks where k balls hold this share.
THIN = 0.3
MANY_BALLS, MAX_TREE_POINTS, MOST_PACKED = 64, 5_000_000, 200_000


class Pick(NamedTuple):
    """A far point, the radius that it needed until now, and the site that is opened for it."""

    point: int
    need: float
    site: int


def _sample_size(problem: Problem) -> int:
    """All, if that is quick and no tree gives a net. A random sample would miss remote points."""
    space, size = problem.space, max(problem.space.n_points, problem.space.n_sites)
    steps = size * problem.k * (space.steps_per_distance + 5)
    if space.in_memory and not is_indexed(space) and steps <= FIRST_COVER_STEPS:
        return size
    return min(SAMPLE_POINTS + SAMPLE_POINTS_PER_BALL * problem.k, MAX_SAMPLE_POINTS)


def _sample_of(problem: Problem, run: Run) -> tuple[Indices, int]:
    """Points that stand for all, and their share of the outliers."""
    space = problem.space
    count = _sample_size(problem)
    if not problem.outliers:
        return space.net(count, run), 0
    sample = random_subset(space.n_points, count, run)  # `net` favours the stray points
    spared = min(problem.outliers / space.n_points, 1 - (problem.options.serve or 0.0))
    return sample, int(spared * len(sample))


def farthest_first(problem: Problem, pool: Indices, run: Run) -> Iterator[Pick]:
    """Again and again, the worst-served point that is no outlier, and a new site near it."""
    space = problem.space
    sample, outliers = _sample_of(problem, run)
    coverage = indices(np.minimum(take(problem.coverage, sample), problem.k + 1))
    nearest = np.full((coverage.max(), len(sample)), np.inf)  # per point, in rising order
    rank = max(len(sample) - outliers - 1, 0)
    used: set[int] = set()
    free = np.ones(len(pool), bool)

    def reach(sites: Indices, points: Indices) -> Floats:
        floors, limits = take(problem.ball_cost.min_radius, sites), problem.ball_cost.limits(sites)
        return radii_for(space.table(sites, points, run), floors, limits)

    while free.any() or len(used) < len(problem.required):
        needs = nearest[coverage - 1, np.arange(len(sample))]
        worst = np.argpartition(needs, rank)[rank] if outliers else needs.argmax()
        point = site = int(sample[worst])
        if len(used) < len(problem.required):
            site = int(problem.required[len(used)])
        elif not space.sites_are_points or site in used:
            options = np.where(free, reach(pool, indices([point]))[:, 0], np.inf)
            if used and options.min() >= needs[worst]:
                return
            site = int(pool[options.argmin()])
        used.add(site)
        free &= pool != site
        yield Pick(point, float(needs[worst]), site)
        distances = reach(indices([site]), sample)[0]
        for row in nearest:
            row[:], distances = np.minimum(row, distances), np.maximum(row, distances)
        run.spend(4e4 + 4 * nearest.size + len(pool))


def _bound_by_packing(centers: Centers, points: Indices, apart: float) -> None:
    """Two of k + 1 kept points that are so far `apart` share a ball, of at least half that radius.

    It takes no pass over the sites, so a large input has a bound however short the time. But a
    matrix may be no metric, so there it is the least radius at which any site holds two.
    """
    problem, space, bound = centers.problem, centers.problem.space, apart / 2
    points = np.unique(points)
    if space.n_points <= SAMPLE_POINTS or len(points) <= problem.k + problem.outliers:
        return
    if isinstance(space, MatrixSpace):
        table = space.table(np.arange(space.n_sites), points, centers.run)
        bound = float(np.partition(table, 1, axis=1)[:, 1].min())
    elif not space.is_metric:
        return
    if (bound := bound * (1 - RECOMPUTE)) < np.inf:
        certificate = Certificate("threshold", bound, points, np.ones(len(points)))
        centers.incumbent.raise_bound(bound, certificate)


def first_covers(centers: Centers) -> Indices:
    """Offer farthest-first's centres. Returns the far points."""
    problem, space = centers.problem, centers.problem.space
    has_room = problem.k - len(problem.required) >= max(MANY_BALLS, np.max(problem.coverage))
    if is_indexed(space) and space.n_points <= MAX_TREE_POINTS:
        far = _by_tree(centers, space) if has_room else _by_sample(centers)
        if not centers.incumbent.bound and space.n_points > SAMPLE_POINTS:
            _pack_by_tree(centers, space)
    elif has_room and isinstance(space, GraphSpace):
        far = _by_paths(centers, space)
    else:
        far = _by_sample(centers)
    if not is_slow_to_price(problem):
        first_bound(centers)
    return far


def _by_tree(centers: Centers, space: VectorSpace) -> Indices:
    """Each far point gets its nearest sites, as many as any point needs."""
    problem, run, coverage = centers.problem, centers.run, int(np.max(centers.problem.coverage))
    count = (problem.k - len(problem.required)) // coverage
    with run.unstoppable():
        (traversal,) = farthest_first_by_tree(space, [count], run)
        sites = points = indices(traversal.centers)
        horizon = apart = float(traversal.nearest.max())
        if coverage > 1 or not space.sites_are_points:
            power = {MANHATTAN: 1, CHEBYSHEV: np.inf}.get(space.norm, 2)
            sites = space.site_index.query(space.vectors[points], coverage, p=power)[1]
            horizon = 2 * apart if apart else np.inf
        centers.offer(np.union1d(sites, problem.required), horizon * (1 + RECOMPUTE))
    if traversal.farthest is not None:
        _bound_by_packing(centers, np.r_[points, traversal.farthest], apart * (1 - 1e-6))
    return points


def _pack_by_tree(centers: Centers, space: VectorSpace) -> None:
    """Of more points than may be left out or have a ball each, two share a ball."""
    problem = centers.problem
    if (count := problem.k + problem.outliers) > min(MOST_PACKED, space.n_points - 1):
        return
    (traversal,) = farthest_first_by_tree(space, [count], centers.run)
    if traversal.farthest is not None:
        points = indices([*traversal.centers, traversal.farthest])
        _bound_by_packing(centers, points, float(traversal.nearest.max()) * (1 - 1e-6))


def first_bound(centers: Centers) -> None:
    """If there is none yet, by density at falling radii, until k balls are too few."""
    problem, incumbent = centers.problem, centers.incumbent
    if incumbent.bound or not SAMPLE_POINTS < problem.space.n_points <= MAX_TREE_POINTS:
        return
    # A graph's next bound is slow to come, so its first is bolder.
    radius = incumbent.cost / (2 if isinstance(problem.space, GraphSpace) else 4)
    goal, run = goal_of(problem), centers.run
    for tries in range(1, DENSITY_TRIES + 1):
        if is_slow_to_price(problem):
            radius = thin_radius(problem, THIN**tries, run)
        found = bound_by_clumps(problem, goal, radius, run) if tries == 1 else None
        if (found := found or bound_by_density(problem, goal, radius, run)) is None:
            return
        if found.plain > problem.k + INTEGRAL:
            incumbent.raise_bound(
                radius, replace(found.certificate(), kind="threshold", bound=radius)
            )
            return
        radius *= 0.8 * max(found.plain / (problem.k + 1), 0.01)


def _by_paths(centers: Centers, space: GraphSpace) -> Indices:
    """In a graph, a new centre searches no farther than the radius so far."""
    problem, run, coverage = centers.problem, centers.run, int(np.max(centers.problem.coverage))
    count = (problem.k - len(problem.required)) // coverage
    with run.unstoppable():
        traversal = nearby_traversal(space.among_points, count, run)
        points, apart = indices(traversal.centers), float(traversal.nearest.max())
        balls = at_nearest_sites(space, traversal.balls())
        sites, radii = in_teams(space, problem.ball_cost, balls, coverage, run)
        centers.offer(np.union1d(sites, problem.required), radii.max(initial=0.0) * (1 + RECOMPUTE))
    if traversal.farthest is not None:
        _bound_by_packing(centers, np.r_[points, traversal.farthest], apart)
    return points


def _by_sample(centers: Centers) -> Indices:
    problem, run, space, k = centers.problem, centers.run, centers.problem.space, centers.problem.k
    stream = farthest_first(problem, space.site_net(_sample_size(problem), run), run)
    picks: list[Pick] = []

    def first_sites(count: int) -> Indices:
        picks.extend(islice(stream, max(count - len(picks), 0)))
        return indices([pick.site for pick in picks[:count]])

    def pack() -> None:
        # Only without options is the last pick's need the least distance between the picks.
        if len(picks) > k and not problem.options.planning():
            _bound_by_packing(centers, indices([p.point for p in picks[: k + 1]]), picks[k].need)

    steps_per_ball = space.n_points * (space.steps_per_distance + 1) + space.steps_per_source + 2e5
    least = int(np.max(problem.coverage)) + len(problem.required)
    count = max(int(FIRST_COVER_STEPS // steps_per_ball), least)
    with run.unstoppable():
        centers.offer(first_sites(min(count, k)))
        first_sites(min(count, k) + 1)
        pack()
    # Picking this many times further ahead takes no longer than a pass over all the points.
    ahead = max(1, space.n_points // _sample_size(problem))
    while count < k and count <= len(picks):
        count *= GROWTH
        first_sites(min(count * ahead, k + 1))
        pack()
        centers.offer(first_sites(min(count, k)))
    first_sites(k + 1)
    pack()
    return indices([pick.point for pick in picks])
