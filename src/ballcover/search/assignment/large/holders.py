"""Which of some points lie in which balls, as runs in an order that keeps neighbours together."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.balls import Balls
from ballcover.model.space import Space
from ballcover.relaxation.large.runs import Runs, joined, runs_in_table, runs_within
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import build_tree, keys_of, padded
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.ordering import LANDMARKS, points_together
from ballcover.spaces.pairs import is_indexed, pairs_in


class Holders:
    """Runs are of places in `points`, which are those given, or all, in an order that suits."""

    def __init__(self, space: Space, points: Indices | None, run: Run) -> None:
        self._space, self._run, self._tree = space, run, None
        self.points = np.arange(space.n_points) if points is None else points
        if is_indexed(space):
            if points is None:
                self._tree = space.point_tree()
            else:
                self._tree = build_tree(space.vectors[points], space.norm, space.unit, leaf_size=8)
                run.spend(self._tree.steps)
            self.points = self.points[self._tree.order]
        elif isinstance(space, MatrixSpace):
            self.points = points_together(space, space.site_net(LANDMARKS, run), self.points, run)

    def runs(self, balls: Balls) -> Runs:
        space, tree = self._space, self._tree
        if tree is not None and is_indexed(space):
            centers, keys = padded(space.site_vectors[balls.sites]), keys_of(tree, balls.radii)
            return runs_within(tree, centers, np.arange(len(keys)), keys, self._run)
        if isinstance(space, MatrixSpace):
            return self._by_tables(balls)
        pairs = pairs_in(space, balls, self._run, self.points)
        assert pairs is not None
        return Runs(2 * pairs.starts, (pairs.points[:, None] + [0, 1]).astype(np.uint32).ravel())

    def _by_tables(self, balls: Balls) -> Runs:
        space, radii = self._space, np.minimum(balls.radii, np.finfo(float).max)

        def visit(block: slice) -> Runs:
            table = space.distances(balls.sites[block], self.points)
            return Runs(*runs_in_table(table, np.arange(len(table)), radii[block]))

        self._run.spend(len(radii) * len(self.points) * space.steps_per_distance)
        return joined(self._run.map(visit, space.blocks(len(radii), len(self.points))))

    def table(self, balls: Balls) -> csr_array:
        """By ball and place, 1 if it holds the point."""
        runs = self.runs(balls)
        firsts, lengths = indices(runs.edges[::2]), indices(runs.edges[1::2] - runs.edges[::2])
        ends = np.r_[0, np.cumsum(lengths)]
        places = np.arange(ends[-1]) + np.repeat(firsts - ends[:-1], lengths)
        self._run.spend(6 * len(places))
        parts = np.ones(len(places), np.float32), places, ends[runs.starts // 2]
        return csr_array(parts, (len(balls.sites), len(self.points)))
