"""`centers="free"` from end to end, against a brute force over partitions."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

import ballcover
from ballcover.search.free import local, regions, sums
from ballcover.spaces.vectors import VectorSpace
from tests.free_balls import from_candidates, least_sum, on_the_globe, smallest_radius

LIMITS = {"time_limit": None, "work_limit": 5000, "n_jobs": 1}


def solve(X, k, **options):
    result = ballcover.solve(X, k, centers="free", **LIMITS | options)
    if "metric" not in options:
        reached = np.linalg.norm(np.asarray(X) - result.centers[result.labels], axis=1)
        assert (reached <= result.radii[result.labels] * (1 + 1e-12)).all()
    assert result.center_indices is None
    ballcover.verify(X, result.to_dict(), strict=True)
    return result


def optimum(X, k, exponent, metric="euclidean"):
    return least_sum(from_candidates(X, metric), k, exponent)


def instance(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(4, 8), (2, 2, 3, 1, 5)[seed % 5]
    X = rng.integers(0, 4, shape) * 1.0 if seed % 3 == 0 else rng.normal(size=shape)
    return X, int(rng.integers(1, 4)), float(rng.choice([1, 1, 2, 2, 0.5, 3]))


def blobs(n, dimension, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, dimension)) + 12 * rng.normal(size=(4, dimension))[np.arange(n) % 4]


@pytest.mark.parametrize("seed", range(20))
def test_small_inputs_are_solved_and_proven(seed):
    X, k, exponent = instance(seed)
    result, best = solve(X, k, exponent=exponent), optimum(X, k, exponent)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(best, rel=1e-6, abs=1e-7)
    assert result.lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(100, 108))
def test_the_certificate_alone_is_true_and_of_use(seed, monkeypatch):
    monkeypatch.setattr(sums, "MOST_BALLS_TO_BRANCH", 0)
    monkeypatch.setattr(sums, "IDLE_ROUNDS", 4)
    X, k, exponent = instance(seed)
    result, best = solve(X, k, exponent=exponent), optimum(X, k, exponent)
    assert result.lower_bound == result.certificate.bound <= best * (1 + 1e-12)
    assert result.lower_bound >= best * (0.75 if X.shape[1] <= 3 else 0.75 / 2**exponent)
    if best > 0:
        assert result.certificate.kind == ("weights" if X.shape[1] <= 3 else "halved")


@pytest.mark.parametrize("seed", range(200, 210))
def test_branching_finds_what_the_other_searches_miss(seed, monkeypatch):
    monkeypatch.setattr(local.LocalSearch, "_cool", lambda *_: None)
    monkeypatch.setattr(local.LocalSearch, "polish", lambda *_: None)
    monkeypatch.setattr(local, "FIRST_POINTS", 1)
    monkeypatch.setattr(local, "FIRST_POINTS_PER_BALL", 0)
    X, k, exponent = instance(seed)
    result, best = solve(X, k, exponent=exponent), optimum(X, k, exponent)
    assert result.cost == pytest.approx(best, rel=1e-6, abs=1e-7)
    assert best * (1 - 1e-6) <= result.lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(300, 303))
def test_annealing_a_few_neighbours_at_a_time_finds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(sums, "MANY_BALLS", 2)
    monkeypatch.setattr(regions, "NEIGHBOURS", 2)
    monkeypatch.setattr(sums, "MOST_BALLS_TO_BRANCH", 0)
    X = instance(seed)[0]
    result = solve(X, 3, objective="squared", work_limit=100)
    assert result.cost == pytest.approx(optimum(X, 3, 2), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("dimension", [2, 3, 20])
@pytest.mark.parametrize("objective", ["radii", "squared"])
def test_a_working_set_finds_the_groups_of_a_large_input(dimension, objective):
    X = blobs(5000, dimension)
    result = solve(X, 4, objective=objective, work_limit=200)
    exponent = 1 if objective == "radii" else 2
    planted = sum(solve(X[group::4], 1, exponent=exponent).cost for group in range(4))
    assert result.cost <= planted * (1 + 1e-9)
    assert result.lower_bound > 0


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, 1e9), (1e140, 0)])
def test_scale_and_origin_do_not_matter(scale, shift):
    X = np.random.default_rng(0).integers(0, 64, (12, 2)) / 8
    plain, moved = solve(X, 3), solve(X * scale + shift, 3)
    assert moved.cost == pytest.approx(plain.cost * scale, rel=1e-6)
    assert plain.cost * scale * 0.999 < moved.lower_bound <= plain.cost * scale


def test_tiny_clusters_far_apart_get_a_true_bound():
    triangle = np.array([[0.0, 0], [1, 0], [0.5, 0.75]])
    result = solve(np.vstack([triangle, triangle + 2.0**40]), 2, work_limit=300)
    best = 2 * smallest_radius(triangle)
    assert 0.99 * best < result.lower_bound <= best <= result.cost < 1.01 * best


@pytest.mark.parametrize(
    ("X", "k"), [([[1, 2]], 1), ([[3, 3]] * 500, 2), ([[0, 1], [5, 5]] * 300, 2), (np.eye(4), 9)]
)
def test_enough_balls_cost_nothing(X, k):
    result = solve(X, k)
    assert (result.cost, result.status) == (0, "optimal")


def test_one_late_distinct_point_is_not_overlooked():
    assert solve([[0, 0]] * 500 + [[6, 8]], 1).cost == 5


def test_a_cost_that_overflows_is_refused():
    with pytest.raises(ballcover.InputError, match="overflows"):
        solve(blobs(30, 2) * 1e100, 2, exponent=5)


def test_the_least_work_still_gives_a_cover():
    assert solve(blobs(3000, 2), 10, work_limit=1e-6).stop_reason == "work_limit"


def test_a_wide_enough_gap_stops_the_search():
    result = solve(np.random.default_rng(0).random((300, 2)), 6, objective="squared", gap=0.4)
    assert result.stop_reason == "gap" and result.gap <= 0.4


def test_threads_do_not_change_the_result():
    X = blobs(40_000, 2)
    one, two = (solve(X, 8, objective="squared", work_limit=150, n_jobs=n) for n in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    assert np.array_equal(one.centers, two.centers)


def test_a_sweep_never_rises():
    results = ballcover.sweep(blobs(200, 2), range(1, 6), centers="free", work_limit=20)
    assert np.all(np.diff([result.cost for result in results]) <= 0)


@pytest.mark.parametrize("seed", range(6, 18))
def test_small_inputs_on_the_globe(seed):
    X, k, exponent = on_the_globe(seed, 7), 1 + seed % 3, 1 + seed // 12
    result = solve(X, k, metric="geo", exponent=exponent, work_limit=300)
    best = optimum(X, k, exponent, "geo")
    assert result.cost == pytest.approx(best, rel=1e-6)
    assert (0.9 if seed % 4 == 3 else 1 - 1e-6) * best <= result.lower_bound <= best * (1 + 1e-9)


@pytest.mark.parametrize(
    ("X", "quarters"),
    [
        ([[0, 0], [0, 180]], 1),
        ([[0, 0], [0, 120], [0, -120]], 1),
        (
            [[90, 0], [-90, 0], [0, 0], [0, 90], [0, 180], [0, -90]],
            np.arccos(-(3**-0.5)) * 2 / np.pi,
        ),
    ],
)
def test_one_cap_around_points_of_no_hemisphere(X, quarters):
    result = solve(X, 1, metric="geo", work_limit=100)
    assert result.cost == pytest.approx(quarters * 6371.0088 * np.pi / 2, rel=1e-7)


def test_units_and_radians_give_the_same_caps():
    X = on_the_globe(1, 12)
    km, miles = (solve(X, 3, metric="geo", units=units) for units in ("km", "mi"))
    radians = solve(np.radians(X), 3, metric="haversine")
    assert (
        km.cost == pytest.approx(miles.cost * 1.609344) == pytest.approx(radians.cost * 6371.0088)
    )


def test_a_hundred_balls_soon_beat_k_means_and_have_a_bound():
    X = np.random.default_rng(0).uniform(0, 5, (4000, 2))
    result = solve(X, 100, objective="squared", metric="geo", work_limit=300)
    means = KMeans(100, random_state=0).fit(X)
    sites = VectorSpace(X, "geo", means.cluster_centers_)
    table = sites.distances(np.arange(100), np.arange(4000))
    radii = np.where(means.labels_ == np.arange(100)[:, None], table, 0).max(axis=1)
    assert 0 < result.lower_bound <= result.cost < (radii**2).sum()
