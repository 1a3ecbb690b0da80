"""Plans on a large graph, by Lloyd's method: points are auctioned to balls, whose centres move."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.auction import Auction
from ballcover.search.assignment.bounding import SUMS, balls_filled
from ballcover.search.assignment.plan import Plan, demands, empty_plan, required_first
from ballcover.search.assignment.starts import ROOM, ball_count, light_points
from ballcover.spaces.graph import STEPS_PER_NODE, SweptGraph
from ballcover.spaces.ordering import LANDMARKS, sites_together
from ballcover.spaces.pairs import Pairs, pairs_in

# The first centres are drawn from so many sites per ball.
SITES_PER_BALL = 64
# A ball bids for points up to so many times its radius. While no round fits the capacities, that
# grows by this factor, for so many rounds.
REACH, WIDER, MOST_FAILURES = 1.25, 1.05, 6
# Then no ball counts as smaller than this share of them.
SMALL = 0.05
# This share of a rent carries over to the next round.
CARRIED = 0.7
# A centre is the best of so many sites, on so many of its points.
SITES_TRIED, POINTS_TRIED = 32, 128
# It minimises a power of the distances. Low ones spread the balls, and high ones shrink them.
FIRST_POWER, RISE, LAST_POWER = 3.0, 1.08, 30.0
STEPS_PER_BALL = 4e5


def suits_districts(problem: Problem) -> bool:
    is_plain = problem.has_capacity and not (problem.has_backups or problem.has_min_size)
    by_radii = problem.objective in (*SUMS, "max")
    return is_plain and by_radii and isinstance(problem.space, SweptGraph)


class Districts:
    """Starts from the centres of a `plan`, or else from new ones."""

    def __init__(self, problem: Problem, plan: Plan | None, run: Run) -> None:
        assert isinstance(problem.space, SweptGraph)
        self._problem, self._space, self._run = problem, problem.space, run
        count = ball_count(problem)
        if problem.objective == "radii":
            count = min(count, math.ceil(min(ROOM * balls_filled(problem), count)) + 1)
        self._points = light_points(problem, count)
        self._weights = demands(problem)[self._points]
        self._floors = take(problem.ball_cost.min_radius, np.arange(problem.space.n_sites))
        self._sites = self._first_sites(count) if plan is None else required_first(problem, plan)

    def rounds(self) -> Iterator[Plan | None]:
        """A plan for each, which may break rules; and None at each pause between those.

        They end if too many in a row overfill a ball.
        """
        problem, sites, run = self._problem, self._sites, self._run
        if not len(sites) or not len(self._points):
            return
        radii = needed = self._cells(sites)[1] * (1 + 1e-9)
        rents, power, failures = np.zeros(len(sites)), FIRST_POWER, 0
        while failures <= MOST_FAILURES:
            reach = np.maximum(radii, np.quantile(radii, SMALL) if failures else 0.0)
            reach = np.maximum(REACH * WIDER**failures * reach, needed)
            bidders = Balls(sites, np.minimum(reach, problem.ball_cost.limits(sites)))
            pairs = pairs_in(self._space, bidders, run, self._points)
            assert pairs is not None
            rooms = np.minimum(take(problem.capacity, sites), 2 * self._weights.sum())
            auction = Auction(pairs, self._weights, rooms, rents, run)
            members, radii, fits = auction.members(), auction.radii(), auction.clear()
            yield self._plan(auction.labels, auction.radii())
            needed = (radii + (yield from self._move(pairs, members, power))) * (1 + 1e-9)
            failures, power = (failures + 1) * (not fits), min(RISE * power, LAST_POWER)
            rents *= CARRIED

    def _plan(self, labels: Indices, radii: Floats) -> Plan:
        """Its radii hold their points by the hierarchy's distances too."""
        problem, sites, plan = self._problem, self._sites, empty_plan(self._problem)
        plan.labels[self._points] = np.append(sites, -1)[labels]
        radii = np.maximum(radii * (1 + 2 * self._space.error), take(self._floors, sites))
        plan.radii[sites] = np.minimum(radii, problem.ball_cost.limits(sites))
        plan.radii[np.setdiff1d(sites, np.r_[problem.required, np.unique(plan.labels)])] = -1.0
        self._run.spend(60 * len(labels))
        return plan

    def _cells(self, sites: Indices) -> tuple[Floats, Floats]:
        """The weight and the radius of the points that are nearest to each."""
        space, places = self._space, np.full(self._space.n_points + 1, len(sites))
        places[space.site_nodes[sites]] = np.arange(len(sites))
        nodes, away = space.nearest_of(space.site_nodes[sites])
        owners, radii = places[nodes[self._points]], np.zeros(len(sites) + 1)
        np.maximum.at(radii, owners, away[self._points])
        self._run.spend(3 * STEPS_PER_NODE * space.n_points)
        return np.bincount(owners, self._weights, len(radii))[:-1].astype(float), radii[:-1]

    def _first_sites(self, count: int) -> Indices:
        """The required ones; then as dense as the weight needs, and otherwise as the area does."""
        problem, space, run = self._problem, self._space, self._run
        every = np.arange(space.n_sites)
        usable = np.flatnonzero(self._floors <= problem.ball_cost.limits(every))
        pool = np.setdiff1d(usable[take(problem.capacity, usable) > 0], problem.required)
        pool = pool[random_subset(len(pool), SITES_PER_BALL * count, run)]
        share, count = min(ROOM * balls_filled(problem) / count, 1.0), count - len(problem.required)
        if not 0 < count < len(pool):
            return np.r_[problem.required, pool[: max(count, 0)]]
        pool = sites_together(space, pool, space.net(LANDMARKS, run), run)
        weights, radii = self._cells(pool)
        masses = share * _shares(weights) + (1 - share) * _shares((radii / (radii.max() or 1)) ** 2)
        return np.r_[problem.required, pool[_evenly(masses, count)]]

    def _move(self, pairs: Pairs, members: Pairs, power: float) -> Generator[None, None, Floats]:
        """Give each ball that is not required a better site nearby. Returns how far they went."""
        sites, shifts = self._sites, np.zeros(len(self._sites))
        site_at = self._space.sites_at(self._points)
        is_free = np.append(self._floors < np.inf, False)
        is_free[sites] = False
        for ball in range(len(self._problem.required), len(sites)):
            self._run.check()
            own, near = (slice(*each.starts[ball : ball + 2]) for each in (members, pairs))
            if not members.distances[own].any():
                continue
            trials, away = site_at[pairs.points[near]], pairs.distances[near]
            odds = away * np.sqrt(self._run.rng.random(len(away)))
            free = np.flatnonzero(is_free[trials])
            free = free[smallest(odds[free], SITES_TRIED - 1)]
            trials, away = np.r_[sites[ball], trials[free]], np.r_[0.0, away[free]]
            best = self._best(trials, indices(members.points[own]), members.distances[own], power)
            is_free[sites[ball]], is_free[trials[best]] = True, False
            sites[ball], shifts[ball] = trials[best], away[best]
            self._run.spend(STEPS_PER_BALL + self._space.n_points + 30 * (near.stop - near.start))
            yield
        return shifts

    def _best(self, trials: Indices, points: Indices, away: Floats, power: float) -> int:
        """The first of the `trials` is the site from which the `points` are so far `away`."""
        problem, radius = self._problem, away.max()
        chances = (away / radius) ** (power / 2 - 1) + 1e-9
        chances = np.minimum(chances * POINTS_TRIED / chances.sum(), 1.0)
        chances[away.argmax()] = 1.0
        tried = np.flatnonzero(self._run.rng.random(len(points)) < chances)
        table = self._space.up_to(1.5 * radius).distances(trials, self._points[points[tried]])
        sums = np.einsum("tp,p->t", np.minimum(table / radius, 2.0) ** power, 1 / chances[tried])
        radii = radius * (sums / sums[0]) ** (1 / power)
        costs = problem.ball_cost.costs(trials, radii[:, None])[:, 0]
        rooms = take(problem.capacity, trials)
        is_small = rooms < min(self._weights[points].sum(), rooms[0])
        return int(np.lexsort((radii, costs, is_small))[0])


def _shares(amounts: Floats) -> Floats:
    amounts = amounts + 1e-6 * (amounts.mean() or 1.0)
    return amounts / amounts.sum()


def _evenly(masses: Floats, count: int) -> Indices:
    """So many different places, at about equal steps of their `masses`, which add up to 1."""
    ranks = np.arange(count)
    places = np.searchsorted(np.cumsum(masses), (ranks + 0.5) / count)
    return indices(np.maximum.accumulate(places - ranks).clip(max=len(masses) - count) + ranks)
