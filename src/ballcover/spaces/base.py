"""What the spaces that live in this process share."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.balls import BallCost
from ballcover.model.space import BLOCK_ENTRIES, BlockTask, Offers, Query, Space, Summary
from ballcover.runtime.arrays import Indices, indices, inverse, slices
from ballcover.runtime.run import Run
from ballcover.spaces.near import NearTask
from ballcover.spaces.offers import best_offers

# With fewer balls than this, looking at them all is quicker than finding the near ones.
MANY_BALLS = 48
POINTS_PER_BLOCK = 512


class LocalSpace(Space):
    def price(self, queries: Sequence[Query], ball_cost: BallCost, run: Run) -> list[Offers]:
        return [best_offers(self, query, ball_cost, run) for query in queries]

    def scan(
        self,
        sites: Indices,
        task: BlockTask[Summary],
        merge: Callable[[list[Summary]], Summary],
        run: Run,
    ) -> Summary:
        if (found := self._near_if_quicker(sites, task, run)) is None:
            return super().scan(sites, task, merge, run)
        return merge([summary for _, summary in found])

    def per_point(self, sites: Indices, task: BlockTask[Indices], run: Run) -> Indices:
        if (found := self._near_if_quicker(sites, task, run)) is None:
            return super().scan(sites, task, np.concatenate, run)
        values = np.empty(self.n_points, np.int64)
        for points, part in found:
            values[points] = part
        return values

    def _near_if_quicker(
        self, sites: Indices, task: BlockTask[Summary], run: Run
    ) -> list[tuple[Indices, Summary]] | None:
        is_large = len(sites) >= MANY_BALLS and len(sites) * self.n_points > 8 * BLOCK_ENTRIES
        return self.scan_near(sites, task, run) if is_large and isinstance(task, NearTask) else None

    def scan_near(
        self, sites: Indices, task: NearTask[Summary], run: Run
    ) -> list[tuple[Indices, Summary]] | None:
        """Blocks of points, each with the result of `task`; or None if the space has no index."""
        return None


def scan_listed(
    listed: csr_array, task: NearTask[Summary], run: Run
) -> list[tuple[Indices, Summary]]:
    """`scan_near` on the `listed` distances, a row per ball. The others count as infinite."""
    by_point = listed.T.tocsr()
    some_ball = np.append(by_point.indices, 0)[by_point.indptr[:-1]]
    blocks = inverse(np.argsort(some_ball, kind="stable")) // POINTS_PER_BLOCK
    order = np.argsort(blocks, kind="stable")
    by_point = by_point[order]

    def visit(block: slice) -> tuple[Indices, Summary]:
        points, starts = order[block], by_point.indptr[block.start : block.stop + 1]
        own = slice(starts[0], starts[-1])
        balls, distances = by_point.indices[own], by_point.data[own]
        near = indices(np.flatnonzero(np.bincount(np.append(balls, 0))))
        table = np.full((len(near), len(points)), np.inf)
        columns = np.repeat(np.arange(len(points)), np.diff(starts))
        table[np.searchsorted(near, balls), columns] = distances
        return points, task(table, points, near)

    run.spend(60 * listed.nnz + 300 * len(order))
    return run.map(visit, slices(len(order), POINTS_PER_BLOCK))
