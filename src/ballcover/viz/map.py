"""A result as a report with an interactive map, in one HTML file that needs no connection."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.viz.page.document import render_page
from ballcover.viz.scene import scenes_of
from ballcover.viz.tiles import checked_tiles


def render_map(
    X: Any,
    result: Result | Iterable[Result],
    names: Iterable[Any] | None = None,
    center_names: Iterable[Any] | None = None,
    *,
    site_names: Iterable[Any] | None = None,
    demand: str | None = None,
    tiles: str | None = None,
    attribution: str | None = None,
) -> str:
    """An HTML page that reports `result` over the points `X`. Save it as UTF-8.

    Args:
        X: The data that was solved.
        result: One result, or those of a `sweep`, which the page then steps through.
        names: One per point. By default, a centre that is one of the points has its name.
        center_names: One per cluster.
        site_names: One per site, in place of `center_names`.
        demand: What the weights count, such as "population".
        tiles: The address of street tiles, with {z}, {x} and {y}. Without it, the page fetches
            nothing.
        attribution: The credit that the tiles' provider asks for, as plain text.
    """
    street_tiles = checked_tiles(tiles, attribution)
    results = [result] if isinstance(result, Result) else list(result)
    if len(results) != 1:
        problems = {(each.fingerprint, each.objective, each.metric) for each in results}
        if len(problems) != 1 or len({each.k for each in results} - {None}) < len(results):
            raise InputError("render_map takes one result, or those of one sweep: one for each k.")
        results.sort(key=lambda each: each.k or 0)
    return render_page(scenes_of(X, results, names, center_names, site_names, demand), street_tiles)
