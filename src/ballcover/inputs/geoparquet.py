"""What GeoParquet's metadata says, for a file and for a folder alike."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import lru_cache

from ballcover.inputs.systems import WGS84, system_of
from ballcover.model.errors import InputError


def declared(metadata: str | bytes | None, names: Sequence[str]) -> tuple[str, str | None] | None:
    """The geometry column and its system, if the "geo" entry names a column among `names`."""
    if not metadata:
        return None
    try:
        geo = json.loads(metadata)
        column = geo["primary_column"]
        if column not in names:
            return None
        # No entry means longitude and latitude, but null means unknown.
        crs = geo["columns"][column].get("crs", WGS84)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("its GeoParquet metadata is damaged.") from None
    return column, _system(json.dumps(crs))


@lru_cache(maxsize=16)
def _system(crs: str) -> str | None:
    """Parsing a system is slow, and the many files of a folder mostly share one."""
    return system_of(json.loads(crs))
