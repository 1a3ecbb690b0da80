"""A bound for tight capacity. An island needs whole balls, though the LP gives it fractions. If
those leave too few for the rest, some ball must bridge the gap."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from ballcover.model.problem import Problem
from ballcover.model.proof import Islands, Leaf, Proof
from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.bounding import SUMS, balls_filled
from ballcover.search.assignment.plan import Plan, demands
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.spaces.far_apart import farthest_first_by_tree, nearby_traversal
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.islands import bridges
from ballcover.spaces.pairs import is_indexed

# Islands are found by single linkage among so many far points.
LEADERS, MOST_ISLANDS = 100, 6
# A sum looks for them if its widest ball has this share of the cost. A gap is at least this share
# of that ball's radius, and so many times the leaders' reach.
DEAR, WIDE, CLEAR = 0.2, 0.3, 2.0
# Without an index, the pairs of a site and a point must be this few.
MOST_PAIRS = 1e8
SAMPLED_BRIDGES = 8


def bound_by_islands(problem: Problem, incumbent: Incumbent[Plan]) -> None:
    if incumbent.cover is None or not _may_help(problem):
        return
    run, is_max = incumbent.run, problem.objective == "max"
    widest, exponent = float(incumbent.cover.radii.max()), problem.ball_cost.exponent
    if not is_max and widest**exponent < DEAR * incumbent.cost:
        return
    room = float(np.max(problem.capacity))
    for parts in _islands(problem.space.among_points, WIDE * widest, run):
        loads = np.bincount(parts, demands(problem)) * (1 - 2 * RECOMPUTE)
        if np.ceil(loads / room).sum() > problem.k:
            gap = _narrowest_gap(problem.space, parts, widest, run)
            points = np.flatnonzero(parts != np.bincount(parts).argmax())
            step = Islands(points, np.unique(parts[points], return_inverse=True)[1], gap)
            opening = float(np.min(problem.ball_cost.opening))
            bound = gap if is_max else (opening + gap**exponent) * (1 - RECOMPUTE)
            Proven(Proof(bound, (step, Leaf()))).report(incumbent)
            return


def _may_help(problem: Problem) -> bool:
    space = problem.space
    if problem.outliers or not problem.has_capacity or problem.objective not in (*SUMS, "max"):
        return False
    is_quick = is_indexed(space) or isinstance(space, GraphSpace)
    is_quick |= space.sites_are_points and space.n_points**2 <= MOST_PAIRS
    return is_quick and problem.k - balls_filled(problem) < MOST_ISLANDS / 2


def _islands(space: Space, least_gap: float, run: Run) -> Iterator[Indices]:
    """Per point, its part: first across the widest gap, and then across narrower ones too."""
    if is_indexed(space):
        (traversal,) = farthest_first_by_tree(space, [LEADERS], run)
    else:
        traversal = nearby_traversal(space, LEADERS, run)
    leaders = np.array(traversal.centers)
    table = np.minimum(space.table(leaders, leaders, run), np.finfo(float).max)
    tree = minimum_spanning_tree(table).toarray()
    for gap in np.sort(tree, axis=None)[:-MOST_ISLANDS:-1]:
        if gap > max(least_gap, CLEAR * traversal.nearest.max()):
            yield connected_components((tree > 0) & (tree < gap))[1][traversal.labels]


def _narrowest_gap(space: Space, parts: Indices, radius: float, run: Run) -> float:
    """Just under the least radius at which a site reaches two parts, or else this `radius`."""
    while radius > 0 and len(sites := bridges(space, parts, radius, run)):
        sites = sites[random_subset(len(sites), SAMPLED_BRIDGES, run)]
        table = space.table(sites, np.arange(space.n_points), run)
        nearest = [table[:, parts == part].min(axis=1) for part in np.unique(parts)]
        radius = min(np.sort(nearest, axis=0)[1].min(), radius) * (1 - 4 * RECOMPUTE)
    return float(radius)
