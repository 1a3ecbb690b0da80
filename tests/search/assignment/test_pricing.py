"""The best ball at each site, against every radius and every subset of the points."""

import itertools

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.lagrangian import Duals, Pricer, nearest_first
from ballcover.search.assignment.large.balls import Filler
from ballcover.search.assignment.large.by_pairs import ByPairs
from ballcover.search.assignment.large.by_tree import ByTree
from ballcover.search.assignment.large.cells import PricedCells
from ballcover.search.assignment.node import Node
from tests.brute_force import distance_table

N = 9
SUBSETS = np.array(list(itertools.product([False, True], repeat=N)))
WEIGHTS = {
    "equal": lambda rng: np.ones(N),
    "whole": lambda rng: rng.integers(0, 6, N) * 1.0,
    "real": lambda rng: rng.lognormal(size=N),
}


def pricer_for(problem, radius, exact):
    sites = np.arange(problem.space.n_sites)
    pairs = nearest_first(problem, sites, radius, Run())
    return Pricer(problem, Node(problem), sites, pairs, exact)


def enumerated(X, weights, capacity, min_size, duals):
    subsets = SUBSETS[(SUBSETS @ weights <= capacity) & (SUBSETS.sum(axis=1) >= min_size)]
    values = np.full(N, np.inf)
    for site, away in enumerate(distance_table(X)):
        for radius in away:
            gains = subsets[~(subsets & (away > radius)).any(axis=1)] @ duals.taking
            earned = gains.max(initial=-np.inf) + duals.holding[away <= radius].sum()
            values[site] = min(values[site], radius**2 - earned)
    return values


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("min_size", [0, 3])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_values_are_exact_where_promised_and_never_too_high(kind, min_size, seed):
    rng = np.random.default_rng(seed)
    X, weights = rng.random((N, 2)), WEIGHTS[kind](rng)
    capacity = np.ceil(weights.sum() / 2)
    options = Options(3, "squared", weights=weights, capacity=capacity, min_size=min_size or None)
    problem = build_problem(X, options)
    duals = Duals(rng.uniform(-0.2 * bool(min_size), 0.4, N), rng.uniform(0, 0.05, N) * (seed % 2))
    truth = enumerated(X, weights, capacity, min_size, duals)

    relaxed = pricer_for(problem, np.inf, exact=False).values(duals, Run())
    pricer = pricer_for(problem, np.inf, exact=True)
    tabled = pricer.values(duals, Run())
    assert (relaxed <= tabled + 1e-9).all() and (tabled <= truth + 1e-9).all()
    if kind == "equal":
        assert relaxed == pytest.approx(truth)
    elif kind == "whole":
        assert tabled == pytest.approx(truth)
    else:  # rounding down lets a ball be a little too heavy, and no more
        assert (tabled >= enumerated(X, weights, 1.03 * capacity, min_size, duals) - 1e-9).all()

    owners, points, shares = pricer.contents(np.arange(N))
    earned = np.bincount(owners, shares * duals.taking[points] + duals.holding[points], N)
    assert pricer.reaches(np.arange(N)) ** 2 - earned == pytest.approx(tabled)


def test_prices_that_are_all_but_0_do_not_overfill_a_ball():
    X = np.random.default_rng(0).random((N, 2))
    problem = build_problem(X, Options(3, "uncovered", max_radius=2, capacity=3))
    pricer = pricer_for(problem, np.inf, exact=True)
    duals = Duals(np.r_[1.0, np.full(N - 1, 1e-18)], np.full(N, 0.01))
    pricer.values(duals, Run())
    owners, _, shares = pricer.contents(np.arange(N))
    assert np.bincount(owners, shares) == pytest.approx(3)


RULES = [{"capacity": 30}, {"min_size": 10}, {"capacity": 30, "weights": np.arange(300) % 4}]


def priced(rule):
    rng = np.random.default_rng(0)
    problem = build_problem(rng.random((300, 2)), Options(15, "squared", **rule))
    taking = 2e-3 * rng.normal(1, 1, 300).clip(None if "min_size" in rule else 0)
    return problem, Duals(taking, 1e-3 * rng.random(300)), np.full(300, 0.01)


def every_bargain(pricer, duals, tolls):
    with pytest.raises(StopIteration) as end:
        steps = pricer.every(duals, tolls, None)
        while True:
            next(steps)
    return end.value.value


@pytest.mark.parametrize("rule", RULES)
def test_both_pricers_of_large_inputs_find_the_best_ball(rule):
    problem, duals, tolls = priced(rule)
    values = pricer_for(problem, np.inf, exact=False).values(duals, Run()) + tolls
    for pricer in ByTree(problem, problem.space, 15, Run()), ByPairs(problem, 15, Run()):
        found = every_bargain(pricer, duals, tolls)
        assert found.values.min() == pytest.approx(values.min())
        assert found.counts.sum() >= np.count_nonzero(values < 0) > 0


@pytest.mark.parametrize("rule", RULES)
def test_shrunk_prices_leave_the_balls_found_little_gain(rule):
    problem, duals, tolls = priced(rule)
    pricer, filler = (
        ByPairs(problem, 15, Run()),
        Filler(problem, PricedCells(problem, 40, Run()), Run()),
    )
    before, total = every_bargain(pricer, duals, tolls), duals.taking.sum() + duals.holding.sum()
    filler.shrink(before, duals, tolls, 0.0)
    after = every_bargain(pricer, duals, tolls)
    assert before.values.min() < -0.05
    assert after.values @ after.counts > 0.1 * before.values @ before.counts
    assert duals.taking.sum() + duals.holding.sum() > 0.15 * total


@pytest.mark.parametrize("rule", RULES)
def test_a_column_earns_what_pricing_said(rule):
    problem, duals, tolls = priced(rule)
    cells = PricedCells(problem, 40, Run())
    prices = np.random.default_rng(0).uniform(0, 0.02, cells.shares.shape[1])
    duals = Duals(cells.shares @ prices, 10 * duals.holding)
    found = every_bargain(ByPairs(problem, 15, Run()), duals, tolls)
    columns = Filler(problem, cells, Run()).columns(found, duals, tolls, 50)
    away = problem.space.table(columns.sites, np.arange(300), Run())
    earned = columns.takes @ prices + (away <= columns.radii[:, None]) @ duals.holding
    said = dict(zip(found.balls.sites, found.values, strict=True))
    assert len(columns.sites) == 50
    assert columns.costs + 0.01 - earned == pytest.approx([said[s] for s in columns.sites], 1e-4)
