"""The problem as the kernels see it: with all its points, or with close ones merged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, inverse, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan, demands, empty_plan, usable_rooms
from ballcover.search.assignment.spatial.state import NONE, Scene
from ballcover.spaces.kdtree import KDTree, build_tree, first_places, per_node, widths_of
from ballcover.spaces.site_costs import site_costs
from ballcover.spaces.vectors import VectorSpace

# Loads are steered this far inside their limits, so that what is left can be mended nearby.
MARGIN = 0.01
# Capacity is tight if less than this share of it is to spare.
TIGHT = 0.03
# Points are merged if they have at most this share of a typical load, and lie in a box no wider
# than this share of a typical radius.
MERGED_LOAD, MERGED_WIDTH = 0.04, 0.4


class Merged(NamedTuple):
    """Place p of the whole is `groups[p]` of the `scene`, and that stands for `sizes` points."""

    scene: Scene
    groups: Indices
    sizes: Indices


def scene_of(problem: Problem, space: VectorSpace, run: Run) -> Scene:
    points, sites, ball_cost = space.point_tree(), space.site_tree(), problem.ball_cost
    weights = demands(problem)
    run.spend(100 * (space.n_points + space.n_sites))
    return Scene(
        points,
        sites,
        site_costs(sites, ball_cost),
        float(ball_cost.rate),
        usable_rooms(problem)[sites.order],
        weights[points.order],
        take(problem.penalty if problem.may_leave_all_out else np.inf, points.order),
        run.rng.random(space.n_points),
        _homes(space, points, sites),
        len(problem.required),
    )


def _homes(space: VectorSpace, points: KDTree, sites: KDTree) -> Indices:
    nearest = points.order
    if not space.sites_are_points:
        nearest = space.site_index.query(space.vectors[points.order])[1]
    return inverse(sites.order)[nearest]


def plan_of(problem: Problem, scene: Scene, sites: Indices, labels: Indices, run: Run) -> Plan:
    """From the places of balls, NONE where one is closed, and the ball of each point.

    Radii are as the space measures them. Rules may be broken.
    """
    plan, order = empty_plan(problem), np.argsort(labels, kind="stable")
    balls = np.flatnonzero(sites != NONE)
    groups = np.split(scene.points.order[order], np.searchsorted(labels[order], balls))[1:]
    for site, group in zip(scene.sites.order[sites[balls], None], groups, strict=True):
        floor = take(problem.ball_cost.min_radius, site)[0]
        plan.labels[group] = site
        plan.radii[site] = problem.space.distances(site, group).max(initial=floor)
    run.spend(100 * len(order) + 2e4 * len(balls))
    return plan


def _spare(scene: Scene, k: int) -> float:
    """The share of k balls' capacity that all the demand leaves."""
    return float(1 - scene.weights.sum() / max(np.sort(scene.capacities)[-k:].sum(), 1e-150))


def is_tight(scene: Scene, k: int) -> bool:
    return 0 <= _spare(scene, k) < TIGHT


def in_typical_loads(scene: Scene, n_balls: int, k: int) -> Scene:
    """With a margin on the capacities, as far as k balls can spare it."""
    most = float(np.sort(scene.capacities)[-n_balls:].mean())
    typical, spare = min(scene.weights.sum() / n_balls, most) or 1.0, _spare(scene, k)
    margin = MARGIN if spare < 0 else min(MARGIN, spare / 2)
    capacities = scene.capacities * (1 - margin) / typical
    return scene._replace(capacities=capacities, weights=scene.weights / typical)


def merged(scene: Scene, plan: Plan, run: Run) -> Merged:
    """The largest nodes of the tree that are light and narrow each become one of their points.

    The `scene` is `in_typical_loads`.
    """
    tree, n = scene.points, len(scene.weights)
    width = MERGED_WIDTH * np.median(plan.balls.radii) / tree.unit
    is_small = (per_node(tree, scene.weights, np.add) <= MERGED_LOAD) & (widths_of(tree) <= width)
    firsts = first_places(tree, is_small)
    sizes = np.diff(firsts, append=n)
    groups = np.repeat(np.arange(len(firsts)), sizes)
    leaders = firsts + run.rng.integers(sizes)
    points = build_tree(tree.vectors[leaders], tree.norm, tree.unit)
    leaders, order = leaders[points.order], points.order
    run.spend(points.steps + 30 * n)
    coarse = scene._replace(
        points=points._replace(order=tree.order[leaders]),
        weights=np.add.reduceat(scene.weights, firsts)[order],
        penalties=np.add.reduceat(scene.penalties, firsts)[order],
        salts=scene.salts[leaders],
        homes=scene.homes[leaders],
    )
    return Merged(coarse, inverse(order)[groups], sizes[order])
