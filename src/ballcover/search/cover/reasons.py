"""Why there is no cover: the proof, and the planner's words for it."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.problem import Problem
from ballcover.model.proof import Backup, Leaf, Proof, Weights
from ballcover.model.space import Query
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.setcover import Goal, SetCover
from ballcover.search.cover.working import reach_of

POINTS_NAMED = 5
# The work that may go into saying what radius would reach enough points.
EXPLAINING_STEPS = 5e8


def out_of_reach(problem: Problem, cover: SetCover, goal: Goal, radius: float) -> Proof | None:
    """A proof that more rows have too few sets than may be left out, if that is so.

    Such rows must have all the sites that reach them among the sets.
    """
    lists = cover.sets_of
    short = np.flatnonzero(lists.lengths < cover.rows.needs)
    points = cover.rows.points[short]
    demands = take(problem.weights, points)
    if len(short) > goal.outliers:
        short = short[: int(goal.outliers) + 1]
        weights, serve = np.ones(len(short)), 0.0
    elif demands.sum() > goal.spare_weight * (1 + RECOMPUTE):
        weights, serve = demands, 1.0
    else:
        return None
    points = cover.rows.points[short]
    if not goal.is_partial or not cover.has_backups:
        return Proof.of_no_cover(points, weights, serve)
    # Without its few sites, a row would need the rest of its coverage from sites that miss it.
    required = problem.required
    holds = (
        problem.space.distances(required, points)
        <= take(reach_of(problem, radius), required)[:, None]
    )
    cuts = [
        Backup(int(point), np.r_[cover.sites[lists.joined(indices([row]))], required[held]])
        for row, point, held in zip(short, points, holds.T, strict=True)
    ]
    lacks = cover.rows.coverage[short] - [len(cut.sites) for cut in cuts]
    step = Weights(cuts=np.arange(len(cuts)), cut_weights=weights / lacks, serve=serve, is_ray=True)
    return Proof(math.inf, (step, Leaf()), tuple(cuts))


def too_few(problem: Problem, least: int, enough: int) -> str:
    if (coverage := int(np.max(problem.coverage))) == enough == least:
        return (
            f"a coverage of {coverage} needs at least {coverage} balls, but k is {problem.k}. "
            f"Raise k, lower coverage, or {_leave_more_out(problem)}."
        )
    needed = f"at least {least} balls are needed" + (f", and {enough} would do" * (enough > least))
    remedies = [f"Raise k to {enough}"]
    if problem.options.max_radius is not None:
        remedies.append("raise max_radius")
    if problem.has_backups:
        remedies.append("lower coverage")
    if len(problem.required):
        needed += f", counting the {len(problem.required)} required"
    return f"{needed}, but k is {problem.k}. {', '.join(remedies)}, or {_leave_more_out(problem)}."


def _leave_more_out(problem: Problem) -> str:
    limits = ["allow more outliers"] * (problem.outliers < problem.space.n_points)
    return " and ".join(limits + ["lower serve"] * (problem.spare_weight < math.inf))


def unreached(problem: Problem, points: Indices, are_all: bool, run: Run) -> str:
    """Names some of the `points` that too few sites reach. They may not be all that there are."""
    ball_cost = problem.ball_cost
    # Only the floors that stand for `min_size` can pass the largest radii. Distances then mislead.
    is_for_size = problem.has_min_size or np.any(ball_cost.min_radius > ball_cost.max_radius)
    with run.unstoppable():
        radii = np.full(len(points), np.inf) if is_for_size else _needed_radii(problem, points, run)
    unit = f" {problem.options.units or 'km'}" if problem.options.metric == "geo" else ""
    named = np.sort(smallest(-radii, POINTS_NAMED))
    needs = take(problem.coverage, points)
    rows = "; ".join(_describe(points[i], int(needs[i]), radii[i], unit) for i in named)
    if others := len(points) - len(named):
        rows += f"; and {others} others" if are_all else f"; and {others} or more others"
    which = " with min_size points in range" * bool(is_for_size)
    who = f"too few sites{which} reach" if problem.has_backups else f"no site{which} reaches"
    remedies = "Add sites"
    if problem.options.max_radius is not None:
        enough = _radius_that_reaches(problem, points, radii) if are_all else math.inf
        remedies = f"Raise max_radius{f' to {_above(enough)}' * (enough < math.inf)}, add sites"
    if problem.has_backups:
        remedies += ", lower coverage"
    if is_for_size:
        remedies += ", lower min_size"
    return f"{who} {rows}. {remedies}, or {_leave_more_out(problem)}."


def _needed_radii(problem: Problem, points: Indices, run: Run) -> Floats:
    """How far the first points are from the last of the sites that they need, without limits."""
    space = problem.space
    steps = space.n_sites * (space.steps_per_distance + 8) + space.steps_per_source
    points = points[: max(POINTS_NAMED, min(int(EXPLAINING_STEPS // steps), 5000))]
    sample = space.table(space.site_net(1000 + int(np.max(problem.coverage)), run), points, run)
    weight = np.array([2 * sample[np.isfinite(sample)].max(initial=0.0) + 1e-300])
    needs = indices(np.minimum(take(problem.coverage, points), space.n_sites + 1))
    queries = [Query(points[[i]], weight, int(needs[i])) for i in range(len(points))]
    found = zip(space.price(queries, BallCost(), run), needs, strict=True)
    return np.array([o.radii.max() if len(o.sites) >= need else np.inf for o, need in found])


def _radius_that_reaches(problem: Problem, points: Indices, radii: Floats) -> float:
    """The least `max_radius` for all sites that leaves few enough of `points` out of reach."""
    ball_cost = problem.ball_cost
    if len(radii) < len(points) or np.ndim(ball_cost.max_radius) or np.any(ball_cost.min_radius):
        return math.inf
    order = np.argsort(-radii)
    spared = np.cumsum(take(problem.weights, points[order])) <= problem.spare_weight
    return float(radii[order[min(int(np.count_nonzero(spared)), problem.outliers)]])


def _above(radius: float) -> str:
    """Six digits that are not below `radius`."""
    return text if float(text := f"{radius:.6g}") >= radius else f"{radius * (1 + 1e-5):.6g}"


def _describe(point: int, needed: int, radius: float, unit: str) -> str:
    if radius == math.inf:
        return f"row {point}" + (f" (it needs {needed})" if needed > 1 else "")
    which = "nearest site is" if needed == 1 else f"{needed} nearest sites are up to"
    return f"row {point} (its {which} {radius:.6g}{unit} away)"
