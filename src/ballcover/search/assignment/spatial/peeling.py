"""A first plan in a few passes: balls of one largest radius are filled, from the outside inward."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, inverse, take
from ballcover.runtime.jit import inlined, lean_kernel, subkernel
from ballcover.runtime.random import below
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.spatial.scenes import plan_of
from ballcover.search.assignment.spatial.state import NONE, Scene, cost_at, key_to
from ballcover.search.assignment.spatial.window import within
from ballcover.spaces.kdtree import (
    ROOT,
    KDTree,
    after,
    key_between,
    key_of_length,
    key_range,
    keys_of,
    lengths_of,
)
from ballcover.spaces.site_costs import LIMIT_KEY

# The radius is halved while that may help, and then bisected down to this ratio.
TRIES, FINEST = 24, 1.03
SITES_TRIED, RINGS = 24, 32
# The points that a ball chooses from weigh between so many times its capacity.
ENOUGH, PLENTY = 1.5, 6.0
RANDOM, WORK, N_BALLS = range(3)


class _Peel(NamedTuple):
    labels: Indices  # per point, its ball
    sites: Indices  # per ball, like the next two
    costs: Floats
    loads: Floats
    is_taken: Mask
    left: Indices  # per node, its points that have no ball
    near: Indices  # some of those, and their `keys` from one place
    keys: Floats
    trials: Indices
    rings: Floats
    counters: Indices


def by_peeling(problem: Problem, scene: Scene, run: Run) -> Plan | None:
    """The cheapest of those with various radii, or None if none keeps to the rules."""
    points, sites = scene.points, scene.sites
    span = np.maximum(points.highs[ROOT] - sites.lows[ROOT], sites.highs[ROOT] - points.lows[ROOT])
    radius = float(min(span.sum(), lengths_of(sites, scene.costs.of_node[ROOT])[1]))
    seeds, factor = _toward(points.vectors.mean(axis=0), points), 2.0
    least, best = _tried(problem, scene, seeds, radius, run)
    for _ in range(TRIES if scene.rate and least < math.inf else 0):
        if run.should_stop():
            break
        cost, peel = _tried(problem, scene, seeds, radius / factor, run)
        if cost < least:
            least, best = cost, peel
        has_many = peel.counters[N_BALLS] > 2 * best.counters[N_BALLS]
        is_too_small = cost >= (2 * least if has_many else math.inf)
        radius /= 1.0 if is_too_small else factor
        if (factor := factor**0.5 if is_too_small or factor < 2 else factor) < FINEST:
            break
    return plan_of(problem, scene, best.sites, best.labels, run) if least < math.inf else None


def peeled_below(problem: Problem, scene: Scene, radius: float, run: Run) -> Plan | None:
    """One try, toward a random point, at a plan whose radii are all a little less."""
    key = keys_of(scene.sites, np.array([radius * run.rng.uniform(1 / FINEST, 1)]))
    seeds = _toward(run.rng.choice(scene.points.vectors), scene.points)
    cost, peel = _tried(problem, scene, seeds, float(lengths_of(scene.sites, key)[0]), run)
    return plan_of(problem, scene, peel.sites, peel.labels, run) if cost < radius else None


def _toward(middle: Floats, points: KDTree) -> Indices:
    offsets = points.vectors - middle
    return np.argsort(-np.einsum("ij,ij->i", offsets, offsets))


def _tried(
    problem: Problem, scene: Scene, seeds: Indices, radius: float, run: Run
) -> tuple[float, _Peel]:
    """With its cost. Past k balls, the lightest are given up."""
    tree, n, n_sites = scene.points, len(seeds), len(scene.capacities)
    peel = _Peel(
        labels=np.full(n, NONE),
        sites=np.full(n_sites, NONE),
        costs=np.zeros(n_sites),
        loads=np.zeros(n_sites),
        is_taken=np.zeros(n_sites, bool),
        left=tree.stops - tree.starts,
        near=np.empty(n + 1, np.int64),
        keys=np.empty(n + 1),
        trials=np.empty(n_sites + 1, np.int64),
        rings=np.empty(RINGS + 1),
        counters=np.array([run.rng.integers(2**62), 0, 0]),
    )
    required = inverse(scene.sites.order)[problem.required]
    _peel(scene, peel, required, seeds, radius, min(problem.k + problem.outliers, n_sites))
    run.spend(peel.counters[WORK] + 50 * (n + n_sites))
    loads = peel.loads[len(required) : peel.counters[N_BALLS]]
    dropped = len(required) + np.argsort(-loads)[problem.k - len(required) :]
    peel.sites[dropped], peel.costs[dropped] = NONE, 0.0
    is_out = (peel.labels == NONE) | (peel.sites[peel.labels] == NONE)
    peel.labels[is_out] = NONE
    if is_out.sum() > problem.outliers or scene.weights[is_out].sum() > problem.spare_weight:
        return math.inf, peel
    if problem.objective == "max":
        return float(peel.costs.max()), peel
    return float(peel.costs.sum() + take(problem.penalty, tree.order[is_out]).sum()), peel


@lean_kernel
def _peel(
    scene: Scene, peel: _Peel, required: Indices, seeds: Indices, radius: float, most: int
) -> None:
    """Open up to `most` balls, each for the next of the `seeds` that has none."""
    tree, reach, length = scene.points, key_of_length(scene.points, radius), radius
    for site in required:
        room = scene.capacities[site]
        count, length = _list_near(scene, peel, scene.sites.vectors, site, length, radius, room)
        _fill(scene, peel, site, count, reach)
    for seed in seeds:
        if peel.labels[seed] != NONE or peel.counters[N_BALLS] >= most:
            continue
        room = scene.capacities[scene.homes[seed]]
        count, length = _list_near(scene, peel, tree.vectors, seed, length, 2 * radius, room)
        peel.near[count], peel.keys[count] = seed, -1.0  # it is taken first
        site = _best_site(scene, peel, count, key_of_length(tree, min(length / 2, radius)), reach)
        if site == NONE:
            site = _best_site(scene, peel, count, reach, reach)
        if site != NONE:
            _fill(scene, peel, site, count + 1, reach)


@subkernel
def _list_near(
    scene: Scene, peel: _Peel, vectors: Floats, row: int, guess: float, most: float, room: float
) -> tuple[int, float]:
    """List points that have no ball around `vectors[row]`: enough for the `room`, or all within
    the length `most`. Returns their number, and how far out they go."""
    tree, length = scene.points, min(max(guess / 1.5, 1e-6 * most), most)
    while True:
        node, count, weight, key = ROOT, 0, 0.0, key_of_length(tree, length)
        while node and weight <= PLENTY * room:
            is_near = peel.left[node] and key_range(tree, node, vectors, vectors, row)[0] <= key
            peel.counters[WORK] += 15
            if is_near and node < tree.first_leaf:
                node *= 2
                continue
            for point in range(tree.starts[node], tree.stops[node] if is_near else 0):
                away = key_between(tree.norm, tree.vectors, point, vectors, row)
                if peel.labels[point] == NONE and away <= key:
                    peel.near[count], peel.keys[count] = point, away
                    count, weight = count + 1, weight + scene.weights[point]
            node = after(node)
        peel.counters[WORK] += 8 * count
        if weight > ENOUGH * room or length >= most:
            return count, length
        length = min(1.5 * length, most)


@subkernel
def _best_site(scene: Scene, peel: _Peel, count: int, shift: float, reach: float) -> int:
    """Of some sites within the key `shift` of the seed, the one that could take the most."""
    seed, best, most, tried = peel.near[count], NONE, -1.0, 0
    n_sites = within(scene.sites, scene.points.vectors, seed, shift, peel.trials)
    peel.counters[WORK] += 500 + 3 * n_sites
    for done in range(n_sites):
        at = done + below(peel.counters, n_sites - done)
        site, peel.trials[at] = peel.trials[at], peel.trials[done]
        room, key = scene.capacities[site], min(reach, scene.costs.of_site[site, LIMIT_KEY])
        is_too_far = cost_at(scene, site, key_to(scene, site, seed)) == np.inf
        if peel.is_taken[site] or room < scene.weights[seed] or is_too_far:
            continue
        weight = 0.0
        for point in peel.near[:count]:
            weight += scene.weights[point] if key_to(scene, site, point) <= key else 0.0
        if min(weight, room) > most:
            best, most = site, min(weight, room)
        tried, peel.counters[WORK] = tried + 1, peel.counters[WORK] + 30 + 4 * count
        if tried == SITES_TRIED or most >= scene.capacities[scene.homes[seed]]:
            break
    return best


@subkernel
def _fill(scene: Scene, peel: _Peel, site: int, count: int, reach: float) -> None:
    """Open a ball that takes what it can of the list, ring by ring of the `keys`."""
    ball, room, rings = peel.counters[N_BALLS], scene.capacities[site], peel.rings
    peel.sites[ball], peel.is_taken[site], peel.counters[N_BALLS] = site, True, ball + 1
    reach, scale, farthest = min(reach, scene.costs.of_site[site, LIMIT_KEY]), 1e-290, 0.0
    for item in range(count):
        scale = max(scale, peel.keys[item] / (RINGS - 1))
    rings[:] = 0.0
    for item in range(count):
        point = peel.near[item]
        ring = 0 if peel.keys[item] < 0 else 1 + int(peel.keys[item] / scale)
        peel.keys[item] = ring if key_to(scene, site, point) <= reach else np.inf
        rings[ring] += scene.weights[point] if peel.keys[item] == ring else 0.0
    last, load = 0, rings[0]
    while last < RINGS and load + rings[last + 1] <= room:
        last, load = last + 1, load + rings[last + 1]
    for widest in (last, last + 1, last + RINGS // 4):
        for item in range(count):
            point = peel.near[item]
            fits = peel.loads[ball] + scene.weights[point] <= room
            if peel.keys[item] <= widest and fits and peel.labels[point] == NONE:
                key = key_to(scene, site, point)
                if key <= farthest or cost_at(scene, site, key) < np.inf:
                    farthest, peel.labels[point] = max(farthest, key), ball
                    peel.loads[ball] += scene.weights[point]
                    _strike(scene.points, peel.left, point)
    peel.costs[ball] = cost_at(scene, site, farthest)
    peel.counters[WORK] += 100 + 40 * count


@inlined
def _strike(tree: KDTree, left: Indices, point: int) -> None:
    node = ROOT
    while node < tree.first_leaf:
        left[node] -= 1
        node = 2 * node + (point >= tree.stops[2 * node])
    left[node] -= 1
