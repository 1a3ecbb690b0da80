"""How to split a node whose LP solution is fractional.

Every split of balls is by a reach per site. Either some ball has at least its site's reach, which
is one more row to cover; or none has, which caps the radii. Pricing is the same on both sides.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ballcover.arrays import Floats, smallest
from ballcover.relaxation.node import Node, Requirement
from ballcover.relaxation.rows import Rows, Solution
from ballcover.tolerances import INTEGRAL

# The balls and points from which splits are made up.
MOST_BALLS, MOST_POINTS = 4000, 80
SPREAD = 1.0
SIZE = 1.0
ANY = 1.5
PAIR = 1.0
HELD = 1.0


class Brancher:
    def __init__(self) -> None:
        self._keys = count(-1, -1)

    def splits(
        self, rows: Rows, node: Node, solution: Solution, most: int, margin: float
    ) -> list[tuple[Node, Node]]:
        """Up to `most` ways to split `node`, likeliest first.

        Each side excludes `solution` by at least `margin`.
        """
        reaches, seen = [], set()
        for _, reach in sorted(_candidates(rows, solution, most), key=lambda pair: -pair[0]):
            inside = solution.radii >= reach[solution.sites]
            amount = solution.amounts[inside].sum()
            if margin < amount < 1 - margin and inside.tobytes() not in seen:
                seen.add(inside.tobytes())
                reaches.append(reach)
        splits = [self._by_reach(node, reach) for reach in reaches[:most]]
        doubts = {point: min(part, 1 - part) for point, part in solution.waived.items()}
        if not splits and max(doubts.values(), default=0.0) > margin:
            splits.append(_by_waiver(node, max(doubts, key=doubts.__getitem__)))
        return splits

    def _by_reach(self, node: Node, reach: Floats) -> tuple[Node, Node]:
        required = (*node.requirements, Requirement(next(self._keys), reach))
        caps = np.minimum(node.caps, np.nextafter(reach, -np.inf))
        return replace(node, requirements=required), replace(node, caps=caps)


def _by_waiver(node: Node, point: int) -> tuple[Node, Node]:
    return (
        replace(node, decided={**node.decided, point: True}),
        replace(node, decided={**node.decided, point: False}),
    )


def _best_cells(scores: Floats, count: int) -> Iterator[tuple[int, int]]:
    return (divmod(int(cell), scores.shape[1]) for cell in smallest(-scores.ravel(), count))


def _candidates(rows: Rows, solution: Solution, most: int) -> Iterator[tuple[float, Floats]]:
    """Reaches, with scores that favour even splits of costly balls."""
    balls = smallest(-solution.amounts, MOST_BALLS)
    balls = balls[np.argsort(-solution.radii[balls], kind="stable")]
    sites, radii, amounts = solution.sites[balls], solution.radii[balls], solution.amounts[balls]
    weights = np.where(rows.keys >= 0, rows.by_row(*solution.duals), 0.0)
    points = smallest(-weights, min(MOST_POINTS, np.count_nonzero(weights > 0)))
    holds = (rows.reach_table(sites, points) <= radii[:, None]).astype(float)
    spent = amounts * (rows.costs(sites, radii) + solution.ball_price)
    rows.run.spend(1e6 + holds.size * len(points))

    def score(amount: Floats, spending: Floats) -> Floats:
        evenness = np.minimum(amount, 1 - amount).clip(0)
        return evenness**SPREAD * (spending / np.maximum(amount, 1e-9)) ** SIZE

    # One ball holds both of two points.
    together = (np.einsum("bp,bq->pq", holds * by[:, None], holds) for by in (amounts, spent))
    scores = np.triu(score(*together), 1) * PAIR
    for first, second in _best_cells(scores, 3 * most):
        yield scores[first, second], rows.reach_of(points[[first, second]])

    # A ball of at least some radius holds a point, or lies anywhere.
    holds = np.c_[holds, np.ones(len(holds))]
    scores = holds * score(*(np.cumsum(holds * by[:, None], axis=0) for by in (amounts, spent)))
    scores[:, -1] *= ANY
    scores[:, :-1] *= HELD
    for ball, point in _best_cells(scores, 3 * most):
        below = radii[(holds[:, point] > 0) & (radii < radii[ball])].max(initial=0.0)
        reach = rows.reach_of(points[point : point + 1])
        yield scores[ball, point], np.maximum(reach, (radii[ball] + below) / 2)

    # A site has a ball of at least some radius. If any ball is fractional, one of these splits.
    for ball in np.flatnonzero(np.abs(amounts - np.round(amounts)) > INTEGRAL)[:most]:
        reach = np.full(len(rows.sites), np.inf)
        reach[sites[ball]] = radii[ball]
        yield 0.0, reach
