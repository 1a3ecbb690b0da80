"""Which format a file has. Its content decides, since a pipe has no name and names can lie."""

from __future__ import annotations

import re

from ballcover.io.dataset import ReadOptions
from ballcover.io.read.orlib import looks_like_orlib
from ballcover.io.read.source import SIDECARS, Source
from ballcover.model.errors import InputError

BINARY = ("excel", "parquet", "npy", "shapefile", "geopackage")

_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "excel",
    b"PAR1\x15": "parquet",
    b"\x93NUMPY": "npy",
    b"\x00\x00\x27\x0a": "shapefile",
    b"SQLite format 3\x00": "geopackage",
}
_SUFFIXES = {
    ".xlsx": "excel",
    ".ods": "excel",
    ".parquet": "parquet",
    ".npy": "npy",
    ".shp": "shapefile",
    ".gpkg": "geopackage",
}
_OTHERS = "Save it as CSV, Excel, Parquet, GeoJSON or GeoPackage."
_REFUSED = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "compressed twice. Unpack it first.",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar": "an archive other than zip, gzip, bzip2 "
    "or xz. Unpack it first.",
    rb"%PDF-": f"a PDF document. {_OTHERS}",
    rb"\{\\rtf": f"an RTF document. {_OTHERS}",
    rb"ARROW1|FEA1": f"an Arrow or Feather file. {_OTHERS}",
    rb"fgb\x03": f"a FlatGeobuf file. {_OTHERS}",
    rb"\x89HDF|CDF[\x01\x02]|MATLAB \d": f"an HDF5, NetCDF or MATLAB file. {_OTHERS}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never opened. {_OTHERS}",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull.",
}
_TSPLIB = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:[ \t]*\S+[ \t]*$|EDGE_WEIGHT_TYPE[ \t]*:|NODE_COORD_SECTION)",
    re.I | re.M,
)
_JSON = re.compile(r'[\s\x1e]*(\{\s*"|\[\s*[\[{])')
_MARKUP = re.compile(r"\s*<(\?xml|!--|!doctype|[a-z][\w:]*(\s+[\w:]+=|>\s*<))", re.I)
_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+<(?:\w+:)?(kml|gpx)\b", re.S)


def binary_format(source: Source) -> str | None:
    start = source.start(300)
    for signature, what in _REFUSED.items():
        if re.match(signature, start, re.S):
            raise InputError(f"it is {what}")
    if source.suffix in SIDECARS[".shp"]:
        raise InputError("it is one part of a shapefile. Name the .shp file, or a zip of them all.")
    if start.startswith(b"PK\x03\x04"):
        if source.suffix == ".zip" and isinstance(source.content, bytes):
            raise InputError("it is an archive in an archive. Unpack it first.")
        return "excel"
    found = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(found, _SUFFIXES.get(source.suffix))


def text_format(text: str, suffix: str, options: ReadOptions) -> str:
    start = text[:10_000]
    if root := _ROOT.match(start):
        return root[1]
    if _MARKUP.match(start):
        raise InputError(f"it is HTML, or XML other than KML and GPX. {_OTHERS}")
    if suffix in (".geojson", ".json", ".jsonl", ".ndjson") or _JSON.match(start):
        return "json"
    if suffix in (".tsp", ".atsp") or _TSPLIB.search(start):
        return "tsplib"
    is_table = suffix in (".csv", ".tsv") or options.columns or options.delimiter or options.pairs
    if not is_table and options.metric in (None, "graph") and looks_like_orlib(text):
        return "orlib"
    return "csv"
