"""A smaller problem that bounds a large one: each point moves to the nearest of some leaders.

Sites may move too, and balls grow by the longest moves. A leader stands for a pool, so several
balls may share its demand, or stand there. docs/result-format.md has the argument.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.problem import Problem
from ballcover.model.proof import Pool
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, take
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.spaces.far_apart import nodes_apart
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.kdtree import ROOT, KDTree, after, key_between, key_of, key_range
from ballcover.spaces.labelling import label_task
from ballcover.spaces.pairs import is_indexed
from ballcover.spaces.part import PartSpace
from ballcover.spaces.vectors import VectorSpace

# Computed distances obey the triangle inequality within this factor, and this much for underflow.
STRETCH, UNDERFLOW = 1 + 1e-6, 1e-160
# The share of a sum that is given up for rounding.
SUMMING = 1e-9


class Pools(NamedTuple):
    """The points and the sites of a whole space become these `points` and `sites` of `space`.

    No distance grows by more than the `shift`.
    """

    space: Space
    points: Indices
    sites: Indices
    shift: float


def can_pool(problem: Problem) -> bool:
    """It takes the triangle inequality, and a cost that is convex in the radius."""
    space, exponent = problem.space, problem.ball_cost.exponent
    return (is_indexed(space) or isinstance(space, GraphSpace)) and not 0 < exponent < 1


def leaders_within(space: Space, slack: float, run: Run) -> Indices:
    """Points that are over the `slack` apart, and have all the others within it."""
    if isinstance(space, GraphSpace):
        return nodes_apart(space, slack / STRETCH, run)
    assert isinstance(space, VectorSpace)
    tree, is_leader = space.point_tree(), np.ones(space.n_points, bool)
    _drop_followers(tree, slack / STRETCH, is_leader)
    run.spend(60 * space.n_points + 1000 * is_leader.sum())
    return indices(tree.order[is_leader])


def pools_of(space: Space, step: Pool, run: Run) -> Pools | None:
    """None if a point is farther than the slack from every leader."""
    leaders, points = step.points, _nearest(space, step, run)
    if points.min() < 0:
        return None
    sites = np.full(space.n_sites, -1)
    if step.moves_sites and isinstance(space, GraphSpace):
        sites = points[space.site_nodes]
    elif step.moves_sites and isinstance(space, VectorSpace):
        sites = points if space.sites_are_points else _nearest(space, step, run, space.among_sites)
    # Those that stay come after the leaders that receive any.
    places = np.where(sites < 0, len(leaders) + np.arange(len(sites)), sites)
    is_used = np.bincount(places, minlength=len(leaders)) > 0
    moved, stayed = leaders[is_used[: len(leaders)]], np.flatnonzero(sites < 0)
    if isinstance(space, VectorSpace):
        at = np.vstack([space.points[moved], space.sites[stayed]])
        part: Space = VectorSpace(space.points[leaders], space.metric, at, space.units)
    else:
        assert isinstance(space, GraphSpace)
        nodes = np.r_[moved, space.site_nodes[stayed]]
        at_leaders = None if len(stayed) else np.flatnonzero(is_used)
        part = PartSpace(space.rough(run).among_points, nodes, leaders, at_leaders)
    shift = (1 + step.moves_sites) * step.slack
    return Pools(part, points, (np.cumsum(is_used) - 1)[places], shift)


def _nearest(space: Space, step: Pool, run: Run, items: VectorSpace | None = None) -> Indices:
    """Per point of the space, or of `items`, the place of its leader, or -1."""
    leaders = step.points
    if isinstance(space, GraphSpace):
        nodes, away = space.nearest_of(leaders)
        places = np.full(space.n_points + 1, -1)
        places[leaders] = np.arange(len(leaders))
        run.spend(3 * STEPS_PER_NODE * space.n_points)
        return np.where(away <= step.slack, places[nodes], -1)
    assert isinstance(space, VectorSpace)
    (items := items or space).point_tree()  # built once, and shared
    task = label_task(np.full(len(leaders), step.slack), 1.0)
    return items.with_sites(space.points[leaders]).per_point(np.arange(len(leaders)), task, run)


def pooled(problem: Problem, pools: Pools) -> Problem:
    demands = take(problem.weights, np.arange(problem.space.n_points))
    loads = np.bincount(pools.points, demands, pools.space.n_points) * (1 - SUMMING)
    loads = np.minimum(loads, least_room(problem))
    spare = problem.spare_weight
    if problem.limits[1] < np.inf:
        spare = min(spare, np.sort(demands)[-problem.outliers :].sum() * (1 + SUMMING))
    return Problem(
        pools.space,
        problem.options,
        problem.k,
        _grown(problem.ball_cost, pools),
        outliers=len(loads) * (problem.outliers > 0),
        penalty=loads * _least_rates(problem, pools, demands),
        coverage=float(np.min(problem.coverage)),
        weights=loads,
        spare_weight=spare,
        capacity=_most(problem.capacity, pools),
        is_pooled=True,
    )


def bound_in_whole(problem: Problem, shift: float, bound: float) -> float:
    """From one for the `pooled` problem, by Minkowski's inequality."""
    exponent, opening = problem.ball_cost.exponent, float(np.min(problem.ball_cost.opening))
    if not exponent or not 0 < bound < np.inf:
        return max(bound, 0.0)
    n_balls = min(problem.k, bound / opening) if opening else problem.k  # of a cheaper cover
    growth = (shift * (STRETCH - 1) if exponent == 1 else shift) + UNDERFLOW
    root = bound ** (1 / exponent) / STRETCH - growth * n_balls ** (1 / exponent)
    return float(max(root, 0.0) ** exponent)


def least_room(problem: Problem) -> float:
    """No pool may count as heavier, since a ball takes nothing that alone would overfill it."""
    capacity = np.asarray(problem.capacity)
    return float(capacity.min(initial=np.inf, where=capacity > 0))


def _grown(ball_cost: BallCost, pools: Pools) -> BallCost:
    """With the exponent 1, what growing costs is known, and is taken off."""
    with np.errstate(over="ignore"):
        caps = (_most(ball_cost.max_radius, pools) + pools.shift + UNDERFLOW) * STRETCH
    return replace(
        ball_cost,
        opening=-_most(-ball_cost.opening, pools) - pools.shift * (ball_cost.exponent == 1),
        max_radius=caps,
        min_radius=pools.shift - _most(-ball_cost.min_radius, pools),
    )


def _most(values: PerItem, pools: Pools) -> PerItem:
    """Over each pool of sites."""
    if not isinstance(values, np.ndarray):
        return values
    most = np.full(pools.space.n_sites, -np.inf)
    np.maximum.at(most, pools.sites, values)
    return most


def _least_rates(problem: Problem, pools: Pools, demands: Floats) -> Floats:
    """Per pool, the least penalty per unit of demand."""
    rates, weighty = np.full(pools.space.n_points, np.inf), np.flatnonzero(demands)
    if np.any(problem.penalty):
        with np.errstate(over="ignore"):
            own = take(problem.penalty, weighty) / demands[weighty]
        np.minimum.at(rates, pools.points[weighty], own)
    return np.where(rates < np.inf, rates, 0.0)


@lean_kernel
def _drop_followers(tree: KDTree, slack: float, is_leader: np.ndarray) -> None:
    """Each place that is still a leader in its turn unseats the later ones within the slack."""
    vectors, limit = tree.vectors, key_of(tree, slack)
    for leader in range(len(is_leader)):
        node = ROOT if is_leader[leader] else 0
        while node:
            least, most = key_range(tree, node, vectors, vectors, leader)
            if least <= limit and tree.stops[node] > leader + 1:
                if node < tree.first_leaf and most > limit:
                    node *= 2
                    continue
                for place in range(max(tree.starts[node], leader + 1), tree.stops[node]):
                    key = key_between(tree.norm, vectors, place, vectors, leader)
                    is_leader[place] &= key > limit
            node = after(node)
