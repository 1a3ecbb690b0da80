"""Why there is no plan, and what would make one."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof
from ballcover.runtime.arrays import Indices, Mask, all_whole, take
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.lagrangian import Duals, choose, without_costs
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, demands, too_heavy, usable_rooms
from ballcover.search.assignment.volume import bound_at
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.pairs import pairs_within

NAMED = 5
# The work that may go into finding the least k, which only improves the message.
ADVICE_STEPS = 1e9
# A maximum flow cannot be interrupted, so it is not tried on more pairs.
MOST_ARCS = 1e6

Solver = Callable[[Problem, Run], Incumbent[Plan]]


def refuse_the_obvious(problem: Problem, run: Run) -> None:
    """Raises `InfeasibleError` where counting shows it."""
    free, weights, n = without_costs(problem), demands(problem), problem.space.n_points
    largest, loads = float(np.max(problem.capacity)), weights + _least_company(problem)
    if len(heavy := _unless_spared(problem, too_heavy(problem))):
        heavy = heavy[np.argsort(-weights[heavy], kind="stable")]
        by_count, prices = len(heavy) > problem.outliers, np.zeros(n)
        prices[heavy] = 1.0 if by_count else weights[heavy]
        verb, heaviest = "weighs" if len(heavy) == 1 else "weigh up to", f"{weights.max():.12g}"
        raise InfeasibleError(
            f"{_named('row', heavy)} {verb} {heaviest}, but the largest capacity is "
            f"{largest:.12g}, and a point is assigned whole. Raise capacity to at least "
            f"{loads.max():.12g}, split the heavy points, or "
            f"{_leaving_out(problem, heavy)}.",
            _ray(Duals(prices, np.zeros(n), 0.0 if by_count else 1.0)),
        )
    if problem.has_capacity:
        for asked in (replace(free, spare_weight=np.inf), free):
            bound, duals = bound_at(asked, 1.0)
            if 0 < bound < math.inf:
                raise InfeasibleError(_short_in_all(problem), _ray(duals))
    sizes = take(problem.min_size, np.arange(problem.space.n_sites))
    crowded = Duals(np.full(n, -1.0), np.zeros(n))
    if 0 < choose(free, Node(free), crowded, sizes).bound < math.inf:
        needed = sizes[problem.required].sum()
        raise InfeasibleError(
            f"the required sites need {needed:.0f} points for their min_size, "
            f"but there are {n}. Lower min_size, or require fewer sites.",
            _ray(crowded),
        )
    if len(rows := _unless_spared(problem, loads > largest * (1 + RECOMPUTE))):
        raise InfeasibleError(  # no set of prices shows this, so `verify` counts it again
            f"a ball of min_size points with {_named('row', rows)} in it weighs more than the "
            f"largest capacity, {largest:.12g}. Raise capacity to at least {loads.max():.12g}, "
            f"lower min_size, or {_leaving_out(problem, rows)}."
        )


def _least_company(problem: Problem) -> float:
    """What the other points in any point's ball weigh at least."""
    count = max(int(np.min(problem.min_size)) - 1, 0)
    return float(np.sort(demands(problem))[:count].sum()) if count else 0.0


def _unless_spared(problem: Problem, is_lost: Mask) -> Indices:
    """These rows, if they may not all be left out."""
    rows = np.flatnonzero(is_lost)
    weight = take(problem.weights, rows).sum()
    return rows if len(rows) > problem.outliers or weight > problem.spare_weight else rows[:0]


def explained(problem: Problem, proof: Proof | None, run: Run, solve: Solver) -> InfeasibleError:
    """The error for a problem that is proven to have no plan."""
    with suppress(Stop):
        if (
            reason := _out_of_reach(problem, run)
            or _short_nearby(problem, run)
            or _too_few(problem, run, solve)
        ):
            return InfeasibleError(reason, proof)
    rules = {"within its capacity": problem.has_capacity, "at its min_size": problem.has_min_size}
    changes = {
        "raise capacity": problem.has_capacity,
        "lower min_size": problem.has_min_size,
        "raise max_radius": problem.options.max_radius is not None,
        "lower coverage": problem.has_backups,
        "lower serve": problem.spare_weight < np.inf,
        "require fewer sites": len(problem.required) > 0,
    }
    rule = " and ".join(rule for rule, holds in rules.items() if holds)
    advice = ", ".join(change for change, helps in changes.items() if helps).capitalize()
    return InfeasibleError(
        f"no way to assign the points keeps every ball {rule}. {advice}, or allow more outliers.",
        proof,
    )


def _short_in_all(problem: Problem) -> str:
    weights = np.sort(demands(problem))
    needed = max(
        weights[: len(weights) - problem.outliers].sum(), weights.sum() - problem.spare_weight
    )
    room = usable_rooms(problem)
    order = np.lexsort((-room, ~Node(problem).required))
    totals = np.cumsum(room[order])
    least = int(np.searchsorted(totals, needed)) + 1
    advice = f"Raise k to at least {least}" if least <= len(totals) else "Add sites"
    each, what = needed / problem.k, "points" if problem.options.weights is None else "in weight"
    if all_whole(weights):
        needed, each = math.ceil(needed), math.ceil(each)
    return (
        f"{needed:.10g} {what} must be served, but the capacity of {problem.k} "
        f"ball{'s' * (problem.k != 1)} is at most {totals[problem.k - 1]:.10g}. {advice}, raise "
        f"capacity to at least {each * (1 + 1e-9 * (each % 1 > 0)):.10g} a ball, or leave more out."
    )


def _out_of_reach(problem: Problem, run: Run) -> str | None:
    """Points that too few usable sites reach, and required sites that reach too few points."""
    space, weights = problem.space, demands(problem)
    pairs = pairs_within(space, problem.ball_cost.max_radius, run, most=2e7)
    if pairs is None:
        return None
    reached = np.diff(pairs.starts)
    sites, is_usable = np.repeat(np.arange(space.n_sites), reached), reached >= problem.min_size
    if len(short := problem.required[~is_usable[problem.required]]):
        return (
            f"fewer points than min_size are within reach of the required {_named('site', short)}. "
            f"Lower min_size to {reached[short].min()}, or raise max_radius."
        )

    def lost(counts: np.ndarray, needed: np.ndarray | float) -> Indices:
        return _unless_spared(problem, np.bincount(pairs.points, counts, space.n_points) < needed)

    if len(rows := lost(np.ones(len(sites)), problem.coverage)):
        nearest = space.table(np.arange(space.n_sites), rows[:1], run).min()
        who = "too few sites reach" if problem.has_backups else "no site reaches"
        return (
            f"{who} {_named('row', rows)} (the nearest site to row {rows[0]} is {nearest:.6g} "
            f"away). Raise max_radius, add sites, or {_leaving_out(problem, rows)}."
        )
    if len(rows := lost(is_usable[sites], problem.coverage)):
        widen = "raise max_radius, " * (problem.options.max_radius is not None)
        return (
            f"too few of the sites that reach {_named('row', rows)} have min_size points within "
            f"reach. Lower min_size, {widen}or {_leaving_out(problem, rows)}."
        )
    if len(rows := lost(take(problem.capacity, sites) >= weights[pairs.points], 1)):
        return (
            f"no site that reaches {_named('row', rows)} has the capacity for it. Raise "
            f"capacity there to {weights[rows].max():.12g}, raise max_radius, or "
            f"{_leaving_out(problem, rows)}."
        )
    return None


def _too_few(problem: Problem, run: Run, solve: Solver) -> str | None:
    if problem.k == problem.space.n_sites:
        return None
    free = without_costs(problem)
    counting = replace(
        free,
        options=replace(problem.options, objective="count"),
        k=problem.space.n_sites,
        ball_cost=replace(free.ball_cost, rate=1.0),
    )
    with suppress(Stop, InfeasibleError):
        fewest = solve(counting, run.limited(ADVICE_STEPS))
        if fewest.cover is not None:
            least = max(int(fewest.bound), problem.k + 1)
            return (
                f"at least {least} balls are needed, but k is {problem.k}. Raise k to "
                f"{fewest.cost:.0f}, which is enough, or raise max_radius"
                f"{' or capacity' * problem.has_capacity}."
            )
    return None


def _short_nearby(problem: Problem, run: Run) -> str | None:
    """Points that outweigh all the capacity within their reach: the near side of a minimum cut."""
    n, m, weights = problem.space.n_points, problem.space.n_sites, demands(problem)
    pairs = pairs_within(problem.space, problem.ball_cost.max_radius, run, most=MOST_ARCS)
    if pairs is None or not problem.has_capacity or not weights.any():
        return None
    capacity = np.minimum(take(problem.capacity, np.arange(m)), weights.sum())
    # The nodes are the points, the sites, a source and a sink. SciPy's flows are whole numbers.
    unit, source, sink = weights.sum() / 2**29, n + m, n + m + 1
    sites = n + np.repeat(np.arange(m), np.diff(pairs.starts))
    tails = np.r_[np.full(n, source), pairs.points, n + np.arange(m)].astype(np.int32)
    heads = np.r_[np.arange(n), sites, np.full(m, sink)].astype(np.int32)
    limits = np.r_[weights // unit, np.full(len(sites), 2**30), np.ceil(capacity / unit)]
    graph = csr_array((limits.astype(np.int32), (tails, heads)), (sink + 1, sink + 1))
    residual = graph - maximum_flow(graph, source, sink).flow
    near = np.sort(breadth_first_order(residual > 0, source, return_predecessors=False))[:-1]
    rows, sites = near[near < n], near[near >= n] - n
    load, room = weights[rows].sum(), capacity[sites].sum()
    spare = min(np.sort(weights[rows])[::-1][: problem.outliers].sum(), problem.spare_weight)
    if load - room <= spare:
        return None
    return (
        f"{_named('row', rows)} weigh {load:.10g} in all, but only {_named('site', sites)} can "
        f"reach them, with a capacity of {room:.10g}. Add {load - room - spare:.10g} or more in "
        "capacity there, raise max_radius, or leave more out."
    )


def _leaving_out(problem: Problem, rows: Indices) -> str:
    """What it would take to leave these points out."""
    changes = []
    if len(rows) > problem.outliers:
        changes.append(f"allow {len(rows):,} outlier{'s' * (len(rows) != 1)}")
    if take(problem.weights, rows).sum() > problem.spare_weight:
        changes.append("lower serve")
    return " and ".join(changes)


def _ray(duals: Duals) -> Proof:
    return Proof(math.inf, (duals.as_step(is_ray=True), Leaf()))


def _named(noun: str, numbers: Indices) -> str:
    names = [f"{noun} {number}" for number in numbers[:NAMED]]
    if len(numbers) > NAMED:
        names.append(f"{len(numbers) - NAMED:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
