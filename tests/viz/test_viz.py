import subprocess
import sys
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from matplotlib import image
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist, pdist
from sklearn.metrics.pairwise import haversine_distances

import ballcover
from ballcover import InputError, Result
from ballcover.viz import plot_history, plot_result, plot_steps, plot_sweep, render
from ballcover.viz.names import Names
from tests.plans import plan

rng = np.random.default_rng(0)
X = np.array([[0, 0], [20, 3], [8, 18]])[np.arange(45) % 3] + rng.normal(0, 2, (45, 2))
WIDE = np.hstack([X, rng.normal(0, 1, (45, 3))])
PACIFIC = np.array([[-17, 178], [-18, -179], [-16, 179.5], [-21, -175], [-20, -174], [-22, -176]])
MATRIX = cdist(X, X)


def greedy(data, k=3, objective="radii", **options):
    return ballcover.solve(data, k, objective, method="greedy", time_limit=None, **options)


def drawn(plot, *args):
    ax = Figure().add_subplot()
    assert plot(*args, ax=ax) is ax
    return ax


def shapes(ax, name):
    return [
        path for group in ax.collections if group.get_gid() == name for path in group.get_paths()
    ]


def dots(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def small_print(ax):
    lines = [text.get_text() for text in ax.texts if text.get_gid() == "caption"]
    return " ".join(lines).replace("\n", " ")


@pytest.mark.parametrize(("metric", "order"), [("euclidean", 2), ("l1", 1), ("chebyshev", np.inf)])
def test_a_ball_has_its_metrics_shape(metric, order):
    result = greedy(X, metric=metric)
    balls = shapes(drawn(plot_result, X, result), "balls")
    for ball, center, radius in zip(balls, result.centers, result.radii, strict=True):
        midpoints = (ball.vertices[1:] + ball.vertices[:-1]) / 2
        assert np.linalg.norm(midpoints - center, order, axis=1) == pytest.approx(radius, rel=1e-3)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
def test_a_projected_ball_holds_its_projected_points(metric):
    result = greedy(WIDE, metric=metric)
    ax = drawn(plot_result, WIDE, result)
    assert "Projected from 5 dimensions" in small_print(ax)
    for ball, line in zip(shapes(ax, "balls"), ax.lines, strict=True):
        assert ball.contains_points(line.get_xydata(), radius=0.02).all()


@pytest.mark.parametrize(("metric", "data"), [("geo", PACIFIC), ("haversine", np.radians(PACIFIC))])
def test_circles_are_geodesic_and_whole_across_the_date_line(metric, data):
    result = greedy(data, 2, metric=metric)
    ax = drawn(plot_result, data, result)
    assert ax.dataLim.width < 20
    unit = 6371.0088 if metric == "geo" else 1
    centers = np.radians(PACIFIC[result.center_indices])
    for ball, center, radius in zip(shapes(ax, "balls"), centers, result.radii, strict=True):
        angles = haversine_distances(np.radians(ball.vertices[:, ::-1]), [center])
        assert unit * angles == pytest.approx(radius)
    assert ax.xaxis.get_major_formatter()(185) == "−175°"


@pytest.mark.parametrize("data", [X, rng.normal(size=(3000, 2))])
def test_diameters_are_segments_of_their_length(data):
    result = greedy(data, objective="diameters")
    lines = shapes(drawn(plot_result, data, result), "diameters")
    assert [pdist(line.vertices)[0] for line in lines] == pytest.approx(result.diameters)


def test_sites_and_points_left_out_are_marked():
    data, sites = np.vstack([X, [[90, 90]]]), X[:9] + 0.5
    result = ballcover.solve(data, 3, "max", sites=sites, outliers=1, time_limit=None)
    ax = drawn(plot_result, data, result)
    assert dots(ax, "left out").tolist() == [[90, 90]]
    assert dots(ax, "candidate").tolist() == sites.tolist()
    assert "45 places in 3 clusters, 1 left out" in small_print(ax)


def test_free_centres_are_drawn_where_they_stand():
    pair = [[0, 0], [4, 0]]
    ax = drawn(plot_result, pair, ballcover.solve(pair, 1, centers="free", work_limit=50))
    assert shapes(ax, "balls")[0].get_extents().bounds == pytest.approx((0, -2, 4, 4), abs=0.01)


def test_the_title_asks_the_question_and_the_caption_answers_it():
    ax = drawn(plot_result, PACIFIC, plan(PACIFIC, {2: 300, 3: 300}, "count", max_radius=300))
    assert ax.get_title() == "How few sites can reach every place within 300 km?"
    assert small_print(ax) == (
        "2 sites reach all 6 places within 300 km. No plan can do it with fewer."
    )


def test_a_lopsided_plan_carries_the_hint():
    data = np.vstack([X, [[90, 90]]])
    lopsided = plan(data, {0: 40, 45: 0}, "radii", "euclidean")
    assert "One cluster holds 45 of 46 points" in small_print(drawn(plot_result, data, lopsided))
    assert "One cluster" not in small_print(drawn(plot_result, X, greedy(X, 3, "max")))


def test_a_map_has_land_where_land_is_and_a_true_scale():
    places = np.array([[48.85, 2.35], [51.5, -0.13], [50.85, 4.35]])
    result = plan(places, {0: 300}, units="mi")
    ax = drawn(plot_result, places, result)
    (land,) = shapes(ax, "land")
    rings = [Path(ring) for ring in land.to_polygons()]
    assert [any(ring.contains_point(place) for ring in rings) for place in places[:, ::-1]] == [
        1
    ] * 3
    assert not any(ring.contains_point((0, 50.2)) for ring in rings)  # the Channel
    (bar,) = ax.artists
    degrees = bar.size_bar.get_children()[0].get_width()
    miles = np.radians(degrees) * np.cos(np.radians(50.175)) * 3958.76
    assert bar.txt_label.get_text() == f"{miles:.0f} mi"
    (ball,) = shapes(ax, "balls")
    assert np.radians(ball.get_extents().height) / 2 * 3958.76 == pytest.approx(result.radii[0])


def test_names_are_drawn_as_text_where_they_fit():
    line = np.array([[0, 0], *[[50 + step / 100, 50] for step in range(8)], [100, 100]])
    result = plan(line, dict.fromkeys(range(10), 0), metric="euclidean")
    ax = plot_result(line, result, Figure().add_subplot(), names=[r"$\bad$", *"abcdefgh", "far"])
    ax.figure.draw_without_rendering()
    (names,) = (artist for artist in ax.artists if isinstance(artist, Names))
    shown = [text for text in names.texts if text.get_visible()]
    assert {r"$\bad$", "a", "far"} <= {text.get_text() for text in shown} and len(shown) < 10
    boxes = [text.get_window_extent() for text in shown]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_plan_without_a_ball_is_drawn():
    result = plan(PACIFIC, {}, "radii", k=2, penalty=1e-3)
    assert len(dots(drawn(plot_result, PACIFIC, result), "left out")) == len(PACIFIC)


def test_a_matrix_is_projected_so_that_it_keeps_its_proportions():
    result = greedy(MATRIX[:30, :30], 1, metric="precomputed")
    ax = drawn(plot_result, MATRIX[:30, :30], result)
    assert "Projected from the distances" in small_print(ax)
    assert "do not show their reach" in small_print(ax)
    ratios = pdist(ax.lines[0].get_xydata()) / pdist(X[:30])
    assert ratios == pytest.approx(ratios[0])


@pytest.mark.parametrize("objective", ["max", "diameters"])
@pytest.mark.parametrize(
    ("data", "metric"),
    [
        ([[1, 2]], None),
        ([[0]], "precomputed"),
        ([[3, 3, 3]] * 4, None),
        (X[:, 0], None),
        (X * 1e-9, None),
        (X + 1e12, None),
        (rng.normal(size=(210, 220)), None),
        (pd.DataFrame(X, columns=["$a_", "$\\b$"]), None),
        (WIDE, "angular"),
        (X, "canberra"),
        (X[:9], lambda point, center: abs(point - center).sum()),
        ([[90, 0], [-90, 0], [0, 0], [0, 180], [80, 100], [-85, 20]], "geo"),
        (csr_array(np.where(MATRIX < 9, MATRIX, 0)), "graph"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_point_of_odd_data_is_drawn(data, metric, objective):
    result = greedy(data, 3, objective, metric=metric)
    ax = drawn(plot_result, data, Result.from_dict(result.to_dict()))
    ax.figure.draw_without_rendering()
    positions = np.vstack([line.get_xydata() for line in ax.lines])
    assert len(positions) == result.n_points
    assert all(ax.viewLim.contains(*position) for position in positions)


def test_a_table_of_sites_is_drawn_though_some_are_out_of_reach():
    table = np.where(MATRIX < 12, MATRIX, np.inf)[:, :6]
    result = ballcover.solve(table, 3, "max", "precomputed", sites=True, time_limit=None)
    sites = dots(drawn(plot_result, table, result), "candidate")
    assert sites.shape == (6, 2)
    assert np.isfinite(sites).all()


def test_many_points_make_a_small_vector_file():
    cloud = np.random.default_rng(1).normal(size=(100_000, 2))
    assert len(render(plot_result, cloud, greedy(cloud, polish=False), format="svg")) < 1e6


def test_other_data_is_refused():
    with pytest.raises(InputError, match="X has 44 points, but the result is for 45"):
        drawn(plot_result, X[1:], greedy(X))


def test_the_history_ends_at_the_result():
    history = np.array([[0.1, 9, 0], [0.5, 7, 4]])
    result = replace(greedy(X), history=history, seconds=2.0, cost=7.0, lower_bound=4.0)
    ax = drawn(plot_history, result)
    assert dots(ax, "cost").tolist() == [[0.1, 9], [0.5, 7], [2, 7]]
    assert dots(ax, "lower bound").tolist() == [[0.1, 0], [0.5, 4], [2, 4]]


def test_a_sweep_shows_each_k():
    results = ballcover.sweep(X, [1, 2, 5], method="greedy")
    ax = drawn(plot_sweep, reversed(results))
    assert dots(ax, "cost").tolist() == [[result.k, result.cost] for result in results]
    assert dots(ax, "lower bound")[:, 1].tolist() == [result.lower_bound for result in results]
    with pytest.raises(InputError, match="one or more results"):
        drawn(plot_sweep, [])


@pytest.mark.parametrize("guesses", [0, 1])
@pytest.mark.parametrize("objective", ["radii", "squared", "diameters"])
def test_the_steps_show_the_balls_of_the_trace(objective, guesses):
    cloud = np.random.default_rng(2).random((14, 2))
    result = ballcover.solve(cloud, 4, objective, method="bipoint", guesses=guesses, polish=False)
    trace = result.trace
    ax = drawn(plot_steps, cloud, Result.from_dict(result.to_dict()))
    ax.figure.draw_without_rendering()
    many, few, guessed = trace["many"], trace["few"], trace["guessed"]
    expected = many + guessed, few + guessed, many + few + guessed
    for panel, balls in zip(
        ax.child_axes, [*expected, trace["merged_solution"]["balls"]], strict=True
    ):
        radii = [ball.get_extents().width / 2 for ball in shapes(panel, "balls")]
        assert sorted(radii) == pytest.approx(sorted(ball["radius"] for ball in balls), rel=1e-3)


def test_other_methods_have_no_steps():
    with pytest.raises(InputError, match="no steps to draw"):
        drawn(plot_steps, X, greedy(X))


def test_each_format_is_rendered():
    result = greedy(X)
    assert image.imread(BytesIO(render(plot_result, X, result))).std() > 0
    assert b"<svg" in render(plot_result, X, result, format="svg")
    assert render(plot_result, X, result, format="pdf").startswith(b"%PDF")
    with pytest.raises(InputError, match="Known: png, svg, pdf"):
        render(plot_result, X, result, format="gif")


def test_pyplot_is_used_only_when_no_axes_are_given():
    script = """
import sys, matplotlib, ballcover, ballcover.viz as viz
matplotlib.use("agg")
result = ballcover.solve([[0], [1]], 1, method="greedy")
viz.render(viz.plot_history, result)
assert "matplotlib.pyplot" not in sys.modules
assert viz.plot_history(result) is sys.modules["matplotlib.pyplot"].gca()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
