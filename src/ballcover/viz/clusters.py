"""The picture of a result: the points by cluster, with their balls or diameters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ballcover.model.result import Result
from ballcover.viz import backdrop, marks, style
from ballcover.viz.figures import axes_or_new
from ballcover.viz.globe import Globe
from ballcover.viz.names import MOST_NAMED, Names
from ballcover.viz.scene import Scene, scenes_of


def plot_result(
    X: Any,
    result: Result,
    ax: Axes | None = None,
    *,
    names: Iterable[Any] | None = None,
    site_names: Iterable[Any] | None = None,
    demand: str | None = None,
) -> Axes:
    """Draw `result` over `X`, the data that was solved, and return the axes.

    Centres are labelled from `names`, one per point, or from `site_names`, one per site. `demand`
    is what the weights count, such as "people". More than two dimensions, a matrix or a graph are
    projected, and the caption says so.
    """
    (scene,) = scenes_of(X, [result], names, None, site_names, demand)
    return plot_scene(scene, ax)


def plot_scene(scene: Scene, ax: Axes | None = None) -> Axes:
    layout, words = scene.layout, scene.description
    colours = [style.colour(shade) for shade in scene.shades]
    ax = axes_or_new(ax)
    marks.clustered_dots(ax, layout.points, np.append(scene.shades, -1)[scene.labels])
    if scene.kind == "diameters":
        _draw_diameters(ax, scene, colours)
    else:
        _draw_balls(ax, scene, colours)
    _draw_extras(ax, scene)
    layout.frame(ax)
    census = f"{words.census}. " if (scene.labels < 0).any() else ""
    details = "\n".join([words.answer, words.proof, *words.remarks, census + scene.note])
    marks.caption(ax, words.question, details, words.hint)
    marks.legend(ax)
    if isinstance(layout, Globe):
        backdrop.draw_scale(ax, layout.true_latitude, words.terms.unit)
    if scene.center_names and scene.result.n_clusters <= MOST_NAMED:
        order = np.argsort(-scene.result.loads, kind="stable")
        Names(ax, scene.centers[order], [scene.center_names[cluster] for cluster in order])
    return ax


def _draw_balls(ax: Axes, scene: Scene, colours: list[str]) -> None:
    noun = "site" if scene.description.terms.ball == "site" else "centre"
    marks.center_marks(ax, scene.centers, colours, scene.is_required, noun)
    line = "solid" if scene.kind == "balls" else "dotted"
    marks.regions(ax, scene.shapes(), colours, linestyles=line, gid=scene.kind)


def _draw_diameters(ax: Axes, scene: Scene, colours: list[str]) -> None:
    shapes = scene.shapes()
    lines = [line for shape in shapes for line in shape]
    colours = [colour for colour, shape in zip(colours, shapes, strict=True) for _ in shape]
    if lines:
        # The dark edge shows a line against a dense cluster of its own colour.
        ax.add_collection(LineCollection(lines, colors="black", linewidths=2.6, zorder=3))
        ax.add_collection(
            LineCollection(lines, colors=colours, zorder=3, label="diameter", gid="diameters")
        )


def _draw_extras(ax: Axes, scene: Scene) -> None:
    layout = scene.layout
    if scene.result.options.sites is not None:
        size = marks.dot_size(len(layout.sites)) + 1
        hollow = {"marker": "s", "markerfacecolor": "none", "markeredgewidth": 0.7, "zorder": 1.5}
        marks.dots(
            ax, layout.sites, "candidate", color=style.SITE_COLOUR, markersize=size, **hollow
        )
    if len(left_out := layout.points[scene.labels < 0]):
        size = marks.dot_size(len(left_out)) + 0.5
        cross = {"marker": "x", "markeredgewidth": size / 5, "markersize": size}
        if len(left_out) <= marks.MAX_VECTOR_DOTS / 5:
            marks.dots(ax, left_out, "left out", color=style.LEFT_OUT_COLOUR, zorder=3, **cross)
        else:  # so many dark crosses would bury the plan
            marks.dots(ax, left_out, "left out", color=style.FAINT_COLOUR, zorder=0.9, **cross)
