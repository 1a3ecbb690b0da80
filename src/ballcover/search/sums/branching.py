"""How to split a node whose LP solution is fractional.

Every split of balls is by a reach per site. Either some ball has at least its site's reach, which
is one more row to cover; or none has, which caps the radii. Pricing is the same on both sides.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ballcover.relaxation.node import Node, Requirement
from ballcover.relaxation.rows import Rows, Solution
from ballcover.runtime.arrays import Floats, smallest
from ballcover.runtime.tolerances import INTEGRAL

# The balls and points from which splits are made up.
MOST_BALLS, MOST_POINTS = 4000, 100
# Splits by radius tend to shave off thin bands, so they must score this much better than a pair.
RADIUS_HANDICAP = 2.0
# Candidates of each kind, in case the best does not split by the margin.
SHORTLIST = 3
# An inexact solution is split only where it is fractional by this margin.
CLEARLY = 0.05


def split(rows: Rows, node: Node, solution: Solution, margin: float) -> list[Node]:
    """Two nodes that each exclude `solution` by at least `margin`, or none. The first says yes."""
    for _, reach in sorted(_candidates(rows, solution), key=lambda pair: -pair[0]):
        amount = solution.amounts[solution.radii >= reach[solution.sites]].sum()
        if margin < amount < 1 - margin:
            required = (*node.requirements, Requirement.new(reach))
            caps = np.minimum(node.caps, np.nextafter(reach, -np.inf))
            return [replace(node, requirements=required), replace(node, caps=caps)]
    doubts = {point: min(part, 1 - part) for point, part in solution.waived.items()}
    if max(doubts.values(), default=0.0) <= margin:
        return []
    point = max(doubts, key=doubts.__getitem__)
    return [replace(node, decided={**node.decided, point: out}) for out in (True, False)]


def _best_cells(scores: Floats) -> Iterator[tuple[int, int]]:
    return (divmod(int(cell), scores.shape[1]) for cell in smallest(-scores.ravel(), SHORTLIST))


def _candidates(rows: Rows, solution: Solution) -> Iterator[tuple[float, Floats]]:
    """Reaches, with scores that favour even splits of costly balls."""
    balls = smallest(-solution.amounts, MOST_BALLS)
    balls = balls[np.argsort(-solution.radii[balls], kind="stable")]
    sites, radii, amounts = solution.sites[balls], solution.radii[balls], solution.amounts[balls]
    weights = np.where(rows.keys >= 0, rows.by_row(*solution.duals), 0.0)
    points = smallest(-weights, min(MOST_POINTS, int(np.sum(weights > 0))))
    holds = (rows.reach_table(sites, points) <= radii[:, None]).astype(float)
    spent = amounts * (rows.costs(sites, radii) + solution.ball_price)
    rows.run.spend(1e6 + holds.size * len(points))

    def score(amount: Floats, spending: Floats) -> Floats:
        evenness = np.minimum(amount, 1 - amount).clip(0)
        return evenness * spending / np.maximum(amount, 1e-9)

    # One ball holds both of two points.
    together = (np.einsum("bp,bq->pq", holds * by[:, None], holds) for by in (amounts, spent))
    scores = np.triu(score(*together), 1)
    for first, second in _best_cells(scores):
        yield scores[first, second], rows.reach_of(points[[first, second]])

    # A ball of at least some radius holds a point, or lies anywhere.
    holds = np.c_[holds, np.ones(len(holds))]
    scores = holds * score(*(np.cumsum(holds * by[:, None], axis=0) for by in (amounts, spent)))
    scores /= RADIUS_HANDICAP
    for ball, point in _best_cells(scores):
        below = radii[(holds[:, point] > 0) & (radii < radii[ball])].max(initial=0.0)
        reach = rows.reach_of(points[point : point + 1])
        yield scores[ball, point], np.maximum(reach, (radii[ball] + below) / 2)

    # A site has a ball of at least some radius. If any ball is fractional, one of these splits.
    for ball in np.flatnonzero(np.abs(amounts - np.round(amounts)) > INTEGRAL)[:SHORTLIST]:
        reach = np.full(len(rows.sites), np.inf)
        reach[sites[ball]] = radii[ball]
        yield 0.0, reach
