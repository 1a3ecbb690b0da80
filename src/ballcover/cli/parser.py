"""The commands, and which flags each takes."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any, NoReturn

from ballcover.cli import file_flags, flags
from ballcover.model.errors import InputError
from ballcover.runtime.version import __version__

_ABOUT = """\
Cover points with at most k clusters of least total radius, squared radius or
diameter, and prove how far from the best possible that answer can be."""

_EXAMPLES = {
    "solve": """\
  ballcover solve places.csv -k 10 -o result.json -o map.html
  ballcover solve places.xlsx -k 25 --objective squared --sites towers.csv \\
      --opening-cost rent --max-radius 50km --outliers 1% -o plan.xlsx""",
    "verify": "  ballcover verify places.csv result.json",
    "sweep": "  ballcover sweep places.csv -k 1:20 -o costs.png",
    "fewest": "  ballcover fewest places.csv --radius 50km -o circles.geojson",
}
_STATUSES = """\
exit status:
  0 done; 1 infeasible, no cover found, or not verified; 2 bad input or usage;
  130 interrupted, with the best cover so far printed and saved"""
_FILE = (
    "points or a distance matrix: CSV, TSV, Excel, Parquet, GeoJSON, .npy, TSPLIB or an "
    "OR-Library graph; - for standard input"
)
_OR_FOLDER = "; or a folder or pattern of Parquet files"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        layout = partial(argparse.RawDescriptionHelpFormatter, max_help_position=28)
        super().__init__(formatter_class=layout, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    examples = "\n".join(lines.split("\n")[0] for lines in _EXAMPLES.values())
    parser = _Parser(
        prog="ballcover", description=_ABOUT, epilog=f"examples:\n{examples}\n\n{_STATUSES}"
    )
    parser.add_argument("--version", action="version", version=f"ballcover {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, usage: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            prog=f"ballcover {name}",
            usage=f"%(prog)s {usage} [options]",
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"examples:\n{_EXAMPLES[name]}\n\n{_STATUSES}",
        )

    _solve(command("solve", "FILE -k K", "find the best cover, with a proven gap"))
    _verify(command("verify", "FILE RESULT.json", "check a saved result against its input"))
    _sweep(command("sweep", "FILE -k 1:20", "show the cost and bound for each k"))
    _fewest(command("fewest", "FILE --radius R", "find the fewest balls of a given radius"))
    return parser


def _solve(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="solve")
    parser.add_argument("file", metavar="FILE", help=_FILE + _OR_FOLDER)
    flags.problem(
        parser,
        type=flags.number,
        help="the most clusters; optional with --max-radius or --opening-cost, or where an "
        "OR-Library file gives its p",
    )
    flags.cover_outputs(parser, steps=True)
    flags.planning(parser)
    flags.search(parser, methods=True)
    file_flags.reading(parser)
    flags.scale(parser, groups=True)


def _fewest(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="solve", objective="count", k=None, plot_steps=None)
    parser.add_argument("file", metavar="FILE", help=_FILE + _OR_FOLDER)
    problem = parser.add_argument_group("the problem")
    problem.add_argument(
        "--radius",
        "--max-radius",
        dest="max_radius",
        metavar="R",
        required=True,
        help="no ball is larger: a number, with km, m, mi, nmi or ft under geo, or a column",
    )
    flags.metric(problem)
    flags.cover_outputs(parser, steps=False)
    flags.planning(parser, only=("outliers", "min-size", "coverage"))
    flags.search(parser, methods=False)
    file_flags.reading(parser)
    flags.scale(parser, groups=True)


def _sweep(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="sweep", group_by=None)
    parser.add_argument("file", metavar="FILE", help=_FILE)
    flags.problem(
        parser,
        required=True,
        help="such as 1:20, 10:100:10 or 3,5,10; each k has the time limit to itself",
    )
    flags.outputs(parser, ".json; a table as .csv, .tsv, .xlsx or .parquet; .png, .svg or .pdf")
    flags.planning(parser)
    flags.search(parser, methods=True)
    file_flags.reading(parser)


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="verify")
    parser.add_argument("file", metavar="FILE", help=_FILE + _OR_FOLDER)
    parser.add_argument(
        "result",
        metavar="RESULT.json",
        help="a saved result. It records how FILE was read; the flags below override that",
    )
    parser.add_argument("--json", action="store_true", help="print the verdict as a JSON object")
    flags.quiet(parser)
    problem = parser.add_argument_group("the problem")
    flags.metric(problem)
    file_flags.sites(problem)
    file_flags.reading(parser)
    flags.scale(parser, groups=False)
