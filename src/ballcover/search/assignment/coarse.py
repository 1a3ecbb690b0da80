"""Where a ball holds thousands of points, plans are made for cells of them, each as one point."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, inverse, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.bounding import SUMS, balls_filled, capacity_matters
from ballcover.search.assignment.plan import Plan, demands, empty_plan
from ballcover.spaces.kdtree import KDTree, first_places, per_node, widths_of
from ballcover.spaces.nets import part_of
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.vectors import VectorSpace

# Cells are used from so many points per full ball.
LARGE_BALL = 1000
# A cell has at most the demand of one in so many, in all and per full ball. It is no wider than
# this share of a box around it that fills a ball.
CELLS, CELLS_PER_BALL, WIDTH = 25_000, 150, 0.1
# Cells must save this factor in points, and cannot use the last share of all capacity.
SAVING, SPARE = 3, 0.04
# With less to spare, they count as equal. There are so many per ball, and at least so many.
EVEN_PER_BALL, FEWEST_EVEN = 60, 5000
# A ball of the whole problem grows by this share, since its centre moves to that of a cell.
GROWTH = 0.05


class Coarse:
    """Its `problem` has a point for each cell. Those are also its sites, if the whole's are.

    If it `is_even`, each ball has `room` for so many cells. It may then take a few points too many.
    """

    def __init__(
        self, whole: Problem, space: VectorSpace, firsts: Indices, run: Run, room: int = 0
    ) -> None:
        tree, n_points = space.point_tree(), space.n_points
        self._whole, self._space, self._starts = whole, space, np.append(firsts, n_points)
        cells = np.repeat(np.arange(len(firsts)), np.diff(self._starts))
        self._cells, leaders = cells[inverse(tree.order)], tree.order[_middles(tree, firsts, cells)]
        is_own = space.sites_are_points
        self._sites = leaders if is_own else np.arange(space.n_sites)
        part = part_of(space, leaders, run)
        self.problem = replace(
            whole,
            space=part,
            k=min(whole.k, part.n_sites),
            outliers=len(leaders) * (whole.outliers > 0),
            spare_weight=min(whole.limits[1:]),
            penalty=np.add.reduceat(take(whole.penalty, tree.order), firsts),
            weights=np.add.reduceat(take(whole.weights, tree.order), firsts),
            required=self._cells[whole.required] if is_own else whole.required,
        )
        self.is_even = room > 0
        if self.is_even:
            self.problem = replace(self.problem, weights=1.0, capacity=float(room))
        run.spend(100 * n_points)

    @staticmethod
    def of(problem: Problem, run: Run) -> Coarse | None:
        """None if cells would save little, or could not keep to the rules."""
        space = problem.space
        is_large = space.n_points > max(SAVING * CELLS, LARGE_BALL * balls_filled(problem))
        if not (is_indexed(space) and is_large and _allows_cells(problem)):
            return None
        if balls_filled(problem) >= (1 - SPARE) * problem.k:
            return Coarse._even(problem, space, run)
        tree, weights = space.point_tree(), np.array(demands(problem))
        capacity = float(np.median(problem.capacity))
        most = min(weights.sum() / CELLS, capacity / CELLS_PER_BALL)
        if space.sites_are_points:  # so that they stay sites
            weights[problem.required] = 2 * most
        loads, widths = per_node(tree, weights[tree.order], np.add), widths_of(tree)
        is_small = (loads <= most) & (widths <= WIDTH * _around(widths, loads >= capacity))
        firsts = first_places(tree, is_small)
        return Coarse(problem, space, firsts, run) if SAVING * len(firsts) < len(weights) else None

    @staticmethod
    def _even(problem: Problem, space: VectorSpace, run: Run) -> Coarse | None:
        """Stretches of the tree's order, whose lengths differ by at most one."""
        is_uniform = not (np.ndim(problem.weights) or np.ndim(problem.capacity))
        if not is_uniform or problem.outliers or len(problem.required):
            return None
        room = max(EVEN_PER_BALL, FEWEST_EVEN // problem.k)
        count = math.ceil(room * space.n_points / math.floor(problem.capacity / problem.weights))
        return Coarse(problem, space, np.arange(count) * space.n_points // count, run, room)

    def in_whole(self, plan: Plan) -> Plan:
        """Each point goes with its cell, and the balls grow to hold them."""
        whole, space, labels = self._whole, self._space, np.append(self._sites, -1)[plan.labels]
        lifted, sites = empty_plan(whole), self._sites[plan.balls.sites]
        lifted.labels[:], lifted.radii[sites] = labels[self._cells], plan.balls.radii
        away = space.listed_distances(labels.clip(0), self._starts, space.point_tree().order)
        reaches = np.maximum.reduceat(away, self._starts[:-1])
        np.maximum.at(lifted.radii, labels[labels >= 0], reaches[labels >= 0])
        return lifted

    def in_cells(self, balls: Balls) -> Balls:
        if not self._space.sites_are_points:
            return balls
        sites, kept = np.unique(self._cells[balls.sites], return_index=True)
        return Balls(sites, balls.radii[kept] * (1 + GROWTH))


def _allows_cells(problem: Problem) -> bool:
    """A cell has no size but its weight, and a ball that grows could pass a largest radius."""
    options, ball_cost = problem.options, problem.ball_cost
    counts_weight = options.weights is not None and problem.limits[1] < np.inf
    of_sites = problem.capacity, ball_cost.opening, ball_cost.min_radius
    sites_differ = problem.space.sites_are_points and any(map(np.ndim, of_sites))
    if problem.has_min_size or problem.has_backups or options.max_radius is not None:
        return False
    is_worthwhile = problem.objective in SUMS and capacity_matters(problem)
    return is_worthwhile and not (counts_weight or sites_differ)


def _around(widths: Floats, is_full: Mask) -> Floats:
    """Per node, the width of the last full one on the way to it from the root."""
    around, first = widths.copy(), 1
    while (first := 2 * first) < len(widths):
        level = np.arange(first, 2 * first)
        around[level] = np.where(is_full[level], widths[level], around[level // 2])
    return around


def _middles(tree: KDTree, firsts: Indices, cells: Indices) -> Indices:
    """Per cell, the place nearest to the middle of its box."""
    lows, highs = (end.reduceat(tree.vectors, firsts) for end in (np.minimum, np.maximum))
    offsets = 2 * tree.vectors - (lows + highs)[cells]
    away = np.einsum("ij,ij->i", offsets, offsets)
    best = np.flatnonzero(away == np.minimum.reduceat(away, firsts)[cells])
    return best[np.searchsorted(best, firsts)]
