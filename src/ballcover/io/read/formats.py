"""Which format a file has. Its content decides, since a pipe has no name and names can lie."""

from __future__ import annotations

import re

from ballcover.io.dataset import ReadOptions
from ballcover.io.read.orlib import looks_like_orlib
from ballcover.io.read.source import Source
from ballcover.model.errors import InputError

BINARY = ("excel", "parquet", "npy")

_SIGNATURES = {
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "excel",
    b"PAR1\x15": "parquet",
    b"\x93NUMPY": "npy",
}
_SUFFIXES = {".xlsx": "excel", ".ods": "excel", ".parquet": "parquet", ".npy": "npy"}
_COMPRESSED = re.compile(rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf")
_TSPLIB = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:[ \t]*\S+[ \t]*$|EDGE_WEIGHT_TYPE[ \t]*:|NODE_COORD_SECTION)",
    re.I | re.M,
)
_JSON = re.compile(r'[\s\x1e]*(\{\s*"|\[\s*[\[{])')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|kml|gpx)", re.I)
_OTHERS = "Save it as CSV, Excel, Parquet or GeoJSON."


def binary_format(source: Source) -> str | None:
    start = source.start(8)
    if _COMPRESSED.match(start):
        raise InputError("it is compressed. Unpack it first, or into a pipe with - as the file.")
    found = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(found, _SUFFIXES.get(source.suffix))


def text_format(text: str, suffix: str, options: ReadOptions) -> str:
    start = text[:10_000]
    if _MARKUP.match(start):
        raise InputError(f"it is XML or HTML. {_OTHERS}")
    if suffix in (".geojson", ".json") or _JSON.match(start):
        return "geojson"
    if suffix in (".tsp", ".atsp") or _TSPLIB.search(start):
        return "tsplib"
    is_table = suffix in (".csv", ".tsv") or options.columns or options.delimiter
    if not is_table and options.metric in (None, "graph") and looks_like_orlib(text):
        return "orlib"
    return "csv"
