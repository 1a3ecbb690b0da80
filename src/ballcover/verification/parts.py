"""Reductions of a node: sites that others dominate, and parts that share no site."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ballcover.model.problem import Problem
from ballcover.model.proof import Reduce, Split
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.verification.node import Node
from ballcover.verification.report import require
from ballcover.verification.rounding import UNDERFLOW, error_share, inflated, lowered, sum_below
from ballcover.verification.values import pair_values, pairs_in_reach


def _relaxed(node: Node, points: Indices) -> Node:
    """With only `points` to cover, and without what moving or dropping a ball can break."""
    return Node(
        node.sites,
        node.floors,
        node.caps,
        node.required,
        balls=(0, node.balls[1]),
        outliers=(0, node.outliers[1]),
        left_out=node.left_out,
        points=np.sort(points),
        bound=node.bound,
    )


def _costs(problem: Problem, sites: Indices, radii: Floats) -> Floats:
    ball_cost = problem.ball_cost
    with np.errstate(over="ignore"):
        reach = radii**ball_cost.exponent if ball_cost.rate else 0.0
    return take(ball_cost.opening, sites) + reach


def reduced(problem: Problem, node: Node, step: Reduce, run: Run) -> Node:
    """A ball at a closed site can move to one that dominates it, or merge with the ball there."""
    node.require_known(step.points)
    require(
        (take(problem.coverage, step.points) == 1).all()
        and not (problem.has_capacity or problem.has_min_size),
        "the proof drops dominated sites, which is unsound with coverage, capacity or min_size.",
    )
    is_kept = np.isin(node.sites, step.sites) | node.required
    kept, closed = node.only(is_kept), node.only(~is_kept)
    blocks, tables = [indices()], [csr_array((0, len(step.points)), dtype=bool)]
    for block, (starts, points, _) in pairs_in_reach(problem.space, kept, step.points, run):
        blocks.append(block)
        shape = len(block), len(step.points)
        tables.append(csr_array((np.ones(len(points), bool), points, starts), shape))
    by_site = vstack(tables, format="csr")
    by_point = by_site.tocsc()
    rivals = indices(by_site.indptr), indices(by_site.indices)
    holders = indices(by_point.indptr), indices(by_point.indices)
    most = _costs(problem, kept.sites, kept.caps)[np.concatenate(blocks)]
    for block, (starts, points, _) in pairs_in_reach(problem.space, closed, step.points, run):
        least = _costs(problem, closed.sites[block], closed.floors[block])
        site = _undominated(indices(starts), indices(points), least, *rivals, *holders, most)
        require(
            site < 0, f"the proof closes site {closed.sites[block[site]]}, which none dominates."
        )
    return _relaxed(kept, step.points)


@kernel
def _undominated(
    starts: Indices,
    points: Indices,
    costs: Floats,
    rival_starts: Indices,
    rival_points: Indices,
    point_starts: Indices,
    point_rivals: Indices,
    rival_costs: Floats,
) -> int:
    """The first site that has points, and no rival that holds them all as cheaply; or -1."""
    marks = np.full(len(point_starts), -1)
    for site in range(len(costs)):
        size, first, last = starts[site + 1] - starts[site], 0, len(point_rivals) + 1
        for point in points[starts[site] : starts[site + 1]]:
            marks[point] = site
            if point_starts[point + 1] - point_starts[point] < last - first:
                first, last = point_starts[point], point_starts[point + 1]
        is_dominated = size == 0
        while first < last and not is_dominated:  # over the rivals at its rarest point
            rival, shared = point_rivals[first], 0
            if rival_starts[rival + 1] - rival_starts[rival] >= size:
                for point in rival_points[rival_starts[rival] : rival_starts[rival + 1]]:
                    shared += marks[point] == site
            is_dominated, first = shared == size and rival_costs[rival] <= costs[site], first + 1
        if not is_dominated:
            return site
    return -1


class Parts(NamedTuple):
    """A node's parts. Their `bounds` are rounded up, and `rest` is what belongs to no part."""

    problem: Problem
    bounds: Floats
    rest: float
    searched: list[Node]


def split(problem: Problem, node: Node, step: Split, is_whole: bool, run: Run) -> Parts:
    node.require_known(step.points)
    opening = problem.ball_cost.opening + step.ball_price
    if not is_whole:
        opening = lowered(np.asarray(opening), error_share(0))[()]
    problem = replace(problem, ball_cost=replace(problem.ball_cost, opening=opening))
    points, count = step.points, len(step.points)
    weights = step.weights if len(step.weights) else np.zeros(count)

    owners, values = np.full(len(node.sites), count), np.empty(len(node.sites))
    holders, gains = np.zeros(count), inflated(weights, count)
    for block, pairs in pairs_in_reach(problem.space, node, points, run):
        sites, parts = np.repeat(block, np.diff(pairs.starts)), step.parts[pairs.points]
        owners[sites] = parts
        require((owners[sites] == parts).all(), "the proof splits points that one site reaches.")
        holders += np.bincount(pairs.points, minlength=count)
        values[block] = pair_values(problem.ball_cost, node.only(block), pairs, gains)
    values = lowered(np.where(node.required, values, np.minimum(values, 0.0)), error_share(count))

    coverage, penalties = take(problem.coverage, points), take(problem.penalty, points)
    is_out = np.isin(points, node.paying)
    must_hold = ~is_out & (np.isin(points, list(node.left_out)) | (node.outliers[1] == 0))
    held = np.where(holders < coverage, np.inf, weights * coverage)
    paid = np.where(must_hold, held, np.where(is_out, penalties, np.minimum(held, penalties)))

    terms = lowered(np.r_[values, paid], error_share(len(values) + count))
    sums = np.bincount(np.r_[owners, step.parts], terms, count + 1) - UNDERFLOW
    bounds = np.maximum(np.ceil(sums) if is_whole else sums, 0.0)
    elsewhere = take(problem.penalty, np.setdiff1d(node.paying, points))
    rest = sum_below(np.r_[bounds[count], elsewhere, -step.ball_price * node.balls[1]])

    searched = []
    for part in step.searched.tolist():
        own = points[step.parts == part]
        decided = np.intersect1d(own, indices(list(node.left_out))).tolist()
        left_out = {point: node.left_out[point] for point in decided}
        inner = _relaxed(node.only(np.flatnonzero(owners == part)), own)
        searched.append(replace(inner, left_out=left_out, bound=float(bounds[part])))
    return Parts(problem, bounds[:count], rest, searched)


def rounded_up(bound: float, is_whole: bool) -> float:
    return float(math.ceil(bound)) if is_whole and math.isfinite(bound) else bound
