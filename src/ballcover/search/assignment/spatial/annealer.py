"""The annealing kernel, in the problem's terms."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, inverse, take
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.assignment.plan import Plan, demands, empty_plan
from ballcover.search.assignment.spatial.anneal import anneal, assign
from ballcover.search.assignment.spatial.state import (
    COST,
    KEY,
    LENGTH,
    N_BALLS,
    NONE,
    SALT,
    WORK,
    Climate,
    Scene,
    State,
    empty_window,
)
from ballcover.spaces.kdtree import KDTree, keys_of, lengths_of
from ballcover.spaces.site_costs import site_costs
from ballcover.spaces.vectors import VectorSpace

CALL_STEPS, SPARE_SLOTS = 2e7, 20
# From the start of a cooling to its end, in units of a ball's cost; the decay, of the rise.
HEAT, STIFFNESS, DECAY = (0.1, 0.002), (4.0, 16.0), (3.0, 0.003)
# After this share of a cooling no ball past k is opened.
LATE = 0.7
# For a point that is missed at the end, a ball past k costs this many times its price.
DEAR = 4.0
JITTER, RISE = 0.2, 0.01
# Loads are steered this far inside their limits, so that what is left can be mended nearby.
MARGIN = 0.01
# Under `max`, a high power of the radii stands for the largest.
POWER = 8.0


def scene_of(problem: Problem, space: VectorSpace, plan: Plan, run: Run) -> Scene:
    points, sites, ball_cost = space.point_tree(), space.site_tree(), problem.ball_cost
    weights = demands(problem)
    typical = weights.sum() / len(plan.balls.sites) or 1.0
    costs, scale = site_costs(sites, ball_cost), 1.0
    if problem.objective == "max":
        costs, scale = costs._replace(exponent=POWER), plan.radii.max() or 1.0
    may_leave = problem.outliers >= space.n_points and problem.spare_weight == np.inf
    run.spend(points.steps)
    return Scene(
        points,
        sites,
        costs,
        float(scale),
        float(ball_cost.rate),
        take(problem.capacity, sites.order) * (1 - MARGIN) / typical,
        weights[points.order] / typical,
        take(problem.penalty if may_leave else np.inf, points.order),
        run.rng.random(space.n_points),
        _homes(space, points, sites),
        len(problem.required),
    )


def _homes(space: VectorSpace, points: KDTree, sites: KDTree) -> Indices:
    if space.sites_are_points:
        return inverse(sites.order)[points.order]
    with setup_clock:
        from scipy.spatial import KDTree as Index
    return Index(sites.vectors).query(points.vectors)[1]


class Annealer:
    """Starts from the balls of `plan`, which need not be valid."""

    def __init__(self, problem: Problem, space: VectorSpace, plan: Plan, run: Run) -> None:
        self._problem, self._scene = problem, scene_of(problem, space, plan, run)
        self._state = self._first_state(plan, run)
        self._window = empty_window(self._scene, len(self._state.site))
        self._least_unit = max((self._mean_cost + self.price) / 4, 1e-150)

    def _first_state(self, plan: Plan, run: Run) -> State:
        """A point is at first worth twice its share of its ball."""
        problem, scene, n = self._problem, self._scene, len(plan.labels)
        sites = np.r_[problem.required, np.setdiff1d(plan.balls.sites, problem.required)]
        count, radii = len(sites), plan.radii[sites].clip(0)
        n_slots = min(problem.k, 2 * count) + SPARE_SLOTS
        places, balls = np.zeros(n_slots, np.int64), np.zeros((n_slots, 5))
        places[:count] = inverse(scene.sites.order)[sites]
        balls[:count, KEY] = keys_of(scene.sites, radii)
        balls[:count, COST] = costs = self._costs(sites, radii)
        balls[:, LENGTH] = lengths_of(scene.sites, balls[:, KEY])
        balls[:, SALT] = run.rng.uniform(100, 1000, n_slots)
        penalties = scene.penalties[scene.penalties < np.inf].sum()
        price = (costs.mean() or penalties / count or 1.0) / 4 * (problem.k < len(plan.radii))
        shares = np.full(len(plan.radii) + 1, (costs.mean() + price) * count / n)
        sizes = np.bincount(plan.labels + 1, minlength=len(shares))[sites + 1]
        shares[sites] = (costs + price) / sizes.clip(1)
        return State(
            site=places,
            balls=balls,
            centers=np.ascontiguousarray(scene.sites.vectors[places].T),
            is_taken=np.isin(scene.sites.order, sites),
            worth=np.minimum(2 * shares[plan.labels[scene.points.order]], scene.penalties),
            missed=np.arange(n),
            is_listed=np.ones(n, bool),
            price=np.array([price]),
            counters=np.array([run.rng.integers(2**62), 0, count, n]),
        )

    def _costs(self, sites: Indices, radii: Floats) -> Floats:
        scene, opening = self._scene, take(self._problem.ball_cost.opening, sites)
        return opening + scene.rate * (radii / scene.scale) ** scene.costs.exponent

    @property
    def _mean_cost(self) -> float:
        return float(self._state.balls[: self._state.counters[N_BALLS], COST].mean())

    @property
    def _unit(self) -> float:
        return max(self._mean_cost + self.price, self._least_unit)

    @property
    def price(self) -> float:
        return float(self._state.price[0])

    @property
    def relative_price(self) -> float:
        """As a share of a ball's mean cost. Worth runs high at the end, and so does the price."""
        return self.price / (self._mean_cost or self.price or 1.0) / 2

    def cool(self, first: float, last: float, steps: float, run: Run) -> None:
        """Anneal for about `steps`, over this part of a cooling that goes from 0 to 1."""
        calls, k = 1 + int(steps // CALL_STEPS), self._problem.k
        for progress in np.linspace(first, last, calls + 1)[1:].clip(max=1):
            run.check()
            heat, stiffness, decay = (a * (b / a) ** progress for a, b in (HEAT, STIFFNESS, DECAY))
            unit, most, aim = self._unit, len(self._state.site) - 1, k - 0.5
            if progress > LATE:
                most, aim = min(most, k), k
            climate = Climate(
                heat * unit, JITTER * unit, stiffness * unit, RISE, decay * RISE, float(aim), most
            )
            anneal(self._scene, self._state, self._window, climate, int(steps / calls))
            run.spend(self._state.counters[WORK])

    def plan(self, run: Run) -> Plan:
        """The balls as they stand, grown or added to for what they miss. Rules may be broken."""
        problem, scene, state = self._problem, self._scene, self._state
        count, n = state.counters[N_BALLS], len(scene.weights)
        with np.errstate(over="ignore"):
            labels, rents = np.full(n, NONE), scene.penalties / scene.weights.clip(1e-150)
        assign(scene, state, self._window, JITTER * self._unit, labels, rents)
        plan, sites = empty_plan(problem), scene.sites.order[state.site[:count]]
        order = np.argsort(labels, kind="stable")
        missed, *groups = np.split(order, np.searchsorted(labels[order], np.arange(count)))
        plan.radii[problem.required] = take(problem.ball_cost.min_radius, problem.required)
        for site, group in zip(sites, groups, strict=True):
            self._give(plan, site, scene.points.order[group])
        missed = missed[scene.penalties[missed] == np.inf]
        for place in missed[np.argsort(-state.worth[missed])]:
            run.check()
            self._cover(plan, scene.points.order[[place]], scene.sites.order[scene.homes[place]])
        run.spend(100 * n + 5e4 * (count + len(missed)) + len(missed) * len(plan.radii))
        return plan

    def _give(self, plan: Plan, site: int, points: Indices) -> None:
        """Assign to a site those of the points that it can reach."""
        sites, ball_cost = indices([site]), self._problem.ball_cost
        away = self._problem.space.distances(sites, points)[0]
        if (inside := away <= ball_cost.limits(sites)).any():
            plan.labels[points[inside]] = site
            plan.radii[site] = max(
                plan.radii[site], away[inside].max(), *take(ball_cost.min_radius, sites)
            )

    def _cover(self, plan: Plan, point: Indices, home: int) -> None:
        """By the ball that grows least, or by a new one at its `home`."""
        sites = np.append(plan.balls.sites, home)
        away, radii = self._problem.space.distances(sites, point)[:, 0], plan.radii[sites]
        before = np.where(
            radii < 0,
            -self.price * (1 if len(sites) <= self._problem.k else DEAR),
            self._costs(sites, radii.clip(0)),
        )
        growth = self._costs(sites, np.maximum(away, radii)) - before
        growth[away > self._problem.ball_cost.limits(sites)] = np.inf
        self._give(plan, sites[np.lexsort((away, growth))[0]], point)
