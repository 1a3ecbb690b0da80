"""The methods "bipoint" and "charikar-panigrahy", from the outside."""

import csv
import itertools
import json
import signal

import numpy as np
import pytest
from scipy.sparse import csr_array

import ballcover
from ballcover.io.read import read_input
from ballcover.model import memory
from ballcover.thesis import restricted, search
from tests import brute_force
from tests.small_instances import KINDS, NOT_METRICS, assert_brackets, instance, solved

FACTORS = {"radii": 3.389, "diameters": 6.546, "squared": 11.078}
RAW = {"method": "bipoint", "polish": False}
each_objective = pytest.mark.parametrize("objective", FACTORS)


def scattered(n, seed=0):
    return np.random.default_rng(seed).random((n, 2))


@each_objective
def test_raw_output_on_the_reference_optima(shared_data, objective):
    with (shared_data / "optima.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if r["instance"] in ("berlin52", "pmed1")]
    rows = [row for row in rows if row["objective"] == objective]
    assert len(rows) >= 4
    for row in rows:
        data = read_input(next(shared_data.glob(f"*/{row['instance']}.*")))
        result = solved(data.X, k=int(row["k"]), objective=objective, metric=data.metric, **RAW)
        assert result.lower_bound <= float(row["upper"]) * (1 + 1e-7)
        assert result.factor == FACTORS[objective]
        assert result.cost <= result.factor * float(row["lower"])


@each_objective
@pytest.mark.parametrize("method", ["bipoint", "charikar-panigrahy"])
@pytest.mark.parametrize("seed", range(1))
def test_the_trace_describes_the_raw_output(method, objective, seed):
    result = solved(scattered(40, seed), k=6, objective=objective, method=method, polish=False)
    trace = result.trace
    assert json.loads(json.dumps(trace, allow_nan=False)) == trace
    assert trace["lambda"] > 0 and trace["guessed"] == []
    assert len(trace["many"]) >= 6 >= len(trace["few"])
    members = [member for group in trace["groups"] for member in group["members"]]
    assert sorted(members) == list(range(len(trace["many"])))
    assert sum(1 if group["chosen"] else len(group["members"]) for group in trace["groups"]) <= 6
    winner = trace[f"{trace['winner']}_solution"]
    costs = [trace[f"{name}_solution"]["cost"] for name in ("merged", "tripled")]
    assert result.cost == pytest.approx(winner["cost"]) == min(costs)
    if objective != "diameters":
        assert result.center_indices.tolist() == [ball["center"] for ball in winner["balls"]]
    if method == "charikar-panigrahy":
        for group in trace["groups"]:
            assert group["merged"]["center"] == trace["few"][group["anchor"]]["center"]


def test_the_choice_of_centre_improves_on_charikar_and_panigrahy():
    savings = []
    for seed in range(4):
        ours, theirs = (
            solved(scattered(40, seed), k=4, method=method, polish=False)
            for method in ("bipoint", "charikar-panigrahy")
        )
        assert all(ours.trace[name] == theirs.trace[name] for name in ("lambda", "many", "few"))
        assert (ours.factor, theirs.factor) == (3.389, 3.504)
        pairs = zip(ours.trace["groups"], theirs.trace["groups"], strict=True)
        savings += [other["merged_cost"] - one["merged_cost"] for one, other in pairs]
    assert min(savings) >= 0 and max(savings) > 0


def test_with_no_published_factor_the_run_reports_its_own():
    result = solved(scattered(30), k=4, objective="squared", method="charikar-panigrahy")
    assert result.factor == pytest.approx(result.cost / result.lower_bound)


@pytest.mark.parametrize(("objective", "kind"), list(zip(itertools.cycle(FACTORS), KINDS)))
def test_each_guess_more_is_no_worse_and_guessing_every_ball_is_exact(objective, kind):
    X, asked = instance(5, kind, objective)
    asked["k"] = 2
    optimum = brute_force.optimum(X, **asked)
    results = [solved(X, **asked, **RAW, guesses=guesses) for guesses in (0, 1, 2)]
    for result in results:
        assert_brackets(result, optimum)
        assert (result.factor is None) == (kind in NOT_METRICS)
    assert (np.diff([result.cost for result in results]) <= 1e-9).all()
    if objective != "diameters":
        assert results[-1].cost == pytest.approx(optimum)
        assert results[-1].status == "optimal"


def test_a_centre_may_lie_inside_a_guessed_ball():
    X = [(0, 0), (-10, 0), (0, 10), (0, -10), (10, 0), (12, 3), (12, -3)]
    result = solved(X, k=2, objective="squared", **RAW, guesses=1)
    assert result.trace["guessed"] == [{"center": 0, "radius": 10}]
    assert result.trace["few"] == [{"center": 4, "radius": pytest.approx(13**0.5)}]
    assert result.lower_bound == pytest.approx(113)
    assert solved(X, k=2, objective="squared", **RAW, guesses=2).cost == pytest.approx(113)


@pytest.mark.parametrize(("objective", "factor"), [("radii", 1.05), ("squared", 1.1)])
@pytest.mark.parametrize("seed", range(2))
def test_guesses_deepen_until_the_factor_is_proven(objective, factor, seed, monkeypatch):
    """The real factors almost never need a guess, so a stricter one stands in."""
    monkeypatch.setitem(search.THESIS_FACTORS, objective, factor)
    X = scattered(9, seed)
    shallow = solved(X, k=3, objective=objective, **RAW, guesses=0)
    assert shallow.factor == pytest.approx(shallow.cost / shallow.lower_bound)
    assert shallow.factor > factor
    result = solved(X, k=3, objective=objective, **RAW)
    assert result.factor == factor
    assert result.trace["guessed"] or result.lower_bound > shallow.lower_bound
    assert_brackets(result, brute_force.optimum(X, 3, objective))


@each_objective
@pytest.mark.parametrize(
    "X",
    [
        pytest.param([[3, 4]], id="one point"),
        pytest.param([[3, 4]] * 5, id="all equal"),
        pytest.param([[0, 0], [1, 1], [0, 0], [5, 5], [1, 1]], id="k distinct points"),
        pytest.param(np.repeat(scattered(4), 2, axis=0), id="duplicates"),
        pytest.param(np.eye(6), id="all equally far"),
        pytest.param(scattered(7) * 1e-9, id="tiny"),
        pytest.param(scattered(7) * 1e12, id="huge"),
        pytest.param([0, 1e-3, 3e-3, 1e9, 1e9 + 2e-3, 3e9], id="tight and far apart"),
    ],
)
def test_odd_input_keeps_the_factor(X, objective):
    result = solved(X, k=3, objective=objective, **RAW)
    assert_brackets(result, brute_force.optimum(X, 3, objective))
    assert result.factor == FACTORS[objective]
    assert result.trace["guessed"] == []


@each_objective
def test_a_graph_in_parts_whose_paths_round_differently_from_each_end(objective):
    lengths = np.random.default_rng(0).random(59)
    lengths[29] = 0  # no edge
    graph = csr_array(np.diag(lengths, 1))
    asked = {"objective": objective, "metric": "graph", **RAW}
    assert solved(graph, k=7, **asked).factor == FACTORS[objective]
    with pytest.raises(ballcover.InfeasibleError, match="parts"):
        ballcover.solve(graph, 1, **asked)


@each_objective
@pytest.mark.parametrize("polish", [False, True])
def test_a_limit_in_any_phase_leaves_a_cover_a_true_bound_and_no_factor(objective, polish):
    X = scattered(8, 3)
    optimum = brute_force.optimum(X, 3, objective)
    asked = {"k": 3, "objective": objective, "method": "bipoint", "polish": polish, "guesses": 2}
    results = [solved(X, **asked, work_limit=limit) for limit in np.geomspace(1e-5, 30, 9)]
    for result in results:
        assert_brackets(result, optimum)
        assert result.factor is None or result.stop_reason != "work_limit"
    assert results[0].trace is None and results[-1].trace is not None


def test_ctrl_c_gives_the_best_so_far():
    X = scattered(200)

    def press(progress):
        if not pressed:
            pressed.append(progress)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(ballcover.Interrupted) as caught:
            ballcover.solve(X, 8, "squared", method="bipoint", progress=press)
    finally:
        signal.signal(signal.SIGINT, previous)
    result = caught.value.result
    ballcover.verify(X, result)
    assert (result.stop_reason, result.factor) == ("interrupted", None)
    assert result.lower_bound >= pressed[0].lower_bound > 0


def test_a_failure_of_the_lp_solver_leaves_a_cover_and_no_factor(monkeypatch):
    monkeypatch.setattr(restricted.CoveringLP, "solve", lambda *_: None)
    result = solved(scattered(20), k=3, method="bipoint")
    assert result.factor is None and result.trace is None


def test_more_guesses_than_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_bytes", lambda: 1e6)
    with pytest.raises(ballcover.InputError, match="Leave guesses unset"):
        ballcover.solve(scattered(500), 3, method="bipoint", guesses=1)
