"""What the page's scripts draw, as plain JSON values."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ballcover.describe import left_out
from ballcover.describe.amounts import capital
from ballcover.runtime.arrays import Floats
from ballcover.viz import outlines, style
from ballcover.viz.globe import Globe, Sphere
from ballcover.viz.layouts import Layout
from ballcover.viz.page import tables
from ballcover.viz.scene import Scene
from ballcover.viz.tiles import Tiles

# Outlines are true to this share of the data's extent, which leaves room to zoom in.
DETAIL = 1 / 10_000
# Data that is not on the Earth is scaled to this extent, so that one zoom range suits all.
PLANE_EXTENT = 100.0

# From rows of (x, y) to a flat list: y, x, y, x, as Leaflet has it.
Flatten = Callable[[Floats], list[float]]


def payload(scenes: Sequence[Scene], tiles: Tiles | None) -> dict[str, Any]:
    first = scenes[0]
    layout, options, terms = first.layout, first.result.options, first.description.terms
    flat = _flattener(layout)
    unit, factor = tables.distance_unit(first)
    return {
        "onEarth": isinstance(layout, Globe),
        "earthRadius": layout.earth_radius * factor if isinstance(layout, Sphere) else None,
        "unit": unit,
        "words": {name: capital(getattr(terms, name)) for name in ("ball", "point", "demand")},
        "kind": first.kind,
        "palette": style.PALETTE,
        "colours": {
            "candidate": style.SITE_COLOUR,
            "leftOut": style.LEFT_OUT_COLOUR,
            "faint": style.FAINT_COLOUR,
        },
        "outlines": _outlines(layout) if isinstance(layout, Globe) else [],
        "credit": outlines.CREDIT,
        # Leaflet takes a credit for HTML.
        "tiles": tiles and {"url": tiles.url, "credit": html.escape(tiles.attribution)},
        "points": flat(layout.points),
        "names": first.names,
        "weights": options.weights.tolist() if isinstance(options.weights, np.ndarray) else None,
        "candidates": [] if options.sites is None else flat(layout.sites),
        "plans": [_plan(scene, flat) for scene in scenes],
    }


def _plan(scene: Scene, flat: Flatten) -> dict[str, Any]:
    result, layout = scene.result, scene.layout
    plan = {
        "k": result.k,
        "labels": scene.labels.tolist(),
        "shades": scene.shades.tolist(),
        "centers": flat(scene.centers),
        "names": tables.cluster_names(scene),
        "required": scene.is_required.tolist(),
        "heaviestFirst": np.argsort(-result.loads, kind="stable").tolist(),
        "columns": list(tables.cluster_columns(scene)),
        "leftOut": tables.left_out_table(scene, left_out(result)),
    }
    if isinstance(layout, Sphere) and result.radii is not None:
        # The page works out each circle for its zoom, so thousands of them add little to the file.
        return plan | {"angles": (result.radii / layout.earth_radius).tolist()}
    return plan | {"shapes": [list(map(flat, shape)) for shape in scene.shapes()]}


def _flattener(layout: Layout) -> Flatten:
    origin, scale = np.zeros(2), 1.0
    if not isinstance(layout, Globe):
        origin = layout.points.min(axis=0)
        scale = PLANE_EXTENT / (np.ptp(np.vstack([layout.points, layout.sites]), axis=0).max() or 1)
    # Six decimals of a degree are some ten centimetres.
    return lambda positions: ((positions - origin) * scale)[:, ::-1].round(6).ravel().tolist()


def _outlines(layout: Globe) -> list[dict[str, Any]]:
    low, high = layout.points.min(axis=0), layout.points.max(axis=0)
    span = max(high - low)
    margin = min(span, 30.0)
    return [
        {
            "colour": layer.colour,
            "isArea": layer.is_area,
            "width": layer.width,
            "lines": [
                line[:, ::-1].round(3).tolist()
                for line in outlines.outlines(layer, low - margin, high + margin, span * DETAIL)
            ],
        }
        for layer in outlines.LAYERS
    ]
