"""The thesis's steps: both rounded solutions, the groups, and the merge."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ballcover.describe.amounts import counted, number
from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.viz import marks, style
from ballcover.viz.figures import axes_or_new
from ballcover.viz.layouts import Layout
from ballcover.viz.scene import scenes_of

# As in `Result.trace`: {"center": a row of X, "radius": a distance}.
Ball = dict[str, Any]

GUESSED_COLOUR = "#555555"


def plot_steps(X: Any, result: Result, ax: Axes | None = None) -> Axes:
    """Draw the steps of the method "bipoint" or "charikar-panigrahy", and return the axes.

    The four panels are the axes' `child_axes`. A group has the same colour in each.
    """
    trace = result.trace
    if not trace or "groups" not in trace:
        raise InputError(
            "this result has no steps to draw. Those come from the methods 'bipoint' and "
            f"'charikar-panigrahy' where they have to merge balls; this is from {result.method!r}."
        )
    (scene,) = scenes_of(X, [result])
    layout, words = scene.layout, scene.description
    ax = axes_or_new(ax)
    many, few, groups, merge = panels = _panels(ax, layout)
    many_colours, few_colours = _group_colours(trace)

    _draw(many, layout, trace["many"], many_colours)
    many.set_title(f"1. B₁: {counted(len(trace['many']), 'ball')}")
    _draw(few, layout, trace["few"], few_colours)
    few.set_title(f"2. B₂: {counted(len(trace['few']), 'ball')}")
    _draw(groups, layout, trace["many"], many_colours)
    _draw_groups(groups, layout, trace, few_colours)
    _draw_merge(merge, layout, trace, many_colours, few_colours)

    guessed = trace["guessed"]
    for panel in panels:
        _draw(panel, layout, guessed, [GUESSED_COLOUR] * len(guessed), linestyles="dotted")
    _align(panels, layout)
    marks.caption(ax, words.question, f"{words.answer} {_details(trace, layout)}")
    return ax


def _panels(ax: Axes, layout: Layout) -> list[Axes]:
    ax.set_axis_off()
    panels = [ax.inset_axes((x, y, 0.49, 0.44)) for y in (0.5, 0.0) for x in (0.0, 0.51)]
    for panel in panels:
        size = 0.6 * marks.dot_size(len(layout.points))
        marks.dots(panel, layout.points, color="0.55", markersize=size)
    return panels


def _group_colours(trace: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The colours of the balls of B₁ and of B₂."""
    few = [style.colour(anchor) for anchor in range(len(trace["few"]))]
    anchors = {member: group["anchor"] for group in trace["groups"] for member in group["members"]}
    return [style.colour(anchors.get(ball, ball)) for ball in range(len(trace["many"]))], few


def _draw(ax: Axes, layout: Layout, balls: list[Ball], colours: list[str], **look: Any) -> None:
    if not balls:
        return
    rows = np.array([ball["center"] for ball in balls])
    centers, coordinates = layout.points[rows], layout.space.site_coordinates(rows)
    ax.scatter(centers[:, 0], centers[:, 1], s=12, c=colours, zorder=3)
    if layout.has_balls and coordinates is not None:
        shapes = layout.balls(coordinates, np.array([ball["radius"] for ball in balls]))
        marks.regions(ax, shapes, colours, **look)


def _draw_groups(ax: Axes, layout: Layout, trace: dict[str, Any], colours: list[str]) -> None:
    """B₂ dashed, with a line from each of its centres to the balls of B₁ in its group."""
    _draw(ax, layout, trace["few"], colours, opacity=0, linestyles="dashed")
    for group in trace["groups"]:
        anchor = layout.points[trace["few"][group["anchor"]]["center"]]
        ends = layout.points[[trace["many"][member]["center"] for member in group["members"]]]
        lines = [line for end in ends for line in layout.segment(anchor, end)]
        ax.add_collection(LineCollection(lines, colors=colours[group["anchor"]], zorder=3))
    ax.set_title("3. B₁ grouped round B₂")


def _draw_merge(
    ax: Axes, layout: Layout, trace: dict[str, Any], many_colours: list[str], few_colours: list[str]
) -> None:
    """The merged solution, with the balls that each replace a group in bold."""
    chosen = [group for group in trace["groups"] if group["chosen"] and group["merged"]]
    merged = {group["merged"]["center"]: few_colours[group["anchor"]] for group in chosen}
    kept = dict(zip([ball["center"] for ball in trace["many"]], many_colours, strict=True))
    guessed = trace["guessed"]
    balls = [ball for ball in trace["merged_solution"]["balls"] if ball not in guessed]
    colours = [(kept | merged).get(ball["center"], GUESSED_COLOUR) for ball in balls]
    widths = [2.0 if ball["center"] in merged else 0.8 for ball in balls]
    _draw(ax, layout, balls, colours, linewidths=widths)
    ax.set_title(f"4. The cover, with {counted(len(chosen), 'group')} merged")


def _align(panels: list[Axes], layout: Layout) -> None:
    """Show the same region in every panel."""
    corners = np.vstack([panel.dataLim.get_points() for panel in panels])
    for panel in panels:
        panel.update_datalim(corners)
        panel.autoscale_view()
        layout.frame(panel)
        panel.set(xticks=[], yticks=[], xlabel="", ylabel="")
        panel.title.set_fontsize(10)


def _details(trace: dict[str, Any], layout: Layout) -> str:
    merged, tripled = (trace[f"{name}_solution"]["cost"] for name in ("merged", "tripled"))
    text = (
        f"λ = {number(trace['lambda'])}. B₁ and B₂ cover the points once their radii are "
        "tripled. Before any polishing, the merged solution costs "
        f"{number(merged)} and the tripled one {number(tripled)}. "
    )
    if trace["guessed"]:
        text += "Guessed balls are grey, and their points are set aside. "
    return text + layout.note + ("" if layout.has_balls else "Only the balls' centres are drawn.")
