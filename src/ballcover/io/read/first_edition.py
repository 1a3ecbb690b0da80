"""Coordinate systems as version 0.1 took them, so that the results it stored still verify.

It converted nothing: a system was either degrees as they stood, or a plane.
"""

from __future__ import annotations

import json
import re
from typing import Any

from ballcover.inputs.systems import WGS84

_GEOGRAPHIC = re.compile(
    r"CRS:?(84|83|27)h?$|EPSG\D.*?(?<!\d)(4[0-3]\d\d|4[67]\d\d|4979|6318|6668|7844)$", re.I
)


def geojson_system(name: str) -> str | None:
    return WGS84 if _GEOGRAPHIC.search(name) else None


def geoparquet_system(metadata: str, column: str) -> str | None:
    crs = json.loads(metadata)["columns"][column].get("crs", {"type": "GeographicCRS"})
    return WGS84 if _is_geographic(crs) else None


def _is_geographic(crs: Any) -> bool:
    if not isinstance(crs, dict):
        return False
    inner = crs.get("source_crs") or next(iter(crs.get("components", [])), None)
    return _is_geographic(inner) if inner else crs["type"] == "GeographicCRS"
