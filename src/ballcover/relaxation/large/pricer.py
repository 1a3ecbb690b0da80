"""Weights on any points: the balls that they overload, and the bound that they prove."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.proof import Cut, Leaf, Proof, Weights
from ballcover.relaxation.even import spare_balls, spare_points
from ballcover.relaxation.large.rows import Rows
from ballcover.relaxation.large.runs import Runs
from ballcover.runtime.arrays import Floats, Indices, Mask, inverse, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN
from ballcover.spaces.neighbours import to_nearest_sites
from ballcover.spaces.tree_pricing import Bargains, least_sum

# Where an exact pass is slow, rows are few enough for it to take this long, plus this share of
# the work so far.
FIRST_PASS_STEPS, PASS_SHARE = 1e9, 0.12
# But there may always be so many rows per point that a cover need not pay for.
FEWEST_ROWS = 4
# Weights that overload some balls are tried at these shares.
SHARES = np.r_[1.0, 1 / (1 + np.geomspace(2e-3, 100, 40))]


class Layout(NamedTuple):
    """Some rows, with neighbours together. `runs` gives those of balls, by places and keys."""

    rows: Rows
    origins: Indices  # where each row stood before
    runs: Callable[[Indices, Floats, Run], Runs]


class Pricer(ABC):
    """Points and sites are places in orders that keep neighbours together. A ball is a place and a
    key, which rises with its radius.

    A required site is paid for in advance, at its least radius, and takes no part in the count.
    """

    has_cuts = False  # whether its rows may be triples
    is_rough = False  # whether its balls hold more than the LP's do

    def __init__(self, problem: Problem, point_order: Indices, site_order: Indices) -> None:
        self.problem, self.point_order, self.site_order = problem, point_order, site_order
        self.site_places, ball_cost = inverse(site_order), problem.ball_cost
        self._exponent = float(ball_cost.exponent)
        self._floors = take(ball_cost.min_radius, site_order)
        self.is_counted: Mask = ~np.isin(site_order, problem.required)
        opening = take(ball_cost.opening, site_order)
        with np.errstate(over="ignore"):  # a site that is closed may have any floor
            self._floor_costs = self._floors**self._exponent
        least = opening + self._floor_costs
        self.prepaid = float(least[~self.is_counted].sum())
        self._opening = opening - np.where(self.is_counted, 0.0, least)
        self.limits = problem.limits - [len(problem.required), 0, 0]
        self.demand, self.penalties, self.weights = (
            take(values, point_order)
            for values in (problem.coverage, problem.penalty, problem.weights)
        )
        self._spare = spare_balls(problem) + spare_points(problem)
        self.sizes = np.ones(len(point_order))  # the points that each stands for
        self._access = np.full(len(point_order), 0.0 if problem.space.sites_are_points else np.nan)

    @abstractmethod
    def keys_of(self, radii: Floats) -> Floats: ...

    @abstractmethod
    def radii_of(self, keys: Floats) -> Floats: ...

    @abstractmethod
    def with_floors(self, places: Indices, keys: Floats) -> Floats: ...

    @abstractmethod
    def layout(self, rows: Rows, run: Run) -> Layout: ...

    @abstractmethod
    def runs(self, places: Indices, keys: Floats, run: Run) -> Runs:
        """Over all the points."""

    @abstractmethod
    def net(self, count: int, run: Run) -> Indices:
        """About so many points that lie apart."""

    @abstractmethod
    def leaves(self, points: Indices) -> Indices:
        """For each, a number that it shares with a few close points."""

    @abstractmethod
    def cells(self, count: int, shares: Floats, most: float) -> tuple[Indices, Floats]:
        """Where each of about so many cells begins; and per point, its squared distance from the
        middle of its cell. Cells are finer where their `shares`, up to the `most`, are large."""

    @abstractmethod
    def balls_around(self, points: Indices, run: Run, *, singly: bool) -> tuple[Indices, Floats]:
        """A small one for each point; and unless `singly`, one for groups of every size."""

    @abstractmethod
    def _bargains(
        self, rows: Rows, weights: Floats, opening: Floats, cell: float, run: Run, exactly: bool
    ) -> Bargains:
        """`overloaded`, for positive weights and with the price in each site's `opening` cost."""

    def overloaded(
        self,
        rows: Rows,
        weights: Floats,
        ball_price: float,
        cell: float,
        run: Run,
        *,
        exactly: bool,
    ) -> Bargains:
        """The best ball per band of radii and cell of sites, if it gathers over its priced cost.

        A cell is about the share `cell` of the radius wide. Unless `exactly`, some sites will do.
        """
        rows, weights = rows.only(weights > 0), weights[weights > 0]
        if not len(weights):
            return Bargains(rows.points, weights, weights, rows.points, weights)
        opening = self._opening + ball_price * self.is_counted
        return self._bargains(rows, weights, opening, cell, run, exactly)

    def cover(self, places: Indices, keys: Floats, amounts: Floats, run: Run) -> Floats:
        """Per point, the amounts of the balls that hold it; or its demand, if it is passed over."""
        return self.runs(places, keys, run).cover(amounts, len(self.point_order))

    def access_costs(self, points: Indices, run: Run) -> Floats:
        """For each, what the radius from its nearest site costs."""
        if len(new := points[np.isnan(self._access[points])]):
            away = to_nearest_sites(self.problem.space, self.point_order[new], run)
            with np.errstate(over="ignore"):
                self._access[new] = away**self._exponent
        return self._access[points]

    def pass_steps(self, n_points: int) -> float:
        """The work of an exact pass with so many weights, if it is far more than a round's."""
        return 0.0

    def most_rows(self, run: Run) -> float:
        per_row = self.pass_steps(1) - self.pass_steps(0)
        affordable = (FIRST_PASS_STEPS + PASS_SHARE * run.work) / (per_row or 1e-9)
        return max(affordable, FEWEST_ROWS * self._spare)

    def first_net(self, count: int, run: Run) -> Indices:
        """A `net` that leaves room for as many rows again."""
        return self.net(int(min(count, self.most_rows(run) / 2)), run)

    def places_of(self, points: Indices) -> Indices:
        return np.flatnonzero(np.isin(self.point_order, points))

    def placed(self, balls: Balls) -> tuple[Indices, Floats]:
        return self.site_places[balls.sites], self.keys_of(balls.radii)

    def balls(self, places: Indices, keys: Floats) -> Balls:
        return Balls(self.site_order[places], self.radii_of(keys))

    def costs(self, places: Indices, keys: Floats) -> Floats:
        radii = np.maximum(self.radii_of(keys), self._floors[places])
        return np.maximum(self._opening[places] + radii**self._exponent, 0.0)

    def priced_costs(self, places: Indices, keys: Floats, ball_price: float) -> Floats:
        return self.costs(places, keys) + ball_price * self.is_counted[places]

    def demands(self, rows: Rows) -> Floats:
        return rows.spread(self.demand, 2.0)

    def ceilings(self, places: Indices, prices: Floats) -> Floats:
        """Per point, the weight past which it is cheaper to leave it out."""
        price = prices[1] * self.sizes[places] + prices[2] * self.weights[places]
        return (self.penalties[places] + price) / self.demand[places]

    def gain(self, rows: Rows, weights: Floats, prices: Floats) -> float:
        """What `weights` prove if they overload no ball, less a margin for rounding."""
        problem, owed = self.problem, weights * self.demands(rows)
        waived = 0.0
        if problem.outliers:
            points, sizes = rows.points, self.sizes[rows.points]
            values = self.penalties[points] + prices[2] * self.weights[points] - owed
            worse = np.flatnonzero(values < 0)
            waived = -least_sum(values[worse] / sizes[worse], sizes[worse], problem.outliers)
        charged = waived + sum(prices[at] * self.limits[at] for at in (0, 2) if prices[at])
        gathered = self.prepaid + float(owed.sum())
        return gathered - charged - 4 * ROUNDING_MARGIN * (gathered + charged)

    def bound(self, rows: Rows, weights: Floats, prices: Floats, found: Bargains) -> float:
        """`found` are the balls that the weights overload. Any site of a cell may be as good."""
        loss = least_sum(found.values, found.counts, self.problem.k)
        return max(self.gain(rows, weights, prices) + loss * (1 + 4 * ROUNDING_MARGIN), 0.0)

    def _best_share(self, gain: float, found: Bargains) -> tuple[float, float]:
        """Of the weights and prices; and its bound. A ball's cost then offsets its overload."""
        least, k = np.min(self._opening + self._floor_costs), self.problem.k
        costs = np.maximum(found.floors + self._opening.min(), least) * (1 - RECOMPUTE)
        costs, prepaid = costs.clip(0, np.finfo(float).max), self.prepaid * (1 - RECOMPUTE)

        @cache
        def bound(at: int) -> float:
            values = SHARES[at] * found.values + (1 - SHARES[at]) * costs
            worst = smallest(values, min(k, int(np.count_nonzero(values < 0))))
            loss = least_sum(values[worst], found.counts[worst], k) * (1 + 4 * ROUNDING_MARGIN)
            return float(SHARES[at] * gain + (1 - SHARES[at]) * prepaid + loss)

        best = bisect_left(range(len(SHARES) - 1), True, key=lambda at: bound(at + 1) <= bound(at))
        return float(SHARES[best]), bound(best)  # it is concave

    def certificate(
        self, rows: Rows, weights: Floats, prices: Floats, found: Bargains
    ) -> Certificate:
        """For at least their `bound`, from the share of the weights that proves most.

        A certificate has no place for weights on triples, so those make a proof of one step.
        """
        share, bound = self._best_share(self.gain(rows, weights, prices), found)
        if not bound > 0:
            return Certificate()
        (points, triples), weights = rows.only(weights > 0), share * weights[weights > 0]
        points, (own, others) = self.point_order[points], np.split(weights, [len(points)])
        if not len(triples):
            return Certificate("weights", bound, points, own)
        step = Weights(points, own, cuts=np.arange(len(triples)), cut_weights=others)
        cuts = tuple(map(Cut, np.sort(self.point_order[triples], axis=1)))
        return Certificate(proof=Proof(bound, (step, Leaf()), cuts))
