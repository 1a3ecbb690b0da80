"""The methods for large inputs, made to run on inputs whose optimum is known."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.model.proof import Weights
from ballcover.runtime.run import Run
from ballcover.search.assignment import coolings, proving, relaxed, search_large
from ballcover.search.assignment.first_plans import first_plans
from ballcover.search.assignment.large.generation import Generation
from ballcover.search.assignment.local import improver
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.spatial.scenes import scene_of
from ballcover.search.assignment.starts import by_halving
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.graph import GraphSpace
from ballcover.verification import knapsack
from ballcover.verification.node import Node
from tests import brute_force, integer_program
from tests.covers import streets
from tests.small_instances import assert_brackets, instance, medium_instance, random_options, solved


@pytest.fixture
def _as_if_large(monkeypatch):
    monkeypatch.setattr(proving, "MEDIUM", 0)
    monkeypatch.setattr(search_large, "SLICE", 2e7)
    monkeypatch.setattr(coolings, "FEWEST_POINTS", 1)
    monkeypatch.setattr(relaxed.Relaxed, "is_due", lambda *_: False)


def bound_over_optimum(optimum, X, asked):
    try:
        result = solved(X, **asked, work_limit=200)
    except ballcover.InfeasibleError as error:
        assert optimum == np.inf
        ballcover.verify(X, error, strict=True)
        return None
    except ballcover.NoCoverFoundError:
        return None
    assert_brackets(result, optimum)
    assert brute_force.cost_of_result(result, X, **asked) == pytest.approx(result.cost)
    ballcover.verify(X, result, strict=True)
    return result.lower_bound / optimum if optimum else None


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("option", ["capacity", "min_size"])
def test_bounds_hold_against_brute_force(option):
    ratios = []
    for seed in range(18):
        kind = ("euclidean", "geo", "grid", "graph", "manhattan", "travel times")[seed % 6]
        X, asked = instance(seed, kind, *random_options(seed, always=[option]))
        ratios.append(bound_over_optimum(brute_force.optimum(X, **asked), X, asked))
    assert np.median([ratio for ratio in ratios if ratio is not None]) > 0.9


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_against_the_integer_program(seed):
    objective, planning = random_options(seed, always=["capacity"])
    X, asked = medium_instance(seed, objective, planning, "euclidean")
    ratio = bound_over_optimum(integer_program.optimum(X, **asked), X, asked)
    assert ratio is None or ratio > 0.3


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("more", [{}, {"weights": 1 + np.arange(16) % 2}])
def test_without_spare_capacity_the_bound_sees_that_a_remote_point_shares_a_ball(more):
    X = np.r_[np.random.default_rng(0).random((14, 2)), [[30.0, 0.0], [0.0, 30.0]]]
    asked = {"k": 4, "objective": "squared", "capacity": 6 if "weights" in more else 4} | more
    assert bound_over_optimum(integer_program.optimum(X, **asked), X, asked) > 0.5


def test_the_row_for_waste_lifts_the_bound_of_a_large_input_without_spare_capacity():
    rng = np.random.default_rng(0)
    X = rng.random((600, 2)) + np.outer(np.arange(600) < 10, [8, 0])
    result = solved(X, k=20, objective="squared", capacity=30, work_limit=500)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.8 * result.cost


@pytest.mark.parametrize("sites", [None, np.arange(100, 700)], ids=["all", "some"])
@pytest.mark.parametrize("objective", ["count", "max", "squared"])
def test_plans_from_a_graphs_hierarchy_hold_by_its_exact_distances(objective, sites, monkeypatch):
    monkeypatch.setattr("ballcover.spaces.graph.FEWEST_SWEPT", 0)
    graph = streets(clustered(700))
    graph.data = np.ceil(10 * graph.data) / 10  # so that many paths are just as long as the radius
    asked = {"k": None, "max_radius": 1.2} if objective == "count" else {"k": 25}
    asked |= {"objective": objective, "metric": "graph", "sites": sites, "capacity": 35}
    result = solved(graph, **asked, work_limit=100 if objective == "count" else 250)
    assert ballcover.verify(graph, result, strict=True).lower_bound > 0.3 * result.cost


def test_a_hierarchy_pushes_no_distance_past_a_cap(monkeypatch):
    monkeypatch.setattr("ballcover.spaces.graph.FEWEST_SWEPT", 0)
    graph = streets(clustered(700))
    graph.data = np.ceil(10 * graph.data) / 10
    space, run, sites = GraphSpace(graph, np.arange(100, 700)), Run(n_jobs=1), np.arange(600)
    exact, caps = space.table(sites, np.arange(700), run), np.where(sites % 2, 1.2, 0.7)
    rough = space.rough(run, caps).table(sites, np.arange(700), run)
    assert np.any(exact == caps[:, None]) and np.any(rough > exact) and np.all(rough >= exact)
    assert np.array_equal(rough <= caps[:, None], exact <= caps[:, None])


@pytest.mark.parametrize("metric", ["graph", "precomputed"])
@pytest.mark.parametrize("leaving", [{}, {"outliers": 20}], ids=str)
def test_the_bound_for_radii_without_coordinates_heeds_capacity(metric, leaving):
    graph = streets(clustered(700))
    X = graph if metric == "graph" else dijkstra(graph, directed=False)
    result = solved(X, k=50, metric=metric, capacity=20, **leaving, work_limit=600)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.6 * result.cost


def test_a_slow_graph_gets_its_bound_from_a_search_that_seeks_no_covers(monkeypatch):
    monkeypatch.setattr("ballcover.search.assignment.bounding.SLOW_SOURCE", 0)
    monkeypatch.setattr("ballcover.search.sums.search.MANY_POINTS", 0)
    monkeypatch.setattr("ballcover.search.assignment.large.generation.can_list", lambda _: False)
    graph = streets(clustered(700))
    result = solved(graph, k=25, objective="squared", metric="graph", capacity=60, work_limit=800)
    assert ballcover.verify(graph, result, strict=True).lower_bound > 0.6 * result.cost


def clustered(n):
    rng = np.random.default_rng(0)
    return rng.uniform(0, 10, (8, 2))[rng.integers(8, size=n)] + rng.normal(0, 0.7, (n, 2))


def crowded(n):
    problem = build_problem(clustered(n), Options(20, "squared", capacity=n // 16))
    run = Run(n_jobs=1)
    plain = improver.Improver(problem, by_halving(problem, 20, run))
    plain.work(run, 5e7)
    return problem, plain, run


def test_cells_prove_nearly_as_much_as_a_price_on_each_point():
    problem, plain, run = crowded(400)
    bounds = []
    for method in (Generation, proving.Ascent):
        incumbent = Incumbent(run)
        incumbent.accept(plain.best, plain.cost)
        method(problem, incumbent, plain.best).search(1e9)
        bounds.append(incumbent.bound)
    assert bounds[0] > 0.95 * bounds[1] > 0.5 * plain.cost


def test_a_cooling_finds_a_better_plan_than_as_much_work_on_regions():
    problem, cooled, run = crowded(3000)
    plain = improver.Improver(problem, cooled.best)
    plain.work(run, 8e8)
    coolings.Coolings(problem, scene_of(problem, problem.space, run), cooled, run).work(8e8, 8e8)
    assert cost_of(problem, cooled.best) == cooled.cost < plain.cost


@pytest.mark.parametrize(
    "leaving", [{"outliers": 300}, {"serve": 0.9, "weights": np.arange(3000) % 3}]
)
def test_a_cooling_uses_what_may_be_left_out(leaving):
    costs = []
    for asked in ({"weights": leaving.get("weights")}, leaving):
        problem, run = (
            build_problem(clustered(3000), Options(20, "squared", capacity=190, **asked)),
            Run(),
        )
        scene, best = (
            scene_of(problem, problem.space, run),
            improver.Improver(problem, by_halving(problem, 20, run)),
        )
        cooled = coolings.Coolings(problem, scene, best, run)
        cooled._improving = lambda *_: iter([None])  # or regions would leave points out
        cooled.work(3e8, 1e9)
        costs.append(best.cost)
    assert costs[1] < 0.7 * costs[0] < np.inf


@pytest.mark.parametrize("more", [{}, {"sites": clustered(1200)[::3] + 0.1, "required": [4]}])
@pytest.mark.parametrize("objective", ["squared", "max"])
def test_teams_give_a_valid_plan_under_coverage(objective, more):
    asked = {"capacity": 80, "coverage": 2 + np.arange(1200) % 2} | more
    problem = build_problem(clustered(1200), Options(18, objective, **asked))
    first, better = (cost_of(problem, plan) for plan in first_plans(problem, None, Run()))
    assert better < 1.1 * first < np.inf


HEAVY = np.where(np.arange(1200) % 50, 1, 80)


@pytest.mark.parametrize(
    "rule",
    [
        {"capacity": 75},
        {"min_size": 30},
        {"capacity": 75, "weights": HEAVY, "penalty": 1.0},
        {"capacity": 60 + np.arange(1200) % 40, "weights": HEAVY},
        {"capacity": 200, "weights": HEAVY, "min_size": 30},
    ],
)
@pytest.mark.parametrize("required", [None, [3, 700]])
def test_verify_finds_the_same_least_values_by_the_tree_as_by_pairs(rule, required, monkeypatch):
    rng, points, run = np.random.default_rng(0), np.arange(1200), Run()
    problem = build_problem(clustered(1200), Options(20, "squared", required=required, **rule))
    assigned = 0.01 * (rng.random(1200) - 0.7 * ("min_size" in rule)) * rule.get("weights", 1)
    step = Weights(points, 0.4 * (rng.random(1200) < 0.02), assigned)
    by_tree = knapsack.site_values(problem, Node.root(problem), step, run)
    monkeypatch.setattr(knapsack, "MANY_PAIRS", np.inf)
    by_pairs = knapsack.site_values(problem, Node.root(problem), step, run)
    least = np.r_[np.argsort(by_pairs)[:18], required or []].astype(int)
    assert (by_pairs[least[:18]] < 0).all() and (by_tree <= by_pairs + 1e-9).all()
    assert by_tree[least] == pytest.approx(by_pairs[least])
