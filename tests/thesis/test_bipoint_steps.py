"""What the thesis proves of each step, on seeded instances with and without a guessed ball."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import linprog

from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.thesis import lagrangian, restricted
from ballcover.thesis.choosing import choose
from ballcover.thesis.combining import combine
from ballcover.thesis.consolidation import consolidate, highest_price
from ballcover.thesis.filling import fill
from ballcover.thesis.grouping import Group, form_groups
from ballcover.thesis.guessing import Guess, deeper_guesses, restrict
from ballcover.thesis.instance import Bipoint, Instance, ball, count, join, no_balls, tripled
from ballcover.thesis.lagrangian import Lagrangian
from ballcover.thesis.merging import Merge, merge
from ballcover.thesis.price_search import find_bipoint
from ballcover.thesis.rounding import round_support
from tests import brute_force

SLACK = 1 + 1e-6
SEEDS = range(6)
each_seed = pytest.mark.parametrize("seed", SEEDS)
each_power = pytest.mark.parametrize("objective", ["radii", "squared"])
each_objective = pytest.mark.parametrize("objective", ["radii", "squared", "diameters"])


class Case(NamedTuple):
    """An instance, and its distances from every site to X′ as computed here."""

    instance: Instance
    guessed: Balls
    table: np.ndarray

    def holds(self, balls):
        return self.table[balls.sites] <= balls.radii[:, None] * (1 + 1e-9)

    def covers(self, balls):
        return self.holds(balls).any(axis=0).all()

    def meets(self, first, second):
        return (self.holds(first)[:, None] & self.holds(second)).any(axis=2)

    def paid(self, balls, price):
        return np.sum(balls.radii**self.instance.exponent + price)

    def lp_optimum(self, price):
        """LP(λ), written out in full."""
        sites, points = np.nonzero(self.table <= self.guessed.radii.min(initial=np.inf) + 1e-9)
        balls = Balls(sites, self.table[sites, points])
        costs = balls.radii**self.instance.exponent + price
        return linprog(costs, -1.0 * self.holds(balls).T, -np.ones(self.table.shape[1])).fun


def problem_of(X, k, objective="radii"):
    return build_problem(np.array(X, float), Options(k, objective))


def case_of(X, k, objective="radii", guessed=None):
    guessed = guessed or no_balls()
    instance = restrict(problem_of(X, k, objective), guessed, Run(n_jobs=1))
    return instance and Case(instance, guessed, brute_force.distance_table(X)[:, instance.points])


@cache
def random_case(seed, objective):
    """Clumps, or a grid with ties and duplicates. Odd seeds guess the least ball that passes."""
    rng = np.random.default_rng(seed)
    n, k = rng.integers(24, 36), int(rng.integers(3, 9))
    if seed % 3:
        X = rng.normal(size=(n, 2)) + rng.uniform(0, 25, (9, 2))[rng.integers(0, 9, n)]
    else:
        X = rng.integers(0, 8, (n, 2))
    if seed % 2 == 0:
        return case_of(X, k, objective)
    radii = np.unique(brute_force.distance_table(X)[0])
    return next(filter(None, (case_of(X, k, objective, ball(0, radius)) for radius in radii)))


@cache
def solutions(seed, objective):
    instance = random_case(seed, objective).instance
    lp = Lagrangian(instance)
    return [lp.solve(highest_price(instance) * share) for share in (1, 0.002, 0.05)]


@cache
def bipoint_of(seed, objective):
    instance = random_case(seed, objective).instance
    lp = Lagrangian(instance)
    return find_bipoint(instance, lp), lp.certificate


@each_seed
@each_power
def test_generation_solves_the_whole_lp(seed, objective):
    case = random_case(seed, objective)
    for solution in solutions(seed, objective):
        assert (solution.amounts @ case.holds(solution.support) * SLACK >= 1).all()
        assert solution.value(solution.price) == pytest.approx(case.lp_optimum(solution.price))


@pytest.mark.parametrize("seed", range(4))
def test_the_lp_is_solved_even_if_all_that_is_idle_is_dropped_at_once(seed, monkeypatch):
    for name in ("BALLS_PER_ROUND", "POINTS_PER_ROUND", "BALLS_CONSIDERED"):
        monkeypatch.setattr(lagrangian, name, 1)
    for name in ("BALL_PATIENCE", "POINT_PATIENCE"):
        monkeypatch.setattr(restricted, name, 0)
    case = random_case(seed, "squared")
    price = highest_price(case.instance) / 100
    assert Lagrangian(case.instance).solve(price).value(price) == pytest.approx(
        case.lp_optimum(price)
    )


@each_seed
@each_power
def test_theorem_22_round(seed, objective):
    case = random_case(seed, objective)
    for solution in solutions(seed, objective):
        balls = round_support(case.instance, solution.support)
        assert case.holds(balls).sum(axis=0).max() == 1
        assert case.covers(tripled(balls))
        assert case.paid(balls, solution.price) <= solution.value(solution.price) * SLACK
        assert balls.radii.max() <= case.guessed.radii.min(initial=np.inf) * SLACK


def test_round_takes_the_largest_first_and_balls_meet_only_in_a_point():
    case = case_of([0, 2, 3, 5, 6], 2)
    # The balls at 0 and 5 overlap between 2.1 and 2.5, where no point lies.
    support = Balls(np.array([4, 0, 3]), np.array([1.0, 2.5, 2.9]))
    assert round_support(case.instance, support).sites.tolist() == [3, 0]


@each_seed
@each_power
def test_lemmas_23_and_24_consolidate(seed, objective):
    case = random_case(seed, objective)
    instance = case.instance
    singletons = round_support(instance, Lagrangian(instance).singletons().support)
    assert count(singletons) > instance.k
    assert count(consolidate(instance, singletons, 0.0)) == count(singletons)
    rounded = [round_support(instance, found.support) for found in solutions(seed, objective)]
    for balls in (singletons, *rounded):
        for price in highest_price(instance) * np.array([0.05, 0.3, 1]):
            fewer = consolidate(instance, balls, price)
            assert case.paid(fewer, price) <= case.paid(balls, price) * SLACK
            assert case.covers(tripled(fewer))
            assert case.meets(balls, fewer).any(axis=1).all()
            assert fewer.radii.max() <= max(3 * instance.max_radius, balls.radii.max())
        assert count(fewer) <= instance.k


@pytest.mark.parametrize(("objective", "price"), [("radii", 4 * 5), ("squared", 10 * 5**2)])
def test_the_search_starts_from_the_price_of_lemma_24(objective, price):
    case = case_of([0, 5, 20, 21, 30], 3, objective, ball(0, 5.0))
    assert highest_price(case.instance) == price


@pytest.mark.parametrize(("k", "expected"), [(3, [0, 2, 3]), (5, [0, 2, 3, 4])])
def test_lemma_25_fill(k, expected):
    case = case_of([0, 1, 10, 20, 30, 31], k)
    many = Balls(np.arange(5), np.array([0, 0, 0, 0, 1.0]))
    new_many, few = fill(case.instance, many, ball(0, 1.0))
    assert few.sites.tolist() == expected
    assert new_many is (few if k == 3 else many)


@each_seed
@each_power
def test_theorem_17_the_bipoint(seed, objective):
    case = random_case(seed, objective)
    (price, many, few), certificate = bipoint_of(seed, objective)
    k, optimum = case.instance.k, case.lp_optimum(price)
    assert count(many) >= k >= count(few)
    assert case.meets(many, few).any(axis=1).all()
    for balls in (many, few):
        assert case.covers(tripled(balls))
        assert case.paid(balls, price) <= optimum * SLACK
        assert balls.radii.max() <= 3 * case.guessed.radii.min(initial=np.inf) * SLACK
    assert certificate.bound >= optimum / SLACK - price * k  # Lemma 16


def test_the_seeds_give_equal_and_unequal_counts_with_and_without_a_guess():
    ends = set()
    for seed in SEEDS:
        for objective in ("radii", "squared"):
            (_, many, few), _ = bipoint_of(seed, objective)
            ends.add((seed % 2, count(many) == count(few)))
    assert len(ends) == 4


def test_check_1_ends_the_search_where_consolidating_crosses_k():
    # No ball within the guessed radius holds two of the other points, so ROUND never has k′.
    case = case_of([100, 101, 0, -1.5, 1.5], 2, guessed=ball(0, 1.0))
    price, many, few = find_bipoint(case.instance, Lagrangian(case.instance))
    assert (price, count(many), few.radii.tolist()) == (4, 3, [3])


@each_seed
@each_objective
def test_groups_and_theorem_19(seed, objective):
    case = random_case(seed, objective)
    bipoint = bipoint_of(seed, objective)[0]
    groups = form_groups(case.instance, bipoint)
    assert sorted(np.concatenate([g.members for g in groups])) == list(range(count(bipoint.many)))
    for group in groups:
        assert case.meets(bipoint.many, bipoint.few)[group.members, group.anchor].all()
        assert_group_bounds(case, bipoint, group)


@pytest.mark.parametrize("seed", range(40))
@each_objective
def test_theorem_19_on_any_group(seed, objective):
    """The LP seldom makes groups of several large balls, so these are drawn at random."""
    rng = np.random.default_rng(seed)
    case = case_of(rng.uniform(-10, 10, (50, 1 + seed % 2)), 2, objective)
    few = ball(0, rng.uniform(1, 5))
    balls = Balls(np.arange(50), rng.uniform(0, rng.uniform(1, 4), 50))
    touching = np.flatnonzero(case.meets(balls, few))
    many = balls.at(rng.permutation(touching)[: rng.integers(1, 4)])
    assert_group_bounds(case, Bipoint(1.0, many, few), Group(0, np.arange(count(many))))


def assert_group_bounds(case, bipoint, group):
    instance, members = case.instance, bipoint.many.at(group.members)
    inside = case.holds(tripled(members)).any(axis=0)
    r, total = bipoint.few.radii[group.anchor], members.radii.sum()
    best, plain = (merge(instance, bipoint, group, best_center) for best_center in (True, False))
    assert plain.merged.sites[0] == bipoint.few.sites[group.anchor]
    assert plain.merged.radii[0] <= (r + 4 * members.radii.max()) * SLACK
    assert case.holds(plain.merged)[0, inside].all()
    assert best.merged_cost <= plain.merged_cost * SLACK
    if instance.problem.objective == "diameters":
        among = case.table[instance.points[inside]][:, inside]
        assert best.merged_cost == pytest.approx(among.max())
        assert best.merged_cost <= (2 * r + 6 * total) * SLACK
        assert best.apart_cost == pytest.approx(6 * total)
        return
    assert case.holds(best.merged)[0, inside].all()
    assert best.merged.radii[0] == pytest.approx(case.table[:, inside].max(axis=1).min())
    assert best.merged.radii[0] <= (11 / 8 * r + 3 * total) * SLACK
    assert best.apart_cost == pytest.approx(3**instance.exponent * instance.cost(members))


def test_the_thesis_group_bound_for_squared_radii_is_false():
    case = case_of([-9, -3, -1, 0, 1, 3, 9], 2, "squared")
    bipoint = Bipoint(1.0, Balls(np.array([1, 5]), np.array([2.0, 2.0])), ball(3, 1.0))
    option = merge(case.instance, bipoint, Group(0, np.arange(2)), True)
    assert option.merged_cost == 81 > 27 / 4 * 1**2 + 9 * (2**2 + 2**2)


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_solves_lp_choose(seed):
    rng = np.random.default_rng(seed)
    sizes, (apart, merged) = rng.integers(1, 5, 6), rng.uniform(0, [[6], [10]], (2, 6))
    k = int(rng.integers(6, sizes.sum() + 1))
    merges = [
        Merge(Balls(np.arange(size), np.zeros(size)), a, ball(0, 0.0), m)
        for size, a, m in zip(sizes, apart, merged, strict=True)
    ]
    shares = choose(merges, k)
    optimum = linprog(merged - apart, [1 - sizes], [k - sizes.sum()], bounds=(0, 1)).fun
    assert shares @ (merged - apart) == pytest.approx(optimum)
    assert ((1 - shares) * sizes + shares).sum() <= k * SLACK
    assert np.count_nonzero((shares > 0) & (shares < 1)) <= 1


@each_seed
@pytest.mark.parametrize(
    ("objective", "tripling", "merging"), [("radii", 3, 11 / 8), ("diameters", 6, 2)]
)
def test_lemma_20_the_two_solutions(seed, objective, tripling, merging):
    case = random_case(seed, objective)
    instance, bipoint = case.instance, bipoint_of(seed, objective)[0]
    found = combine(instance, case.guessed, bipoint, True)
    (k1, c1), (k2, c2) = ((count(b), instance.cost(b)) for b in (bipoint.many, bipoint.few))
    b = (k1 - instance.k) / (k1 - k2) if k1 > k2 else 0
    shares = choose(found.merges, instance.k)
    fractional = sum(m.merged_cost for m, z in zip(found.merges, shares, strict=True) if 0 < z < 1)
    guessed = tripling / 3 * instance.cost(case.guessed)  # not tripled
    assert found.merged.cost <= (guessed + tripling * c1 + merging * b * c2 + fractional) * SLACK
    assert found.tripled.cost <= (guessed + tripling * c2) * SLACK
    assert found.winner.cost == min(found.merged.cost, found.tripled.cost)
    for cover in (found.merged, found.tripled):
        assert case.covers(cover.balls)
        clusters = count(cover.balls) if cover.labels is None else len(cover.diameters)
        assert clusters <= instance.k + count(case.guessed)


@pytest.mark.parametrize("seed", range(6))
@each_power
def test_theorem_15_no_guess_is_rejected_or_bounded_wrongly(seed, objective):
    X = np.random.default_rng(seed).random((7, 2))
    problem, table = problem_of(X, 3, objective), brute_force.distance_table(X)
    root = restrict(problem, no_balls(), Run())
    lp = Lagrangian(root)
    find_bipoint(root, lp)
    families = deeper_guesses(root, Guess(no_balls(), 0.0), lp.certificate, np.inf)
    guesses = [guess for family in families for guess in family]
    assert len(guesses) == 7 * 7
    rejected = 0
    for (sites, radii), bound in guesses:
        limit = radii[0] * (1 + 1e-9)
        rest = table[table[sites[0]] > limit]
        asked = {"sites": True, "max_radius": limit}
        least = brute_force.optimum(rest, 2, objective, "precomputed", **asked) if len(rest) else 0
        assert bound <= (radii[0] ** root.exponent + least) * SLACK
        if (instance := restrict(problem, Balls(sites, radii), Run())) is None:
            rejected += 1
            assert least == np.inf
        else:
            assert (instance.k, len(instance.points)) == (2, len(rest))
            assert instance.anchors.radii.max(initial=0) <= 2 * limit
    assert rejected


def test_guesses_come_in_falling_order_of_radius():
    case = case_of([0, 2, 10, 11, 15], 3, guessed=ball(0, 2.0))
    lp = Lagrangian(case.instance)
    families = deeper_guesses(case.instance, Guess(case.guessed, 0.0), lp.certificate, np.inf)
    found = join(*(guess.balls.at([1]) for family in families for guess in family))
    assert list(zip(*found, strict=True)) == [(2, 0), (2, 1), (3, 0), (3, 1), (4, 0)]
