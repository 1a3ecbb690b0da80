"""A result as an interactive map, in one HTML file.

Folium makes the page and its base maps. The cover goes in as one block of JSON that map.js draws:
a Folium marker per point would freeze a browser long before 100,000 points.
"""

from __future__ import annotations

import html
import json
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import numpy as np

from ballcover.model.errors import InputError
from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats
from ballcover.viz import geometry, style
from ballcover.viz.layouts import GEOGRAPHIC, Globe, diameter_lines, layout_of

# A page opened from disk sends no Referer, without which OpenStreetMap's servers refuse tiles.
# CARTO's want a key. Esri's need neither.
BASE_MAPS = {"Streets": "Esri.WorldStreetMap", "Satellite": "Esri.WorldImagery"}

# Corners for all the circles together. The more circles, the fewer each gets.
CORNERS = 100_000


def render_map(
    X: Any,
    result: Result,
    names: Iterable[Any] | None = None,
    center_names: Iterable[Any] | None = None,
) -> str:
    """An HTML page that shows `result` over the places `X`. Save it as UTF-8.

    `names` has one entry per point and `center_names` one per cluster. By default a centre that
    is one of the points has that point's name.
    """
    if result.metric not in GEOGRAPHIC:
        raise InputError(
            "a map needs latitudes and longitudes, under metric 'geo' or 'haversine'; this result "
            f"is under {result.metric!r}. A plot (PNG, SVG or PDF) works for any metric."
        )
    page = _blank_page()
    globe = layout_of(X, result)
    assert isinstance(globe, Globe)
    names = _texts(names, "names", "point", result.n_points)
    center_names = _texts(center_names, "center_names", "cluster", result.n_clusters)
    if not center_names and names and result.options.sites is None and result.radii is not None:
        center_names = [names[row] for row in np.asarray(result.center_indices)]
    clusters = _clusters(globe, result, center_names or [""] * result.n_clusters)
    cover = {
        "points": _pairs(globe.points),
        "labels": np.asarray(result.labels).tolist(),
        "names": names,
        "sites": [] if globe.space.sites_are_points else _pairs(globe.sites),
        "clusters": clusters,
        "colours": {"site": style.SITE_COLOUR, "leftOut": style.LEFT_OUT_COLOUR},
        "earthRadius": EARTH_RADIUS_KM,
    }
    page.title = html.escape(f"{style.census(result)} – ballcover")
    page.header.add_child(_verbatim(f"<style>{_asset('map.css')}</style>"))
    page.html.add_child(_verbatim(_summary(result, clusters)))
    page.html.add_child(_verbatim(_data_block(cover)))
    page.html.add_child(_verbatim(f"<script>{_asset('map.js')}</script>"))
    return page.render()


def _blank_page() -> Any:
    """A page with base maps, which calls map.js once they stand."""
    try:
        import folium
        from folium.template import Template
    except ImportError:
        raise InputError(
            "a map needs Folium. Install it with `pip install folium`, or as ballcover's "
            "extra `maps`."
        ) from None
    world = folium.Map(tiles=None, control_scale=True, font_size="13px")
    # Folium would also load jQuery, Bootstrap and icon fonts, which this page does not use.
    world.default_js = [link for link in world.default_js if link[0] == "leaflet"]
    world.default_css = [link for link in world.default_css if link[0] == "leaflet_css"]
    for position, (name, tiles) in enumerate(BASE_MAPS.items()):
        folium.TileLayer(tiles, name=name, opacity=0.7, show=position == 0).add_to(world)
    layers = folium.LayerControl(position="topleft").add_to(world)
    start = folium.MacroElement().add_to(world)
    call = f"drawCover({world.get_name()}, {layers.get_name()});"
    start._template = Template("{% macro script(this, kwargs) %}" + call + "{% endmacro %}")
    return world.get_root()


def _verbatim(text: str) -> Any:
    """Folium reads an element's own text as a Jinja template, but not the values put into it."""
    from folium import Element

    element: Any = Element("{{ this.text }}")
    element.text = text
    return element


def _asset(name: str) -> str:
    return files("ballcover.viz").joinpath(name).read_text(encoding="utf-8")


def _texts(values: Iterable[Any] | None, name: str, item: str, count: int) -> list[str] | None:
    if values is None:
        return None
    texts = [_text(value) for value in values]
    if len(texts) != count:
        raise InputError(f"{name} must have one entry per {item} ({count}); got {len(texts)}.")
    return texts


def _text(value: Any) -> str:
    return "" if value is None or (isinstance(value, float) and np.isnan(value)) else str(value)


def _pairs(positions: Floats) -> list[Any]:
    """Latitude first, as Leaflet has it, and to about ten centimetres."""
    return positions[..., ::-1].round(6).tolist()


def _clusters(globe: Globe, result: Result, names: list[str]) -> list[dict[str, Any]]:
    shapes: list[dict[str, Any]]
    if result.radii is None:
        spans, groups = result.diameters, geometry.members_of(np.asarray(result.labels), len(names))
        shapes = [{"lines": list(map(_pairs, diameter_lines(globe, group)))} for group in groups]
    else:
        spans, steps = result.radii, int(np.clip(CORNERS // max(len(names), 1), 32, 360))
        shapes = [
            {"center": _pairs(center), "rings": list(map(_pairs, globe.ball(center, span, steps)))}
            for center, span in zip(globe.centers(result), spans, strict=True)
        ]
    assert spans is not None
    return [
        {
            "name": names[cluster],
            "colour": style.colour(cluster),
            "size": f"{result.sizes[cluster]:,}",
            "span": f"{style.number(spans[cluster] * globe.kilometres)} km",
            **shape,
        }
        for cluster, shape in enumerate(shapes)
    ]


def _summary(result: Result, clusters: list[dict[str, Any]]) -> str:
    """Plain HTML, so that it shows even where Leaflet cannot be fetched."""
    rows = "".join(
        f'<tr tabindex="0"><td><i style="background:{cluster["colour"]}"></i>{label}</td>'
        f"<td>{html.escape(cluster['name'])}</td>"
        f"<td>{cluster['size']}</td><td>{cluster['span']}</td></tr>"
        for label, cluster in enumerate(clusters)
    )
    named = "Centre" if any(cluster["name"] for cluster in clusters) else ""
    span = "Diameter" if result.radii is None else "Range"
    bound = f"{style.number(result.lower_bound)} {style.cost_unit(result)}".strip()
    stopped = " The search was interrupted." if result.stop_reason == "interrupted" else ""
    return (
        f'<details id="summary" open><summary>{style.headline(result)}</summary>'
        f"<p>{style.census(result)}.<br>Proven lower bound: {bound}.{stopped}</p>"
        '<p id="offline">The map needs JavaScript and an internet connection.</p>'
        f"<table><thead><tr><th>Cluster</th><th>{named}</th><th>Points</th><th>{span}</th></tr>"
        f"</thead><tbody>{rows}</tbody></table></details>"
    )


def _data_block(cover: dict[str, Any]) -> str:
    # Without a "<", no name can close the script element or open a comment in it.
    text = json.dumps(cover, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f'<script id="cover" type="application/json">{text}</script>'
