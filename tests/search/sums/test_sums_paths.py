"""Each path through the search for sums over balls, forced onto inputs that can be checked."""

import numpy as np
import pytest
from scipy.optimize import linprog

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model import space
from ballcover.model.balls import Balls
from ballcover.model.options import Options
from ballcover.relaxation import generation, sampling, separation
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.rows import Solution
from ballcover.runtime.run import Run
from ballcover.search.sums import exact, pool, root
from ballcover.search.sums.local import working
from ballcover.search.sums.local.improver import Improver
from ballcover.spaces import cells, vectors
from tests import brute_force, integer_program
from tests.small_instances import (
    KINDS,
    assert_brackets,
    assert_optimal,
    assert_reaches,
    instance,
    medium_instance,
    random_options,
    solved,
)

SUMS, FOR_ASSIGNMENT = ("radii", "squared"), ("capacity", "min_size")

AS_IF_LARGE = [
    (working, "WHOLE_POINTS", 0),
    (working, "NET_SIZE", 3),
    (pool, "WHOLE_POOL", 0),
    (pool, "NET_SIZE", 1),
    (pool, "BEST_SITES", 1),
    (separation, "RESERVOIR_SIZE", 3),
    (sampling, "WHOLE_POINTS", 0),
    (sampling, "NET_SIZE", 2),
    (generation, "FIRST_ROWS", 1),
    (exact, "FIRST_TURN_STEPS", 1e7),
    (space, "BLOCK_ENTRIES", 300),
    (vectors, "MIN_SITES_FOR_CELLS", 1),
    (cells, "TOP_CELLS", 2),
]
FIRST_ORDER = [(root, "SIMPLEX_STEPS", 0)]
# The local search finds small optima at once, which would hide a prover that prunes too much.
UNAIDED = [(Improver, "tick", lambda *_: None), (Improver, "work_alone", lambda *_: None)]
PATHS = {
    "branching": UNAIDED,
    "first order": FIRST_ORDER + UNAIDED,
    "large": AS_IF_LARGE,
    "large, first order": AS_IF_LARGE + FIRST_ORDER + UNAIDED,
    "sampled outliers": [
        *AS_IF_LARGE,
        (working, "MOST_OUTLIERS_SEEN", 0),
        (working, "SAMPLE_SIZE", 4),
    ],
}


@pytest.fixture(params=PATHS)
def path(request, monkeypatch):
    for change in PATHS[request.param]:
        monkeypatch.setattr(*change)
    return list(PATHS).index(request.param)


def every_ball(table, exponent):
    """The cost of each ball, its site, and which points it holds."""
    sites = np.repeat(np.arange(table.shape[1]), len(table))
    radii = table.T.ravel()
    return radii**exponent, sites, table[:, sites] <= radii


@pytest.mark.parametrize("seed", range(8))
def test_every_path_agrees_with_brute_force(path, seed):
    seed += 8 * path
    kind = list(KINDS)[seed % len(KINDS)]
    X, asked = instance(seed, kind, *random_options(seed, SUMS, never=FOR_ASSIGNMENT))
    assert_optimal(X, **asked)


@pytest.mark.parametrize("seed", [0, 1, 7, 22])
def test_every_path_agrees_with_an_integer_program(path, seed, programs):
    X, asked = medium_instance(seed, *random_options(seed, SUMS, never=FOR_ASSIGNMENT))
    if seed not in programs:
        programs[seed] = integer_program.optimum(X, **asked)
    assert_reaches(programs[seed], X, **asked)


@pytest.fixture(scope="module")
def programs():
    return {}


@pytest.mark.parametrize("seed", [0, 7, 22, 76])
def test_the_program_for_highs_has_the_same_optimum(seed, programs, monkeypatch):
    for change in [(exact, "MANY_BALLS", 0), (exact, "FIRST_TURN_STEPS", 1), *UNAIDED]:
        monkeypatch.setattr(*change)
    X, asked = medium_instance(seed, *random_options(seed, SUMS, never=FOR_ASSIGNMENT))
    optimum = programs.get(seed) or integer_program.optimum(X, **asked)
    assert_brackets(result := solved(X, **asked), optimum)
    assert result.status == "optimal"


@pytest.fixture(scope="module", params=[1, 3, 5])
def fractional(request):
    """An instance whose LP is not tight, so that the search must branch; and its optimum."""
    planning = ({}, {"outliers": 2}, {"coverage": 2})[request.param % 3]
    exponent = 1 + request.param // 3
    for seed in range(100):
        X = np.random.default_rng([request.param, seed]).random((22, 2))
        result = ballcover.solve(X, 5, exponent=exponent, time_limit=None, **planning)
        if result.certificate.bound < 0.995 * result.cost:
            optimum = integer_program.optimum(X, 5, exponent=exponent, **planning)
            return X, {"k": 5, "exponent": exponent, **planning}, optimum
    raise AssertionError("no instance needs branching")


def test_every_path_closes_the_gap_that_the_lp_leaves(path, fractional):
    X, asked, optimum = fractional
    result = solved(X, **asked)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, rel=1e-6)
    assert result.history[:, 2].max() <= optimum * (1 + 1e-6)
    ballcover.verify(X, result, strict=True)


def test_every_path_brackets_the_optimum_when_cut_short(path, fractional):
    X, asked, optimum = fractional
    for work_limit in (3, 15):
        result = solved(X, **asked, work_limit=work_limit)
        assert result.lower_bound <= optimum * (1 + 1e-6) <= result.cost * (1 + 2e-6)
        ballcover.verify(X, result, strict=True)


def test_a_bound_from_highs_is_marked_and_can_be_refused(fractional, monkeypatch):
    X, asked, _ = fractional
    monkeypatch.setattr(exact, "MANY_BALLS", 0)
    monkeypatch.setattr(exact, "FIRST_TURN_STEPS", 1)
    trusting = solved(X, **asked)
    assert (trusting.status, trusting.certificate.rests_on) == ("optimal", "highs")
    with pytest.raises(ballcover.VerificationError):
        ballcover.verify(X, trusting, strict=True)
    monkeypatch.setattr(exact, "FIRST_TURN_STEPS", 1e7)
    checkable = solved(X, **asked, checkable=True)
    assert checkable.status == "optimal"
    ballcover.verify(X, checkable, strict=True)


def test_huge_penalties_hide_no_cheap_cover(path):
    """With presolve on, HiGHS calls a cover of cost 4.3e11 optimal here."""
    X = np.array([[77, 66], [19, 48], [51, 95], [42, 54], [43, 43], [69, 71]], float)
    sites = np.array([[87, 67], [26, 45], [58, 76], [58, 59]], float)
    penalty = np.array([90, 4, 43, 94, 19, 62]) * 1e10
    asked = {"sites": sites, "max_radius": 20.74, "penalty": penalty}
    assert assert_optimal(X, k=6, objective="squared", **asked).cost <= 1113 * (1 + 1e-9)


@pytest.mark.parametrize("first_order", [False, True])
def test_the_certificate_reaches_the_full_lp(first_order, monkeypatch):
    monkeypatch.setattr(root, "SIMPLEX_STEPS", 0 if first_order else np.inf)
    X = np.random.default_rng(5).random((50, 2))
    costs, _, holds = every_ball(brute_force.distance_table(X), 2)
    lp = linprog(costs, np.r_[-1.0 * holds, [np.ones(len(costs))]], [*[-1] * 50, 6]).fun
    bound = solved(X, k=6, objective="squared").certificate.bound
    assert bound == pytest.approx(lp, rel=5e-3 if first_order else 1e-6)


def test_the_local_search_alone_finds_a_planted_optimum(monkeypatch):
    monkeypatch.setattr(root.Root, "solve", lambda self: self._improver.work_alone(np.inf))
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    wheel = np.r_[[[0, 0]], np.c_[np.cos(angles), np.sin(angles)]]
    X = np.concatenate(
        [wheel + hub for hub in 2.5 * rng.permutation(np.mgrid[:3, :3].reshape(2, -1).T)]
    )
    assert_brackets(result := solved(X, k=9, objective="squared", work_limit=100), 9.0)
    assert result.cost == pytest.approx(9.0)


def test_the_sample_stays_bounded_with_no_limit_on_the_count():
    X = np.random.default_rng(0).random((9000, 2))
    problem = build_problem(X, Options(None, "radii", max_radius=0.05, outliers=30))
    nothing = Balls(np.array([0]), np.zeros(1))
    with Run() as run:
        sample = sampling.Sample(problem, np.zeros(0, int), run)
        rows = Grid(problem, nothing.sites, sample.points, run)
        duals = rows.keys, np.ones(len(rows.keys))
        sample.renew(rows, Solution(1.0, *nothing, np.ones(1), {}, 0.0, duals, 0.0, np.zeros(1)))
    assert len(sample.newcomers) > 0
    assert len(sample.points) <= sampling.LARGEST_SAMPLE
