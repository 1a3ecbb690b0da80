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
from ballcover.relaxation.master import Master, Solution
from ballcover.relaxation.node import Node, Requirement
from ballcover.tolerances import INTEGRAL

SPREAD = 1.0
SIZE = 1.0


class Brancher:
    def __init__(self, master: Master) -> None:
        self.master = master
        self._keys = count(-1, -1)

    def splits(self, node: Node, solution: Solution, most: int) -> list[tuple[Node, Node]]:
        """Up to `most` ways to split `node` that each cut off `solution`, likeliest first."""
        splits = [self._by_reach(node, reach) for reach in self._reaches(solution, most)]
        waived = {
            p: abs(v - 0.5) for p, v in solution.waived.items() if INTEGRAL < v < 1 - INTEGRAL
        }
        if waived and not splits:
            splits.append(self._by_waiver(node, min(waived, key=waived.__getitem__)))
        return splits

    def _by_reach(self, node: Node, reach: Floats) -> tuple[Node, Node]:
        required = (*node.requirements, Requirement(next(self._keys), reach))
        caps = np.minimum(node.caps, np.nextafter(reach, -np.inf))
        return (
            replace(node, depth=node.depth + 1, requirements=required),
            replace(node, depth=node.depth + 1, caps=caps),
        )

    def _by_waiver(self, node: Node, point: int) -> tuple[Node, Node]:
        return (
            replace(node, depth=node.depth + 1, decided={**node.decided, point: True}),
            replace(node, depth=node.depth + 1, decided={**node.decided, point: False}),
        )

    def _reaches(self, solution: Solution, most: int) -> list[Floats]:
        scored = sorted(self._candidates(solution, most), key=lambda pair: -pair[0])
        reaches, seen = [], set()
        for _, reach in scored:
            inside = solution.radii >= reach[solution.sites]
            amount = solution.amounts[inside].sum()
            if INTEGRAL < amount < 1 - INTEGRAL and inside.tobytes() not in seen:
                seen.add(inside.tobytes())
                reaches.append(reach)
        return reaches[:most]

    def _candidates(self, solution: Solution, most: int) -> Iterator[tuple[float, Floats]]:
        """Reaches, with scores that favour even splits of costly balls."""
        master, amounts, radii = self.master, solution.amounts, solution.radii
        weights = master.by_row(*solution.duals)
        rows = np.flatnonzero((weights > 0) & (master.keys >= 0))
        holds = (master.reach_table(solution.sites, rows) <= radii[:, None]).astype(float)
        costs = master.costs(solution.sites, radii) + solution.ball_price
        spent = amounts * costs

        def score(amount: Floats, spending: Floats) -> Floats:
            evenness = np.minimum(amount, 1 - amount).clip(0)
            return evenness**SPREAD * (spending / np.maximum(amount, INTEGRAL)) ** SIZE

        # One ball holds both of two points.
        pairs = np.triu(score(holds.T * amounts @ holds, holds.T * spent @ holds), 1)
        for first, second in zip(
            *np.unravel_index(smallest(-pairs.ravel(), 3 * most), pairs.shape), strict=True
        ):
            yield pairs[first, second], master.reach[[rows[first], rows[second]]].max(axis=0)

        # A ball of at least some radius holds a point, or lies anywhere.
        order = np.argsort(-radii, kind="stable")
        anywhere = np.c_[holds, np.ones(len(holds))][order]
        larger = (
            score(
                np.cumsum(anywhere * amounts[order, None], axis=0),
                np.cumsum(anywhere * spent[order, None], axis=0),
            )
            * anywhere
        )
        larger[:, -1] *= 1.5
        for rank, row in zip(
            *np.unravel_index(smallest(-larger.ravel(), 3 * most), larger.shape), strict=True
        ):
            smaller = radii[
                (anywhere[:, row] > 0)[np.argsort(order)] & (radii < radii[order[rank]])
            ]
            least = (radii[order[rank]] + smaller.max(initial=0.0)) / 2
            base = master.reach[rows[row]] if row < len(rows) else np.zeros(len(master.sites))
            yield larger[rank, row], np.maximum(base, least)

        # A site has a ball of at least some radius. Some such split always exists.
        fractional = np.abs(amounts - np.round(amounts))
        for ball in order[fractional[order] > INTEGRAL][:most]:
            reach = np.full(len(master.sites), np.inf)
            reach[solution.sites[ball]] = radii[ball]
            yield 0.0, reach
