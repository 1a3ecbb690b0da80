"""The flags, in the groups that the commands share. A flag that is not given is None."""

from __future__ import annotations

import argparse
from collections.abc import Container
from pathlib import Path
from typing import Any

from ballcover.cli.file_flags import Group, Parser, sites
from ballcover.inputs import quantities
from ballcover.model.errors import InputError
from ballcover.model.names import METHODS, METRICS


def number(text: str) -> int | float:
    """Any number. Which numbers make sense is for `solve` to say."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def seconds(text: str) -> float:
    return float("inf") if text.lower() == "none" else float(text)


def unit(text: str) -> str:
    try:
        return quantities.unit("it", text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


_PLANNING = {
    "weights": ("DEMAND", "such as a column of population; 1 by default (per point)"),
    "serve": ("SHARE", "serve at least this share of the weight, such as 95%%"),
    "required": ("COLUMN", "sites that must have a ball: yes, true, x or 1 in this column"),
    "capacity": ("WEIGHT", "the most weight assigned to a ball (per site)"),
    "min-radius": ("R", "no ball is smaller (per site)"),
    "exponent": ("E", "a ball costs radius^E"),
    "opening-cost": ("COST", "added for each ball used (per site)"),
    "outliers": ("N", "up to this many points may be left out: a count, or a share such as 1%%"),
    "penalty": ("COST", "the price of leaving a point out (per point)"),
    "min-size": ("N", "the fewest points in a cluster (per site)"),
    "coverage": ("N", "how many balls must hold a point (per point)"),
}
PRICES = ("exponent", "opening-cost", "penalty")


def problem(parser: Parser, objective: str | None = None, **k: Any) -> None:
    """A command with an `objective` of its own asks for a radius. `k` describes any -k."""
    group = parser.add_argument_group("the problem")
    if k:
        group.add_argument("-k", "--k", metavar="K", **k)
    if objective is None:
        group.add_argument(
            "--objective",
            metavar="NAME",
            help="what to minimise: radii (default), squared or diameters, each summed; max, the "
            "largest radius; count, the number of balls; or uncovered, the weight left out",
        )
    spellings = ["--radius", "--max-radius"] if objective else ["--max-radius", "--radius"]
    parser.set_defaults(objective=objective, radius_flag=spellings[0])
    group.add_argument(
        *spellings,
        dest="max_radius",
        metavar="R",
        required=objective is not None,
        help="no ball is larger, such as 50, 80km or '60 miles' (per site)",
    )
    metric(group)
    group.add_argument(
        "--units",
        metavar="UNIT",
        type=unit,
        help="of every distance and cost under geo: km (default), m, mi, nmi or ft",
    )
    group.add_argument("--centers", metavar="WHERE", help="points (default), or free for anywhere")


def metric(group: Group) -> None:
    group.add_argument(
        "--metric",
        metavar="NAME",
        help=f"{', '.join(METRICS)}, or one of SciPy's. By default geo for latitude and "
        "longitude, else euclidean",
    )


def planning(parser: Parser, without: Container[str] = ()) -> None:
    group = parser.add_argument_group(
        "planning",
        "A value per point or per site is one number, a column's name, or\n"
        "OTHER.csv:COLUMN. A column per site is looked for in the sites file, if any.",
    )
    sites(group)
    for name, (metavar, purpose) in _PLANNING.items():
        if name not in without:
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
    add(
        "--checkable",
        action="store_true",
        default=None,
        help="take no bound on HiGHS's word, but go on to a proof that verify can confirm",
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


def tiles(group: Group) -> None:
    group.add_argument(
        "--tiles",
        metavar="URL",
        help="street tiles for the .html report, such as https://HOST/{z}/{x}/{y}.png. Without "
        "them it fetches nothing",
    )
    group.add_argument("--attribution", metavar="TEXT", help="the credit that those tiles require")


def cover_outputs(parser: Parser, *, history: bool = True, steps: bool = False) -> None:
    group = outputs(
        parser,
        ".json; the rows with their clusters as .csv, .tsv, .xlsx or .parquet; .geojson or .gpkg; "
        "a plot as .png, .svg or .pdf; a report as .html",
    )
    tiles(group)
    add = group.add_argument
    if history:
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
