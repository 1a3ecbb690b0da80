"""Checks of the reading flags."""

from __future__ import annotations

import codecs
from dataclasses import replace

from ballcover.inputs.values import one_of
from ballcover.io.dataset import FORMATS, TABLE_FORMATS, ReadOptions
from ballcover.model.errors import InputError

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
# The formats that each flag applies to.
_APPLIES = {
    "columns": (*TABLE_FORMATS, "npy"),
    "name_column": TABLE_FORMATS,
    "pairs": TABLE_FORMATS,
    "layer": ("json", "geopackage", "kml", "gpx"),
    "sheet": ("excel",),
    "delimiter": ("csv",),
    "decimal": TABLE_FORMATS,
    "header": ("csv", "excel"),
    "skip_lines": ("csv", "excel"),
}


def checked(options: ReadOptions, sites_table: bool) -> ReadOptions:
    """`options` with characters in place of their names."""
    if options.format is not None:
        one_of("--format", options.format, FORMATS)
    if options.decimal is not None:
        one_of("--decimal", options.decimal, tuple(_DECIMALS))
    if options.skip_lines is not None and options.skip_lines < 0:
        raise InputError(f"--skip-lines cannot be negative; got {options.skip_lines}.")
    for name in ("columns", "name_column", "skip_missing") if options.pairs else ():
        if getattr(options, name):
            raise InputError(f"--pairs names its own columns; drop --{name.replace('_', '-')}.")
    sites_table = sites_table or options.pairs is not None
    if sites_table and options.metric not in (None, "precomputed"):
        raise InputError(f"a table of distances to sites does not go with {options.metric!r}.")
    return replace(
        options,
        metric="precomputed" if sites_table else options.metric,
        encoding=_encoding(options.encoding),
        delimiter=_delimiter(options.delimiter),
        decimal=_DECIMALS.get(options.decimal or ""),
    )


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"unknown --encoding {name!r}. Common ones: utf-8, utf-16, cp1250, cp1251, cp1252, "
            "cp932, gbk."
        ) from None
    return codecs.lookup(name).name


def _delimiter(given: str | None) -> str | None:
    if given is None:
        return None
    character = _DELIMITERS.get(given.lower(), given)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(
            "--delimiter takes one ASCII character, or tab, space, comma or semicolon; "
            f"got {given!r}."
        )
    return character


def refuse_unused(options: ReadOptions, kind: str) -> None:
    for name, kinds in _APPLIES.items():
        if getattr(options, name) is not None and kind not in kinds:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} does not apply to the format of this file, {kind}.")
