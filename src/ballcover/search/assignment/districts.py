"""Plans on a large graph, by Lloyd's method: points are auctioned to balls, whose centres move."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.model.space import random_subset
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.assignment.auction import Auction
from ballcover.search.assignment.bounding import SUMS, balls_filled
from ballcover.search.assignment.moments import Reached, power_means
from ballcover.search.assignment.plan import Plan, demands, empty_plan, required_first, with_leeway
from ballcover.search.assignment.starts import ROOM, ball_count, light_points
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.labelling import reserve_labelling
from ballcover.spaces.ordering import LANDMARKS, sites_together
from ballcover.spaces.pairs import Pairs, pairs_in

# With fewer nodes, halving and the local search do as well.
MANY_NODES = 3000
# In a graph unlike a map, all balls reach most nodes. It gives up past so many bids for each, and
# so many more.
MOST_BIDS, SOME_BIDS = 20, 5e6
# Beside a capacity, a `min_size` of up to this share of the mean size is left to chance.
LOOSE = 0.3
# The first centres are drawn from so many sites per ball.
SITES_PER_BALL = 64
# One in so many sites may be given up at once. Their points may fill other cells.
AT_ONCE = 8
# A ball bids for points up to so many times its radius. While no round fits the capacities, that
# grows by this factor, for so many rounds.
REACH, WIDER, MOST_FAILURES = 1.25, 1.05, 6
# Then no ball counts as smaller than this share of them.
SMALL = 0.05
# This share of a rent carries over to the next round.
CARRIED = 0.7
# A centre minimises a power of the distances. Low ones spread the balls, and high ones shrink them.
FIRST_POWER, RISE, LAST_POWER = 3.0, 1.08, 30.0
# A pass that confirms a cover takes so many times as long as listing the bids.
PASS_TO_LISTING = 3
STEPS_PER_ENTRY, STEPS_PER_BALL = 300, 5000


def suits_districts(problem: Problem) -> bool:
    n_points, by_radii = problem.space.n_points, problem.objective in (*SUMS, "max")
    if not (isinstance(problem.space, GraphSpace) and n_points >= MANY_NODES and by_radii):
        return False
    return not problem.has_backups and (np.ndim(problem.weights) == 0 or not _is_narrow(problem))


def _is_narrow(problem: Problem) -> bool:
    """Whether `min_size` and `capacity` leave so little choice that sizes should be equal."""
    mean = problem.space.n_points / ball_count(problem)
    return problem.has_capacity and bool(np.max(problem.min_size) > LOOSE * mean)


class Districts:
    """Starts from the centres of a `plan`, or else from new ones."""

    def __init__(self, problem: Problem, plan: Plan | None, run: Run) -> None:
        assert isinstance(problem.space, GraphSpace)
        self._problem, self._space, self._run = problem, problem.space, run
        count = ball_count(problem)
        if problem.objective == "radii" and problem.has_capacity:
            count = min(count, math.ceil(min(ROOM * balls_filled(problem), count)) + 1)
        self._points = light_points(problem, count)
        self._weights = demands(problem)[self._points]
        self._most_pairs = MOST_BIDS * len(self._points) + SOME_BIDS
        self._floors = take(problem.ball_cost.min_radius, np.arange(problem.space.n_sites))
        self._sites = self._first_sites(count) if plan is None else required_first(problem, plan)

    def rounds(self) -> Iterator[Plan]:
        """A plan for each, which may break rules. They end if many in a row overfill a ball."""
        problem, run = self._problem, self._run
        if not len(self._sites) or not len(self._points):
            return
        rents, power, failures = np.zeros(0), FIRST_POWER, 0
        while failures <= MOST_FAILURES:
            if not len(rents) or not problem.has_capacity:
                radii = needed = self._close_short() * (1 + 1e-9)
                sites, rents = self._sites, np.zeros(len(radii))
            reach = np.maximum(radii, np.quantile(radii, SMALL) if failures else 0.0)
            reach = np.maximum(REACH * WIDER**failures * reach, needed)
            bidders = Balls(sites, np.minimum(reach, problem.ball_cost.limits(sites)))
            began = run.seconds
            pairs = pairs_in(self._space, bidders, run, self._points, self._most_pairs)
            if pairs is None:
                return
            reserve_labelling(problem, PASS_TO_LISTING * (run.seconds - began), run)
            auction = Auction(pairs, self._weights, self._rooms(), rents, run)
            is_taken, radii, fits = auction.is_taken(), auction.radii(), auction.clear()
            yield self._plan(auction.labels, auction.radii())
            needed = (radii + self._move(pairs, is_taken, round(power))) * (1 + 1e-9)
            failures, power = (failures + 1) * (not fits), min(RISE * power, LAST_POWER)
            rents *= CARRIED

    def _rooms(self) -> Floats:
        most, count = np.full(len(self._sites), 2 * self._weights.sum()), len(self._sites)
        if _is_narrow(self._problem):
            most = (len(self._points) + np.arange(count)) // count * self._weights[0]
        return np.minimum(take(self._problem.capacity, self._sites), most)

    def _plan(self, labels: Indices, radii: Floats) -> Plan:
        problem, sites, plan = self._problem, self._sites, empty_plan(self._problem)
        plan.labels[self._points] = np.append(sites, -1)[labels]
        radii = np.maximum(radii, self._floors[sites])
        plan.radii[sites] = np.minimum(radii, problem.ball_cost.limits(sites))
        is_idle = np.bincount(labels + 1, minlength=len(sites) + 1)[1:] == 0
        plan.radii[np.setdiff1d(sites[is_idle], problem.required)] = -1.0
        self._run.spend(60 * len(labels))
        return with_leeway(problem, plan)

    def _close_short(self) -> Floats:
        """Without a capacity, give up sites until no cell is short. Returns the cells' radii."""
        problem = self._problem
        while True:
            sizes, radii = self._cells(sites := self._sites, np.ones(len(self._points)))
            short = np.flatnonzero(sizes < take(problem.min_size, sites))
            short = short[short >= len(problem.required)]
            if problem.has_capacity or not len(short) or len(sites) == 1:
                return radii
            self._run.check()
            count = min(len(short), len(sites) // AT_ONCE + 1)
            self._sites = np.delete(sites, short[smallest(sizes[short], count)])

    def _cells(self, sites: Indices, weights: Floats) -> tuple[Floats, Floats]:
        """The weight and the radius of the points that are nearest to each."""
        space, places = self._space, np.full(self._space.n_points + 1, len(sites))
        places[space.site_nodes[sites]] = np.arange(len(sites))
        nodes, away = space.nearest_of(space.site_nodes[sites])
        owners, radii = places[nodes[self._points]], np.zeros(len(sites) + 1)
        np.maximum.at(radii, owners, away[self._points])
        self._run.spend(3 * STEPS_PER_NODE * space.n_points)
        return np.bincount(owners, weights, len(radii))[:-1].astype(float), radii[:-1]

    def _first_sites(self, count: int) -> Indices:
        """The required ones; then as dense as the weight needs, and otherwise as the area does."""
        problem, space, run = self._problem, self._space, self._run
        every = np.arange(space.n_sites)
        usable = np.flatnonzero(self._floors <= problem.ball_cost.limits(every))
        pool = np.setdiff1d(usable[take(problem.capacity, usable) > 0], problem.required)
        pool = pool[random_subset(len(pool), SITES_PER_BALL * count, run)]
        share = ROOM * balls_filled(problem) / count
        share = min(max(share, np.mean(problem.min_size) * count / space.n_points), 1.0)
        count -= len(problem.required)
        if not 0 < count < len(pool):
            return np.r_[problem.required, pool[: max(count, 0)]]
        pool = sites_together(space, pool, space.net(LANDMARKS, run), run)
        weights, radii = self._cells(pool, self._weights)
        masses = share * _shares(weights) + (1 - share) * _shares((radii / (radii.max() or 1)) ** 2)
        return np.r_[problem.required, pool[_evenly(masses, count)]]

    def _move(self, pairs: Pairs, is_taken: Mask, power: int) -> Floats:
        """Give each ball that is not required a better site nearby. Returns how far they went."""
        space, sites, run = self._space, self._sites, self._run
        site_at = np.append(space.sites_at(self._points)[pairs.points], -1)
        is_free = np.append(self._floors < np.inf, False)
        is_free[sites] = False
        is_free = is_free[site_at]
        is_free[: pairs.starts[len(self._problem.required)]] = False
        nodes = space.paths.places[self._points].astype(np.int32)[pairs.points]
        luck = run.rng.random(len(sites))
        reached = Reached(pairs._replace(points=nodes), is_taken, is_free, luck)
        entries, radii = power_means(space.paths.arcs, reached, power)
        trials = np.where(entries < 0, sites[:, None], site_at[entries])
        loads = np.r_[0.0, np.cumsum(self._weights[pairs.points] * is_taken)][pairs.starts]
        best = np.arange(len(sites)), self._best(trials, radii, np.diff(loads))
        movers = np.unique(trials[best], return_index=True)[1]  # one for each site
        sites[movers], shifts = trials[best][movers], np.zeros(len(sites))
        shifts[movers] = np.append(pairs.distances, 0.0)[entries[best][movers]]
        run.spend(STEPS_PER_ENTRY * len(nodes) + STEPS_PER_BALL * len(sites))
        return shifts

    def _best(self, trials: Indices, radii: Floats, loads: Floats) -> Indices:
        """Per ball, a column of the `trials`, whose first holds its present site."""
        problem, shape = self._problem, trials.shape
        costs = problem.ball_cost.costs(trials.ravel(), radii.reshape(-1, 1)).reshape(shape)
        rooms = take(problem.capacity, trials.ravel()).reshape(shape)
        is_small = rooms < np.minimum(loads, rooms[:, 0])[:, None]
        return np.lexsort((radii, costs, is_small | (radii == np.inf)))[:, 0]


def _shares(amounts: Floats) -> Floats:
    amounts = amounts + 1e-6 * (amounts.mean() or 1.0)
    return amounts / amounts.sum()


def _evenly(masses: Floats, count: int) -> Indices:
    """So many different places, at about equal steps of their `masses`, which add up to 1."""
    ranks = np.arange(count)
    places = np.searchsorted(np.cumsum(masses), (ranks + 0.5) / count)
    return indices(np.maximum.accumulate(places - ranks).clip(max=len(masses) - count) + ranks)
