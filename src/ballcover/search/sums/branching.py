"""How to split a node whose LP solution is fractional.

Every split of balls is by a reach per site. Either some ball has at least its site's reach, which
is one more row to cover; or none has, which caps the radii. Pricing is the same on both sides.
Asking whether one ball holds two points is the rule of Ryan and Foster (1981).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ballcover.model.proof import LeftOut, SomeBall
from ballcover.relaxation.node import Node, Requirement
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Floats, positions, smallest

# The balls and points from which splits are made up.
MOST_BALLS, MOST_POINTS = 4000, 100
# Splits by radius tend to shave off thin bands, so they must score this much better than a pair.
RADIUS_HANDICAP = 2.0
# Deciding a point moves the bound by several times its own weight.
LEFT_OUT_BONUS = 5.0
# Candidates of each kind, in case the best does not split by the margin.
SHORTLIST = 3
# An inexact solution is split only where it is fractional by this margin.
CLEARLY = 0.05


class Split(NamedTuple):
    question: SomeBall | LeftOut
    yes: Node
    no: Node


def split(rows: Rows, node: Node, solution: Solution, margin: float) -> Split | None:
    """Two nodes that each exclude `solution` by at least `margin`, if there are any."""
    at_stake = rows.at_stake(rows.by_row(*solution.duals).clip(0))
    questions: list[tuple[float, SomeBall | LeftOut]] = [
        *_on_balls(rows, solution, at_stake),
        *_on_points(rows, solution, at_stake),
    ]
    for _, question in sorted(questions, key=lambda scored: -scored[0]):
        if isinstance(question, LeftOut):
            if margin < solution.waived[question.point] < 1 - margin:
                yes, no = ({**node.decided, question.point: out} for out in (True, False))
                return Split(question, replace(node, decided=yes), replace(node, decided=no))
            continue
        reach = _reach(rows, question)
        if margin < solution.amounts[solution.radii >= reach[solution.sites]].sum() < 1 - margin:
            required = (*node.requirements, Requirement.new(reach))
            caps = np.minimum(node.caps, np.nextafter(reach, -np.inf))
            return Split(question, replace(node, requirements=required), replace(node, caps=caps))
    return None


def _reach(rows: Rows, question: SomeBall) -> Floats:
    reach = rows.reach_of(positions(question.points, rows.keys)).clip(question.radius)
    reach = np.maximum(reach, rows.least_radii(np.arange(len(reach))))
    if len(question.sites):
        reach[~np.isin(rows.sites, question.sites)] = np.inf
    return reach


def _evenness(amounts: Floats) -> Floats:
    return np.minimum(amounts, 1 - amounts).clip(0)


def _on_points(rows: Rows, solution: Solution, at_stake: Floats) -> Iterator[tuple[float, LeftOut]]:
    """The points most in doubt, by what is at stake and without regard to it."""
    evenness = _evenness(rows.waived_by_row(solution.waived))
    scores = LEFT_OUT_BONUS * evenness * at_stake
    for row in (*smallest(-scores, SHORTLIST), *smallest(-evenness, 1)):
        if evenness[row] > 0:
            yield scores[row], LeftOut(int(rows.keys[row]))


def _on_balls(rows: Rows, solution: Solution, at_stake: Floats) -> Iterator[tuple[float, SomeBall]]:
    """Questions, with scores that favour even splits of costly balls."""
    balls = smallest(-solution.amounts, MOST_BALLS)
    balls = balls[np.argsort(-solution.radii[balls], kind="stable")]
    sites, radii, amounts = solution.sites[balls], solution.radii[balls], solution.amounts[balls]
    heavy = smallest(-at_stake, min(MOST_POINTS, int(np.sum(at_stake > 0))))
    holds = (rows.reach_table(sites, heavy) <= radii[:, None]).astype(float)
    points = rows.keys[heavy]
    spent = amounts * (rows.costs(sites, radii) + solution.ball_price)
    rows.run.spend(1e6 + holds.size * len(points))

    def score(amount: Floats, spending: Floats) -> Floats:
        return _evenness(amount) * spending / np.maximum(amount, 1e-9)

    # One ball holds both of two points.
    together = (np.einsum("bp,bq->pq", holds * by[:, None], holds) for by in (amounts, spent))
    scores = np.triu(score(*together), 1)
    for cell in smallest(-scores.ravel(), SHORTLIST):
        first, second = divmod(int(cell), len(points))
        yield scores[first, second], SomeBall(np.unique(points[[first, second]]))

    # A site has a ball of at least some radius. If any ball is fractional, one of these splits.
    order = np.argsort(sites, kind="stable")  # each site's largest first
    firsts = np.searchsorted(sites[order], sites[order])
    amount, spending = (np.r_[0, np.cumsum(by[order])] for by in (amounts, spent))
    scores = score(amount[1:] - amount[firsts], spending[1:] - spending[firsts]) / RADIUS_HANDICAP
    for place in (*smallest(-scores, SHORTLIST), *smallest(-_evenness(amounts[order]), SHORTLIST)):
        ball = order[place]
        yield scores[place], SomeBall(radius=float(radii[ball]), sites=rows.sites[sites[[ball]]])
