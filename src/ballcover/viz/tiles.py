"""Street tiles, which a page fetches only if the user names them."""

from __future__ import annotations

import re
from typing import NamedTuple

from ballcover.model.errors import InputError

_EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"
# What Leaflet fills in: the zoom, the column, the row from either end, a subdomain, and "@2x".
_FIELDS = {"z", "x", "y", "-y", "s", "r"}


class Tiles(NamedTuple):
    url: str
    attribution: str


def checked_tiles(url: str | None, attribution: str | None, prefix: str = "") -> Tiles | None:
    """`prefix` turns the names of the arguments into flags, in messages."""
    if url is None:
        if attribution is not None:
            raise InputError(f"{prefix}attribution is the credit for {prefix}tiles; give both.")
        return None
    fields = set(re.findall(r"\{(.*?)\}", url)) if isinstance(url, str) else set()
    if not (fields >= {"z", "x"} and fields & {"y", "-y"} and re.match("https?://", url)):
        raise InputError(f"{prefix}tiles must be an address such as {_EXAMPLE}; got {url!r}.")
    if unknown := sorted(fields - _FIELDS):
        raise InputError(f"{prefix}tiles has the field {{{unknown[0]}}}. Put its value there.")
    if not isinstance(attribution, str) or not attribution.strip():
        raise InputError(
            f"{prefix}tiles needs {prefix}attribution: the credit that their provider asks for."
        )
    return Tiles(url, attribution)
