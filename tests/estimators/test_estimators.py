import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import ballcover
from ballcover import InputError, KCenter, MinSumDiameters, MinSumRadii, MinSumSquaredRadii

pytestmark = pytest.mark.filterwarnings("ignore:One cluster holds")

OBJECTIVES = {
    MinSumRadii: "radii",
    MinSumSquaredRadii: "squared",
    MinSumDiameters: "diameters",
    KCenter: "max",
}
WITH_CENTERS = [MinSumRadii, MinSumSquaredRadii, KCenter]

rng = np.random.default_rng(0)
GROUPS = np.arange(36) % 3
X = np.array([[10, 10], [30, 12], [18, 35]])[GROUPS] + rng.uniform(-2, 2, (36, 2))
NOISY = np.vstack([X, [[80, 80], [-60, 70]]])
SITES = rng.uniform(5, 40, (15, 2))
MATRIX = cdist(X, X)
GRAPH = csr_array(np.where(MATRIX < 22, MATRIX, 0))


@parametrize_with_checks([kind(3, work_limit=5) for kind in OBJECTIVES])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("kind", "objective"), OBJECTIVES.items())
def test_a_fit_is_what_solve_gives(kind, objective):
    model = kind(3, random_state=4).fit(X)
    result = ballcover.solve(X, 3, objective, time_limit=None, seed=4)
    assert (model.inertia_, model.lower_bound_) == (result.cost, result.lower_bound)
    assert model.labels_.tolist() == result.labels.tolist()
    assert adjusted_rand_score(GROUPS, model.labels_) == 1
    assert model.score(X) == pytest.approx(-model.inertia_)
    ballcover.verify(X, model.result_)
    assert hasattr(model, "transform") == hasattr(model, "cluster_radii_") == (kind in WITH_CENTERS)


def longest_side(point, center):
    return np.abs(point - center).max()


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize(
    ("metric", "data"),
    [
        *((name, X) for name in ("l1", "chebyshev", "angular", "geo", "cosine", "mahalanobis")),
        ("euclidean", X + 1e9),
        ("euclidean", np.mgrid[:5, :5].reshape(2, -1).T * 0.1),
        ("haversine", np.radians(X)),
        (longest_side, X[:15]),
        ("precomputed", MATRIX),
        ("precomputed", MATRIX * rng.uniform(1, 2, MATRIX.shape)),
        ("graph", GRAPH),
    ],
)
def test_predict_repeats_the_labels_under_any_metric(kind, metric, data):
    model = kind(4, metric=metric, work_limit=50, random_state=0).fit(data)
    assert model.predict(data).tolist() == model.labels_.tolist()
    if metric != "graph":
        assert model.predict(data[3:4]) == model.labels_[3]


@pytest.mark.parametrize(
    ("model", "data"),
    [
        *((kind(3, outliers=2), NOISY) for kind in OBJECTIVES),
        (MinSumRadii(3, penalty=4), NOISY),
        (MinSumRadii(3, exponent=1.5), X),
        (MinSumRadii(3, centers="free"), X),
        (MinSumRadii(None, opening_cost=3), X),
        (MinSumRadii(4, method="bipoint", polish=False), X),
        (MinSumSquaredRadii(3, sites=SITES), X),
        (MinSumSquaredRadii(6, coverage=2, outliers=2), NOISY),
        (MinSumSquaredRadii(3, metric="precomputed", sites=True), cdist(X, SITES)),
        (MinSumSquaredRadii(3, metric="precomputed", sites=[9, 4, 20, 11]), MATRIX),
        (KCenter(3, metric="graph", sites=[9, 4, 20, 11]), GRAPH),
    ],
)
def test_predict_repeats_the_labels_under_planning_options(model, data):
    model = clone(model).set_params(work_limit=100, random_state=0).fit(data)
    assert model.predict(data).tolist() == model.labels_.tolist()


@pytest.mark.parametrize("kind", WITH_CENTERS)
def test_transform_gives_the_distances_to_the_centres(kind):
    model = kind(3, metric="manhattan").fit(X)
    assert model.cluster_centers_.tolist() == X[model.center_indices_].tolist()
    assert model.transform(SITES) == pytest.approx(
        cdist(SITES, model.cluster_centers_, "cityblock")
    )


def test_a_new_point_goes_to_the_ball_that_holds_it_or_to_the_nearest_rim():
    line = np.array([[-10], [-5], [0], [5], [10], [19], [20], [21]])
    model = MinSumRadii(2, sites=[[0], [20]]).fit(line)
    wide, narrow = model.labels_[[0, -1]]
    assert model.predict([[9], [14], [15], [99]]).tolist() == [wide, wide, narrow, narrow]
    assert model.score([[14], [20.5]]) == -14.5


def test_a_new_point_outside_every_ball_is_an_outlier_if_the_fit_allows_any():
    model = KCenter(3, outliers=2).fit(NOISY)
    assert model.predict([[500, 500], X[0]]).tolist() == [-1, model.labels_[0]]


def test_a_point_that_no_centre_reaches_has_no_cluster():
    table = np.array([[1, np.inf], [np.inf, 2]])
    model = MinSumRadii(2, metric="precomputed", sites=True).fit(table)
    assert model.predict([[np.inf, np.inf], [9, np.inf]]).tolist() == [-1, model.labels_[0]]


def test_a_fit_that_leaves_every_point_out_still_predicts():
    model = MinSumRadii(2, opening_cost=9, penalty=0.01).fit(X)
    assert model.predict(X[:2]).tolist() == [-1, -1]
    assert model.transform(X).shape == (36, 0)


def test_a_frame_of_places_is_read_by_its_column_names():
    frame = pd.DataFrame({"longitude": X[:, 1], "latitude": X[:, 0], "population": GROUPS})
    model = KCenter(3, metric="geo").fit(frame)
    assert model.inertia_ == KCenter(3, metric="geo").fit(X).inertia_
    assert model.predict(frame).tolist() == model.labels_.tolist()


@pytest.mark.parametrize("kind", OBJECTIVES)
def test_a_pipeline_fits_pickles_and_predicts(kind):
    pipeline = make_pipeline(StandardScaler(), kind(3))
    labels = pipeline.fit_predict(X)
    assert pickle.loads(pickle.dumps(pipeline)).predict(X).tolist() == labels.tolist()


def test_a_grid_search_in_two_processes_finds_the_groups():
    grid = {"n_clusters": [1, 2, 3]}
    search = GridSearchCV(MinSumRadii(random_state=0), grid, cv=2, n_jobs=2, error_score="raise")
    assert search.fit(X).best_params_ == {"n_clusters": 3}


def test_cross_validation_cuts_a_matrix_both_ways():
    scores = cross_val_score(KCenter(3, metric="precomputed", random_state=0), MATRIX, cv=2)
    assert scores == pytest.approx(cross_val_score(KCenter(3, random_state=0), X, cv=2))


@pytest.mark.parametrize("kind", OBJECTIVES)
def test_fits_cut_short_agree_from_several_threads(kind):
    cloud = np.random.default_rng(1).normal(size=(300, 3))
    model = kind(8, work_limit=20, random_state=7)
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: clone(model).fit_predict(cloud).tolist(), range(3)))
    assert runs == [model.fit_predict(cloud).tolist()] * 3


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (MinSumRadii(0), "n_clusters must be a whole number"),
        (MinSumRadii(metric="miles"), "unknown metric 'miles'"),
        (MinSumRadii(random_state=-1), "random_state must be"),
        (MinSumRadii(metric="precomputed", sites=MATRIX), "sites=True"),
    ],
)
def test_bad_parameters_are_refused_at_fit(model, cause):
    with pytest.raises(InputError, match=cause):
        model.fit(X)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_a_subclass_may_have_other_parameters():
    class Pairs(KCenter):
        def __init__(self, pairs=1, seed="unused"):
            super().__init__(n_clusters=2 * pairs, random_state=0)
            self.pairs, self.seed = pairs, seed

    assert clone(Pairs(2)).fit(X).inertia_ == KCenter(4, random_state=0).fit(X).inertia_


def test_sites_are_read_in_the_order_of_the_points_columns():
    frame = pd.DataFrame(X, columns=["y", "x"])
    model = KCenter(2, sites=frame[["x", "y"]]).fit(frame)
    assert model.inertia_ == ballcover.solve(frame, 2, "max", sites=frame).cost
    assert model.predict(frame).tolist() == model.labels_.tolist()


def test_a_series_follows_its_index():
    frame = pd.DataFrame(NOISY, columns=["a", "b"])
    penalty = pd.Series([99.0] * 36 + [1, 1])
    model = MinSumRadii(3, penalty=penalty[::-1], random_state=0).fit(frame)
    assert np.flatnonzero(model.labels_ < 0).tolist() == [36, 37]


def test_units_and_a_share_to_serve_hold_for_new_rows():
    model = KCenter(3, metric="geo", units="mi", serve="94%").fit(NOISY)
    assert model.transform(NOISY[:36]).min(axis=1).max() == model.inertia_
    assert model.predict(NOISY).tolist() == model.labels_.tolist()


def test_new_shapes_are_brought_into_the_system_of_the_fit():
    geopandas = pytest.importorskip("geopandas")
    places = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*X.T / 100 + 9), crs=4326)
    model = KCenter(3).fit(places.to_crs(32632))
    assert model.transform(places) == pytest.approx(model.transform(places.to_crs(32632)), abs=1e-3)


def test_degrees_taken_for_a_plane_get_a_warning(recwarn):
    frame = pd.DataFrame(X, columns=["Lat", "Lon"])
    KCenter(3, metric="geo").fit(frame)
    assert not recwarn
    with pytest.warns(UserWarning, match="metric='geo'"):
        KCenter(3).fit(frame)


@pytest.mark.parametrize("kind", OBJECTIVES)
def test_one_cluster_with_nearly_everything_gets_a_warning(kind):
    with pytest.warns(UserWarning, match="One cluster holds 36 of 38 points") as caught:
        kind(3).fit(np.vstack([X, [[900, 0], [0, 900]]]))
    advice = str(caught[0].message)
    assert kind.__name__ not in advice and ("KCenter" in advice or kind is KCenter)
