"""The flags, in the groups that the commands share. A flag that is not given is None."""

from __future__ import annotations

import argparse
from collections.abc import Container
from pathlib import Path
from typing import Any

from ballcover.cli.file_flags import Group, Parser, sites
from ballcover.model.names import METHODS, METRICS


def number(text: str) -> int | float:
    """Any number. Which numbers make sense is for `solve` to say."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def seconds(text: str) -> float:
    return float("inf") if text.lower() == "none" else float(text)


_PLANNING = {
    "exponent": ("E", "a ball costs radius^E"),
    "opening-cost": ("COST", "added for each ball used (per site)"),
    "max-radius": ("R", "no ball is larger; under geo, with km, m, mi, nmi or ft (per site)"),
    "outliers": ("N", "up to this many points may be left out: a count, or a share such as 1%%"),
    "penalty": ("COST", "the price of leaving a point out (per point)"),
    "min-size": ("N", "the fewest points in a cluster (per site)"),
    "coverage": ("N", "how many balls must hold a point (per point)"),
}


def problem(parser: Parser, **k: Any) -> None:
    group = parser.add_argument_group("the problem")
    group.add_argument("-k", "--k", metavar="K", **k)
    group.add_argument(
        "--objective",
        metavar="NAME",
        help="what to minimise: radii (default), squared or diameters, each summed; max, the "
        "largest radius; or count, the number of balls",
    )
    metric(group)
    group.add_argument(
        "--centers", metavar="WHERE", help="points (default), or free for anywhere (euclidean)"
    )


def metric(group: Group) -> None:
    group.add_argument(
        "--metric",
        metavar="NAME",
        help=f"{', '.join(METRICS)}, or one of SciPy's. By default geo (km) for latitude and "
        "longitude, else euclidean",
    )


def planning(parser: Parser, only: Container[str] = _PLANNING) -> None:
    group = parser.add_argument_group(
        "planning",
        "A value per point or per site is one number, a column's name, or\n"
        "OTHER.csv:COLUMN. A column per site is looked for in the sites file, if any.",
    )
    sites(group)
    for name, (metavar, purpose) in _PLANNING.items():
        if name in only:
            kind: Any = number if name == "exponent" else str
            group.add_argument(f"--{name}", metavar=metavar, type=kind, help=purpose)


def search(parser: Parser, *, methods: bool) -> None:
    add = parser.add_argument_group("the search").add_argument
    add("--time-limit", metavar="S", type=seconds, help="seconds (default 10), or none")
    add("--gap", metavar="G", help="stop at this gap, such as 5%% or 0.05 (default 0)")
    add(
        "--work-limit",
        metavar="W",
        type=number,
        help="stop after W units of about a millisecond's work. With --time-limit none, a run "
        "repeats exactly",
    )
    add("--seed", metavar="N", type=number, help="seeds the heuristics (default 0)")
    add("--n-jobs", metavar="N", type=number, help="the most cores to use (default: all)")
    if methods:
        add("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default auto)")
        add("--guesses", metavar="N", type=number, help="how many large balls bipoint guesses")
        add(
            "--polish",
            action=argparse.BooleanOptionalAction,
            help="improve what a method other than auto returns (default), or keep it raw",
        )


def quiet(group: Group) -> None:
    group.add_argument("-q", "--quiet", action="store_true", help="no live line and no summary")


def outputs(parser: Parser, kinds: str) -> Group:
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        type=Path,
        action="append",
        default=[],
        help=f"may be repeated, and goes by the extension: {kinds}",
    )
    group.add_argument("--json", action="store_true", help="print one JSON object, no summary")
    quiet(group)
    return group


def cover_outputs(parser: Parser, *, steps: bool) -> None:
    add = outputs(
        parser,
        ".json; the rows with their clusters as .csv, .tsv, .xlsx or .parquet; .geojson; a plot "
        "as .png, .svg or .pdf; a map as .html",
    ).add_argument
    add("--plot-history", metavar="OUT", type=Path, help="plot the cost and bound over time")
    if steps:
        add("--plot-steps", metavar="OUT", type=Path, help="plot the steps of --method bipoint")


def scale(parser: Parser, *, groups: bool) -> None:
    group = parser.add_argument_group("many groups, or more than one machine")
    if groups:
        group.add_argument("--group-by", metavar="COLUMN", help="solve each group on its own")
        group.add_argument(
            "--checkpoint",
            metavar="FOLDER",
            type=Path,
            help="keeps finished groups, to resume from (default: beside the first output)",
        )
    cluster = group.add_mutually_exclusive_group()
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    cluster.add_argument("--workers", metavar="N", type=int, help="start N local Dask workers")
