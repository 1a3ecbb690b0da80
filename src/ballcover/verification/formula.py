"""The bound that weights prove in a node: a Lagrangian relaxation of every row that has one.

A cover meets each row. So it costs at least its own cost, plus each row's weight times the row's
demand less what the cover supplies. That sum falls apart into a term per site and a term per point
left out, and each term is at least the value of that site or point.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Backup, Cut, Weights
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take, total
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.verification.form import LARGEST_WEIGHT
from ballcover.verification.node import Node
from ballcover.verification.report import require
from ballcover.verification.rounding import error_share, inflated, lowered, sum_below
from ballcover.verification.rows import Rows, grouped
from ballcover.verification.values import Gains, heeds_bar, site_values


class Choice(NamedTuple):
    """The least sum of some values, and how it changes if one more or one fewer must be in it."""

    terms: Floats
    chosen: Mask
    making_room: float  # the value that a newcomer replaces
    stand_in: float  # the value that replaces one that leaves


def choose(values: Floats, forced: Mask, limits: tuple[int, int]) -> Choice:
    """All that are `forced` and the least of the others, in a number within `limits`."""
    free = np.flatnonzero(~forced)
    least, most = (limit - (len(values) - len(free)) for limit in limits)
    count, chosen = min(max(int((values[free] < 0).sum()), least), most), forced.copy()
    if not max(least, 0) <= count <= len(free):
        return Choice(np.array([np.inf]), chosen, 0.0, 0.0)
    order = free[np.argpartition(values[free], count)] if count < len(free) else free
    chosen[order[:count]] = True
    last = float(values[order[:count]].max(initial=-np.inf))
    following = float(values[order[count]]) if count < len(free) else math.inf
    return Choice(
        values[chosen],
        chosen,
        last if count == most else max(last, 0.0),
        following if count == least else min(following, 0.0),
    )


def costless(problem: Problem) -> Problem:
    """It has the same covers. They all cost 0, so a positive bound shows that there is none."""
    free = replace(problem.ball_cost, rate=0.0, exponent=0.0, opening=0.0)
    return replace(problem, ball_cost=free, penalty=0.0)


def apply_weights(
    problem: Problem, node: Node, step: Weights, cuts: Sequence[Cut | Backup], run: Run
) -> tuple[Node, float]:
    """The node with its new bound and its open sites, and the bound of the covers set aside."""
    if step.is_ray:
        problem = costless(problem)
    step, gains = _gains(node, step, cuts)
    rest = point_terms(problem, node, step, gains.rows)
    keep, bar = node.balls[1], math.inf if node.balls[0] else 0.0
    values = _values(problem, node, step, gains, keep, bar, run)
    choice = choose(values, node.required, node.balls)
    bound = sum_below(np.r_[rest, choice.terms])
    if step.is_ray and bound > 0:
        return node.emptied(), math.inf
    if not step.is_ray:
        node = replace(node, bound=max(node.bound, bound))
    if step.cutoff == math.inf or bound == math.inf:
        return node, math.inf

    cutoff = max(step.cutoff, math.ulp(0.0)) if step.is_ray else step.cutoff
    if heeds_bar(problem, node, gains) and not len(step.assigned) and keep > node.required.sum():
        bar = cutoff - bound + choice.making_room + RECOMPUTE * (abs(cutoff) + abs(bound))
        values = np.maximum(values, _values(problem, node, step, gains, len(values), bar, run))
    with np.errstate(invalid="ignore"):
        swap = np.where(choice.chosen, choice.stand_in - values, values - choice.making_room)
    lifted = lowered(bound + lowered(swap, error_share(0)), error_share(0))
    settled = (lifted >= cutoff) & ~node.required
    node = replace(node, required=node.required | (settled & choice.chosen))
    aside = math.inf if step.is_ray else max(node.bound, lifted[settled].min(initial=np.inf))
    return node.only(~settled | choice.chosen), float(aside)


def with_shared_sites(problem: Problem, step: Weights, run: Run) -> float:
    """The sum at the root, if each of the k balls may stand at the best site."""
    problem = costless(problem) if step.is_ray else problem
    node = replace(Node.root(problem), balls=(0, 1))
    step, gains = _gains(node, step, ())
    least = _values(problem, node, step, gains, 1, 0.0, run).min(initial=0.0)
    paid = lowered(least * problem.k, error_share(0))
    return sum_below(np.r_[point_terms(problem, node, step), paid])


def _gains(node: Node, step: Weights, cuts: Sequence[Cut | Backup]) -> tuple[Weights, Gains]:
    """The step with zeros filled in, and its rows that have weight."""
    require(
        len(step.answers) <= len(node.answers), "the proof weights a fork that is not on its path."
    )
    # A yes at one site has made its ball required, so that the row's weight would cancel.
    answers = [
        pair for pair in zip(node.answers, step.answers, strict=False) if len(pair[0].sites) != 1
    ]
    rows = grouped(
        [*answers, *zip(map(cuts.__getitem__, step.cuts), step.cut_weights, strict=True)]
    )
    require(not (rows and len(step.assigned)), "the proof mixes `assigned` with cuts or answers.")
    if not len(step.weights):
        step = replace(step, weights=np.zeros(len(step.points)))
    held = step.weights > 0
    gains = Gains(step.points[held], step.weights[held], rows)
    node.require_known(np.r_[step.points, gains.named])
    return step, gains


def _values(
    problem: Problem, node: Node, step: Weights, gains: Gains, keep: int, bar: float, run: Run
) -> Floats:
    if not len(step.assigned):
        return site_values(problem, node, gains, keep, bar, run)
    from ballcover.verification import knapsack

    terms = 2 * len(step.points)
    weights, assigned = inflated(step.weights, terms), inflated(step.assigned, terms)
    step = replace(step, weights=weights, assigned=assigned)
    return lowered(knapsack.site_values(problem, node, step, run), error_share(terms))


def point_terms(problem: Problem, node: Node, step: Weights, rows: Sequence[Rows] = ()) -> Floats:
    """All the terms but those of the sites: the needs, and the points that are left out."""
    terms = [step.weights * take(problem.coverage, step.points), step.assigned]
    points, waivers = [step.points, step.points[: len(step.assigned)]], list(terms)
    for group in rows:
        points.append(group.points.ravel())
        need, waived = group.needs(take(problem.coverage, points[-1]).reshape(group.points.shape))
        terms.append(need)
        waivers.append(waived.ravel())
    if step.serve:
        require(problem.spare_weight < np.inf, "the proof weights `serve`, which was not given.")
        demand = total(problem.weights, problem.space.n_points)
        require(step.serve * demand <= LARGEST_WEIGHT, "the weight on `serve` would overflow.")
        terms.append(np.array([-step.serve * problem.spare_weight]))
    if node.outliers[1]:
        waiver = np.concatenate(waivers)
        terms.append(_left_out(problem, node, np.concatenate(points), waiver, step.serve))
    return np.concatenate(terms)


def _left_out(
    problem: Problem, node: Node, named: Indices, waivers: Floats, serve: float
) -> Floats:
    """The values of the best points to leave out. One that waives nothing is never worth it."""
    decided = indices(list(node.left_out))
    others = np.arange(problem.space.n_points) if node.outliers[0] else decided
    points, places = np.unique(np.r_[named, others], return_inverse=True)
    places = places[: len(named)]
    waivers = inflated(waivers, int(np.bincount(places).max(initial=0)))
    charges = take(problem.penalty, points) + serve * take(problem.weights, points)
    values = lowered(charges, error_share(0)) - np.bincount(places, waivers, len(points))
    paying = np.isin(points, node.paying)
    able = paying | ~np.isin(points, decided)
    return choose(values[able], paying[able], node.outliers).terms
