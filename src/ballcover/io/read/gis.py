"""Shapefiles, GeoPackages, KML and GPX, through GDAL.

GDAL picks a driver by itself, and some drivers follow a file's references to other files and to
addresses. So it is given only a private copy, of content that was found to be one of these four.
"""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
import warnings
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.parsers import expat

import numpy as np
import polars as pl
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ballcover.inputs import headers
from ballcover.inputs.shapes import as_shapes, points_of
from ballcover.inputs.systems import Geometry, system_of
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import limits
from ballcover.io.read.features import feature_name, features_table
from ballcover.io.read.source import Source
from ballcover.io.read.table import Table, as_text
from ballcover.model.errors import InputError

_SUFFIXES = {"shapefile": ".shp", "geopackage": ".gpkg", "kml": ".kml", "gpx": ".gpx"}
_DRIVERS = ("ESRI Shapefile", "GPKG", "LIBKML", "KML", "GPX")
# How a placemark is drawn, which GDAL reports among its values.
_KML_STYLE = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_DAMAGED = "it is damaged or cut short"


def read_gis(kind: str, source: Source, text: str, options: ReadOptions) -> Table:
    with TemporaryDirectory(prefix="ballcover-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of measures, heights and dates, none of which is used
        path = Path(folder, "layer" + _SUFFIXES[kind])
        if kind in ("kml", "gpx"):
            path.write_bytes(_checked_xml(text, kind))
        else:
            _copy(source, path)
            (_check_shapefile if kind == "shapefile" else _check_geopackage)(path)
        try:
            return _table(kind, path, options)
        except (DataSourceError, DataLayerError) as error:
            cause = str(error).replace(str(path), source.name).split(";")[0][:200]
            raise InputError(f"{_DAMAGED}: {cause}") from None
        except UnicodeDecodeError:
            raise InputError("its text is not in the encoding it names. Pass --encoding.") from None


def _copy(source: Source, path: Path) -> None:
    for suffix, content in {path.suffix: source.content, **source.sidecars}.items():
        if isinstance(content, bytes):
            path.with_suffix(suffix).write_bytes(content)
        else:
            shutil.copyfile(content, path.with_suffix(suffix))


def _check_shapefile(path: Path) -> None:
    with path.open("rb") as stream:
        header = stream.read(28)
    # GDAL reads what is left of a cut file as features without a shape.
    if header[:4] != b"\0\0\x27\x0a" or 2 * int.from_bytes(header[24:]) > path.stat().st_size:
        raise InputError(f"it is not a shapefile, or {_DAMAGED}.")
    if not path.with_suffix(".shx").exists():
        raise InputError("a shapefile needs its .shx file beside it, or with it in a zip.")
    if (values := path.with_suffix(".dbf")).exists():
        with values.open("rb") as stream:
            count, start, length = struct.unpack("<4xIHH", stream.read(12).ljust(12, b"\xff"))
        if start + count * length > values.stat().st_size:
            raise InputError("its .dbf file is damaged or cut short.")


def _check_geopackage(path: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as database:
            tables = dict(database.execute("SELECT name, sql FROM sqlite_master"))
    except sqlite3.DatabaseError:
        raise InputError(f"it is not a GeoPackage, or {_DAMAGED}.") from None
    if "gpkg_contents" not in tables:
        raise InputError("it is an SQLite database, but not a GeoPackage.")
    for name, statement in tables.items():
        is_index = re.fullmatch(r'[\w\s]+("[^"]*"|\w+)\s+USING\s+rtree\(.*', statement or "", re.I)
        if re.match(r"\s*CREATE\s+VIRTUAL", statement or "", re.I) and not is_index:
            raise InputError(f"its table {name[:40]!r} is virtual, and may stand for another file.")


def _checked_xml(text: str, kind: str) -> bytes:
    """The document in UTF-8, if it is well formed, of this kind, and complete in itself."""
    data = re.sub(r"^\s*<\?xml.*?\?>", '<?xml version="1.0" encoding="UTF-8"?>', text).encode()
    parser, seen = expat.ParserCreate(), set[str]()

    def note(tag: str, _: Any) -> None:
        tag = tag.rpartition(":")[2]
        if not seen and tag != kind:
            raise InputError(f"it is not {kind.upper()}: it begins with <{tag[:40]}>.")
        if tag == "NetworkLink":
            raise InputError(
                f"line {parser.CurrentLineNumber} links to another file or an address, which is "
                "not followed. Save the places themselves as KML."
            )
        seen.add(tag)

    def refuse_definitions(*_: Any) -> None:
        raise InputError("it has a DOCTYPE, which may point at other files. Remove that line.")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = note, refuse_definitions
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(f"{_DAMAGED}: {error}.") from None
    return data


def _table(kind: str, path: Path, options: ReadOptions) -> Table:
    layers, notes = _layers(path, options.layer)
    encoding = options.encoding if kind == "shapefile" else None
    parts = [pyogrio.raw.read(path, layer=layer, encoding=encoding) for layer in layers]
    found = {system_of(about["crs"]) for about, *_ in parts}
    if len(found) > 1:
        raise InputError("these layers have different coordinate systems. Choose one.")
    values = pl.concat([_values(*part) for part in parts], how="diagonal_relaxed").drop("")
    if kind in ("kml", "gpx"):
        unset = [column.name for column in values if (as_text(column) == "").all()]
        values = values.drop(*unset, *_KML_STYLE, strict=False)
    if any(part[2] is None for part in parts):
        lines = np.arange(1, values.height + 1)
        return Table(values, values.columns, lines, "row", decimal=options.decimal, notes=notes)
    wkb = np.concatenate([part[2] for part in parts])
    xy, rows, taken = points_of(as_shapes(wkb, feature_name), feature_name)
    shapes = pl.Series(wkb.tolist(), dtype=pl.Binary)
    return features_table(values, Geometry(xy, found.pop()), rows, shapes, options, notes + taken)


def _layers(path: Path, wanted: str | None) -> tuple[list[int], tuple[str, ...]]:
    """The layers that are asked for, or else the only one that may hold points or polygons."""
    listed = pyogrio.list_layers(path).tolist()
    names = [name for name, _ in listed]
    filled = []
    for at in range(len(names)):
        about = pyogrio.read_info(path, layer=at, force_feature_count=True)
        if about["driver"] not in _DRIVERS:
            raise InputError(f"its format, {about['driver']}, is not read.")
        if about["features"]:
            limits.require_shape(about["features"], len(about["fields"]) + 2)
            filled.append(at)
    if not filled:
        raise InputError("there are no points: it has no features.")
    if wanted is not None:
        chosen = [headers.matching(names, name) for name in headers.each_name(names, wanted)]
        if not all(chosen):
            raise InputError(f"there is no layer {wanted!r}. It has {headers.listing(names)}.")
        return list(dict.fromkeys(at for found in chosen for at in found)), ()
    fit = [at for at in filled if listed[at][1] and "LineString" not in listed[at][1]] or filled
    if len(fit) > 1:
        raise InputError(
            f"several layers hold features: {headers.listing([names[at] for at in fit])}. "
            "Choose with --layer, which takes one, or several with commas between them."
        )
    note = f"Read the layer {names[fit[0]]!r}. For another, pass --layer."
    return fit, (note,) if len(filled) > 1 else ()


def _values(about: dict[str, Any], _: Any, shapes: Any, fields: list[Any]) -> pl.DataFrame:
    """The features' values. A nameless first column holds the height, should there be no other."""
    count = len(shapes) if shapes is not None else len(fields[0]) if len(fields) else 0
    columns = map(_column, about["fields"], about["dtypes"], fields)
    return pl.DataFrame({"": np.zeros(count, bool), **{c.name: c for c in columns}})


def _column(name: str, declared: str, cells: Any) -> pl.Series:
    if cells.dtype == object:
        texts = [cell if cell is None or isinstance(cell, str) else str(cell) for cell in cells]
        return pl.Series(name, texts, pl.String)
    column = pl.Series(name, cells, nan_to_null=True)
    # Whole numbers with gaps come as floats.
    return column.cast(pl.Int64) if str(declared).startswith("int") else column
