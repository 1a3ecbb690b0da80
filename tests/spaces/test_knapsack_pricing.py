"""Pricing with capacities and least sizes, against sorting each ball's points."""

from functools import cache

import numpy as np
import pytest

from ballcover.model.balls import BallCost, Balls
from ballcover.runtime.run import Run
from ballcover.spaces.knapsack_pricing import KnapsackPricer
from ballcover.spaces.knapsack_tables import Earnings, paying_radii
from tests.spaces.test_kdtree import METRICS, space_of, whole_table

N = 130


def gain(prices, demands, room, needs):
    """The fractional knapsack if that is full, and otherwise the best choice of enough points."""
    fits = (demands <= room) | (prices <= 0)
    prices, demands = prices[fits], demands[fits]
    earners = np.flatnonzero(prices > 0)
    if demands[earners].sum() > room:
        earners = earners[np.argsort(demands[earners] / prices[earners])]
        before = np.cumsum(demands[earners]) - demands[earners]
        return prices[earners] @ np.clip((room - before) / demands[earners].clip(1e-99), 0, 1)
    count = max(int(needs), len(earners))
    return -np.inf if count > len(prices) else np.sort(-prices)[:count].sum() * -1


@cache
def case(rules, seed):
    """Per site, the value of the best ball, and the widest radius whose value is below 0."""
    rng = np.random.default_rng(seed)
    space = space_of(METRICS[seed % 4], rng, N)
    table, sites = whole_table(space), np.arange(N)
    exponent, typical = [1.0, 2.0, 0.0][seed % 3], np.median(table)
    limits = rng.choice(table.ravel(), N) if seed % 2 else typical if seed == 2 else np.inf
    floors = np.minimum(rng.uniform(0, typical / 4, N), limits) * (seed > 3)
    unit = typical**exponent
    ball_cost = BallCost(exponent, rng.uniform(0, unit / 9, N), limits, floors)
    weights = rng.exponential(unit / 15, N) * (rng.random(N) < 0.3)
    demands = rng.integers(1, 9, N) * (rng.random(N) < 0.9) if seed % 2 else np.ones(N)
    demands[::9] *= 1 + 4 * (seed in (3, 5, 7))  # too heavy for some sites, or for all
    lowest, highest = {"capacity": (0, 4), "min_size": (-1, 1), "both": (-2, 5)}[rules]
    prices = rng.integers(lowest, highest, N) * unit / 20
    rooms = np.full(N, np.inf) if rules == "min_size" else 20.5 + (seed > 4) * rng.random(N) * 20
    needs = np.zeros(N) if rules == "capacity" else 9.0 + (seed > 4) * rng.integers(9, size=N)

    expected, widest = np.zeros(N), np.full(N, -1.0)
    for site, costs in enumerate(ball_cost.costs(sites, table)):
        for radius, cost in set(zip(np.maximum(table[site], floors[site]), costs, strict=True)):
            held = table[site] <= radius
            earned = gain(prices[held], demands[held], rooms[site], needs[site])
            if (value := cost - earned - weights[held].sum()) < 0:
                expected[site], widest[site] = min(expected[site], value), max(widest[site], radius)
    assert expected.any()
    earnings = Earnings(weights, prices, demands * 1.0, rooms, needs)
    return space, ball_cost, earnings, unit, expected, widest


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rules", ["capacity", "min_size", "both"])
def test_no_ball_pays_beyond_the_radii_from_tables(rules, seed):
    space, ball_cost, earnings, _, _, widest = case(rules, seed)
    balls = Balls(np.arange(N), ball_cost.limits(np.arange(N)).clip(max=whole_table(space).max()))
    radii = paying_radii(space, ball_cost, balls, earnings, 0.0, Run())
    assert (radii >= widest).all()
    if ball_cost.exponent and rules == "capacity":
        assert np.median(radii[widest > 0] / widest[widest > 0]) < 1.3


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rules", ["capacity", "min_size", "both"])
def test_the_best_ball_of_every_site_is_found(rules, seed):
    space, ball_cost, earnings, unit, expected, _ = case(rules, seed)
    pricer, values = KnapsackPricer(space, ball_cost, *earnings[3:]), np.zeros(N)
    asked = *earnings[:3], np.zeros(N)
    balls, found, _ = pricer.bargains(*asked, -1.0, Run(), exactly=True)
    np.minimum.at(values, balls.sites, found)
    assert values == pytest.approx(expected, abs=1e-6 * unit)
    _, by_cell, counts = pricer.bargains(*asked, 0.5, Run(), exactly=True)
    assert by_cell.min() == pytest.approx(found.min())
    assert counts.sum() >= np.count_nonzero(values)


def test_a_walk_that_pauses_after_every_box_finds_the_same_balls(monkeypatch):
    space, ball_cost, (weights, prices, demands, rooms, needs), *_ = case("both", 1)
    pricer = KnapsackPricer(space, ball_cost, rooms, needs)

    def found():
        asked = weights, prices, demands, np.zeros(N), 0.3, Run()
        balls, values, counts = pricer.bargains(*asked, exactly=True)
        return sorted(zip(*balls, values, counts, strict=True))

    at_once = found()
    monkeypatch.setattr("ballcover.spaces.tree_pricing.SLOW_STEPS", 1.0)
    assert found() == at_once != []
