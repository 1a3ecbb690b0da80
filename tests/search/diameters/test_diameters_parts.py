"""Each kernel and pruning rule for diameters, beside the plain computation."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.diameters import line, peel, pricing, relaxation
from ballcover.search.diameters.extend import explore
from ballcover.search.diameters.hierarchy import Hierarchy
from ballcover.search.diameters.partition import Partition, measured, offer
from ballcover.search.diameters.tree import Tree
from ballcover.search.diameters.trim import share_out
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.spans import far_vectors, measure
from ballcover.verification.certificate import proven_bound
from ballcover.verification.report import Notes
from tests import brute_force
from tests.small_instances import KINDS, NOT_METRICS, instance

METRICS = [kind for kind in KINDS if kind not in NOT_METRICS]
PLANNING = [(), ("outliers",), ("penalty",), ("outliers", "penalty")]


def finish(task):
    """Run a task to its end, and return its value."""
    while True:
        try:
            next(task)
        except StopIteration as end:
            return end.value


def feasible_problems(kind, count=4):
    for seed in range(200, 200 + count):
        X, asked = instance(seed, kind, "diameters", PLANNING[seed % 4])
        if 0 < (optimum := brute_force.optimum(X, **asked)) < np.inf:
            yield build_problem(X, Options(**asked)), optimum


def cheapest_below(problem, cutoff, lines):
    """What the tree alone finds below `cutoff`, from one point and with no other help."""
    run = Run()
    best = Incumbent(run, gap=-1)
    tree = Tree(problem, problem.k, problem.outliers, problem.space.n_points, lines)
    tree.add(np.array([0]), run)
    points = np.arange(problem.space.n_points)
    while not tree.is_exhausted:
        if found := explore(problem, tree, points, min(cutoff, best.cost * (1 - 1e-9)), run):
            offer(problem, best, *found)
    return best.cost, tree.nodes


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shrunk", [False, True])
def test_measuring_finds_the_longest_pair(kind, shrunk, monkeypatch):
    monkeypatch.setattr(measure, "MAX_PLAIN", 2)
    if shrunk:
        monkeypatch.setattr(far_vectors, "MIN_FOR_BOXES", 1)
    monkeypatch.setattr(far_vectors, "TILE", 16)
    metric, draw = KINDS[kind]
    rng = np.random.default_rng(shrunk)
    X = draw(rng, 60)
    table = brute_force.distance_table(X, metric) * (1 - np.eye(60))
    members = np.sort(rng.permutation(60)[:45])
    space = build_problem(X, Options(1, "diameters", metric)).space
    expected = table[np.ix_(members, members)].max()
    assert measure.diameter(space, members, Run()) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("dimension", [2, 3, 12])
@pytest.mark.parametrize("boxes_from", [1, 10**9])
def test_measuring_a_shell_where_no_point_is_inner(dimension, boxes_from, monkeypatch):
    monkeypatch.setattr(far_vectors, "MIN_FOR_BOXES", boxes_from)
    monkeypatch.setattr(far_vectors, "TILE", 100)
    X = np.random.default_rng(dimension).normal(size=(900, dimension))
    X = X / np.linalg.norm(X, axis=1, keepdims=True) + 1000
    space = build_problem(X, Options(1, "diameters")).space
    assert measure.diameter(space, np.arange(900), Run()) == pytest.approx(pdist(X).max(), 1e-13)


@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_alone_finds_the_optimum(kind):
    for problem, optimum in feasible_problems(kind):
        assert cheapest_below(problem, np.inf, line.NO_LINES)[0] == pytest.approx(optimum)


@pytest.mark.parametrize("kind", METRICS)
def test_lines_never_exceed_the_optimum(kind):
    for problem, optimum in feasible_problems(kind):
        best = Incumbent(Run())
        finish(line.line_bounds(problem, best, Run()))
        assert best.certificate.bound == best.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("spare_gaps", [0, 100])
def test_lines_prune_the_tree_but_keep_the_optimum(spare_gaps, monkeypatch):
    monkeypatch.setattr(line, "SPARE_GAPS", spare_gaps)
    saved = 0
    for seed in range(9):
        X = np.random.default_rng(seed).random((30, 2)) * [1, 0.1 * (seed % 4)]
        planning = [{}, {"outliers": 1}, {"outliers": 2, "penalty": 0.02}][seed % 3]
        problem = build_problem(X, Options(4, "diameters", **planning))
        lines = finish(line.line_bounds(problem, Incumbent(Run()), Run()))
        optimum, _ = cheapest_below(problem, np.inf, line.NO_LINES)
        _, plain_nodes = cheapest_below(problem, optimum * (1 + 1e-7), line.NO_LINES)
        found, nodes = cheapest_below(problem, optimum * (1 + 1e-7), lines)
        assert found == pytest.approx(optimum, rel=1e-8)
        saved += plain_nodes - nodes
    assert saved > 0


@pytest.mark.parametrize("kind", KINDS)
def test_weights_bound_the_optimum_from_below(kind):
    shares = []
    for problem, optimum in feasible_problems(kind):
        run = Run()
        best = Incumbent(run)
        best.accept(Partition([], np.arange(0)), optimum * 1.01)
        with best.searching():
            finish(relaxation.weight_bounds(problem, best, run))
        shares.append(proven_bound(problem, best.certificate, Notes(), run) / optimum)
        assert best.certificate.bound == best.bound
    assert 0.9 < max(shares) <= 1


@pytest.mark.parametrize("seed", range(20))
def test_pricing_finds_the_best_cluster(seed):
    rng = np.random.default_rng(seed)
    table = squareform(rng.integers(0, 9, 36) * 1.0 if seed % 2 else pdist(rng.random((9, 3))))
    heavy = rng.random(9) * table.max() / 3
    subsets = [list(s) for size in range(1, 10) for s in itertools.combinations(range(9), size)]
    best = max(heavy[s].sum() - table[np.ix_(s, s)].max() for s in subsets)
    problem = build_problem(table, Options(2, "diameters", "precomputed"))
    found = finish(pricing.price(problem, table, np.zeros(9), heavy, Run()))
    members = found.clusters[0]
    assert heavy[members].sum() - table[np.ix_(members, members)].max() == pytest.approx(best)
    assert found.bound == pytest.approx(heavy.sum() - 2 * best)


@pytest.mark.parametrize("seed", range(5))
def test_intervals_and_outliers_at_fixed_prices(seed):
    rng = np.random.default_rng(seed)
    places, penalties = np.sort(rng.random(6)), rng.random(6) / 5
    best = min(
        brute_force.optimum(places, k, "diameters", penalty=penalties + 0.02) + 0.1 * k
        for k in range(1, 5)
    )
    assert line.cheapest_intervals(places, penalties, 0.1, 0.02) == pytest.approx(best)


def test_a_peeling_reports_what_remains():
    X = np.random.default_rng(0).normal(size=(80, 2))
    problem = build_problem(X, Options(9, "diameters"))
    found = peel.peeling(problem, np.arange(80), 8, False, Run())
    for count, order in enumerate(found.orders):
        rest = np.setdiff1d(np.arange(80), order[:count])
        assert len(rest) == 80 - count
        assert measured(problem, [rest], Run())[0][0].span.length == found.diameters[count]
    assert (np.diff(found.diameters) <= 0).all()


def test_sharing_out_a_budget_is_exact():
    costs = list(np.random.default_rng(0).random((3, 5)))
    counts = share_out(costs, 4, Run())
    choices = [c for c in itertools.product(range(5), repeat=3) if sum(c) <= 4]
    assert tuple(counts) == min(choices, key=lambda c: sum(map(np.take, costs, c)))


def test_the_cheapest_cut_of_a_line_is_at_its_widest_gaps():
    places = np.sort(np.random.default_rng(0).random(30))
    hierarchy = Hierarchy(np.abs(places - places[:, None]), Run())
    for count, labels in zip([30, 7, 1], hierarchy.cheapest_cuts([7, 1, 30], Run()), strict=True):
        assert len(set(labels)) == count
        cost = sum(np.ptp(places[labels == label]) for label in set(labels))
        assert cost == pytest.approx(line.without_gaps(places, count))
