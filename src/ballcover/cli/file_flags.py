"""The flags that say how to read the points and the sites."""

from __future__ import annotations

import argparse
from typing import Any

from ballcover.io.dataset import FORMATS

Parser = argparse.ArgumentParser
Group = argparse._ActionsContainer

# A flag for each field of `ReadOptions`, apart from the metric.
READING: dict[str, dict[str, Any]] = {
    "columns": {"metavar": "A,B", "help": "the coordinates, by name or by position, such as 2-9"},
    "exclude": {"metavar": "A,B", "help": "columns that are not coordinates"},
    "name-column": {"metavar": "COLUMN", "help": "the column that names the points"},
    "pairs": {
        "metavar": "POINT,SITE,DISTANCE",
        "help": "the columns of a long table, with a row per pair; an absent pair is out of reach",
    },
    "format": {"metavar": "NAME", "help": ", ".join(FORMATS)},
    "layer": {"metavar": "NAME", "help": "layers of a GeoPackage, KML or GPX; a file in a zip"},
    "sheet": {"metavar": "NAME", "help": "the Excel sheet, by name or by position from 1"},
    "encoding": {"metavar": "NAME", "help": "such as utf-8, utf-16 or cp1252"},
    "delimiter": {"metavar": "CHAR", "help": "one character, or tab, space, comma or semicolon"},
    "decimal": {"metavar": "CHAR", "help": "point or comma"},
    "header": {"action": argparse.BooleanOptionalAction, "help": "whether a row names the columns"},
    "skip-lines": {"metavar": "N", "type": int, "help": "how many lines stand above the table"},
    "skip-missing": {
        "action": "store_true",
        "default": None,
        "help": "skip rows that lack a coordinate; outputs keep them, unlabelled",
    },
}


def sites(group: Group) -> None:
    group.add_argument(
        "--sites",
        metavar="FILE",
        help="where centres may stand: coordinates, a graph's nodes, or with --metric "
        "precomputed a table with a row per point and a column per site",
    )
    group.add_argument(
        "--sites-table",
        action="store_true",
        default=None,
        help="FILE itself is such a table, in which inf means out of reach",
    )


def reading(parser: Parser) -> None:
    group = parser.add_argument_group(
        "reading the file",
        "These are detected unless given. Each has a twin for the sites file:\n"
        "--sites-columns, --sites-sheet and so on.",
    )
    for name, settings in READING.items():
        group.add_argument(f"--{name}", **settings)
        hidden: dict[str, Any] = {**settings, "help": argparse.SUPPRESS}
        group.add_argument(f"--sites-{name}", **hidden)
