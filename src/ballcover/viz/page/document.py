"""The page itself: the words, the scripts and the data, in one file."""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from ballcover.model.errors import InputError
from ballcover.runtime.version import __version__
from ballcover.viz import outlines, style
from ballcover.viz.globe import Globe
from ballcover.viz.page.curve import curve_of
from ballcover.viz.page.payload import payload
from ballcover.viz.scene import Scene
from ballcover.viz.tiles import Tiles

SCRIPTS = ("shapes.js", "cover.js", "table.js", "page.js")


def render_page(
    scenes: Sequence[Scene], tiles: Tiles | None = None, notes: Sequence[str] = ()
) -> str:
    """The page for one scene, or for those of a sweep in rising order of k."""
    first = scenes[0]
    on_earth = isinstance(first.layout, Globe)
    if tiles and not on_earth:
        raise InputError("street tiles need places on the Earth, and this data has none.")
    results = [scene.result for scene in scenes]
    leaflet, own = files("xstatic.pkg.leaflet") / "data", files(__package__)
    # Nothing is fetched for Leaflet's source map, even with the browser's tools open.
    scripts = [_read(leaflet / "leaflet.js").split("//# sourceMappingURL")[0]]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_read(own / "page.html")).render(
        scenes=scenes,
        first=first,
        terms=first.description.terms,
        curve=curve_of(results) if len(scenes) > 1 else None,
        has_left_out=any((scene.labels < 0).any() for scene in scenes),
        notes=notes,
        on_earth=on_earth,
        tiles=tiles,
        style=style,
        sea=outlines.SEA,
        version=__version__,
        stylesheets=[_read(leaflet / "leaflet.css"), _read(own / "page.css")],
        scripts=scripts + [_read(own / name) for name in SCRIPTS],
        payload=_packed(payload(scenes, tiles)),
    )


def _read(resource: Any) -> str:
    return resource.read_text(encoding="utf-8")


def _packed(data: dict[str, Any]) -> str:
    """Small enough to email, and in letters with which no name can break out of its element."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()
