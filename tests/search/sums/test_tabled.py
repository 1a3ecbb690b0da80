"""The search by tables, made to run alone on inputs that brute force can check."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.relaxation.large import by_table, first_rows, near
from ballcover.relaxation.large import table as coded
from ballcover.relaxation.large.by_leaders import LeaderPricer
from ballcover.relaxation.large.first import first_certificate
from ballcover.relaxation.large.rows import Rows
from ballcover.relaxation.large.scaled import scaled_certificate
from ballcover.runtime.run import Run
from ballcover.search import pacing
from ballcover.search.cover.cells import site_cells
from ballcover.search.sums import search
from ballcover.search.sums.hubs import spread_and_merged
from ballcover.search.sums.large import restarts
from ballcover.search.sums.large import search as large
from ballcover.search.sums.repair import repair
from ballcover.search.sums.sparse import search as sparse
from ballcover.search.sums.starts import central_balls
from ballcover.search.sums.tabled import cooler
from ballcover.search.sums.tabled import search as tabled
from ballcover.spaces import graph, triangle
from ballcover.verification import values
from tests import integer_program
from tests.covers import streets, town
from tests.small_instances import (
    assert_brackets,
    instance,
    medium_instance,
    random_options,
    ratios_to_optimum,
    solved,
)

KINDS = ("matrix", "travel times", "diagonal", "graph", "cosine")
ALONE = [
    (search, "MANY_POINTS", 0),
    (search, "MANY_POINTS_FOR_MANY_BALLS", 0),
    (search, "close_gap", lambda incumbent: None),
    (search, "_search_pairs", lambda incumbent: False),
    (tabled, "MANY", 0),
    (graph, "FEWEST_SWEPT", 0),
    (values, "FEW_SOURCES", 0),
    (pacing, "SHORTEST_TURN", 3e5),
    (large, "FIRST_REVIEW", 1e7),
    (restarts, "SHORTEST", 1e6),
]
IN_PARTS = [
    (coded, "KEPT_ENTRIES", 0),
    (coded, "BLOCK_ENTRIES", 64),
    (by_table, "CHECKED_POINTS", 10),
    (cooler, "MOST_POINTS", 12),
    (cooler, "ENTRIES", 100),
    (large, "SLOW_PASS", 0),
    (triangle, "GROUP", 2),
    (triangle, "SMALL", 2),
    (values, "MANY_PAIRS", 0),
]
LISTED = [
    (tabled, "MOST_POINTS", 0),
    (tabled, "MANY_FOR_MANY_POINTS", 1),
    (tabled, "MANY_BALLS", 1),
    (sparse, "MOST_SHARE", 1),
    (sparse, "FIRST_REVIEW", 1e6),
    (sparse, "SHORTEST_TURN", 1e6),
    (near, "MOST_PER_SITE", 4),
]


@pytest.fixture(
    params=[ALONE, ALONE + IN_PARTS, ALONE + IN_PARTS + LISTED], ids=["whole", "in parts", "listed"]
)
def path(request, monkeypatch):
    for change in request.param:
        monkeypatch.setattr(*change)
    return len(request.param)


def options(seed):
    return random_options(seed, ("radii", "squared"), never=["capacity", "min_size"])


def test_every_option_brackets_the_optimum_closely(path):
    seeds = range(100 * path, 100 * path + 20)
    instances = [instance(seed, KINDS[seed % len(KINDS)], *options(seed)) for seed in seeds]
    costs, bounds = ratios_to_optimum(instances, work_limit=25)
    assert np.median(costs) < 1.001
    assert np.median(bounds) > 0.8


def test_it_brackets_the_optimum_of_the_integer_program(path):
    ratios = []
    for seed in range(10 * path, 10 * path + 10):
        X, asked = medium_instance(seed, *options(seed), KINDS[seed % len(KINDS)])
        if 0 < (optimum := integer_program.optimum(X, **asked)) < np.inf:
            assert_brackets(result := solved(X, **asked, work_limit=25), optimum)
            ratios.append(ballcover.verify(X, result, strict=True).lower_bound / optimum)
    assert np.median(ratios) > 0.7


@pytest.mark.parametrize(
    ("metric", "asked", "is_part"),
    [
        ("precomputed", {"k": 200}, False),
        (
            "precomputed",
            {"k": 30, "serve": 0.9, "weights": np.arange(700) % 7, "required": [3]},
            False,
        ),
        ("graph", {"k": 15, "outliers": 5}, True),
    ],
)
def test_many_balls_get_a_narrow_gap_that_verify_confirms(metric, asked, is_part, monkeypatch):
    for change in ALONE[:7] + [(cooler, "MOST_POINTS", 600), (cooler, "ENTRIES", 3e5)] * is_part:
        monkeypatch.setattr(*change)
    X = np.random.default_rng(0).random((700, 2))
    table = cdist(X, X)
    table = csr_array(table * (table < 0.07)) if metric == "graph" else table
    limits = {"time_limit": None, "work_limit": 600}
    result = ballcover.solve(table, objective="squared", metric=metric, **limits, **asked)
    assert result.gap < 0.15
    assert ballcover.verify(table, result, strict=True).lower_bound >= result.lower_bound


@pytest.mark.parametrize(
    "leaving", [{"outliers": 90}, {"serve": 0.9, "weights": np.arange(900) % 7}]
)
def test_cells_of_a_graph_give_a_bound_that_verify_confirms(leaving, monkeypatch):
    cells = [(first_rows, name, 0) for name in ("MANY_LEFT_OUT", "CELLS_PER_BALL")]
    for change in [
        *ALONE[:8],
        *cells,
        (first_rows, "FEWEST_CELLS", 300),
        (values, "MANY_PAIRS", 0),
    ]:
        monkeypatch.setattr(*change)
    X, limits = streets(town(0)[0]), {"time_limit": None, "work_limit": 400}
    result = ballcover.solve(X, 12, "squared", "graph", **limits, **leaving)
    assert result.gap < 0.3
    assert ballcover.verify(X, result, strict=True).lower_bound >= result.lower_bound


def test_very_many_balls_beat_farthest_first_and_have_a_bound_before_the_lp_begins(monkeypatch):
    for change in [*ALONE[:3], (tabled, "VERY_MANY_BALLS", 400), (sparse, "FIRST_REVIEW", 5e7)]:
        monkeypatch.setattr(*change)
    monkeypatch.setattr(large.LargeSearch, "narrow_gap", lambda *_: None)
    X = np.random.default_rng(0).random((900, 2))
    table, limits = cdist(X, X), {"time_limit": None, "work_limit": 400}
    result = ballcover.solve(table, 400, "squared", "precomputed", **limits)
    greedy = ballcover.solve(table, 400, "squared", "precomputed", method="greedy", polish=False)
    assert result.cost < 0.9 * greedy.cost
    assert ballcover.verify(table, result, strict=True).lower_bound > 0.4 * result.cost


def test_very_many_small_balls_make_way_for_a_large_one(monkeypatch):
    """Highways from the middle make one ball there far cheaper than the small ones in it."""
    for change in [*ALONE, IN_PARTS[0], *LISTED[:3], *LISTED[4:6]]:
        monkeypatch.setattr(*change)
    X = town(0)[0]
    roads, away = streets(X).tolil(), cdist(X[:1], X)[0]
    inner = np.argsort(away)[1:700]
    roads[0, inner] = 6 * np.median(streets(X).data)
    limits = {"time_limit": None, "work_limit": 500}
    result = ballcover.solve(roads.tocsr(), 200, "squared", "graph", **limits)
    assert result.sizes.max() >= 600 and len(result.sizes) > 100
    assert ballcover.verify(roads.tocsr(), result, strict=True).lower_bound > 0.8 * result.cost


def test_a_work_limit_gives_the_same_result_on_one_thread_and_on_two():
    X, limits = np.random.default_rng(0).random((2100, 2)), {"time_limit": None, "work_limit": 500}
    one, two = (
        ballcover.solve(cdist(X, X), 30, "squared", "precomputed", n_jobs=jobs, **limits)
        for jobs in (1, 2)
    )
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    assert one.gap < 0.3


@pytest.mark.parametrize(
    "more",
    [{}, {"sites": np.arange(0, 900, 2)}, {"required": [3, 500], "min_radius": 0.2}],
    ids=str,
)
@pytest.mark.parametrize("exponent", [1, 2])
def test_leaders_prove_a_little_less_than_all_the_sites(exponent, more, monkeypatch):
    for change in [(graph, "FEWEST_SWEPT", 0), *IN_PARTS[:1], *IN_PARTS[6:8]]:
        monkeypatch.setattr(*change)
    rng, run = np.random.default_rng(0), Run(n_jobs=1)
    asked = {"metric": "graph", "exponent": exponent} | more
    problem = build_problem(streets(10 * rng.random((900, 2))), Options(5, **asked))
    whole = by_table.TablePricer(replace(problem, space=problem.space.rough(run)), 100.0, run)
    cells = site_cells(problem.space, 0.6, run)
    quick = LeaderPricer(whole, cells.leaders, cells.slack, np.bincount(cells.of_items))
    rows, price = Rows(np.arange(0, 900, 3)), 1.0
    assert len(cells.leaders) < 0.7 * problem.space.n_sites
    for scale in (0.05, 0.1, 0.3):
        weights = scale * rng.exponential(size=300)
        least = [
            pricer.overloaded(rows, weights, price, 0.1, run, exactly=True).values.min(initial=0)
            for pricer in (whole, quick)
        ]
        assert 1.5 * least[0] - 4 <= least[1] <= least[0]
    assert least[0] < 0


@pytest.mark.parametrize("more", [{}, {"outliers": 60}], ids=str)
def test_bounds_from_leaders_are_confirmed(more, monkeypatch):
    changes = [(tabled, "SLOW_SITES", 0), (tabled, "SAVING", 1), (tabled, "CELL", 0.3)]
    changes += [(first_rows, "MANY_LEFT_OUT", 0), (first_rows, "FEWEST_CELLS", 300)]
    for change in [*ALONE, *IN_PARTS[:1], (large, "SLOW_PASS", 0), *changes]:
        monkeypatch.setattr(*change)
    monkeypatch.setattr(Run, "steps_left_in_parallel", property(lambda run: 1e6))
    X = streets(np.random.default_rng(0).random((900, 2)))
    result = solved(X, k=8, objective="squared", metric="graph", **more, work_limit=500)
    assert 0.3 < ballcover.verify(X, result, strict=True).lower_bound / result.cost < 0.9


@pytest.mark.parametrize("more", [{}, {"outliers": 40}, {"coverage": 2}, {"opening_cost": 0.001}])
def test_weights_on_a_packing_of_a_graph_prove_much_at_once(more):
    roads = streets(np.random.default_rng(0).random((4000, 2)))
    result = ballcover.solve(roads, 20, objective="squared", metric="graph", work_limit=1, **more)
    problem = build_problem(roads, Options(20, "squared", "graph", **more))
    asked = by_table.TablePricer(problem, result.cost, Run()), 20, result.cost, Run()
    proven = scaled_certificate(*asked)
    assert proven.bound > 1.5 * first_certificate(*asked).bound
    gap = 1 - proven.bound / result.cost
    claim = replace(result, lower_bound=proven.bound, gap=gap, certificate=proven)
    assert ballcover.verify(roads, claim, strict=True).lower_bound > result.cost / 4


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"sites": np.arange(0, 3000, 4)},
        {"max_radius": 0.45},
        {"coverage": 2},
        {"coverage": 3, "sites": np.arange(0, 3000, 2)},
    ],
)
def test_a_hub_takes_the_place_of_small_balls_and_the_rest_still_cover(more):
    roads, run = streets(np.random.default_rng(0).random((3000, 2))), Run()
    problem = build_problem(roads, Options(100, "squared", "graph", **more))
    hub = central_balls(
        build_problem(roads, Options(1, "squared", "graph", sites=more.get("sites"))), run
    )
    spread, merged = spread_and_merged(problem, hub, run)
    assert len(set(merged.sites)) == len(merged.sites) < len(spread.sites)
    cost = problem.ball_cost.cost(merged)
    assert repair(problem, merged, run).cost == pytest.approx(cost, rel=0.02)
    assert cost < 0.95 * problem.ball_cost.cost(spread)


def test_a_first_bound_that_would_be_late_proves_less(monkeypatch):
    monkeypatch.setattr(graph, "FEWEST_SWEPT", 0)
    monkeypatch.setattr(coded, "KEPT_ENTRIES", 0)
    roads = streets(np.random.default_rng(0).random((3000, 2)))
    problem = build_problem(roads, Options(30, "squared", "graph"))
    problem, bounds = replace(problem, space=problem.space.rough(Run())), []
    for work_limit in None, 110, 60:
        pricer, run = by_table.TablePricer(problem, 0.5, Run()), Run(work_limit=work_limit)
        bounds.append(scaled_certificate(pricer, 30, 0.5, run).bound)
    assert bounds[0] > bounds[1] > bounds[2] > 0
