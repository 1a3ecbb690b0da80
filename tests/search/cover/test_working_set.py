"""The searches on only some of the points and sites, which is how they take a large input."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.cover import listing, sampling, thinning, working
from ballcover.search.cover.pricing import reach_every_row
from tests import integer_program
from tests.covers import (
    assert_proven,
    confirmed,
    random_problem,
    start_from_few,
    start_from_less,
    streets,
    town,
)

QUESTIONS = {
    "count": {"k": None, "max_radius": 1.2},
    "uncovered": {"k": 6, "max_radius": 1.2},
    "max": {"k": 24},
}


@pytest.mark.parametrize("objective", ["count", "max"])
@pytest.mark.parametrize("seed", range(13))
def test_a_working_set_grows_until_the_optimum_is_proven(objective, seed, monkeypatch):
    X, asked = random_problem(seed, objective)
    start_from_few(monkeypatch)
    assert_proven(integer_program.optimum(X, **asked), X, **asked, work_limit=1000)


@pytest.mark.parametrize("objective", QUESTIONS)
@pytest.mark.parametrize("option", town(0)[1])
def test_cells_give_a_confirmed_bound_near_the_cost(objective, option, monkeypatch):
    X, options = town(0)
    if objective == "uncovered":  # which leaves out what it must
        options[option] = {
            name: v for name, v in options[option].items() if name not in ("outliers", "serve")
        }
    start_from_less(monkeypatch, cells=True)
    result = confirmed(
        X, objective=objective, work_limit=60, **QUESTIONS[objective] | options[option]
    )
    assert result.lower_bound > 0.5 * result.cost


@pytest.mark.parametrize("objective", QUESTIONS)
def test_a_sample_gives_a_cover_near_the_best(objective, monkeypatch):
    X, options = town(0)
    asked = {"objective": objective, "work_limit": 60, **QUESTIONS[objective]}
    asked |= {} if objective == "uncovered" else options["many outliers"]
    whole = confirmed(X, **asked)
    start_from_less(monkeypatch, cells=False)
    sampled = confirmed(X, **asked)
    assert sampled.lower_bound <= whole.cost
    assert whole.lower_bound <= sampled.cost < 2 * whole.cost


@pytest.mark.parametrize("objective", QUESTIONS)
@pytest.mark.parametrize("option", town(0)[1])
def test_weights_that_are_scaled_in_place_give_a_confirmed_bound(objective, option, monkeypatch):
    X, options = town(0)
    asked = QUESTIONS[objective] | options[option]
    if objective == "uncovered":
        asked = {name: value for name, value in asked.items() if name not in ("outliers", "serve")}
    start_from_less(monkeypatch, cells=True)
    monkeypatch.setattr("ballcover.search.cover.pricing.MOST_LISTED_POINTS", 0)
    monkeypatch.setattr("ballcover.spaces.pairs.BLOCK_ENTRIES", 1)
    result = confirmed(X, objective=objective, work_limit=60, **asked)
    assert result.lower_bound > 0.3 * result.cost


@pytest.mark.parametrize("objective", QUESTIONS)
@pytest.mark.parametrize("option", town(0)[1])
def test_the_cells_of_a_graph_bracket_what_all_its_pairs_give(objective, option, monkeypatch):
    X, options = town(0)
    asked = QUESTIONS[objective] | options[option] | {"objective": objective, "metric": "graph"}
    asked |= {"sites": np.arange(len(X))[::-1]} if option == "sites" else {}
    if objective == "uncovered":
        asked = {name: value for name, value in asked.items() if name not in ("outliers", "serve")}
    whole = confirmed(streets(X), work_limit=50, **asked)
    start_from_less(monkeypatch, cells=True)
    monkeypatch.setattr("ballcover.search.cover.pricing.seem_too_many", lambda *_: True)
    monkeypatch.setattr("ballcover.spaces.graph.FEWEST_SWEPT", 0)
    monkeypatch.setattr("ballcover.spaces.pair_blocks.MANY_VISITS", 0)
    thinned = confirmed(streets(X), work_limit=120, **asked)
    assert 0.3 * whole.cost < thinned.lower_bound <= whole.cost
    assert whole.lower_bound <= thinned.cost < 1.6 * whole.cost


@pytest.mark.parametrize("objective", QUESTIONS)
def test_a_sample_in_high_dimensions_grows_until_its_bound_is_near_the_cost(objective, monkeypatch):
    monkeypatch.setattr(sampling, "LISTING_STEPS", 1e6)
    monkeypatch.setattr(sampling, "FIRST_PRICING", 1e5)
    X = np.pad(np.random.default_rng(0).normal(size=(2500, 2)), ((0, 0), (0, 8)))
    asked = QUESTIONS[objective] | ({} if objective == "uncovered" else {"outliers": 100})
    result = confirmed(X, objective=objective, work_limit=600, **asked)
    assert result.lower_bound > 0.7 * result.cost


@pytest.fixture
def slow_pricing(monkeypatch):
    monkeypatch.setattr(sampling, "LISTING_STEPS", 1e6)
    monkeypatch.setattr(sampling, "SLOW_PRICING", 0)
    monkeypatch.setattr(listing, "FIRST_BATCH", 1e6)
    monkeypatch.setattr("ballcover.search.kcenter.search.FIRST_DESCENT", 0)


@pytest.mark.usefixtures("slow_pricing")
@pytest.mark.parametrize("objective", QUESTIONS)
@pytest.mark.parametrize("room", [1e4, 1e7])
def test_rows_that_are_listed_with_every_site_bound_the_whole(objective, room, monkeypatch):
    monkeypatch.setattr(listing, "MAX_PAIRS", room)
    rng = np.random.default_rng(0)
    X = np.pad(rng.normal(size=(2500, 2)), ((0, 0), (0, 8)))
    asked = QUESTIONS[objective] | ({} if objective == "uncovered" else {"serve": 0.9})
    asked |= {"objective": objective, "weights": rng.integers(4, size=len(X)), "required": [7]}
    result = confirmed(X, work_limit=600, **asked)
    assert result.lower_bound > 0.6 * result.cost


def test_a_sample_that_cannot_be_priced_in_time_gives_the_bound_of_some_rows(monkeypatch):
    monkeypatch.setattr(sampling, "LISTING_STEPS", 1e6)
    X = np.random.default_rng(0).normal(size=(20_000, 60))
    asked = {"k": 5, "objective": "uncovered", "max_radius": 8.5, "work_limit": 250}
    assert confirmed(X, **asked).lower_bound > 600


def test_a_first_bound_above_k_is_a_proof_however_soon_the_run_ends(monkeypatch):
    monkeypatch.setattr("ballcover.search.cover.first_bounds.SLOW_ENTRIES", 0)
    X = np.random.default_rng(0).random((3000, 2))
    with pytest.raises(ballcover.InfeasibleError, match="balls are needed") as caught:
        ballcover.solve(X, 3, objective="count", max_radius=0.05, time_limit=None, work_limit=1e-3)
    assert ballcover.verify(X, caught.value, strict=True).confirmed


def test_in_four_dimensions_rows_stay_fine_and_a_first_cover_is_near_a_greedy_one(monkeypatch):
    X = np.random.default_rng(0).normal(size=(6000, 4))
    complete = ballcover.fewest(X, 1.5, time_limit=None, work_limit=1)
    monkeypatch.setattr(sampling, "FIRST_PAIRS", 1e5)
    monkeypatch.setattr(thinning, "SNUG_PAIRS", 2e5)
    thinned = ballcover.fewest(X, 1.5, time_limit=None, work_limit=1)
    ballcover.verify(X, thinned, strict=True)
    assert complete.cost != thinned.cost < 1.5 * complete.cost


def test_at_the_least_affordable_radius_a_site_for_each_missed_row_just_fits(monkeypatch):
    X = np.random.default_rng(0).normal(size=(900, 20))
    problem, run = build_problem(X, Options(10, "max", outliers=100)), Run()
    rows = working.rows_for(problem, np.arange(900))
    pool = working.WorkingSet(problem, 100.0, np.arange(30), rows, run)
    assert pool.least_affordable(run) == 0
    monkeypatch.setattr(working, "MAX_PAIRS", 4 * 900 * 50.5)
    reach_every_row(pool, pool.least_affordable(run), run)
    assert pool.size == (900, 30 + 50)
