"""What the spaces that live in this process share."""

from __future__ import annotations

from collections.abc import Sequence

from ballcover.model.balls import BallCost
from ballcover.model.space import Offers, Query, Space
from ballcover.runtime.run import Run
from ballcover.spaces.offers import best_offers


class LocalSpace(Space):
    def price(self, queries: Sequence[Query], ball_cost: BallCost, run: Run) -> list[Offers]:
        return [best_offers(self, query, ball_cost, run) for query in queries]
