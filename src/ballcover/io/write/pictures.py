"""Plots and the page, with the names and the coordinate system that the file gives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ballcover.io.dataset import Dataset
from ballcover.io.write.atomic import write_whole
from ballcover.io.write.cover import Cover, Outcomes
from ballcover.model.result import Result
from ballcover.viz.clusters import plot_scene
from ballcover.viz.figures import render
from ballcover.viz.page.document import render_page
from ballcover.viz.scene import Scene, layout_of
from ballcover.viz.tiles import checked_tiles

_NO_PLAN = {
    "infeasible": "No plan keeps the rules",
    "failed": "The search reached its limit without a plan",
    "interrupted": "The sweep was interrupted before it had a plan",
}


def write_picture(path: Path, plot: Callable[..., Any], *data: Any) -> None:
    write_whole(path, render(plot, *data, format=path.suffix[1:].lower()))


def write_cover_plot(path: Path, dataset: Dataset, cover: Cover) -> None:
    write_picture(path, plot_scene, *_scenes(dataset, [cover]))


def write_page(
    path: Path,
    dataset: Dataset,
    covers: Sequence[Cover],
    outcomes: Outcomes,
    tiles: str | None,
    attribution: str | None,
) -> None:
    lacking = defaultdict(list)
    for k, outcome in outcomes.items():
        if not isinstance(outcome, Result):
            lacking[outcome["status"]].append(str(k))
    notes = [f"{_NO_PLAN[status]} for k = {', '.join(ks)}." for status, ks in lacking.items()]
    street_tiles = checked_tiles(tiles, attribution, prefix="--")
    write_whole(path, render_page(_scenes(dataset, covers), street_tiles, notes))


def _scenes(dataset: Dataset, covers: Sequence[Cover]) -> list[Scene]:
    layout = layout_of(covers[0].X, covers[0].result, dataset.axes, dataset.places)
    return [
        Scene(layout, cover.result, cover.description(dataset), dataset.names, cover.center_names)
        for cover in covers
    ]
