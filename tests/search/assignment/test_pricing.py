"""The best ball at each site, against every radius and every subset of the points."""

import itertools

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.lagrangian import Duals, Pricer, most_earned, nearest_first
from ballcover.search.assignment.large.pricing import paying_radii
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


@pytest.mark.parametrize("rule", [{"capacity": 30}, {"min_size": 10}])
@pytest.mark.parametrize("bar", [0.0, 1e-3])
def test_no_ball_beyond_the_paying_radius_gains_more_than_the_bar(rule, bar):
    rng = np.random.default_rng(0)
    X, weights = rng.random((800, 2)), rng.integers(0, 4, 800)
    problem = build_problem(X, Options(40, "squared", weights=weights, **rule))
    taking = 2e-4 * rng.lognormal(size=800) * np.where(X[:, 0] < 0.1, 10, 1)
    duals = Duals(taking, np.zeros(800))
    radii = paying_radii(problem, Node(problem), duals, np.arange(800), bar, Run())
    near, every = (pricer_for(problem, r, False).values(duals, Run()) for r in (radii, np.inf))
    assert (every < -bar).any()
    assert np.minimum(near, -bar) == pytest.approx(np.minimum(every, -bar))
    assert np.median(radii) < most_earned(problem, duals) ** 0.5


@pytest.mark.parametrize("rule", [{"capacity": 30}, {"min_size": 10}])
def test_shrunk_prices_leave_balls_little_gain_and_the_values_hold(rule):
    rng = np.random.default_rng(0)
    problem = build_problem(rng.random((300, 2)), Options(15, "squared", **rule))
    taking = 2e-3 * rng.normal(1, 1, 300).clip(None if "min_size" in rule else 0)
    duals, pricer = Duals(taking, 1e-3 * rng.random(300)), pricer_for(problem, np.inf, False)
    before = pricer.values(duals, Run()).min()
    claimed = pricer.shrink(np.full(300, 0.01), Run()).copy()
    after = pricer.values(duals, Run())
    assert (claimed <= after + 1e-15).all()
    assert before < -0.05 < -0.011 < after.min() < -0.009
