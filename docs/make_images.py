"""Redraw the manual's pictures: python docs/make_images.py [NAME ...]

The report's needs Playwright, and Chromium on the PATH.
"""

import shutil
import sys
from io import BytesIO
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs

import ballcover
from ballcover import viz
from ballcover.viz.map import render_map
from ballcover.viz.marks import dot_size
from ballcover.viz.style import colour

DOCS = Path(__file__).parent
TOWNS = pl.read_csv(DOCS.parent / "examples" / "texas.csv")
TEXAS = TOWNS["latitude", "longitude"].to_numpy()
CREDIT = "Places: GeoNames, CC BY 4.0"

# A work limit in place of the time limit gives the same pictures on every machine.
LIMITS = {"time_limit": None, "work_limit": 60_000}


def panels(count):
    figure = Figure(figsize=(4.2 * count, 4), layout="constrained")
    return figure, figure.subplots(1, count, subplot_kw={"xticks": [], "yticks": []})


def show_kmeans(X, k, ax):
    labels = KMeans(k, n_init=10, random_state=0).fit_predict(X)
    ax.scatter(*X.T, c=[colour(label) for label in labels], s=dot_size(len(X)) ** 2, linewidths=0)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_xlabel(f"k-means, k = {k}", size=12)


def show_ours(X, k, ax, **options):
    viz.plot_result(X, ballcover.solve(X, k, **options, **LIMITS), ax)
    ax.set_title("")
    for caption in list(ax.texts):
        caption.remove()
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
    ax = viz.plot_result(TEXAS, result, figure.add_subplot(), names=TOWNS["name"])
    ax.set_xlabel(CREDIT, loc="right", size=7, color="0.4")
    return figure


def report():
    """The top of the page that `make demo` writes."""
    people = TOWNS["population"].to_numpy()
    asked = {"metric": "geo", "units": "mi", "weights": people, "serve": 0.98}
    result = ballcover.fewest(TEXAS, 60, **asked, **LIMITS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1240, "height": 800}, offline=True)
        page.set_content(render_map(TEXAS, result, TOWNS["name"], demand="population"))
        page.wait_for_selector("#clusters table")
        page.evaluate("credit => { report.map.attributionControl.addAttribution(credit) }", CREDIT)
        bottom = page.locator("#details").bounding_box()["y"] - 1
        return page.screenshot(clip={"x": 0, "y": 0, "width": 1240, "height": bottom})


def kmeans_cuts():
    X, _ = make_blobs([600, 50, 20, 10], centers=[[0, 0], [6, 0], [0, 6], [6, 6]], random_state=0)
    figure, (left, right) = panels(2)
    show_kmeans(X, 4, left)
    show_ours(X, 4, right, objective="squared")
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


def save(picture, path):
    """`picture` is a figure, or a PNG. With a palette, the file is a third of the size."""
    full = BytesIO(picture if isinstance(picture, bytes) else b"")
    if isinstance(picture, Figure):
        picture.savefig(full, dpi=100)
    image = Image.open(full).convert("RGB")
    image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    for draw in (report, texas, kmeans_cuts, one_big_cluster, steps):
        if (name := draw.__name__.replace("_", "-")) in sys.argv[1:] or len(sys.argv) == 1:
            save(draw(), DOCS / "images" / f"{name}.png")
