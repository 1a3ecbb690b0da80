"""Redraw the manual's pictures: python docs/make_images.py"""

from io import BytesIO
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from PIL import Image
from sklearn.cluster import KMeans

import ballcover
from ballcover import viz
from ballcover.viz.style import colour

DOCS = Path(__file__).parent
TEXAS = pl.read_csv(DOCS.parent / "examples" / "texas.csv")["latitude", "longitude"].to_numpy()

# A work limit in place of the time limit gives the same pictures on every machine.
LIMITS = {"time_limit": None, "work_limit": 60_000}


def disc(rng, center, radius, count):
    """Points spread evenly over a disc."""
    angles, lengths = rng.uniform(0, 2 * np.pi, count), radius * np.sqrt(rng.uniform(size=count))
    return center + lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def panels(count):
    figure = Figure(figsize=(4.6 * count, 4.2), layout="constrained")
    return figure, figure.subplots(1, count, subplot_kw={"xticks": [], "yticks": []})


def show_kmeans(X, k, ax):
    labels = KMeans(k, n_init=10, random_state=0).fit_predict(X)
    ax.scatter(*X.T, c=[colour(label) for label in labels], s=16, linewidths=0)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_xlabel(f"k-means, k = {k}", size=12)


def show_ours(X, k, ax, **options):
    viz.plot_result(X, ballcover.solve(X, k, **options, **LIMITS), ax)
    shown = "".join(f", {name}={value!r}" for name, value in options.items())
    ax.set_xlabel(f"solve(X, {k}{shown})", size=12)


def same_view(*axes):
    corners = np.vstack([ax.dataLim.get_points() for ax in axes])
    for ax in axes:
        ax.update_datalim(corners)
        ax.autoscale_view()


def texas():
    figure = Figure(figsize=(7, 5.6), layout="constrained")
    result = ballcover.solve(TEXAS, 8, "squared", "geo", **LIMITS)
    ax = viz.plot_result(TEXAS, result, figure.add_subplot())
    ax.text(0.01, 0.01, "Places: GeoNames, CC BY 4.0", transform=ax.transAxes, size=7, color="0.4")
    return figure


def kmeans_cuts():
    rng = np.random.default_rng(0)
    X = np.vstack(
        [disc(rng, (0, 0), 5, 220), disc(rng, (10, 3), 1, 15), disc(rng, (10, -3), 1, 15)]
    )
    figure, (left, right) = panels(2)
    show_kmeans(X, 3, left)
    show_ours(X, 3, right)
    same_view(left, right)
    return figure


def one_big_cluster():
    rng = np.random.default_rng(0)
    X = np.repeat([[0, 0], [5, 0], [2.5, 4.3]], 60, axis=0) + rng.normal(size=(180, 2))
    figure, (left, middle, right) = panels(3)
    show_kmeans(X, 3, left)
    show_ours(X, 3, middle)
    show_ours(X, 3, right, objective="squared")
    same_view(left, middle, right)
    return figure


def steps():
    figure = Figure(figsize=(8, 7), layout="constrained")
    result = ballcover.solve(TEXAS, 10, "squared", "geo", "bipoint", polish=False, **LIMITS)
    viz.plot_steps(TEXAS, result, figure.add_subplot())
    return figure


def save(figure, path):
    """With a palette, the file is a third of the size."""
    full = BytesIO()
    figure.savefig(full, dpi=100)
    Image.open(full).convert("RGB").quantize(256, Image.Quantize.MEDIANCUT).save(
        path, optimize=True
    )


if __name__ == "__main__":
    for draw in (texas, kmeans_cuts, one_big_cluster, steps):
        save(draw(), DOCS / "images" / f"{draw.__name__.replace('_', '-')}.png")
