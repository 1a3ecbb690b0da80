"""The pass over all sites: those outside the pool that gather too much weight, or reach a row."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.problem import Problem
from ballcover.model.space import Query
from ballcover.runtime.arrays import (
    Floats,
    Indices,
    PerItem,
    filled_in_turn,
    indices,
    slices,
    smallest,
    take,
)
from ballcover.runtime.run import Run
from ballcover.search.cover.bound import Bound, bound_from, fitted, may_split
from ballcover.search.cover.dominance import connected_parts, reduced
from ballcover.search.cover.first_order import FirstOrder, Fractional
from ballcover.search.cover.setcover import Goal, Rows, SetCover
from ballcover.search.cover.working import MAX_PAIRS, WorkingSet, cover_from, reach_of, rows_for
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.in_range import is_exact_within
from ballcover.spaces.loads import loads_in_reach, weight_within
from ballcover.spaces.pairs import is_indexed, pairs_within, seem_too_many
from ballcover.spaces.undominated import undominated_sites

if TYPE_CHECKING:
    from ballcover.spaces.partitioned.space import PartitionedSpace

# A radius as large as the reach counts for this much weight, in units of the level.
TIE_BREAK = 1e-7
# Beyond this, or below its inverse, weights on the scale of a radius would overflow or lose digits.
EXTREME = 1e250
# With more weighted points, a k-d tree's totals beat `Space.price`.
MANY_POINTS = 500
# With more, their pairs are too many to list, or the relaxation on them too slow.
MOST_LISTED_POINTS = 50_000
# Sites that one pass may return, and queries that it may answer.
OFFERS, QUERIES = 2000, 100
# On a graph, per pair that is in reach.
STEPS_PER_SWEPT_PAIR = 30


def heavier_than(
    problem: Problem, radius: float, query: Query, above: float, run: Run
) -> tuple[Indices, Floats]:
    """The sites that gather more than `above`, heaviest first, and no less than what they gather.

    There may be more than the query's `keep`. If there are fewer, they are all.
    """
    space, reach = problem.space, reach_of(problem, radius)
    if is_indexed(space) and len(query.points) > MANY_POINTS:
        loads = weight_within(space, reach, query.points, query.weights, run)
        if loads is not None:
            sites = np.flatnonzero(loads > above)
            sites = sites[np.argsort(-loads[sites], kind="stable")]
            return sites, loads[sites] * (1 + TIE_BREAK)
    if not space.in_memory and len(query.points) > MANY_POINTS:
        task = partial(_heaviest_in_block, reach, query, above)
        blocks = cast("PartitionedSpace", space).map_site_blocks(task, query.points, run)
        if None not in blocks:
            sites, loads = map(np.concatenate, zip(*blocks, strict=True))
            best = np.argsort(-loads, kind="stable")[: query.keep]
            return sites[best], loads[best] * (1 + TIE_BREAK)
    # Whole regions of sites hold the same points, and pricing cannot skip a tie. So the radius
    # breaks ties, which overstates each weight by up to `TIE_BREAK`.
    widest = float(np.max(reach))
    exponent = float(1 / EXTREME < widest < EXTREME)
    dearest = widest**exponent
    scale = dearest / TIE_BREAK
    query = query._replace(weights=scale * query.weights, below=dearest - scale * above)
    (offers,) = space.price([query], _ball_cost(exponent, reach), run)
    return offers.sites, (dearest - offers.values) / scale


def _heaviest_in_block(reach: PerItem, query: Query, above: float, block: Any) -> Any:
    points, sites = np.arange(block.n_points), np.arange(block.n_sites)
    loads = weight_within(block, reach, points, query.weights, Run(n_jobs=1), sites)
    if loads is None:
        return None
    sites = smallest(-loads, min(query.keep, int(np.count_nonzero(loads > above))))
    return block.first + sites, loads[sites]


def _ball_cost(exponent: float, reach: PerItem) -> BallCost:
    """A site whose least radius is above its largest has no ball."""
    closed = np.where(reach < 0, 1.0, 0.0)[()] if np.any(reach < 0) else 0.0
    return BallCost(exponent, max_radius=np.maximum(reach, 0.0), min_radius=closed)


def priced(
    problem: Problem,
    goal: Goal,
    radius: float,
    points: Indices,
    solution: Fractional,
    sweeps: int,
    run: Run,
) -> tuple[Bound, Indices]:
    """A bound for all sites, from weights on `points`; and sites that would improve the weights.

    If all the pairs of the weighted points can be listed, the relaxation is solved again on those,
    in so many `sweeps`.
    """
    used = solution.weights > 0
    points, solution = points[used], solution._replace(weights=solution.weights[used])
    if not len(points):
        return Bound(0.0, 0.0, points, solution.weights), indices()
    if (cover := _with_every_site(problem, radius, points, run)) is None:
        if _is_too_late(problem, radius, points, run):
            return Bound(0.0, 0.0, points, np.zeros(len(points))), indices()
        fit = _scaled_in_place if problem.space.in_memory else _shrunk
        return fit(problem, goal, radius, points, solution, run)
    return relaxed(cover, goal, sweeps, run)


def relaxed(cover: SetCover, goal: Goal, sweeps: int, run: Run) -> tuple[Bound, Indices]:
    """The relaxation's bound after so many `sweeps`, and the sites that it uses."""
    cover = reduced(cover, run, drop_rows=not goal.is_partial).cover
    relaxation = FirstOrder(cover, goal)
    relaxation.advance(sweeps, np.inf, run)
    solution = relaxation.solution()
    parts = connected_parts(cover) if may_split(cover, goal) else None
    bound = bound_from(cover, goal, fitted(cover, solution, run), solution, parts)
    return bound, cover.sites[solution.amounts > 0]


def _with_every_site(problem: Problem, radius: float, points: Indices, run: Run) -> SetCover | None:
    """The set cover of `points`, but for some dominated sites; or None if that is not to be had."""
    space, reach = problem.space, reach_of(problem, radius)
    if not space.in_memory or (len(points) > MOST_LISTED_POINTS and is_indexed(space)):
        return None
    is_plain = isinstance(reach, float) and reach >= 0 and not problem.has_backups
    if is_plain and is_indexed(space) and is_exact_within(space.norm, space.unit, float(reach)):
        sites = undominated_sites(space, float(reach), points, run)
        sites = np.r_[sites, np.setdiff1d(problem.required, sites)]
    else:
        sites = np.arange(space.n_sites)
        if not is_indexed(space) and seem_too_many(space, reach, sites, points, MAX_PAIRS / 3, run):
            return None
    pairs = pairs_within(space, reach, run, sites, points, MAX_PAIRS / 3)
    return None if pairs is None else cover_from(problem, pairs, sites, rows_for(problem, points))


def _is_too_late(problem: Problem, radius: float, points: Indices, run: Run) -> bool:
    """Whether a pass over a graph would take all the time that is left, and still not end."""
    space, most = problem.space, run.steps_left_in_parallel / STEPS_PER_SWEPT_PAIR
    if not isinstance(space, GraphSpace) or most > space.n_sites * len(points):
        return False
    reach, sites = reach_of(problem, radius), np.arange(space.n_sites)
    return seem_too_many(space, reach, sites, points, max(most, MAX_PAIRS), run)


def _scaled_in_place(
    problem: Problem, goal: Goal, radius: float, points: Indices, solution: Fractional, run: Run
) -> tuple[Bound, Indices]:
    """Each weight is divided by the load of the heaviest site that reaches it, as a share of the
    level. Then no site is overloaded. A second time, the weights rise where there is room, which
    pays only with a k-d tree.
    """
    space, reach, weights = problem.space, reach_of(problem, radius), solution.weights
    rows, rivals = rows_for(problem, points), []
    for _ in range(2 if is_indexed(space) else 1):
        loads = loads_in_reach(space, reach, points, weights, run)
        ratios = loads.around_points(solution.level) / solution.level * (1 + TIE_BREAK)
        weights = np.minimum(weights / ratios.clip(0.5), solution.caps(rows))
        rivals.append(loads.heaviest[ratios > 1 + 1e-4])
    bound = bound_if_fitting(problem, goal, radius, rows, solution._replace(weights=weights), run)
    return bound, np.unique(np.concatenate(rivals))


def bound_if_fitting(
    problem: Problem, goal: Goal, radius: float, rows: Rows, solution: Fractional, run: Run
) -> Bound:
    """For weights of which no site gathers more than the level."""
    pairs = pairs_within(
        problem.space, reach_of(problem, radius), run, problem.required, rows.points
    )
    assert pairs is not None
    cover = cover_from(problem, pairs, problem.required, rows)
    weights = solution.weights[np.isin(rows.points, cover.rows.points)]
    return bound_from(cover, goal, weights, solution, None, solution.level)


def _shrunk(
    problem: Problem, goal: Goal, radius: float, points: Indices, solution: Fractional, run: Run
) -> tuple[Bound, Indices]:
    """On Dask, weights shrink around each of the heaviest sites, then all as the rest ask."""
    space, level, weights = problem.space, solution.level, solution.weights
    query, above = Query(points, weights / level, OFFERS), 1 + 10 * TIE_BREAK
    sites, loads = heavier_than(problem, radius, query, above, run)
    if len(sites) == OFFERS:
        above = loads[-1]
    count, reach = len(sites), reach_of(problem, radius)
    while True:
        listed = np.r_[problem.required, sites[:count][~np.isin(sites[:count], problem.required)]]
        pairs = pairs_within(space, reach, run, listed, points, MAX_PAIRS / 3 if count else np.inf)
        if pairs is not None:
            break
        count //= 3
    unlisted = (loads[count] if count < len(sites) else above) * (1 + TIE_BREAK)
    cover = cover_from(problem, pairs, listed, rows_for(problem, points))
    cover = cover.only(sets=np.flatnonzero(cover.rows_of.lengths))
    weights = weights[np.isin(points, cover.rows.points)]
    rivals = _heaviest_per_row(cover, cover.rows_of.sums(weights) > level * (1 + 1e-4))

    solution = solution._replace(amounts=np.zeros(cover.n_sets), weights=weights)
    weights = fitted(cover, solution, run, fill=False) / unlisted
    run.spend(30 * cover.n_entries)
    return bound_from(cover, goal, weights, solution, None, level), rivals


def _heaviest_per_row(cover: SetCover, is_overloaded: np.ndarray) -> Indices:
    """The sets come heaviest first. Each row names its first, and one from further down."""
    lists = cover.only(sets=np.flatnonzero(is_overloaded)).sets_of
    held = np.flatnonzero(lists.lengths)
    places = lists.starts[held], lists.starts[held] + lists.lengths[held] // 4
    return cover.sites[is_overloaded][np.unique(lists.items[np.concatenate(places)])]


def reach_every_row(working: WorkingSet, radius: float, run: Run) -> None:
    """Add sites to the pool, until each row has as many within `radius` as it needs, or has all."""
    if working.has_every_site:
        return
    problem, pairs, rows = working.problem, working.pairs, working.rows
    held = np.bincount(pairs.points[pairs.distances <= radius], minlength=len(rows.points))
    run.spend(5 * len(pairs.points))
    if not len(short := np.flatnonzero(held < rows.coverage)):
        return
    space, reach = problem.space, reach_of(problem, radius)
    if (
        space.sites_are_points
        and not problem.has_backups
        and np.all(reach >= 0)
        and space.is_metric
    ):
        working.add_sites(rows.points[short], run, must=True)
        return
    sites, points = np.arange(space.n_sites), rows.points[short]
    size = OFFERS if is_indexed(space) else QUERIES
    if is_indexed(space) and len(points) > size:
        loads = weight_within(space, reach, points, np.ones(len(points)), run)
        sites = sites if loads is None else np.flatnonzero(loads)
    found = [
        _sites_near(problem, reach, sites, points[block], run)
        for block in slices(len(points) if len(sites) else 0, size)
    ]
    working.add_sites(np.concatenate([indices(), *found]), run, must=True)


def _sites_near(
    problem: Problem, reach: PerItem, sites: Indices, points: Indices, run: Run
) -> Indices:
    """For each point, a few more sites that reach it than it needs. None but the `sites` can."""
    space = problem.space
    counts = indices(np.minimum(take(problem.coverage, points) + 3, space.n_sites))
    pairs = (
        pairs_within(space, reach, run, sites, points, MAX_PAIRS / 3) if is_indexed(space) else None
    )
    if pairs is None:
        queries = [Query(points[[i]], np.array([2.0]), int(counts[i])) for i in range(len(points))]
        return np.concatenate([o.sites for o in space.price(queries, _ball_cost(0.0, reach), run)])
    order = np.lexsort((pairs.distances, pairs.points))
    ordered = pairs.points[order]
    ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    return sites[np.searchsorted(pairs.starts, order[ranks < counts[ordered]], side="right") - 1]


def spread_over_members(
    working: WorkingSet, points: Indices, solution: Fractional
) -> tuple[Indices, Fractional]:
    """Weights on single points, from those on grouped rows: each fills its cap, leaders first."""
    problem, cells = working.problem, working.cells
    if cells is None:
        caps = solution.caps(rows_for(problem, points))
        return points, solution._replace(weights=np.minimum(solution.weights, caps))
    totals = np.zeros(len(cells.leaders))
    totals[cells.of_items[points]] = solution.weights
    members = np.flatnonzero(totals[cells.of_items] > 0)
    owners = cells.of_items[members]
    order = smallest(2 * owners + (cells.leaders[owners] != members), len(members))
    members, owners = members[order], owners[order]
    caps = solution.caps(rows_for(problem, members))
    return members, solution._replace(weights=filled_in_turn(totals, caps, owners))
